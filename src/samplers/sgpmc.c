// Stochastic gradient PMC (El-Laham and Bugallo 2019). Each mean steps towards a resampled draw.
#include "engine/descent.h"
#include "engine/learning.h"
#include "engine/steps.h"

void step_sgpmc(run *r, options o) {
  const mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const int *pick = new_global_picks(r, o);
  if (!pick)
    return;

  // An implicit step takes the gradient at its own end, which adds the rate to the denominator.
  const double ridge = option_number(o, "implicit") * option_at(o, "rate", (size_t)*r->done);
  const bool kl = option_number(o, "kl") != 0;
  const size_t dim = q->dim;
  double *change = ALLOC(double, (q->size * dim));
  for (size_t k = 0; k < q->size; k++) {
    double *gap = change + k * dim;
    points_get(newest.x, (size_t)pick[k], gap);
    for (size_t j = 0; j < dim; j++)
      gap[j] = (gap[j] - mixture_location(q, k)[j]) / (kl ? 1 : 1 + ridge);
    if (kl)
      solve_covariance(q, k, ridge, gap);
  }
  gradient_to_change(r, o, change, run_memory(r, q->size * dim), q->size * dim);
  for (size_t k = 0; k < q->size; k++)
    shift_location(q, k, change + k * dim);
}
