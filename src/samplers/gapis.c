// Gradient adaptive population importance sampling (Elvira et al. 2015).
#include <math.h>

#include "core/linalg.h"
#include "engine/derivatives.h"
#include "engine/learning.h"
#include "engine/steps.h"

static double *new_masses(const mixture *q, bool by_trace) {
  double *mass = new_filled(q->size, by_trace ? 0 : 1);
  for (size_t n = 0; by_trace && n < q->size; n++)
    for (size_t j = 0; j < q->dim; j++)
      mass[n] += scale_variance(q, n, j);
  return mass;
}

// Adds G m_n m_i d / |d|^3 for each other mean i, where d = mu_n - mu_i.
static void add_repulsion(const mixture *q, size_t n, double strength, const double *mass,
                          double *shift, double *gap) {
  for (size_t i = 0; i < q->size; i++) {
    for (size_t j = 0; j < q->dim; j++)
      gap[j] = mixture_location(q, n)[j] - mixture_location(q, i)[j];
    const double squared = squared_length(gap, q->dim);
    for (size_t j = 0; squared > 0 && j < q->dim; j++)
      shift[j] += strength * mass[n] * mass[i] * gap[j] / (squared * sqrt(squared));
  }
}

void step_gapis(run *r, options o) {
  mixture *q = &r->proposal;
  const size_t dim = q->dim;
  const double rate = option_at(o, "rate", (size_t)*r->done);
  const double repulsion = option_at(o, "repulsion", (size_t)*r->done);
  const double *mass = new_masses(q, option_number(o, "by_trace") != 0);
  const double *gradient = new_gradients(r);

  double *moved = new_copy(q->location, q->size * dim), *work = ALLOC(double, dim);
  for (size_t n = 0; n < q->size; n++) {
    double *mean = moved + n * dim;
    if (all_finite(gradient + n * dim, dim))
      for (size_t j = 0; j < dim; j++)
        mean[j] += rate * gradient[n * dim + j];
    if (repulsion > 0)
      add_repulsion(q, n, repulsion, mass, mean, work);
    if (!all_finite(mean, dim))
      copy(mean, mixture_location(q, n), dim);
  }
  copy(q->location, moved, q->size * dim);

  double *hessian = new_hessians(r, o);
  for (size_t n = 0; n < q->size; n++)
    if (invert_curvature(hessian + n * dim * dim, dim))
      set_covariance(q, n, hessian + n * dim * dim, SHAPE_FULL);
  mixture_prepare(q);
}
