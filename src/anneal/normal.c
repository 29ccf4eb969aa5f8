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

void normal_place(const low_rank_normal *q, double *v) {
  normal_stretch(q, v, false);
  for (size_t j = 0; j < q->dim; j++)
    v[j] = q->centre[j] + q->scale[j] * v[j];
}

void normal_whiten(const low_rank_normal *q, double *v) {
  for (size_t j = 0; j < q->dim; j++)
    v[j] = (v[j] - q->centre[j]) / q->scale[j];
  normal_stretch(q, v, true);
}

void normal_whiten_gradient(const low_rank_normal *q, double *v) {
  for (size_t j = 0; j < q->dim; j++)
    v[j] *= q->scale[j];
  normal_stretch(q, v, false);
}

void normal_place_gradient(const low_rank_normal *q, double *v) {
  normal_stretch(q, v, true);
  for (size_t j = 0; j < q->dim; j++)
    v[j] /= q->scale[j];
}

double normal_log_peak(const low_rank_normal *q) {
  double total = -(double)q->dim * M_LN_SQRT_2PI;
  for (size_t j = 0; j < q->dim; j++)
    total -= log(q->scale[j]);
  for (size_t k = 0; k < q->rank; k++)
    total -= log(q->stretch[k]);
  return total;
}
