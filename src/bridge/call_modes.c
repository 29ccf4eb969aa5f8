// The points from which ais() looks for modes: how they rank, and the images of a mode.
#include "bridge/entry.h"
#include "core/order.h"
#include "explore/starts.h"
#include "explore/symmetries.h"

SEXP call_highest_first(SEXP x) {
  const size_t n = length_of(x), *order = highest_first(doubles_from_r(x, n), n);
  SEXP rows = new_integers(n);
  int *row = INTEGER(rows);
  for (size_t i = 0; i < n; i++)
    row[i] = (int)order[i] + 1;
  return rows;
}

SEXP call_robust_scales(SEXP x, SEXP fallback) {
  const points at = points_from_r(x);
  return doubles_to_r(robust_scales(at, Rf_asReal(fallback)), at.dim);
}

SEXP call_distances_to_higher(SEXP x, SEXP scales, SEXP squash) {
  const points sorted = points_from_r(x);
  SEXP distance = PROTECT(new_doubles(sorted.n));
  distances_to_higher(squashed(sorted, doubles_from_r(scales, sorted.dim), Rf_asReal(squash)),
                      REAL(distance));
  UNPROTECT(1);
  return distance;
}

SEXP call_flip_signs(SEXP point, SEXP most) {
  const size_t dim = length_of(point);
  points images = points_new(size_from_r(most), dim);
  images.n = flip_signs(doubles_from_r(point, dim), images);
  return points_to_r(images);
}

SEXP call_swap_parameters(SEXP point, SEXP names, SEXP most) {
  const size_t width = length_of(point), each = size_from_r(most);
  const double *x = doubles_from_r(point, width);
  require_sound(TYPEOF(names) == STRSXP && length_of(names) == width, "the names");
  const char **name = ALLOC(const char *, width);
  for (size_t j = 0; j < width; j++)
    name[j] = CHAR(STRING_ELT(names, (R_xlen_t)j));
  points images = points_new(2 * each, width);
  const size_t labelled = swap_labels(x, name, points_rows(images, 0, each));
  images.n = labelled + swap_blocks(x, points_rows(images, labelled, each));
  return points_to_r(images);
}
