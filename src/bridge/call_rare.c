#include "bridge/entry.h"
#include "rare/probability.h"
#include "rare/tuning.h"

SEXP call_aloe(SEXP normals, SEXP thresholds, SEXP draws) {
  const points rows = points_from_r(normals);
  require_sound(rows.n > 0 && rows.dim > 0, "the constraints");
  SEXP tally = PROTECT(new_doubles(rows.n));
  aloe_tally(rows, doubles_from_r(thresholds, rows.n), size_from_r(draws), REAL(tally));
  UNPROTECT(1);
  return tally;
}

static void draw_inputs(void *function, points out) {
  SEXP call = PROTECT(Rf_lang2(function, PROTECT(Rf_ScalarReal((double)out.n))));
  const points drawn = points_of_dim(PROTECT(Rf_eval(call, R_BaseEnv)), out.dim);
  require_sound(drawn.n == out.n, "the draws");
  points_copy(out, drawn);
  UNPROTECT(3);
}

SEXP call_rare_probability(SEXP space, SEXP limit_state, SEXP settings) {
  rare_event event = {.dim = size_from_r(field(space, "dim")),
                      .df = Rf_asReal(field(space, "df")),
                      .log_density = {call_on_points, field(space, "log_density")},
                      .draw = draw_inputs,
                      .limit_state = {call_on_points, limit_state},
                      .context = field(space, "draw"),
                      .budget = Rf_asReal(field(settings, "max_evals")),
                      .highest = R_NegInf};
  const points sobol = points_from_r(field(settings, "sobol"));
  require_sound(sobol.dim > min_size(event.dim, MOST_AXES), "the Sobol' points");
  const rare_result found =
      rare_probability(&event, (rare_settings){size_from_r(field(settings, "draws")),
                                               Rf_asReal(field(settings, "tolerance")), sobol});
  SEXP result = PROTECT(NEW_LIST("by_subsets", "value", "log_weight", "batch", "u", "design_point",
                                 "uncovered", "first_share", "highest"));
  set_field(result, "by_subsets", Rf_ScalarLogical(found.by_subsets));
  set_field(result, "value", doubles_to_r(found.value, found.n));
  set_field(result, "log_weight", doubles_to_r(found.log_weight, found.n));
  memcpy(INTEGER(set_field(result, "batch", new_integers(found.n))), found.batch,
         found.n * sizeof(int));
  set_field(result, "u", points_to_r(found.failures));
  if (found.design_point)
    set_field(result, "design_point", points_to_r(points_of(found.design_point, 1, event.dim)));
  set_field(result, "uncovered", Rf_ScalarReal(found.uncovered));
  set_field(result, "first_share", Rf_ScalarReal(found.first_share));
  set_field(result, "highest", Rf_ScalarReal(event.highest));
  UNPROTECT(1);
  return result;
}
