#include "bridge/entry.h"
#include "bridge/r_target.h"

SEXP call_evaluate(SEXP evaluator, SEXP x) {
  const target *t = target_from_r(evaluator);
  const points at = points_of_dim(x, t->dim);
  SEXP out = PROTECT(new_doubles(at.n));
  target_evaluate(t, at, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_differentiate(SEXP evaluator, SEXP x, SEXP values) {
  const target *t = target_from_r(evaluator);
  const points at = points_of_dim(x, t->dim);
  require_sound(t->derivative.call != NULL, "the gradient");
  SEXP out = PROTECT(NEW_LIST("value", "gradient"));
  double *value =
      Rf_asLogical(values) == 1 ? REAL(set_field(out, "value", new_doubles(at.n))) : NULL;
  target_differentiate(t, at, value, REAL(set_field(out, "gradient", new_matrix(at.dim, at.n))));
  UNPROTECT(1);
  return out;
}

SEXP call_constrain(SEXP free, SEXP limits) {
  const bounds box = bounds_from_r(limits);
  const points from = points_of_dim(free, box.free_dim);
  SEXP result = PROTECT(NEW_LIST("x", "log_jacobian"));
  const points to = points_from_r(set_field(result, "x", new_matrix(from.n, box.width)));
  double *log_jacobian = REAL(set_field(result, "log_jacobian", new_doubles(from.n)));
  constrain(box, from, to, log_jacobian);
  UNPROTECT(1);
  return result;
}

SEXP call_unconstrain(SEXP x, SEXP limits) {
  const bounds box = bounds_from_r(limits);
  const points from = points_of_dim(x, box.width);
  SEXP free = PROTECT(new_matrix(from.n, box.free_dim));
  unconstrain(box, from, points_from_r(free));
  UNPROTECT(1);
  return free;
}
