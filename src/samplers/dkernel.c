// Rao-Blackwellised D-kernel PMC (Douc, Guillin, Marin and Robert 2007). The proposal holds the D
// kernels about the first particle, then about the second, and so on, with weights alpha / N.
#include <math.h>

#include "core/random.h"
#include "engine/learning.h"
#include "engine/steps.h"

static size_t kernel_count(const run *r, options o) {
  const size_t kernels = option_count(o, "kernels");
  option_require(kernels > 0 && r->proposal.size % kernels == 0 &&
                 run_newest(r).x.n % (r->proposal.size / kernels) == 0);
  return kernels;
}

void step_kernel_draws(run *r, options o) {
  const draws newest = run_newest(r);
  const size_t kernels = kernel_count(r, o), each = newest.x.n * kernels / r->proposal.size;
  resample(RESAMPLE_MULTINOMIAL, r->proposal.weight, kernels, newest.component, newest.x.n);
  for (size_t i = 0; i < newest.x.n; i++)
    newest.component[i] += (int)(i / each * kernels);
  draw_at_random(&r->proposal, newest.component, newest.x, r->chi);
}

// All D kernels about the draw's own particle. With only the one that made it, alpha learns
// nothing.
void step_kernel_weights(run *r, options o) {
  const mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const size_t kernels = kernel_count(r, o);
  const mixture first = mixture_slice(q, 0, kernels);
  mixture centred = mixture_clone(&first, kernels);
  fill(centred.location, kernels * q->dim, 0);
  mixture_set_total(&centred, 1);
  const points offset = points_new(newest.x.n, q->dim);
  for (size_t i = 0; i < offset.n; i++) {
    option_require((size_t)newest.component[i] < q->size);
    for (size_t j = 0; j < q->dim; j++)
      points_column(offset, j)[i] =
          points_column(newest.x, j)[i] - mixture_location(q, (size_t)newest.component[i])[j];
  }
  mixture_log_density(&centred, offset, newest.log_proposal, r->threads);
  *r->proposal_evals += (double)offset.n * (double)kernels;
}

void step_dkernel(run *r, options o) {
  mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const size_t kernels = kernel_count(r, o), particles = q->size / kernels;
  const double *weight = new_learning_weights(r, newest, newest.log_proposal, 1);
  if (!any_positive(weight, newest.x.n))
    return;
  double *alpha = new_filled(kernels, 0);
  for (size_t i = 0; i < newest.x.n; i++)
    alpha[(size_t)newest.component[i] % kernels] += weight[i];
  int *pick = ALLOC(int, particles);
  resample((resampler)option_choice(o, "resampler", RESAMPLERS), weight, newest.x.n, pick,
           particles);
  for (size_t k = 0; k < q->size; k++) {
    q->weight[k] = alpha[k % kernels];
    points_get(newest.x, (size_t)pick[k / kernels], mixture_location(q, k));
  }
  mixture_set_total(q, 1);
}
