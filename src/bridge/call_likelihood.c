#include "bridge/entry.h"
#include "regression/families.h"
#include "regression/regression.h"

SEXP call_log_likelihood(SEXP object, SEXP eta, SEXP extra, SEXP pointwise) {
  const points extras = points_from_r(extra);
  const likelihood l = read_likelihood((options){object}, extras.dim);
  const points at = points_of_dim(eta, l.rows);
  require_sound(extras.n == at.n, "a matrix");
  const bool by_row = Rf_asLogical(pointwise) == 1;
  SEXP out = PROTECT(by_row ? new_matrix(at.n, l.rows) : new_doubles(at.n));
  log_likelihood_at(&l, at, extras, by_row, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_draw_effects(SEXP model, SEXP x, SEXP noise, SEXP threads) {
  SEXP draws = PROTECT(points_to_r(points_from_r(noise)));
  draw_effects((options){model}, points_from_r(x), Rf_asInteger(threads), points_from_r(draws));
  UNPROTECT(1);
  return draws;
}
