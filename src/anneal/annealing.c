#include "anneal/annealing.h"

#include <math.h>

#include "anneal/tuning.h"
#include "core/hash.h"
#include "core/weights.h"

static double log_density_at(const low_rank_normal *q, points at, size_t i, double *work) {
  points_get(at, i, work);
  return normal_log_peak(q) + normal_whiten(q, work);
}

// The shares are all but constant where the chains go, so the force leaves them out.
static void evaluate_part(void *context, points at, double *value, double *gradient) {
  const target_part *part = context;
  if (gradient)
    target_differentiate(part->target, at, value, gradient);
  else
    target_evaluate(part->target, at, value);
  double *work = ALLOC(double, at.dim);
  for (size_t i = 0; value && part->other_count > 0 && i < at.n; i++) {
    const double own = log_density_at(part->normal, at, i, work);
    double all = own;
    for (size_t k = 0; k < part->other_count; k++)
      all = log_add(all, log_density_at(part->others + k, at, i, work));
    value[i] = isfinite(own) ? value[i] + (own - all) : -INFINITY;
  }
}

dynamics dynamics_of(const target_part *part) {
  target_part *context = ALLOC(target_part, 0);
  *context = *part;
  return (dynamics){part->normal,
                    normal_log_peak(part->normal),
                    {evaluate_part, context},
                    part->target->derivative.call != NULL};
}

static void keep_draws(const low_rank_normal *q, chain_set now, chain_records to, size_t first,
                       double *work) {
  for (size_t i = 0; i < now.n; i++) {
    const double *z = now.z + i * q->dim;
    copy(work, z, q->dim);
    normal_place(q, work);
    points_set(to.x, first + i, work);
    if (!to.gradient.x)
      continue;
    double *gradient = work + q->dim;
    copy(gradient, now.force + i * q->dim, q->dim);
    simd_best()->add_product(gradient, -1, z, NULL, q->dim);
    normal_place_gradient(q, work, gradient);
    points_set(to.gradient, first + i, gradient);
  }
}

void run_programme(const dynamics *d, programme p, annealed_chains c, chain_records records) {
  const size_t n = c.now.n;
  double *step = ALLOC(double, n), *work = ALLOC(double, (2 * d->normal->dim));
  uint64_t *key = ALLOC(uint64_t, n);
  move_outcome *outcome = ALLOC(move_outcome, n);
  for (size_t s = 0, kept = 0; s < p.steps; s++) {
    const double rise = p.temperature[s] - *c.temperature;
    *c.temperature = p.temperature[s];
    for (size_t i = 0; i < n; i++) {
      if (rise > 0) // Neal's equation 5, at the point before the move
        c.log_weight[i] += rise * c.now.gap[i];
      step[i] = p.step[s] * c.step_factor[i];
      key[i] = derive_from_number(derive_from_number(0, c.stream[i]), p.first + (double)s);
    }
    hamiltonian_move(d, c.now,
                     (trajectory){p.temperature[s], (size_t)p.leaps[s], step, key, p.settled},
                     outcome);
    for (size_t i = 0; i < n; i++) {
      records.acceptance[i + s * n] = outcome[i].acceptance;
      records.diverged[i + s * n] = outcome[i].diverged;
      if (p.rate > 0) {
        const double tuned = step[i] * exp(p.rate * (outcome[i].acceptance - p.aim));
        c.step_factor[i] = fmin(fmax(tuned, SHORTEST_STEP), p.longest) / p.step[s];
      }
    }
    copy(records.height + s * n, c.now.height, n);
    copy(records.gap + s * n, c.now.gap, n);
    if (p.keep[s])
      keep_draws(d->normal, c.now, records, n * kept++, work);
  }
}

static double lagged_sum(const double *centred, size_t length, size_t chains, size_t lag) {
  double total = 0;
  for (const double *c = centred; c < centred + length * chains; c += length)
    total += simd_best()->dot(c, NULL, c + lag, length - lag);
  return total;
}

void chain_mixing(const double *value, size_t n, size_t chains, double *time, double *between) {
  const void *mark = scratch_open();
  const size_t length = n / chains;
  const double mean = sum_of(value, n) / (double)n;
  double *centred = ALLOC(double, n);
  for (size_t i = 0; i < n; i++)
    centred[i] = value[i] - mean;
  const double total = lagged_sum(centred, length, chains, 0);
  *between = 0;
  for (size_t c = 0; c < chains; c++)
    *between += pow(sum_of(centred + c * length, length), 2) / (double)length / total;
  *time = -1;
  for (size_t lag = 0; lag < length; lag += 2) {
    const double pair =
        lagged_sum(centred, length, chains, lag) + lagged_sum(centred, length, chains, lag + 1);
    *time += 2 * fmax(pair, 0) / total;
    if (!(pair > 0))
      break;
  }
  scratch_close(mark);
}
