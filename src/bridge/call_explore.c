#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "explore/ascents.h"
#include "explore/chains.h"
#include "explore/integrability.h"
#include "explore/mode_search.h"

// One search, with no known modes to rejoin.
SEXP call_search_mode(SEXP evaluator, SEXP start, SEXP last_eval) {
  const target *t = target_from_r(evaluator);
  const size_t dim = t->dim;
  const mixture none = mixture_new(0, dim, SHAPE_FULL);
  SEXP result = PROTECT(NEW_LIST("centre", "axes", "height", "flat", "start_axes"));
  double *centre = REAL(set_field(result, "centre", new_doubles(dim)));
  double *axes = REAL(set_field(result, "axes", new_matrix(dim, dim)));
  copy(centre, doubles_from_r(field(start, "centre"), dim), dim);
  copy(axes, doubles_from_r(field(start, "axes"), dim * dim), dim * dim);

  whitening f = whitening_new(t, Rf_asReal(last_eval), centre, axes);
  size_t rejoined = 0;
  search_start first = {REAL(set_field(result, "start_axes", Rf_duplicate(field(result, "axes")))),
                        -INFINITY};
  const search_outcome outcome = search_mode(&f, &none, &rejoined, &first);
  set_field(result, "height", Rf_ScalarReal(f.height));
  set_field(result, "flat", Rf_ScalarLogical(outcome == SEARCH_FLAT));
  UNPROTECT(1);
  return result;
}

SEXP call_find_endless_ray(SEXP evaluator, SEXP mode, SEXP directions, SEXP last_eval) {
  const target *t = target_from_r(evaluator);
  const points rays = points_of_dim(directions, t->dim);
  const double *origin = doubles_from_r(field(mode, "centre"), t->dim);
  const size_t row =
      find_endless_ray(t, Rf_asReal(last_eval), origin, Rf_asReal(field(mode, "height")), rays);
  return Rf_ScalarInteger(row < rays.n ? (int)row + 1 : NA_INTEGER);
}

// `starts` has points `x` and their `height`. `known` has the main `mode`, the `fitted` mixture and
// the log density of its `bulk`.
SEXP call_ascend(SEXP evaluator, SEXP starts, SEXP known, SEXP last_eval) {
  const target *t = target_from_r(evaluator);
  SEXP mode = field(known, "mode"), ends = PROTECT(Rf_duplicate(starts));
  const mixture fitted = mixture_from_r(field(known, "fitted"));
  require_sound(fitted.dim == t->dim, "a mixture");
  const ascent_plan plan = {.target = t,
                            .last_eval = Rf_asReal(last_eval),
                            .centre = doubles_from_r(field(mode, "centre"), t->dim),
                            .axes = doubles_from_r(field(mode, "axes"), t->dim * t->dim),
                            .top = Rf_asReal(field(mode, "height")),
                            .known = &fitted,
                            .bulk = Rf_asReal(field(known, "bulk"))};
  const points x = points_of_dim(field(ends, "x"), t->dim);
  ascend_together(&plan, x, doubles_from_r(field(ends, "height"), x.n));
  UNPROTECT(1);
  return ends;
}

static chain_region region_from_r(SEXP object, size_t dim) {
  const chain_region r = {mixture_from_r(field(object, "reference")),
                          Rf_asReal(field(object, "power")),
                          Rf_asReal(field(object, "least_score"))};
  require_sound(r.reference.dim == dim, "a mixture");
  return r;
}

// `starts` has equally many points for each of the `regions`. Returns them, followed by the chains'
// states after each sweep.
SEXP call_run_chains(SEXP evaluator, SEXP starts, SEXP settings) {
  const target *t = target_from_r(evaluator);
  const mixture fitted = mixture_from_r(field(settings, "fitted"));
  const points x = points_of_dim(field(starts, "x"), t->dim);
  SEXP listed = field(settings, "regions");
  const size_t count = length_of(listed), each = count > 0 ? x.n / count : 0;
  require_sound(fitted.shape == SHAPE_FULL && fitted.dim == x.dim, "a mixture");
  require_sound(TYPEOF(listed) == VECSXP && each > 0 && x.n == count * each, "the chains");
  chain_region *regions = ALLOC(chain_region, count);
  for (size_t r = 0; r < count; r++)
    regions[r] = region_from_r(VECTOR_ELT(listed, (R_xlen_t)r), x.dim);
  const size_t sweeps = size_from_r(field(settings, "sweeps")), rows = x.n * (1 + sweeps);
  SEXP result = PROTECT(NEW_LIST("x", "log_target", "score"));
  const points path = points_from_r(set_field(result, "x", new_matrix(rows, x.dim)));
  double *log_target = REAL(set_field(result, "log_target", new_doubles(rows)));
  double *score = REAL(set_field(result, "score", new_doubles(rows)));
  points_copy(path, x);
  copy(log_target, doubles_from_r(field(starts, "height"), x.n), x.n);
  run_chains(&(chain_plan){t, &fitted, regions, count, each, sweeps}, path, log_target, score);
  UNPROTECT(1);
  return result;
}
