// Each regression is in the coordinates z, where the last fit is standard.
#include "estimators/eis.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "core/weights.h"

// The fits have converged when no mean or covariance changes by this much.
static const double TOLERANCE = 1e-4;

// A weighted mean squared residual below this means a normal target, which any weights recover.
static const double EXACT_FIT = 1e-8;

// Curvature below this share of the largest is rounding. The proposal widens in such a direction,
// and moves by at most its new sd.
static const double FLAT = 1e-13, WIDENING = 2;

static points new_draws(const mixture *q, points z) {
  const points x = points_new(z.n, z.dim);
  for (size_t i = 0; i < z.dim; i++) {
    fill(points_column(x, i), z.n, q->location[i]);
    for (size_t j = 0; j <= i; j++)
      simd_best()->add_product(points_column(x, i), q->scale[i + j * z.dim], points_column(z, j),
                               NULL, z.n);
  }
  return x;
}

// The coefficients of 1, each z_j, and each z_i z_j with i >= j. `y` becomes weighted residuals.
static const double *regress_on_quadratic(points z, double *y, const double *weight) {
  const points design = points_new(z.n, (z.dim + 1) * (z.dim + 2) / 2);
  const double top = largest_of(y, z.n);
  fill(design.x, design.n * design.dim, 0);
  for (size_t row = 0; row < z.n; row++) {
    design.x[row] = sqrt(weight[row]);
    y[row] = weight[row] > 0 ? design.x[row] * (y[row] - top) : 0;
  }
  for (size_t j = 0, term = 1 + z.dim; j < z.dim; j++) {
    double *linear = points_column(design, 1 + j);
    simd_best()->add_product(linear, 1, design.x, points_column(z, j), z.n);
    for (size_t i = j; i < z.dim; i++)
      simd_best()->add_product(points_column(design, term++), 1, linear, points_column(z, i), z.n);
  }
  return least_squares(design.x, design.n, design.dim, y);
}

// Adds the moments of the normal with these coefficients. False if it has no peak.
static bool add_normal(const double *beta, size_t dim, double *mean, double *covariance) {
  const double *slope = beta + 1, *quadratic = slope + dim;
  double *axes = ALLOC(double, (dim * dim)), *curvature = ALLOC(double, dim);
  for (size_t j = 0; j < dim; j++)
    for (size_t i = j; i < dim; i++)
      axes[i + j * dim] = (i == j ? -2 : -1) * *quadratic++;
  if (!symmetric_eigen(axes, dim, curvature))
    return false;
  const double least = FLAT * fmax(curvature[dim - 1], 1);
  for (size_t k = 0; k < dim; k++) {
    const bool flat = curvature[k] <= least;
    const double *axis = axes + k * dim, variance = flat ? WIDENING * WIDENING : 1 / curvature[k];
    const double shift = variance * simd_best()->dot(axis, NULL, slope, dim);
    simd_best()->add_product(mean, flat ? fmin(fmax(shift, -WIDENING), WIDENING) : shift, axis,
                             NULL, dim);
    add_outer(covariance, variance, axis, dim);
  }
  return curvature[0] > least;
}

static double largest_change(const double *mean, const double *covariance, size_t dim) {
  double change = 0;
  for (size_t j = 0; j < dim; j++) {
    change = fmax(change, fabs(mean[j]));
    for (size_t i = j; i < dim; i++)
      change = fmax(change, fabs(covariance[i + j * dim] - (i == j)));
  }
  return change;
}

// False when there is no use in going on.
static bool refit(const target *t, mixture *q, points z, const double *log_standard, size_t ess,
                  eis_outcome *outcome) {
  const size_t n = z.n, dim = z.dim;
  double *y = ALLOC(double, n), *log_weight = ALLOC(double, n), *weight = ALLOC(double, n);
  target_evaluate(t, new_draws(q, z), y);
  log_ratios(y, log_standard, n, log_weight);
  *outcome = (eis_outcome){0, true};
  for (size_t i = 0; i < n; i++)
    outcome->positive += y[i] > -INFINITY;
  if (outcome->positive < ess)
    return false;
  const double power = temper_to_ess(log_weight, n, (double)ess, weight);
  double *mean = new_filled(dim, 0), *covariance = new_filled(dim * dim, 0);
  const bool peaked = add_normal(regress_on_quadratic(z, y, weight), dim, mean, covariance);
  const double change = largest_change(mean, covariance, dim);
  if (!all_finite(mean, dim) || !cholesky(covariance, dim))
    return false;
  add_product(q->location, q->scale, mean, dim);
  multiply_right(q->scale, covariance, dim);
  outcome->strained = !peaked || (power < 1 && squared_length(y, n) >= EXACT_FIT);
  return change >= TOLERANCE;
}

eis_outcome fit_by_eis(const target *t, mixture *q, points z, const double *log_standard,
                       size_t iterations, size_t ess) {
  eis_outcome outcome = {0, true};
  for (bool going = true; going && iterations > 0; iterations--) {
    const void *mark = scratch_open();
    going = refit(t, q, z, log_standard, ess, &outcome);
    scratch_close(mark);
    R_CheckUserInterrupt();
  }
  return outcome;
}
