// Population Monte Carlo: Bugallo et al. (2017), Table III. The next means are resampled draws.
#include "core/random.h"
#include "engine/learning.h"
#include "engine/steps.h"

// N means from all NK draws.
static void resample_globally(run *r, options o) {
  const mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const int *pick = new_global_picks(r, o);
  if (!pick)
    return;
  for (size_t n = 0; n < q->size; n++)
    points_get(newest.x, (size_t)pick[n], mixture_location(q, n));
}

// Each mean from its own K draws. For one pick, all resamplers are the same.
static void resample_locally(run *r) {
  const mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const size_t each = newest.x.n / q->size;
  double *weight = new_learning_weights(r, newest, newest.log_proposal, q->size);
  double *u = ALLOC(double, q->size);
  random_uniforms(u, q->size);
  for (size_t n = 0; n < q->size; n++) {
    double *own = weight + n * each;
    if (!any_positive(own, each))
      continue;
    for (size_t k = 1; k < each; k++)
      own[k] += own[k - 1];
    points_get(newest.x, n * each + pick_index(own, each, u[n]), mixture_location(q, n));
  }
}

void step_pmc(run *r, options o) {
  if (option_number(o, "local") != 0)
    resample_locally(r);
  else
    resample_globally(r, o);
}
