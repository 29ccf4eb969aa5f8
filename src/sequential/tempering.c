#include "sequential/tempering.h"

#include <R_ext/Utils.h>

#include "core/weights.h"
#include "mcmc/tuning.h"
#include "sequential/loop.h"

// Neal's equation 5: the weight gains (target / reference)^rise, at the particle before it moves.
static stage next_stage(const tempering *s, particles now, size_t index) {
  const size_t n = now.x.n;
  const double t = *s->density.temperature;
  stage next = {s->schedule ? s->schedule[index] : 1, .ess_share = 1, .memory = 1};
  if (next.temperature <= t)
    return next;
  double *gain = ALLOC(double, n), *weight = ALLOC(double, n), living = 0;
  for (size_t i = 0; i < n; i++) {
    gain[i] = (next.temperature - t) * (now.log_target[i] - now.log_reference[i]);
    gain[i] = now.log_weight[i] > -INFINITY && isfinite(gain[i]) ? gain[i] : -INFINITY;
    living += gain[i] > -INFINITY;
  }
  double part = s->schedule ? 1 : temper_to_ess(gain, n, s->ess_share * living, weight);
  if (part < 1) {
    next.temperature = fmax(t + part * (1 - t), nextafter(t, 1));
    part = (next.temperature - t) / (1 - t);
  }
  for (size_t i = 0; i < n; i++)
    now.log_weight[i] += gain[i] *= part;
  normalise(gain, n, weight);
  next.ess_share = fmin(effective_size(weight, n) / living, 1);
  return next;
}

// False if every weight is zero.
static bool resample_particles(const tempering *s, particles now, size_t index) {
  population *p = s->population;
  int *ancestor = ALLOC(int, p->n);
  p->step = index;
  population_weigh(p);
  if (p->ess > 0 && select_particles(s->rule, p, ancestor)) {
    for (size_t j = 0; j < now.x.dim; j++)
      inherit_doubles(points_column(now.x, j), ancestor, p->n);
    inherit_doubles(now.log_target, ancestor, p->n);
    inherit_doubles(now.log_reference, ancestor, p->n);
  }
  return p->ess > 0;
}

// Shares the sweeps that are `left` among the stages to come, supposing that temperatures keep
// their last ratio, within a factor of 2 of its logarithm for a normal target.
static double affordable_sweeps(const tempering *s, double left, double previous) {
  const double t = *s->density.temperature;
  const double normal_pace = sqrt(-2 * log(s->ess_share) / (double)s->density.target->dim);
  const double pace = previous > 0 ? log(t / previous) : normal_pace;
  const double stages = t < 1 ? 2 - log(t) / fmin(fmax(pace, normal_pace / 2), 2 * normal_pace) : 1;
  return fmin(floor(left), fmax(round(left / stages), (double)s->fewest_sweeps));
}

static void sweep(const tempering *s, particles now, stage *done) {
  const void *mark = scratch_open();
  double accepted = 0;
  for (const kernel *k = s->kernels; k < s->kernels + s->kernel_count; k++)
    accepted += k->step(k->self, &s->density, now) / (double)s->kernel_count;
  done->acceptance += (accepted - done->acceptance) / ++done->sweeps;
  const row_list living = living_rows(now.log_weight, 0, now.x.n);
  done->memory = 0;
  for (size_t k = 0; k < living.n; k++)
    done->memory += now.memory[living.row[k]] / (double)living.n;
  scratch_close(mark);
}

void temper(const tempering *s, particles now) {
  double distance = INFINITY; // that the density has moved since the kernels were tuned
  now.memory = ALLOC(double, now.x.n);
  for (size_t index = 0; index < s->most_stages; index++) {
    const void *mark = scratch_open();
    const double previous = *s->density.temperature;
    stage done = next_stage(s, now, index);
    *s->density.temperature = done.temperature;
    const double left = (s->last_eval - *s->density.target->evals) / (double)now.x.n;
    if (left < 1 || (s->rule && !resample_particles(s, now, index)))
      return;
    distance += sqrt(-log(done.ess_share));
    if (distance >= REFIT_DISTANCE) {
      for (const kernel *k = s->kernels; k < s->kernels + s->kernel_count; k++)
        if (k->tune)
          k->tune(k->self, &s->density, now);
      distance = 0;
    }
    fill(now.memory, now.x.n, 1);
    const double most = fmin((double)s->most_sweeps, affordable_sweeps(s, left, previous));
    while (done.sweeps < most &&
           (done.sweeps < (double)s->fewest_sweeps || done.memory > s->memory))
      sweep(s, now, &done);
    if (s->report)
      s->report(s->context, done);
    if (!s->schedule && done.temperature == 1)
      return;
    scratch_close(mark);
    R_CheckUserInterrupt();
  }
}
