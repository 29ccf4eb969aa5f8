// Alternates least squares for the coefficients with a step in the shares that, by Jensen's
// inequality, cannot raise the variance.
#include "estimators/estimators.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "core/weights.h"

enum { MOST_STEPS = 500 };

// It stops at a relative gain this small, or at a variance that is rounding beside the integrand.
static const double LEAST_GAIN = 1e-7, NO_VARIANCE = 1e-24;

// Returns the variance at these shares, up to a factor, and fills in the next before their scaling.
static double wanted_shares(points ratios, const double *y, const double *shares, double *wanted) {
  const void *mark = scratch_open();
  const simd_kernels *simd = simd_best();
  const size_t n = ratios.n;
  double *root = new_filled(n, 0), *residual = ALLOC(double, n);
  double *design = new_filled(n * ratios.dim, 0);
  for (size_t k = 0; k < ratios.dim; k++)
    simd->add_product(root, shares[k], points_column(ratios, k), NULL, n);
  for (size_t i = 0; i < n; i++) {
    root[i] = root[i] > 0 ? 1 / sqrt(root[i]) : 0; // of the draw's weight in the regression
    residual[i] = root[i] * y[i];
  }
  for (size_t k = 0; k < ratios.dim; k++)
    simd->add_product(design + k * n, 1, root, points_column(ratios, k), n);
  least_squares(design, n, ratios.dim, residual);
  const double variance = squared_length(residual, n);
  for (size_t i = 0; i < n; i++)
    residual[i] *= root[i];
  for (size_t k = 0; k < ratios.dim; k++)
    wanted[k] = shares[k] * sqrt(simd->dot(residual, residual, points_column(ratios, k), n));
  scratch_close(mark);
  return variance;
}

// The factor at which the wanted shares, none below `least`, sum to 1. Sorts them.
static double level_for(double *wanted, size_t size, double least) {
  R_rsort(wanted, (int)size);
  double level = INFINITY, sum = 0;
  for (size_t floored = size; floored-- > 0;) {
    sum += wanted[floored];
    level = fmin(level, (1 - least * (double)floored) / sum);
  }
  return level;
}

void best_shares(points ratios, const double *y, double least, double *shares) {
  const size_t size = ratios.dim;
  const double negligible = NO_VARIANCE * squared_length(y, ratios.n);
  double *wanted = ALLOC(double, size), last = INFINITY;
  fill(shares, size, 1 / (double)size);
  for (int step = 0; step < MOST_STEPS; step++) {
    const double variance = wanted_shares(ratios, y, shares, wanted);
    if (variance > last * (1 - LEAST_GAIN) || variance < negligible || !(sum_of(wanted, size) > 0))
      return;
    last = variance;
    const double level = level_for(new_copy(wanted, size), size, least);
    for (size_t k = 0; k < size; k++)
      shares[k] = fmax(level * wanted[k], least);
    R_CheckUserInterrupt();
  }
}
