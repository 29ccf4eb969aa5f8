#include "rare/probability.h"

#include <math.h>

#include "core/rmath.h"
#include "core/weights.h"
#include "rare/cross_entropy.h"
#include "rare/design_points.h"
#include "rare/regions.h"
#include "rare/subset.h"

typedef struct {
  subset_result pilot;
  points pilot_elite; // its particles above its last level
  region_mixture proposal;
  round_summary latest;
  weighted_points boundary; // points where failure begins
} search;

static size_t calls_left(const rare_event *event) {
  return (size_t)(event->budget - event->spent);
}

static const region *heaviest_region(const region_mixture *m) {
  const region *heaviest = m->regions;
  for (size_t k = 1; k < m->size; k++)
    heaviest = m->regions[k].weight > heaviest->weight ? &m->regions[k] : heaviest;
  return heaviest;
}

// How far out a half-space has this probability. Heavier tails than the normal's fail further out.
static double distance_for(const search *s, double log_probability) {
  const region_mixture *m = &s->proposal;
  const double normal = isfinite(log_probability) ? qnorm(fmin(log_probability, 0), 0, 1, 0, 1) : 0;
  const double seen = sqrt(squared_length(heaviest_region(m)->mean, m->dim));
  return fmax(isfinite(m->df) ? normal + seen : normal, 0);
}

static void note_boundary(search *s, const double *point) {
  points_set(s->boundary.x, s->boundary.x.n++, point);
}

static void look_for_regions(search *s, rare_event *event, size_t scouts) {
  region_mixture *m = &s->proposal;
  // Twice, since a matrix of one row trips up many functions that are written for several.
  const points origin = points_of(new_filled(2 * m->dim, 0), 2, m->dim);
  double value[2];
  event_values(event, origin, value);
  if (value[0] > 0) {
    if (value[0] < INFINITY)
      note_boundary(s, origin.x);
    return;
  }
  const double log_p =
      fmin(s->latest.log_probability, s->latest.level < 0 ? log(UNREACHED_PROBABILITY) : 0);
  const size_t first = m->size;
  add_design_points(m, event, distance_for(s, log_p),
                    distance_for(s, log_p + log(NEGLIGIBLE_SHARE)), scouts, s->pilot_elite);
  const double *nearest = NULL;
  for (size_t k = first; k < m->size; k++)
    if (!nearest || squared_length(m->regions[k].anchor, m->dim) < squared_length(nearest, m->dim))
      nearest = m->regions[k].anchor;
  if (nearest)
    note_boundary(s, nearest);
}

// Where the limit state has no useful gradient, the line to the mean leads to a likely failure.
static void note_central_crossing(search *s, rare_event *event) {
  const region_mixture *m = &s->proposal;
  double *direction = new_copy(heaviest_region(m)->mean, m->dim);
  const double length = make_unit(direction, m->dim);
  const double distance = find_crossing(event, direction, length + SAME_POINT);
  for (size_t j = 0; j < m->dim; j++)
    direction[j] *= distance;
  if (isfinite(distance))
    note_boundary(s, direction);
}

// With many inputs the particles' mean is mostly noise, and the pilot's ascent gives its direction.
static void start_proposal(region_mixture *m, const subset_result *pilot, weighted_points elite) {
  const double dim = (double)m->dim;
  region *r = regions_add(m, new_filled(m->dim, 0), 1);
  if (elite.x.n == 0)
    return;
  regions_fit(m, elite, fmin(fmax(pilot->ess, FEW_INPUTS_ESS / dim) / (double)elite.x.n, 1));
  const double signal = squared_length(pilot->ascent, m->dim) - dim * pilot->ascent_noise;
  if (m->size > 1 || dim < pilot->ess ||
      !(signal > PILOT_ERRORS * sqrt(2 * dim) * pilot->ascent_noise))
    return;
  double *along = ALLOC(double, elite.x.n), *mean = new_filled(m->dim, 0);
  project(elite.x, pilot->ascent, along);
  const double factor =
      sum_of(along, elite.x.n) / (double)elite.x.n / squared_length(pilot->ascent, m->dim);
  const double noise = factor * factor * pilot->ascent_noise;
  add_multiple(mean, factor, pilot->ascent, m->dim);
  if (noise < 1 / pilot->ess)
    region_move(r, mean, noise, m->dim);
}

static search search_for_failure(rare_event *event, rare_settings settings) {
  enum { BOUNDARY_POINTS = 2 };
  const size_t dim = event->dim;
  const double particles =
      fmax(fmin((double)settings.draws, event->budget / PILOTS_IN_BUDGET), LEAST_PARTICLES);
  search s = {.proposal = regions_new(dim, event->df),
              .boundary = weighted_points_new(BOUNDARY_POINTS, dim)};
  s.pilot = subset_simulation(event, 1, (size_t)particles / CHAIN_LENGTH, PILOT_BUDGET, false);
  weighted_points elite = weighted_points_new(s.pilot.x.n, dim);
  keep_above(&elite, s.pilot.x, s.pilot.log_weight, s.pilot.value, s.pilot.level);
  s.pilot_elite = elite.x;
  start_proposal(&s.proposal, &s.pilot, elite);
  regions_settle(&s.proposal);
  s.latest = (round_summary){s.pilot.level, s.pilot.log_probability, INFINITY, INFINITY, 0};
  climb_to_failure(&s.proposal, event, settings.sobol, settings.draws, &s.latest);
  const double distance = fmax(distance_for(&s, s.latest.log_probability), LEAST_DISTANCE);
  s.proposal.wide_sd = sqrt(1 + distance * distance / (double)dim);
  look_for_regions(&s, event, settings.draws);
  regions_settle(&s.proposal);
  refine_at_failure(&s.proposal, event, settings.sobol, settings.draws, &s.latest);
  note_central_crossing(&s, event);
  return s;
}

typedef struct {
  double variance, uncovered;
} audit;

// A proposal's own draws cannot show the mass that it misses, but the pilot's failures can. Over
// them, the mean weight relative to the probability is 1 plus the weights' relative variance.
static audit audit_proposal(const search *s, const rare_event *event, size_t n) {
  const points x = s->pilot_elite;
  audit found = {s->latest.level == 0 ? s->latest.variance : INFINITY, 0};
  if (x.n == 0 || s->pilot.level < 0)
    return found;
  double *log_p = ALLOC(double, x.n), *log_q = ALLOC(double, x.n), mean = 0;
  event_log_density(event, x, log_p);
  regions_log_density(&s->proposal, x, log_q, NULL);
  const double log_total =
      s->latest.level == 0 ? s->latest.log_probability : s->pilot.log_probability;
  // The pilot's failures represent only the part of the probability that it found.
  const double part = exp(fmin(s->pilot.log_probability - log_total, 0)) / (double)x.n;
  for (size_t i = 0; i < x.n; i++) {
    const double ratio = exp(log_p[i] - log_q[i] - log_total), most = (double)n / LEAST_HITS;
    mean += part * fmin(ratio, most);
    found.uncovered += ratio > most ? part : 0;
  }
  found.variance = fmax(found.variance, mean - 1);
  return found;
}

// The relative variance of subset simulation, times its calls.
static double subset_variance(const search *s) {
  return s->pilot.variance * (double)(s->pilot.x.n * s->pilot.levels);
}

static size_t chains_within(const search *s, size_t calls) {
  return calls / (ISLANDS * (CHAIN_LENGTH + (s->pilot.levels - 1) * (CHAIN_LENGTH - 1)));
}

static bool prefers_subsets(const search *s, audit found, size_t n) {
  const subset_result *pilot = &s->pilot;
  if (pilot->level < 0 || chains_within(s, n) < 2)
    return false;
  const double excess =
      s->latest.level == 0 ? s->latest.log_probability - pilot->log_probability : 0;
  // If the rounds found more than the pilot, subset simulation would miss the same region again.
  if (excess > PILOT_ERRORS * sqrt(pilot->variance))
    return false;
  // If they found less, in several regions, there are others. With few regions, all of which cover
  // the pilot's failures, it is likelier that the pilot had a lucky draw.
  if (s->proposal.size >= SEVERAL_REGIONS &&
      excess < -PILOT_ERRORS * sqrt(pilot->variance + 1 / pilot->ess))
    return true;
  const double error = found.variance + (double)n * found.uncovered * found.uncovered;
  return !(CAUTION * error < subset_variance(s));
}

// The size is fixed before any final draw is made, so it cannot bias them or their error.
static size_t calls_for(const rare_event *event, double tolerance, double variance, double least) {
  const double wanted = fmax(SIZE_MARGIN * variance / (tolerance * tolerance), least);
  return tolerance > 0 && wanted < (double)calls_left(event) ? (size_t)wanted : calls_left(event);
}

static void estimate_by_subsets(const search *s, rare_event *event, size_t draws, size_t calls,
                                rare_result *out) {
  const size_t chains = chains_within(s, calls);
  const subset_result run = subset_simulation(event, ISLANDS, chains, 1, true);
  weighted_points failures = weighted_points_new(run.x.n, event->dim);
  keep_above(&failures, run.x, run.log_weight, run.value, 0);
  *out = (rare_result){.by_subsets = true,
                       .n = run.x.n,
                       .value = run.value,
                       .log_weight = run.log_weight,
                       .batch = ALLOC(int, run.x.n),
                       .failures = failures.x};
  for (size_t i = 0; i < out->n; i++)
    out->batch[i] = (int)(i / (chains * CHAIN_LENGTH)) + 1;
  // The latest round may have missed some of the probability, but what it found is there.
  const double shortfall = s->latest.log_probability - run.log_probability;
  const double variance = s->latest.variance / (double)draws + run.variance;
  if (s->latest.level == 0 && shortfall > PILOT_ERRORS * sqrt(variance))
    out->uncovered = -expm1(-shortfall);
}

static void estimate_by_weights(const search *s, rare_event *event, points sobol, size_t n,
                                rare_result *out) {
  weighted_points failures = weighted_points_new(n, event->dim);
  *out = (rare_result){
      .n = n, .value = ALLOC(double, n), .log_weight = ALLOC(double, n), .batch = ALLOC(int, n)};
  regions_sample(&s->proposal, event, sobol, n, out->value, out->log_weight, 0, &failures);
  out->failures = failures.x;
  for (size_t i = 0; i < n; i++) {
    out->log_weight[i] = out->value[i] > 0 ? out->log_weight[i] : -INFINITY;
    out->batch[i] = (int)(i % SOBOL_BATCHES) + 1;
  }
}

static void keep_likeliest(const rare_event *event, points x, double *height, double *point) {
  if (x.n == 0)
    return;
  double *log_density = ALLOC(double, x.n);
  event_log_density(event, x, log_density);
  const size_t best = which_max(log_density, x.n);
  if (log_density[best] > *height) {
    *height = log_density[best];
    points_get(x, best, point);
  }
}

rare_result rare_probability(rare_event *event, rare_settings settings) {
  const search s = search_for_failure(event, settings);
  const audit found = audit_proposal(&s, event, calls_left(event));
  rare_result out;
  if (prefers_subsets(&s, found, calls_left(event))) {
    const double least = ISLANDS * LEAST_PARTICLES * (double)s.pilot.levels;
    estimate_by_subsets(&s, event, settings.draws,
                        calls_for(event, settings.tolerance, subset_variance(&s), least), &out);
  } else {
    const double least = fmax((double)settings.draws, LEAST_FINAL_ESS * (1 + found.variance));
    const size_t n = calls_for(event, settings.tolerance, s.latest.sobol_variance, least);
    estimate_by_weights(&s, event, settings.sobol, n, &out);
    out.uncovered = found.uncovered;
  }
  out.first_share = s.pilot.first_share;
  double height = -INFINITY, *point = ALLOC(double, event->dim);
  keep_likeliest(event, s.boundary.x, &height, point);
  keep_likeliest(event, out.failures, &height, point);
  out.design_point = height > -INFINITY ? point : NULL;
  return out;
}
