#include "explore/starts.h"

#include <math.h>

#include "core/order.h"
#include "core/rmath.h"

double *robust_scales(points x, double fallback) {
  double *scale = ALLOC(double, x.dim), *column = ALLOC(double, x.n);
  for (size_t j = 0; j < x.dim; j++) {
    copy(column, points_column(x, j), x.n);
    const double median = median_of(column, x.n);
    for (size_t i = 0; i < x.n; i++)
      column[i] = fabs(column[i] - median);
    const double sd = median_of(column, x.n) / qnorm(0.75, 0, 1, 1, 0);
    scale[j] = sd == 0 ? fallback : sd;
  }
  return scale;
}

points squashed(points x, const double *scale, double squash) {
  const points z = points_new(x.n, x.dim);
  for (size_t j = 0; j < x.dim; j++) {
    const double *column = points_column(x, j);
    for (size_t i = 0; i < x.n; i++)
      points_column(z, j)[i] = tanh((column[i] - column[0]) / scale[j] / squash);
  }
  return z;
}

void distances_to_higher(points x, double *distance) {
  const simd_kernels *simd = simd_best();
  double *length = new_filled(x.n, 0), *partial = ALLOC(double, x.n);
  for (size_t j = 0; j < x.dim; j++)
    simd->add_product(length, 1, points_column(x, j), points_column(x, j), x.n);
  for (size_t i = 0; i < x.n; i++) {
    copy(partial, length, i);
    for (size_t j = 0; j < x.dim; j++)
      simd->add_product(partial, -2 * points_column(x, j)[i], points_column(x, j), NULL, i);
    double nearest = INFINITY;
    for (size_t l = 0; l < i; l++)
      nearest = partial[l] < nearest ? partial[l] : nearest;
    distance[i] = nearest + length[i];
  }
}
