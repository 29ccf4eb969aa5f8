#include "bridge/entry.h"
#include "fit/defensive.h"
#include "fit/divergence.h"
#include "fit/refine.h"

// NULL is the empty mixture.
static mixture full_mixture_from_r(SEXP object, size_t dim) {
  const mixture m = Rf_isNull(object) ? mixture_new(0, dim, SHAPE_FULL) : mixture_from_r(object);
  require_sound(m.shape == SHAPE_FULL && m.dim == dim, "a mixture");
  return m;
}

typedef struct {
  mixture fitted, anchors;
} adaptation;

static adaptation adaptation_from_r(SEXP plan) {
  const size_t dim = points_from_r(field(field(plan, "fitted"), "location")).dim;
  const mixture fitted = full_mixture_from_r(field(plan, "fitted"), dim);
  for (size_t k = 0; k < fitted.size; k++)
    require_sound(fitted.family[k] == family_of(&fitted), "a mixture");
  return (adaptation){fitted, full_mixture_from_r(field(plan, "anchors"), dim)};
}

SEXP call_add_defensive(SEXP plan, SEXP share) {
  const adaptation a = adaptation_from_r(plan);
  const mixture proposal = add_defensive(&a.fitted, &a.anchors, Rf_asReal(share));
  return mixture_to_r(&proposal);
}

SEXP call_divergence(SEXP plan, SEXP pool, SEXP threads) {
  const adaptation a = adaptation_from_r(plan);
  const points x = points_of_dim(field(pool, "x"), a.fitted.dim);
  const weighted_sample sample =
      sample_new(x, doubles_from_r(field(pool, "log_weight"), x.n),
                 doubles_from_r(field(pool, "log_source"), x.n), 1, Rf_asInteger(threads));
  return Rf_ScalarReal(sample.ess > 0 ? chi_squared_divergence(&a.fitted, &a.anchors, &sample, NULL)
                                      : (double)x.n);
}

SEXP call_refine(SEXP plan, SEXP pool, SEXP settings, SEXP threads) {
  const adaptation a = adaptation_from_r(plan);
  const points x = points_of_dim(field(pool, "x"), a.fitted.dim);
  SEXP source = field(pool, "log_source");
  const refine_input in = {.x = x,
                           .log_weight = doubles_from_r(field(pool, "log_weight"), x.n),
                           .log_source = Rf_isNull(source) ? NULL : doubles_from_r(source, x.n),
                           .anchors = &a.anchors,
                           .good_enough = Rf_asReal(field(settings, "good_enough")),
                           .fineness = Rf_asReal(field(settings, "fineness")),
                           .may_grow = Rf_asLogical(field(plan, "resting")) != 1,
                           .may_rotate = Rf_asLogical(field(settings, "may_rotate")) == 1,
                           .tilt = Rf_asReal(field(settings, "tilt")),
                           .poor_ends = Rf_asReal(field(settings, "regress_above")),
                           .threads = Rf_asInteger(threads)};
  const refined found = refine(&a.fitted, &in);
  SEXP result = PROTECT(NEW_LIST("fitted", "divergence", "divergence_at_ends", "grew"));
  set_field(result, "fitted", mixture_to_r(&found.fitted));
  set_field(result, "divergence_at_ends", Rf_ScalarReal(found.divergence_at_ends));
  set_field(result, "divergence", Rf_ScalarReal(found.divergence));
  set_field(result, "grew", Rf_ScalarLogical(found.grew));
  UNPROTECT(1);
  return result;
}
