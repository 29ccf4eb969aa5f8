// Random-walk, differential-evolution and independent moves, shaped by clusters of the particles.
#include "core/random.h"
#include "mcmc/cluster_mixture.h"
#include "mcmc/kernel.h"
#include "proposal/draw.h"

// The uniforms that every proposal takes.
enum { U_KIND, U_CLUSTER, U_STEP, U_JUMP, U_PAIR, U_ACCEPT = U_PAIR + 2, U_COUNT };

typedef struct {
  const int *allowed;
  double step[MOVE_KINDS];       // as a share of the distance between two particles
  double efficiency[MOVE_KINDS]; // the share of their memory that particles lose by one proposal
  cluster_mixture fits[2];       // for each half
  chi_cache *chi;
} metropolis;

typedef struct {
  move_kind kind;
  bool local;       // a step within a cluster, whose fate tunes the step size
  double forgotten; // the share of memory lost if it is accepted
  double log_ratio; // of the reverse proposal's density to the forward one's
} proposal;

static void tune(void *self, __attribute__((unused)) const tempered_density *d, particles now) {
  cluster_mixture *fits = ((metropolis *)self)->fits;
  for (int side = 0; side < 2; side++) {
    row_list from = other_half(now, side);
    if (from.n == 0 && fits[side].x.n == 0)
      from = other_half(now, !side);
    if (from.n > 0)
      cluster_mixture_fit(fits + side, gather_rows(now.x, from.row, from.n));
  }
}

// Kinds are used in proportion to their squared efficiency, but none too rarely to be measured.
static const double *cumulative_shares(const metropolis *m) {
  double share[MOVE_KINDS], total = 0;
  for (int kind = 0; kind < MOVE_KINDS; kind++)
    total += share[kind] = m->allowed[kind] ? pow(m->efficiency[kind], 2) : 0;
  for (int kind = 0; kind < MOVE_KINDS; kind++)
    share[kind] = m->allowed[kind] ? LEAST_SHARE + (total > 0 ? share[kind] / total : 0) : 0;
  return new_cumulative(share, MOVE_KINDS);
}

// Overwrites x with the proposed point. `noise` holds uniforms, and is advanced past those used.
static void propose(const metropolis *m, const cluster_mixture *c, const double *u, double **noise,
                    proposal *p, double *x) {
  const size_t choices = p->kind == MOVE_INDEPENDENT ? c->fit.size : c->clusters;
  const size_t dim = c->x.dim, k = pick_index(c->cumulative, choices, u[U_CLUSTER]);
  p->local = p->kind == MOVE_DIFFERENTIAL ? u[U_JUMP] > LEAST_SHARE : p->kind == MOVE_RANDOM_WALK;
  // Steps of any length up to twice the tuned one suit modes of different widths.
  const double step = p->local ? 2 * u[U_STEP] * m->step[p->kind] : 1;
  p->forgotten = fmin(step * step, 1);
  if (p->kind == MOVE_DIFFERENTIAL) {
    // The whole gap between any two particles can carry a third from one mode to another.
    const points others = p->local ? cluster_points(c, k) : c->x;
    add_difference(x, step, others, u + U_PAIR);
    p->forgotten *= others.n > 1;
    return;
  }
  double *draw = *noise;
  *noise += dim + 1;
  draw_one(&c->fit, k, draw, m->chi);
  const double *centre = mixture_location(&c->fit, k);
  for (size_t j = 0; j < dim; j++)
    x[j] = p->local ? x[j] + sqrt(2) * step * (draw[j] - centre[j]) : draw[j];
}

static void correct_independent(const mixture *fit, points from, points to, row_list rows,
                                proposal *list) {
  double *reverse = ALLOC(double, rows.n), *forward = ALLOC(double, rows.n);
  mixture_log_density(fit, gather_rows(from, rows.row, rows.n), reverse, 1);
  mixture_log_density(fit, gather_rows(to, rows.row, rows.n), forward, 1);
  for (size_t k = 0; k < rows.n; k++)
    list[rows.row[k]].log_ratio = reverse[k] - forward[k];
}

static points propose_all(const metropolis *m, particles now, row_list living, const double *u,
                          proposal *list) {
  const size_t n = living.n, dim = now.x.dim;
  const double *cumulative = cumulative_shares(m);
  size_t draws = 0;
  for (size_t k = 0; k < n; k++) {
    list[k] =
        (proposal){.kind = (move_kind)pick_index(cumulative, MOVE_KINDS, u[k * U_COUNT + U_KIND])};
    draws += list[k].kind != MOVE_DIFFERENTIAL;
  }
  double *noise = ALLOC(double, (draws * (dim + 1))), *point = ALLOC(double, dim);
  random_uniforms(noise, draws * (dim + 1));
  const points from = n < now.x.n ? gather_rows(now.x, living.row, n) : now.x;
  const points to = points_new(n, dim);
  for (size_t side = 0, k = 0; side < 2; side++) {
    row_list independent = {ALLOC(size_t, n), 0};
    for (; k < n && (living.row[k] >= now.half) == side; k++) {
      points_get(from, k, point);
      propose(m, m->fits + side, u + k * U_COUNT, &noise, list + k, point);
      points_set(to, k, point);
      if (list[k].kind == MOVE_INDEPENDENT)
        independent.row[independent.n++] = k;
    }
    correct_independent(&m->fits[side].fit, from, to, independent, list);
  }
  return to;
}

// The target is not evaluated where the reference is zero, unless that no longer counts.
static particles evaluate_proposals(const tempered_density *d, points x) {
  double *log_reference = ALLOC(double, x.n), *value = ALLOC(double, x.n);
  const particles to = {x, new_filled(x.n, -INFINITY), .log_reference = log_reference};
  d->log_reference.call(d->log_reference.context, x, log_reference);
  const row_list inside = living_rows(*d->temperature < 1 ? log_reference : NULL, 0, x.n);
  target_evaluate(d->target, inside.n < x.n ? gather_rows(x, inside.row, inside.n) : x, value);
  for (size_t k = 0; k < inside.n; k++)
    to.log_target[inside.row[k]] = value[k];
  return to;
}

static double step(void *self, const tempered_density *d, particles now) {
  metropolis *m = self;
  const row_list living = living_rows(now.log_weight, 0, now.x.n);
  proposal *list = ALLOC(proposal, living.n);
  double *u = ALLOC(double, (living.n * U_COUNT)), accepted = 0;
  random_uniforms(u, living.n * U_COUNT);
  const particles to = evaluate_proposals(d, propose_all(m, now, living, u, list));
  double memory[MOVE_KINDS] = {0}, lost[MOVE_KINDS] = {0};
  double local[MOVE_KINDS] = {0}, local_accepted[MOVE_KINDS] = {0};
  for (size_t k = 0; k < living.n; k++) {
    const size_t i = living.row[k];
    const proposal p = list[k];
    const double log_odds = log_density_ratio(*d->temperature, now, i, to, k) + p.log_ratio;
    memory[p.kind] += now.memory[i];
    local[p.kind] += p.local;
    if (!accept_move(now, i, to, k, log_odds, u[k * U_COUNT + U_ACCEPT]))
      continue;
    lost[p.kind] += now.memory[i] * p.forgotten;
    now.memory[i] *= 1 - p.forgotten;
    local_accepted[p.kind] += p.local;
    accepted++;
  }
  for (int kind = 0; kind < MOVE_KINDS; kind++) {
    const double n = local[kind], surplus = local_accepted[kind] / fmax(n, 1) - WALK_ACCEPTANCE;
    m->step[kind] = tuned_step(m->step[kind], surplus, tuning_rate(n), M_PI_2);
    if (memory[kind] > 0)
      m->efficiency[kind] +=
          tuning_rate(memory[kind]) * (lost[kind] / memory[kind] - m->efficiency[kind]);
  }
  return accepted / (double)living.n;
}

kernel metropolis_kernel(const int allowed[MOVE_KINDS], size_t n, size_t dim) {
  metropolis *m = ALLOC(metropolis, 0);
  *m = (metropolis){allowed, .fits = {cluster_mixture_new(n, dim), cluster_mixture_new(n, dim)},
                    .chi = chi_cache_new()};
  // Best for a normal target (Roberts, Gelman and Gilks 1997).
  fill(m->step, MOVE_KINDS, 2.38 / sqrt(2 * (double)dim));
  fill(m->efficiency, MOVE_KINDS, 1);
  return (kernel){m, tune, step};
}
