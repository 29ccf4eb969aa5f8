#include "anneal/pivots.h"

#include <math.h>

#include "anneal/tuning.h"
#include "core/memory.h"
#include "core/weights.h"

void pivot_terms(const pivot_map *m, const double *point, double *term, double *slope) {
  term[0] = 1;
  slope[0] = 0;
  for (size_t k = 0; k < m->count; k++) {
    const double sds = (point[m->index[k]] - m->centre[k]) / m->sd[k];
    const double beyond = fmax(fabs(sds) - BULK_SDS, 0), bend = 1 + pow(beyond / LEVELLING_SDS, 2);
    term[2 * k + 1] = copysign(fmin(fabs(sds), BULK_SDS) + beyond / sqrt(bend), sds);
    slope[2 * k + 1] = 1 / (bend * sqrt(bend) * m->sd[k]);
    const double damping = 1 + pow(sds / BULK_SDS, 4), root = sqrt(damping);
    term[2 * k + 2] = (sds * sds / root - 1) / 2;
    slope[2 * k + 2] = sds / (damping * root * m->sd[k]);
  }
}

// Each coordinate's shift and scale at a point, in the map's workspace.
typedef struct {
  double *shift, *scale, log_jacobian, slope[MOST_TERMS];
} local_map;

static local_map map_at(const pivot_map *m, const double *point) {
  const simd_kernels *simd = simd_best();
  local_map at = {.shift = m->work, .scale = m->work + m->dim};
  double term[MOST_TERMS];
  pivot_terms(m, point, term, at.slope);
  fill(m->work, 2 * m->dim, 0);
  for (size_t f = 0; f < pivot_term_count(m); f++) {
    simd->add_product(at.shift, term[f], m->shift + f * m->dim, NULL, m->dim);
    simd->add_product(at.scale, term[f], m->log_scale + f * m->dim, NULL, m->dim);
  }
  at.log_jacobian = sum_of(at.scale, m->dim);
  simd->exp_shifted(at.scale, m->dim, 0, at.scale);
  return at;
}

double pivot_point(const pivot_map *m, double *v, bool back) {
  if (m->count == 0)
    return 0;
  const local_map at = map_at(m, v);
  for (size_t j = 0; j < m->dim; j++)
    v[j] = back ? (v[j] - at.shift[j]) / at.scale[j] : at.shift[j] + at.scale[j] * v[j];
  return at.log_jacobian;
}

void pivot_gradient(const pivot_map *m, const double *x, double *v, bool back) {
  if (m->count == 0)
    return;
  const simd_kernels *simd = simd_best();
  const local_map at = map_at(m, x);
  double *by_log_scale = m->work + 2 * m->dim;
  for (size_t j = 0; j < m->dim; j++) {
    if (back)
      v[j] /= at.scale[j];
    by_log_scale[j] = v[j] * (x[j] - at.shift[j]) + 1;
  }
  for (size_t f = 1; f < pivot_term_count(m); f++) {
    const double by_term = simd->dot(m->shift + f * m->dim, NULL, v, m->dim) +
                           simd->dot(m->log_scale + f * m->dim, NULL, by_log_scale, m->dim);
    v[m->index[(f - 1) / 2]] += (back ? -by_term : by_term) * at.slope[f];
  }
  for (size_t j = 0; !back && j < m->dim; j++)
    v[j] *= at.scale[j];
}
