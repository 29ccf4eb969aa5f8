#include "explore/tempering.h"

#include <math.h>

#include "core/weights.h"
#include "explore/hamiltonian_sweep.h"

// The guides are refitted once the density has changed by this much, in sds of the log weights.
static const double REFIT_DISTANCE = 0.25;

typedef struct {
  const tempering *settings;
  mover moves;
  hamiltonian_mover hamiltonian;
  bool uses_moves, uses_hamiltonian;
  stage current;
  const double *rung;
  double previous; // the temperature before this one
  double distance; // since the guides were fitted
  bool finished;
} tempering_run;

static double evals_left(const tempering *s) {
  return s->last_eval - *s->density.target->evals;
}

// Shares what is left among the stages to come, supposing that temperatures keep their ratio.
static double affordable_sweeps(const tempering_run *r) {
  const tempering *s = r->settings;
  const double t = r->current.temperature, sweeps = evals_left(s) / (double)s->now.x.n;
  const double normal_pace = sqrt(-2 * log(s->ess_share) / (double)s->now.x.dim);
  const double pace = r->previous > 0 ? log(t / r->previous) : normal_pace;
  const double stages = t < 1 ? 2 - log(t) / fmin(fmax(pace, normal_pace / 2), 2 * normal_pace) : 1;
  return fmin(floor(sweeps), fmax(round(sweeps / stages), (double)s->fewest_sweeps));
}

static double mean_of_living(const double *value, const population *p) {
  double sum = 0, count = 0;
  for (size_t i = 0; i < p->n; i++) {
    if (p->log_weight[i] > -INFINITY) {
      sum += value[i];
      count++;
    }
  }
  return sum / count;
}

// A Hamiltonian move costs many evaluations, so it comes beside one of the others, not in its
// place.
static double sweep(tempering_run *r, const population *p, double *memory) {
  const tempering *s = r->settings;
  double accepted = 0;
  if (r->uses_moves)
    accepted += mover_sweep(&r->moves, &s->density, s->now, p->log_weight, memory);
  if (r->uses_hamiltonian)
    accepted += hamiltonian_sweep(&r->hamiltonian, &s->density, s->now, p->log_weight, memory);
  return accepted / (r->uses_moves + r->uses_hamiltonian);
}

static void move_by_sweeps(tempering_run *r, const population *p) {
  const tempering *s = r->settings;
  stage *now = &r->current;
  if (r->distance >= REFIT_DISTANCE) {
    if (r->uses_moves)
      mover_fit(&r->moves, s->now.x, p->log_weight);
    if (r->uses_hamiltonian)
      hamiltonian_mover_fit(&r->hamiltonian, &s->density, s->now, p->log_weight);
    r->distance = 0;
  }
  const double most = fmin((double)s->most_sweeps, affordable_sweeps(r));
  double *memory = new_filled(p->n, 1);
  while (now->sweeps < most &&
         (now->sweeps < (double)s->fewest_sweeps || now->memory > s->memory)) {
    const double accepted = sweep(r, p, memory);
    now->acceptance += (accepted - now->acceptance) / ++now->sweeps;
    now->memory = mean_of_living(memory, p);
  }
}

static void move_by_kernel(tempering_run *r) {
  const tempering *s = r->settings;
  const size_t n = s->now.x.n;
  const particles next = {points_new(n, s->now.x.dim), ALLOC(double, n), ALLOC(double, n)};
  points_copy(next.x, s->now.x);
  s->kernel(s->context, next.x, r->current.temperature);
  s->density.log_reference.call(s->density.log_reference.context, next.x, next.log_reference);
  target_evaluate(s->density.target, next.x, next.log_target);
  points_copy(s->now.x, next.x);
  copy(s->now.log_target, next.log_target, n);
  copy(s->now.log_reference, next.log_reference, n);
  r->current.sweeps = r->current.acceptance = r->current.memory = NAN;
}

// Neal's step 2: the weight gains (target / reference)^rise, at the particle before it moves.
static void raise_temperature(tempering_run *r, population *p) {
  const tempering *s = r->settings;
  const double t = *s->density.temperature;
  double *gap = ALLOC(double, p->n), *weight = ALLOC(double, p->n), living = 0;
  for (size_t i = 0; i < p->n; i++) {
    gap[i] = (1 - t) * (s->now.log_target[i] - s->now.log_reference[i]);
    gap[i] = p->log_weight[i] > -INFINITY && isfinite(gap[i]) ? gap[i] : -INFINITY;
    living += gap[i] > -INFINITY;
  }
  double next = 1;
  if (s->ladder) {
    while (*r->rung <= t)
      r->rung++;
    next = *r->rung;
  } else {
    const double part = temper_to_ess(gap, p->n, s->ess_share * living, weight);
    next = part < 1 ? fmax(t + part * (1 - t), nextafter(t, 1)) : 1;
  }
  for (size_t i = 0; i < p->n; i++) {
    gap[i] *= (next - t) / (1 - t);
    p->log_weight[i] += gap[i];
  }
  normalise(gap, p->n, weight);
  r->current = (stage){next, fmin(effective_size(weight, p->n) / living, 1), 0, 0, 1};
  r->distance += sqrt(-log(r->current.ess_share));
  r->previous = t;
  *s->density.temperature = next;
}

static void propagate(void *self, population *p) {
  tempering_run *r = self;
  const tempering *s = r->settings;
  if (p->step > 0) {
    if (s->kernel)
      move_by_kernel(r);
    else
      move_by_sweeps(r, p);
    s->report(s->context, r->current);
  }
  if (*s->density.temperature < 1)
    raise_temperature(r, p);
  else
    r->finished = p->step > 0;
}

static bool observe(void *self, population *p) {
  const tempering_run *r = self;
  const tempering *s = r->settings;
  return !r->finished && evals_left(s) >= (double)p->n && (s->ladder || p->step < s->most_stages);
}

static void inherit(void *self, const int *ancestor, size_t n) {
  const particles now = ((tempering_run *)self)->settings->now;
  for (size_t j = 0; j < now.x.dim; j++)
    inherit_doubles(points_column(now.x, j), ancestor, n);
  inherit_doubles(now.log_target, ancestor, n);
  inherit_doubles(now.log_reference, ancestor, n);
}

bool temper(const tempering *settings, population *p, const selection *rule) {
  const size_t half = p->islands > 1 ? p->start[p->islands / 2] : p->n / 2;
  tempering_run r = {.settings = settings,
                     .moves = mover_new(settings->moves, p->n, half, settings->now.x.dim),
                     .current = {*settings->density.temperature, 1, 0, 0, 1},
                     .rung = settings->ladder,
                     .distance = INFINITY};
  r.uses_hamiltonian = settings->density.reference_derivative.call != NULL;
  if (r.uses_hamiltonian)
    r.hamiltonian = hamiltonian_mover_new(half, settings->now.x.dim);
  for (int kind = 0; kind < MOVE_KINDS; kind++)
    r.uses_moves = r.uses_moves || settings->moves[kind];
  return sequential_run(p, &(process){&r, propagate, observe, inherit}, rule);
}
