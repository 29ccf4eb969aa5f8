#include "explore/hamiltonian_sweep.h"

#include <math.h>

#include "anneal/hamiltonian.h"
#include "anneal/normal_fit.h"
#include "anneal/tuning.h"
#include "core/hash.h"
#include "core/linalg.h"
#include "core/random.h"

static const double FIRST_STEP = 0.3, BEST_ACCEPTANCE = 0.8, MOST_LEAPS = 32;

// Keeping the energy, a move cannot forget everything.
static const double MOST_RENEWAL = 0.8;

// The tempered density, which leaves the parts of its last values here.
typedef struct {
  const tempered_density *density;
  double *log_target, *log_reference;
  bool known; // those are already the values that will be asked for
} blend;

static void evaluate_blend(void *context, points at, double *value, double *gradient) {
  const blend *b = context;
  const tempered_density *d = b->density;
  const double t = *d->temperature;
  const bool fresh = value && !b->known;
  if (at.n == 0)
    return;
  target_differentiate(d->target, at, fresh ? b->log_target : NULL, gradient);
  if (fresh)
    d->log_reference.call(d->log_reference.context, at, b->log_reference);
  for (size_t i = 0; value && i < at.n; i++)
    value[i] = t * b->log_target[i] + (t < 1 ? (1 - t) * b->log_reference[i] : 0);
  if (t == 1)
    return;
  double *of_reference = ALLOC(double, (at.n * at.dim));
  d->reference_derivative.call(d->reference_derivative.context, at, NULL, of_reference);
  for (size_t k = 0; k < at.n * at.dim; k++)
    gradient[k] = t * gradient[k] + (1 - t) * of_reference[k];
}

hamiltonian_mover hamiltonian_mover_new(size_t half, size_t dim) {
  hamiltonian_mover m = {.half = half, .step = FIRST_STEP};
  const size_t rank = min_size(dim, MOST_NUMBERS / dim);
  for (int side = 0; side < 2; side++)
    m.metric[side] = (low_rank_normal){.dim = dim,
                                       .centre = new_filled(dim, 0),
                                       .scale = new_filled(dim, 1),
                                       .directions = ALLOC(double, (rank * dim)),
                                       .stretch = ALLOC(double, rank)};
  return m;
}

// Lists the living particles of one half, and returns how many there are.
static size_t living_rows(const hamiltonian_mover *m, int side, size_t n, const double *log_weight,
                          size_t *row) {
  size_t count = 0;
  for (size_t i = side ? m->half : 0; i < (side ? n : m->half); i++)
    if (log_weight[i] > -INFINITY)
      row[count++] = i;
  return count;
}

static void fit_metric(low_rank_normal *metric, const tempered_density *density, points from) {
  const size_t dim = from.dim;
  double *x = ALLOC(double, (from.n * dim)), *gradient = ALLOC(double, (from.n * dim));
  evaluate_blend(&(blend){.density = density}, from, NULL, gradient);
  size_t n = 0;
  for (size_t i = 0; i < from.n; i++) {
    if (!all_finite(gradient + i * dim, dim))
      continue;
    points_get(from, i, x + n * dim);
    copy(gradient + dim * n++, gradient + i * dim, dim);
  }
  if (n == 0)
    return;
  const low_rank_normal fitted = fit_normal(metric, (evaluated_draws){n, x, gradient, NULL});
  metric->rank = fitted.rank;
  copy(metric->centre, fitted.centre, dim);
  copy(metric->scale, fitted.scale, dim);
  copy(metric->directions, fitted.directions, fitted.rank * dim);
  copy(metric->stretch, fitted.stretch, fitted.rank);
}

void hamiltonian_mover_fit(hamiltonian_mover *m, const tempered_density *density, particles now,
                           const double *log_weight) {
  for (int side = 0; side < 2; side++) {
    const void *mark = scratch_open();
    size_t *row = ALLOC(size_t, now.x.n);
    const size_t count = living_rows(m, !side, now.x.n, log_weight, row);
    fit_metric(&m->metric[side], density, gather_rows(now.x, row, count));
    scratch_close(mark);
  }
}

// Moves the listed particles, and returns how many were accepted.
static double move_rows(const low_rank_normal *metric, double step, const tempered_density *density,
                        particles now, const size_t *row, size_t n, double *memory) {
  const size_t dim = now.x.dim;
  blend b = {density, ALLOC(double, n), ALLOC(double, n), true};
  const dynamics d = {metric, normal_log_peak(metric), {evaluate_blend, &b}, true};
  const chain_set chains = chain_set_new(n, dim);
  double *u = ALLOC(double, (2 * n + 1)), accepted = 0;
  uint64_t *key = ALLOC(uint64_t, n);
  random_uniforms(u, 2 * n + 1);
  for (size_t i = 0; i < n; i++) {
    points_get(now.x, row[i], chains.z + i * dim);
    normal_whiten(metric, chains.z + i * dim);
    b.log_target[i] = now.log_target[row[i]];
    b.log_reference[i] = now.log_reference[row[i]];
    key[i] = derive_from_number(derive_from_number(0, u[2 * i]), u[2 * i + 1]);
  }
  start_chains(&d, chains);
  b.known = false;
  double *before = new_copy(chains.z, n * dim);
  const double leaps = ceil(fmin(LONGEST_STEP / step, MOST_LEAPS) * (0.5 + u[2 * n] / 2));
  move_outcome *outcome = ALLOC(move_outcome, n);
  hamiltonian_move(&d, chains, (trajectory){1, (size_t)leaps, new_filled(n, step), key, true},
                   outcome);
  for (size_t i = 0; i < n; i++) {
    if (!outcome[i].moved)
      continue;
    double *z = chains.z + i * dim;
    simd_best()->add_product(before + i * dim, -1, z, NULL, dim);
    const double renewal = squared_length(before + i * dim, dim) / (2 * (double)dim);
    memory[row[i]] *= 1 - fmin(renewal, MOST_RENEWAL);
    normal_place(metric, z);
    points_set(now.x, row[i], z);
    now.log_target[row[i]] = b.log_target[outcome[i].row];
    now.log_reference[row[i]] = b.log_reference[outcome[i].row];
    accepted++;
  }
  return accepted;
}

double hamiltonian_sweep(hamiltonian_mover *m, const tempered_density *density, particles now,
                         const double *log_weight, double *memory) {
  double tried = 0, accepted = 0;
  for (int side = 0; side < 2; side++) {
    const void *mark = scratch_open();
    size_t *row = ALLOC(size_t, now.x.n);
    const size_t n = living_rows(m, side, now.x.n, log_weight, row);
    tried += (double)n;
    accepted += move_rows(&m->metric[side], m->step, density, now, row, n, memory);
    scratch_close(mark);
  }
  const double surplus = (accepted - BEST_ACCEPTANCE * tried) / (tried + 20);
  m->step = fmin(fmax(m->step * exp(2 * surplus), SHORTEST_STEP), LONGEST_STEP);
  return accepted / tried;
}
