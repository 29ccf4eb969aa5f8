// The books that ais() keeps on its modes and starts.
#include <R_ext/Utils.h>

#include "bridge/entry.h"
#include "core/weights.h"
#include "explore/symmetries.h"

SEXP call_column_medians(SEXP matrix) {
  const points x = points_from_r(matrix);
  SEXP medians = PROTECT(new_doubles(x.dim));
  double *column = ALLOC(double, x.n);
  for (size_t j = 0; j < x.dim; j++) {
    copy(column, points_column(x, j), x.n);
    if (x.n > 0)
      rPsort(column, (int)x.n, (int)(x.n / 2));
    const double above = x.n > 0 ? column[x.n / 2] : NA_REAL;
    REAL(medians)[j] = x.n % 2 == 1 ? above : above / 2 + largest_of(column, x.n / 2) / 2;
  }
  UNPROTECT(1);
  return medians;
}

SEXP call_flip_signs(SEXP point, SEXP most) {
  const size_t dim = length_of(point);
  points images = points_new(size_from_r(most), dim);
  images.n = flip_signs(doubles_from_r(point, dim), images);
  return points_to_r(images);
}

SEXP call_swap_parameters(SEXP point, SEXP stem, SEXP label, SEXP most) {
  const size_t width = length_of(point), each = size_from_r(most);
  const double *x = doubles_from_r(point, width);
  points images = points_new(2 * each, width);
  const size_t labelled = swap_labels(x, integers_from_r(stem, width),
                                      integers_from_r(label, width), points_rows(images, 0, each));
  images.n = labelled + swap_blocks(x, points_rows(images, labelled, each));
  return points_to_r(images);
}
