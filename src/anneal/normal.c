#include "anneal/normal.h"

#include <math.h>

#include "core/rmath.h"
#include "simd/simd.h"

void normal_stretch(const low_rank_normal *q, double *v, bool undo) {
  const simd_kernels *simd = simd_best();
  for (size_t k = 0; k < q->rank; k++) {
    const double *u = q->directions + k * q->dim;
    const double change = (undo ? 1 / q->stretch[k] : q->stretch[k]) - 1;
    simd->add_product(v, change * simd->dot(u, NULL, v, q->dim), u, NULL, q->dim);
  }
}

double normal_place(const low_rank_normal *q, double *v) {
  const double fall = simd_best()->dot(v, NULL, v, q->dim) / 2;
  normal_stretch(q, v, false);
  for (size_t j = 0; j < q->dim; j++)
    v[j] = q->centre[j] + q->scale[j] * v[j];
  return -fall - pivot_point(&q->map, v, false);
}

double normal_whiten(const low_rank_normal *q, double *v) {
  const double log_jacobian = pivot_point(&q->map, v, true);
  for (size_t j = 0; j < q->dim; j++)
    v[j] = (v[j] - q->centre[j]) / q->scale[j];
  normal_stretch(q, v, true);
  return -simd_best()->dot(v, NULL, v, q->dim) / 2 - log_jacobian;
}

void normal_whiten_gradient(const low_rank_normal *q, const double *point, double *v) {
  pivot_gradient(&q->map, point, v, false);
  for (size_t j = 0; j < q->dim; j++)
    v[j] *= q->scale[j];
  normal_stretch(q, v, false);
}

void normal_place_gradient(const low_rank_normal *q, const double *point, double *v) {
  normal_stretch(q, v, true);
  for (size_t j = 0; j < q->dim; j++)
    v[j] /= q->scale[j];
  pivot_gradient(&q->map, point, v, true);
}

double normal_log_peak(const low_rank_normal *q) {
  double total = -(double)q->dim * M_LN_SQRT_2PI;
  for (size_t j = 0; j < q->dim; j++)
    total -= log(q->scale[j]);
  for (size_t k = 0; k < q->rank; k++)
    total -= log(q->stretch[k]);
  return total;
}
