// Variational adaptive population importance sampling (El-Laham, Djuric and Bugallo 2019). Each
// mean follows its own draws' estimate of the gradient of a divergence from the whole mixture.
#include "engine/descent.h"
#include "engine/steps.h"

// The memory holds the log of the weights' sum, then the mean squares.
void step_vapis(run *r, options o) {
  const mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const size_t dim = q->dim, length = q->size * dim;
  double *memory = run_memory(r, 1 + length);
  const double *weight = new_relative_weights(r, option_number(o, "alpha"), memory);
  if (!weight)
    return;
  double *change = new_filled(length, 0);
  for (size_t j = 0; j < dim; j++) {
    const double *x = points_column(newest.x, j);
    for (size_t i = 0; i < newest.x.n; i++) {
      const size_t entry = (size_t)newest.component[i] * dim + j;
      change[entry] += weight[i] * (x[i] - q->location[entry]) / (double)newest.x.n;
    }
  }
  for (size_t k = 0; k < q->size; k++)
    solve_covariance(q, k, 0, change + k * dim);
  gradient_to_change(r, o, change, memory + 1, length);
  for (size_t k = 0; k < q->size; k++)
    shift_location(q, k, change + k * dim);
}
