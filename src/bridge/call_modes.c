// The books that ais() keeps on its modes and starts.
#include <math.h>

#include <R_ext/Utils.h>

#include "bridge/entry.h"
#include "core/weights.h"
#include "explore/symmetries.h"

// Each mode's Laplace approximation, less a constant; its share of them all; and their ranking.
SEXP call_weigh_modes(SEXP modes) {
  const size_t n = length_of(modes);
  require_sound(n == 0 || TYPEOF(modes) == VECSXP, "the modes");
  SEXP result = PROTECT(NEW_LIST("log_mass", "share", "ranked"));
  double *log_mass = REAL(set_field(result, "log_mass", new_doubles(n)));
  int *ranked = INTEGER(set_field(result, "ranked", new_integers(n)));
  for (size_t k = 0; k < n; k++) {
    SEXP mode = VECTOR_ELT(modes, (R_xlen_t)k);
    const size_t dim = length_of(field(mode, "centre"));
    const double *axes = doubles_from_r(field(mode, "axes"), dim * dim);
    log_mass[k] = Rf_asReal(field(mode, "height"));
    for (size_t j = 0; j < dim; j++)
      log_mass[k] += log(axes[j + j * dim]);
    size_t place = k;
    for (; place > 0 && log_mass[ranked[place - 1] - 1] < log_mass[k]; place--)
      ranked[place] = ranked[place - 1];
    ranked[place] = (int)k + 1;
  }
  normalise(log_mass, n, REAL(set_field(result, "share", new_doubles(n))));
  UNPROTECT(1);
  return result;
}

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
