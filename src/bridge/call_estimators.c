#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "core/weights.h"
#include "estimators/eis.h"
#include "estimators/estimators.h"
#include "explore/laplace.h"

SEXP call_minimise_cv(SEXP object, SEXP x, SEXP log_term) {
  mixture q = mixture_from_r(object);
  const points at = points_of_dim(x, q.dim);
  require_sound(q.shape == SHAPE_FULL && at.n > 0, "a mixture");
  minimise_cv(&q, at, doubles_from_r(log_term, at.n));
  return mixture_to_r(&q);
}

// The first axes lie along the coordinates, with the given lengths.
SEXP call_find_peak(SEXP evaluator, SEXP start, SEXP lengths) {
  const target *t = target_from_r(evaluator);
  const size_t dim = t->dim;
  SEXP peak = PROTECT(NEW_LIST("centre", "axes", "height", "found"));
  double *centre = REAL(set_field(peak, "centre", doubles_to_r(doubles_from_r(start, dim), dim)));
  double *axes = REAL(set_field(peak, "axes", new_matrix(dim, dim)));
  fill(axes, dim * dim, 0);
  for (size_t j = 0; j < dim; j++)
    axes[j + j * dim] = doubles_from_r(lengths, dim)[j];
  whitening f = whitening_new(t, INFINITY, centre, axes);
  set_field(peak, "found", Rf_ScalarLogical(find_peak(&f)));
  set_field(peak, "height", Rf_ScalarReal(f.height));
  UNPROTECT(1);
  return peak;
}

SEXP call_fit_by_eis(SEXP evaluator, SEXP object, SEXP z, SEXP log_standard, SEXP most, SEXP ess) {
  const target *t = target_from_r(evaluator);
  mixture q = mixture_from_r(object);
  const points at = points_of_dim(z, t->dim);
  require_sound(q.shape == SHAPE_FULL && q.dim == t->dim, "a mixture");
  const eis_outcome outcome = fit_by_eis(t, &q, at, doubles_from_r(log_standard, at.n),
                                         size_from_r(most), size_from_r(ess));
  SEXP result = PROTECT(NEW_LIST("proposal", "positive", "strained"));
  set_field(result, "proposal", mixture_to_r(&q));
  set_field(result, "positive", Rf_ScalarInteger((int)outcome.positive));
  set_field(result, "strained", Rf_ScalarLogical(outcome.strained));
  UNPROTECT(1);
  return result;
}

SEXP call_best_shares(SEXP ratios, SEXP y, SEXP least) {
  const points at = points_from_r(ratios);
  SEXP shares = PROTECT(new_doubles(at.dim));
  best_shares(at, doubles_from_r(y, at.n), Rf_asReal(least), REAL(shares));
  UNPROTECT(1);
  return shares;
}

SEXP call_tempering_power(SEXP log_weight, SEXP ess) {
  const size_t n = length_of(log_weight);
  return Rf_ScalarReal(
      temper_to_ess(doubles_from_r(log_weight, n), n, Rf_asReal(ess), ALLOC(double, n)));
}

SEXP call_partition(SEXP x, SEXP weight, SEXP most, SEXP power) {
  const points at = points_from_r(x);
  require_sound(at.n > 0 && size_from_r(most) > 0, "the draws");
  SEXP cell = PROTECT(new_integers(at.n));
  partition_points(at, doubles_from_r(weight, at.n), min_size(size_from_r(most), at.n),
                   Rf_asReal(power), INTEGER(cell));
  UNPROTECT(1);
  return cell;
}
