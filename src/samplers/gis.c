// Gradient importance sampling (Schuster 2015): resampled means drift up the gradient, and share
// the covariance of adaptive Metropolis. The memory holds the count, mean and scatter of all the
// resampled means so far.
#include <math.h>

#include "core/linalg.h"
#include "engine/derivatives.h"
#include "engine/learning.h"
#include "engine/steps.h"

static void remember_means(const mixture *q, double *count, double *mean, double *scatter) {
  double *gap = ALLOC(double, q->dim);
  for (size_t n = 0; n < q->size; n++) {
    ++*count;
    for (size_t j = 0; j < q->dim; j++) {
      gap[j] = mixture_location(q, n)[j] - mean[j];
      mean[j] += gap[j] / *count;
    }
    add_outer(scatter, 1 - 1 / *count, gap, q->dim);
  }
}

static void share_covariance(mixture *q, const mixture *start, double count,
                             const double *scatter) {
  const size_t dim = q->dim;
  double *covariance = ALLOC(double, (dim * dim));
  for (size_t j = 0; j < dim * dim; j++) {
    const double ridge = j % (dim + 1) == 0 ? 1e-6 * scale_variance(start, 0, j / dim) : 0;
    covariance[j] = 2.38 * 2.38 / (double)dim * (scatter[j] / count + ridge);
  }
  if (!set_covariance(q, 0, covariance, SHAPE_FULL))
    return;
  for (size_t n = 1; n < q->size; n++)
    copy(mixture_scale(q, n), q->scale, dim * dim);
  mixture_prepare(q);
}

void step_gis(run *r, options o) {
  mixture *q = &r->proposal;
  const size_t dim = q->dim;
  const double t = *r->done + 1, rate = option_at(o, "rate", (size_t)*r->done) / (t * sqrt(t));
  double *count = run_memory(r, 1 + dim + dim * dim), *scatter = count + 1 + dim;
  if (t > 1)
    remember_means(q, count, count + 1, scatter);
  double *moved = rate > 0 ? new_gradients(r) : new_filled(q->size * dim, 0);
  for (size_t n = 0; n < q->size; n++, moved += dim) {
    for (size_t j = 0; j < dim; j++)
      moved[j] = mixture_location(q, n)[j] + rate * moved[j];
    if (all_finite(moved, dim))
      copy(mixture_location(q, n), moved, dim);
  }
  if (t > option_number(o, "warmup")) {
    const mixture start = option_mixture(o, "start", dim);
    share_covariance(q, &start, *count, scatter);
  }
}
