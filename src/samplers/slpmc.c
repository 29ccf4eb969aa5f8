// Scaled Langevin PMC (Elvira and Chouzenoux 2019): half a damped Newton step from each resampled
// mean, whose matrix is also the new covariance.
#include "core/linalg.h"
#include "engine/derivatives.h"
#include "engine/learning.h"
#include "engine/steps.h"

// Halves theta[n], from 1 or 0, until mean n + theta stride is no lower; or leaves 0 if it never
// is.
static void backtrack(run *r, const double *stride, double *theta) {
  enum { MOST_HALVINGS = 20 };
  const mixture *q = &r->proposal;
  size_t *open = ALLOC(size_t, q->size);
  double *start = ALLOC(double, q->size), *value = ALLOC(double, q->size);
  points trial = points_new(q->size, q->dim);
  trial.n = 0;
  for (size_t n = 0; n < q->size; n++) {
    if (theta[n] > 0) {
      points_set(trial, trial.n, mixture_location(q, n));
      open[trial.n++] = n;
    }
  }
  run_evaluate(r, trial, start);
  for (int halvings = 0; trial.n > 0; halvings++) {
    for (size_t i = 0; i < trial.n; i++)
      for (size_t j = 0, n = open[i]; j < q->dim; j++)
        points_column(trial, j)[i] = mixture_location(q, n)[j] + theta[n] * stride[n * q->dim + j];
    run_evaluate(r, trial, value);
    size_t left = 0;
    for (size_t i = 0; i < trial.n; i++) {
      if (value[i] >= start[i])
        continue;
      theta[open[i]] *= halvings < MOST_HALVINGS ? 0.5 : 0;
      start[left] = start[i];
      open[left] = open[i];
      left += halvings < MOST_HALVINGS;
    }
    trial.n = left;
  }
}

void step_slpmc(run *r, options o) {
  mixture *q = &r->proposal;
  if (*r->done == 0)
    return;
  const size_t dim = q->dim;
  const mixture start = option_mixture(o, "start", dim);
  option_require(start.size == q->size && start.shape == SHAPE_FULL && q->shape == SHAPE_FULL);
  const double *gradient = new_gradients(r);
  double *inverse = new_hessians(r, o);
  double *stride = new_filled(q->size * dim, 0), *theta = new_filled(q->size, 0);
  for (size_t n = 0; n < q->size; n++) {
    if (!invert_curvature(inverse + n * dim * dim, dim))
      continue;
    add_product(stride + n * dim, inverse + n * dim * dim, gradient + n * dim, dim);
    for (size_t j = 0; j < dim; j++)
      stride[n * dim + j] /= 2;
    theta[n] = all_finite(stride + n * dim, dim);
  }
  backtrack(r, stride, theta);

  copy(q->scale, start.scale, q->size * dim * dim);
  for (size_t n = 0; n < q->size; n++) {
    if (theta[n] == 0)
      continue;
    double *covariance = inverse + n * dim * dim;
    for (size_t j = 0; j < dim; j++)
      mixture_location(q, n)[j] += theta[n] * stride[n * dim + j];
    for (size_t j = 0; j < dim * dim; j++)
      covariance[j] *= theta[n];
    set_covariance(q, n, covariance, SHAPE_FULL);
  }
  mixture_prepare(q);
}
