#include <R_ext/Utils.h>

#include "bridge/entry.h"
#include "core/random.h"
#include "proposal/draw.h"

SEXP call_simd_builds(void) {
  const simd_kernels *builds[SIMD_MAX_BUILDS];
  const size_t count = simd_supported(builds);
  SEXP names = PROTECT(Rf_allocVector(STRSXP, (R_xlen_t)count));
  for (size_t i = 0; i < count; i++)
    SET_STRING_ELT(names, (R_xlen_t)i, Rf_mkChar(builds[i]->name));
  SEXP in_use = PROTECT(Rf_mkString(simd_best()->name));
  Rf_setAttrib(names, Rf_install("in_use"), in_use);
  UNPROTECT(2);
  return names;
}

static const simd_kernels *build_from_r(SEXP name) {
  if (Rf_isNull(name))
    return simd_best();
  const simd_kernels *builds[SIMD_MAX_BUILDS];
  const char *names[SIMD_MAX_BUILDS + 1] = {NULL};
  const size_t count = simd_supported(builds);
  for (size_t i = 0; i < count; i++)
    names[i] = builds[i]->name;
  return builds[option_from_r(name, names)];
}

SEXP call_mixture_log_density(SEXP object, SEXP x, SEXP threads, SEXP build) {
  enum { POINTS_BETWEEN_INTERRUPTS = 1 << 16 };
  const mixture m = mixture_from_r(object);
  const points at = points_of_dim(x, m.dim);
  const simd_kernels *kernels = build_from_r(build);
  SEXP out = PROTECT(new_doubles(at.n));
  for (size_t first = 0; first < at.n; first += POINTS_BETWEEN_INTERRUPTS) {
    mixture_log_density_with(kernels, &m, points_rows(at, first, POINTS_BETWEEN_INTERRUPTS),
                             REAL(out) + first, Rf_asInteger(threads));
    R_CheckUserInterrupt();
  }
  UNPROTECT(1);
  return out;
}

SEXP call_rough_log_density(SEXP object, SEXP x, SEXP threads) {
  const mixture m = mixture_from_r(object);
  const points at = points_of_dim(x, m.dim);
  SEXP out = PROTECT(new_doubles(at.n));
  mixture_rough_log_density(&m, at, REAL(out), Rf_asInteger(threads));
  UNPROTECT(1);
  return out;
}

SEXP call_likeliest_components(SEXP object, SEXP x) {
  const mixture m = mixture_from_r(object);
  const points at = points_of_dim(x, m.dim);
  const size_t *likeliest = likeliest_components(&m, at);
  SEXP out = PROTECT(new_integers(at.n));
  for (size_t i = 0; i < at.n; i++)
    INTEGER(out)[i] = (int)likeliest[i] + 1;
  UNPROTECT(1);
  return out;
}

SEXP call_mixture_draw(SEXP object, SEXP n) {
  const mixture m = mixture_from_r(object);
  const size_t count = size_from_r(n);
  SEXP out = PROTECT(new_matrix(count, m.dim));
  int *component = ALLOC(int, count);
  resample(RESAMPLE_MULTINOMIAL, m.weight, m.size, component, count);
  draw_at_random(&m, component, points_from_r(out), chi_cache_new());
  UNPROTECT(1);
  return out;
}
