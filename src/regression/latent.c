#include "regression/families.h"

#include <math.h>

#include "core/rmath.h"

static double cell(const likelihood *l, size_t row, size_t column) {
  return l->y[row + column * l->rows];
}

// Counted from 1. NULL if there is no such parameter.
static const double *extra_column(const likelihood *l, const row_points *at, double number) {
  const bool exists = number >= 1 && number <= (double)l->extras;
  return exists ? at->extra + ((size_t)number - 1) * at->stride : NULL;
}

// Rmath may warn beyond this, or on the log scale, and only R's own thread can do that.
static const double MOST_DF = 1000;

static double student_log_mass(double from, double to, double df) {
  const int below = from < 0; // the nearer tail keeps its digits
  return log(fabs(pt(to, df, below, 0) - pt(from, df, below, 0)));
}

static void add_student(observation row, double upper, const double *scales, double known_scale,
                        double df, const row_points *at) {
  for (size_t i = 0; i < at->n; i++) {
    const double scale = scales ? scales[i] : known_scale, from = (row.y - at->eta[i]) / scale;
    at->value[i] +=
        row.weight * (row.y == upper ? dt(from, df, 1) - log(scale)
                                     : student_log_mass(from, (upper - at->eta[i]) / scale, df));
  }
}

void add_censored(const likelihood *l, size_t row, const row_points *at) {
  const observation own = {cell(l, row, CENSORED_LOWER), l->weight[row], l->link, 0};
  const double upper = cell(l, row, CENSORED_UPPER), scale = cell(l, row, CENSORED_SCALE);
  const double *scales = extra_column(l, at, cell(l, row, CENSORED_STRATUM));
  const double df = cell(l, row, CENSORED_DF);
  if (df > 0)
    add_student(own, upper, scales, scale, fmin(df, MOST_DF), at);
  else
    simd_best()->latent.censored(own, upper, scales, scale, at);
}

void add_ordinal(const likelihood *l, size_t row, const row_points *at) {
  const observation own = {cell(l, row, ORDINAL_CATEGORY), l->weight[row], l->link, 0};
  const double *below = extra_column(l, at, own.y - 1), *above = extra_column(l, at, own.y);
  if (cell(l, row, ORDINAL_SIGN) > 0)
    simd_best()->latent.ordinal(own, below, above, 1, at);
  else
    simd_best()->latent.ordinal(own, above, below, -1, at);
}
