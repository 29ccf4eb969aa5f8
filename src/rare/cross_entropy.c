#include "rare/cross_entropy.h"

#include <math.h>

#include "core/summaries.h"
#include "core/weights.h"
#include "rare/regions.h"

// Appends the round's elite to `pool`, with weights that sum to their effective size, so that a
// round counts for what it is worth. Only failures are pooled with earlier draws.
static round_summary run_round(region_mixture *m, rare_event *event, points sobol, size_t n,
                               double elite_share, weighted_points *pool) {
  const void *mark = scratch_open();
  weighted_points drawn = weighted_points_new(n, m->dim);
  double *value = ALLOC(double, n), *weight = ALLOC(double, n);
  int *batch = ALLOC(int, n);
  regions_sample(m, event, sobol, n, value, weight, -INFINITY, &drawn);
  const double level = next_level(value, n, elite_share);
  // The values are packed to match the rows that were kept.
  for (size_t i = 0, kept = 0; i < n; i++) {
    const bool drawn_kept = value[i] > -INFINITY && weight[i] > -INFINITY;
    weight[i] = value[i] > level ? weight[i] : -INFINITY;
    batch[i] = (int)(i % SOBOL_BATCHES) + 1;
    if (drawn_kept)
      value[kept++] = value[i];
  }
  const double log_sum = normalise(weight, n, weight), ess = effective_size(weight, n);
  const double se = log_evidence_se(weight, n, (batching){batch, SOBOL_BATCHES});
  for (size_t i = 0; i < drawn.x.n; i++)
    drawn.log_weight[i] += log(ess) - log_sum;
  pool->x.n = level < 0 ? 0 : pool->x.n;
  keep_above(pool, drawn.x, drawn.log_weight, value, level);
  regions_fit(m, *pool, 1);
  const double worth = exp(normalise(pool->log_weight, pool->x.n, ALLOC(double, pool->x.n)));
  if (level < 0 || worth < LEAST_POOLED_ESS) {
    pool->x.n = 0;
    regions_settle(m);
  }
  scratch_close(mark);
  return (round_summary){level, log_sum - log((double)n), (double)n / ess - 1, (double)n * se * se,
                         pool->x.n > 0 ? worth : 0};
}

void climb_to_failure(region_mixture *m, rare_event *event, points sobol, size_t draws,
                      round_summary *latest) {
  weighted_points pool = weighted_points_new(draws, m->dim);
  m->safe_share = CLIMBING_SAFE_SHARE;
  double highest = -INFINITY;
  for (int stalled = 0; latest->level < 0 && stalled < STALLED_ROUNDS &&
                        event_affords(event, draws, CLIMB_BUDGET);) {
    *latest = run_round(m, event, sobol, draws, ELITE_SHARE, &pool);
    stalled = latest->level > highest ? 0 : stalled + 1;
    highest = fmax(highest, latest->level);
  }
  m->safe_share = SAFE_SHARE;
}

void refine_at_failure(region_mixture *m, rare_event *event, points sobol, size_t draws,
                       round_summary *latest) {
  weighted_points pool = weighted_points_new(MOST_ROUNDS * draws, m->dim);
  for (int round = 1; round <= MOST_ROUNDS; round++) {
    if (!event_affords(event, draws, round <= LEAST_ROUNDS ? SEARCH_BUDGET : REFINE_BUDGET))
      return;
    const double before = latest->variance;
    *latest = run_round(m, event, sobol, draws, FAILING_SHARE, &pool);
    const bool enough = latest->pooled_ess > ENOUGH_ESS + ESS_PER_INPUT * (double)m->dim;
    if ((round >= LEAST_ROUNDS && enough && latest->variance > LEAST_GAIN * before) ||
        (round >= PATIENCE && latest->pooled_ess == 0))
      return;
  }
}
