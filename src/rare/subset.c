// Every state of every chain is a particle, as in Dau and Chopin's (2022) waste-free sampler.
// Normal inputs move by Crank-Nicolson steps, which keep their density in any dimension
// (Papaioannou, Papadimitriou and Straub 2016). Others take a random walk.
#include "rare/subset.h"

#include "fit/sample.h"
#include "mcmc/kernel.h"
#include "rare/tuning.h"
#include "sequential/loop.h"

typedef struct {
  rare_event *event;
  subset_result now;
  points head; // each chain's present state
  double *head_value;
  double step, share;
  bool must_finish;
} subset_run;

// Each particle also carries some normal tracers, which move with it but do not matter to it. The
// size of their means shows how alike the particles are.
static points inputs_of(points x) {
  x.dim -= TRACERS;
  return x;
}

static void propose(const subset_run *r, points noise, points to) {
  points_copy(to, r->head);
  for (size_t j = 0; j < to.dim; j++) {
    double *x = points_column(to, j);
    if (isfinite(r->event->df) && j < r->event->dim)
      add_multiple(x, r->step, points_column(noise, j), to.n);
    else
      crank_nicolson(x, new_copy(points_column(noise, j), to.n), to.n, fmin(r->step, 1));
  }
}

static void add_to_ascent(subset_result *now, points noise, const double *value, double rate) {
  double *excess = ALLOC(double, noise.n);
  for (size_t i = 0; i < noise.n; i++)
    excess[i] = (value[i] > now->level) - rate;
  for (size_t j = 0; j < noise.dim; j++)
    now->ascent[j] += inner(points_column(noise, j), excess, noise.n);
  now->ascent_noise += inner(excess, excess, noise.n);
}

static void sweep(subset_run *r) {
  const void *mark = scratch_open();
  const size_t n = r->head.n;
  const points noise = points_new(n, r->head.dim), next = points_new(n, r->head.dim);
  double *value = ALLOC(double, n), accepted = 0;
  random_normals(noise.x, n * noise.dim);
  propose(r, noise, next);
  event_values(r->event, inputs_of(next), value);
  if (isfinite(r->event->df)) {
    double *from = ALLOC(double, n), *to = ALLOC(double, n), *u = ALLOC(double, n);
    event_log_density(r->event, inputs_of(r->head), from);
    event_log_density(r->event, inputs_of(next), to);
    random_uniforms(u, n);
    for (size_t i = 0; i < n; i++)
      value[i] = accepts(to[i] - from[i], u[i]) ? value[i] : -INFINITY;
  }
  for (size_t j = 0; j < next.dim; j++)
    for (size_t i = 0; i < n; i++)
      if (value[i] > r->now.level)
        points_column(r->head, j)[i] = points_column(next, j)[i];
  for (size_t i = 0; i < n; i++) {
    accepted += value[i] > r->now.level;
    r->head_value[i] = value[i] > r->now.level ? value[i] : r->head_value[i];
  }
  add_to_ascent(&r->now, inputs_of(noise), value, accepted / (double)n);
  r->step = tuned_step(r->step, accepted / (double)n - BEST_ACCEPTANCE, 1,
                       isfinite(r->event->df) ? INFINITY : 1);
  scratch_close(mark);
}

static void run_chains(subset_run *r) {
  for (size_t state = 0; state < CHAIN_LENGTH; state++) {
    if (state > 0)
      sweep(r);
    for (size_t j = 0; j < r->head.dim; j++)
      for (size_t i = 0; i < r->head.n; i++)
        points_column(r->now.x, j)[i * CHAIN_LENGTH + state] = points_column(r->head, j)[i];
    for (size_t i = 0; i < r->head.n; i++)
      r->now.value[i * CHAIN_LENGTH + state] = r->head_value[i];
  }
}

static bool affords_level(const subset_run *r) {
  return event_affords(r->event, r->head.n * (CHAIN_LENGTH - 1), r->share);
}

static void propagate(void *self, population *p) {
  subset_run *r = self;
  subset_result *now = &r->now;
  if (p->step > 0) {
    run_chains(r);
  } else {
    event_draw(r->event, inputs_of(now->x));
    random_normals(points_column(now->x, r->event->dim), TRACERS * p->n);
    event_values(r->event, inputs_of(now->x), now->value);
    for (size_t i = 0; i < p->n; i++)
      now->first_share += (now->value[i] > 0) / (double)p->n;
  }
  for (size_t i = 0; i < p->n; i++)
    now->value[i] = p->log_weight[i] > -INFINITY ? now->value[i] : -INFINITY;
  const bool last = r->must_finish && !affords_level(r);
  now->level = last ? 0 : next_level(now->value, p->n, 1.0 / CHAIN_LENGTH);
  now->levels++;
  double kept = 0;
  for (size_t i = 0; i < p->n; i++) {
    kept += now->value[i] > now->level;
    p->log_weight[i] = now->value[i] > now->level ? p->log_weight[i] : -INFINITY;
  }
  now->variance += CHAIN_INFLATION * (1 / kept - 1 / (double)p->n);
}

static bool observe(void *self, UNUSED population *p) {
  const subset_run *r = self;
  return r->now.level < 0 && affords_level(r);
}

// Every tenth of a systematic resample, from a random start, is itself a systematic resample.
static void inherit(void *self, const int *ancestor, UNUSED size_t n) {
  subset_run *r = self;
  double u = 0;
  random_uniforms(&u, 1);
  size_t *row = ALLOC(size_t, r->head.n);
  for (size_t i = 0; i < r->head.n; i++) {
    row[i] = (size_t)ancestor[i * CHAIN_LENGTH + (size_t)(u * CHAIN_LENGTH)];
    r->head_value[i] = r->now.value[row[i]];
  }
  points_copy(r->head, gather_rows(r->now.x, row, r->head.n));
}

subset_result subset_simulation(rare_event *event, size_t islands, size_t chains, double share,
                                bool must_finish) {
  const size_t heads = islands * chains, n = heads * CHAIN_LENGTH, width = event->dim + TRACERS;
  population p = population_new(n, islands, n);
  subset_run r = {.event = event,
                  .now = {points_new(n, width), ALLOC(double, n), p.log_weight,
                          .ascent = new_filled(event->dim, 0)},
                  .head = points_new(heads, width),
                  .head_value = ALLOC(double, heads),
                  .step = FIRST_STEP,
                  .share = share,
                  .must_finish = must_finish};
  const double always = -1;
  const selection rule = {.kind = SELECT_RESAMPLE,
                          .scheme = RESAMPLE_SYSTEMATIC,
                          .threshold = &always,
                          .thresholds = 1};
  sequential_run(&p, &(process){&r, propagate, observe, inherit}, &rule);
  r.now.log_probability = population_log_z(&p);
  double means[TRACERS];
  for (size_t j = 0; j < TRACERS; j++)
    means[j] = inner(points_column(r.now.x, event->dim + j), p.weight, n);
  r.now.ess = fmin(TRACERS / squared_length(means, TRACERS), p.ess);
  r.now.x = inputs_of(r.now.x);
  return r.now;
}
