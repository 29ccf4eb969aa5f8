#include "anneal/hamiltonian.h"

#include <math.h>

#include "anneal/tuning.h"
#include "core/hash.h"
#include "core/random.h"

// The labels of a move's random numbers. Those of the momentum follow.
enum { U_JITTER, U_ACCEPT, U_MOMENTUM };

// The ends of the paths so far. Divergent ones drop out of `active`.
typedef struct {
  chain_set end;
  double *momentum, *step;
  size_t *active, count;
} flight;

static double squares(const double *v, size_t dim) {
  return simd_best()->dot(v, NULL, v, dim);
}

chain_set chain_set_new(size_t n, size_t dim) {
  return (chain_set){n, ALLOC(double, (n * dim)), ALLOC(double, (n * dim)), ALLOC(double, n),
                     ALLOC(double, n)};
}

// Any force that depends only on the position keeps a move exact, so a missing one can be zero.
static void set_force(const dynamics *d, const double *z, const double *point,
                      const double *gradient, double *force) {
  const size_t dim = d->normal->dim;
  copy(force, gradient, dim);
  normal_whiten_gradient(d->normal, point, force);
  simd_best()->add_product(force, 1, z, NULL, dim);
  if (!isfinite(squares(force, dim)))
    fill(force, dim, 0);
}

static void measure(const dynamics *d, chain_set c, const size_t *which, size_t count,
                    bool heights) {
  const void *mark = scratch_open();
  const size_t dim = d->normal->dim;
  const points at = points_new(count, dim);
  double *placed = ALLOC(double, (count * dim)), *log_normal = ALLOC(double, count);
  double *value = heights ? ALLOC(double, count) : NULL;
  double *gradient = d->kicks ? ALLOC(double, (count * dim)) : NULL;
  for (size_t row = 0; row < count; row++) {
    double *point = placed + row * dim;
    copy(point, c.z + which[row] * dim, dim);
    log_normal[row] = d->log_peak + normal_place(d->normal, point);
    points_set(at, row, point);
  }
  d->density.call(d->density.context, at, value, gradient);
  for (size_t row = 0; row < count; row++) {
    const size_t i = which[row];
    if (gradient)
      set_force(d, c.z + i * dim, placed + row * dim, gradient + row * dim, c.force + i * dim);
    if (!value)
      continue;
    c.height[i] = value[row];
    c.gap[i] = value[row] > -INFINITY ? value[row] - log_normal[row] : -INFINITY;
  }
  scratch_close(mark);
}

static size_t *new_indices(size_t n) {
  size_t *all = ALLOC(size_t, n);
  for (size_t i = 0; i < n; i++)
    all[i] = i;
  return all;
}

void start_chains(const dynamics *d, chain_set chains) {
  fill(chains.force, chains.n * d->normal->dim, 0);
  measure(d, chains, new_indices(chains.n), chains.n, true);
}

static double jittered(double step, double u) {
  const double jitter = u < SHORT_SHARE ? SHORT_JITTER : LEAST_JITTER + JITTER_RANGE * u;
  return fmin(step * jitter, LONGEST_STEP);
}

static flight take_off(chain_set chains, trajectory path, size_t dim) {
  const size_t n = chains.n;
  flight f = {chain_set_new(n, dim), ALLOC(double, (n * dim)), ALLOC(double, n), new_indices(n), n};
  copy(f.end.z, chains.z, n * dim);
  copy(f.end.force, chains.force, n * dim);
  double *u = ALLOC(double, dim);
  for (size_t i = 0; i < n; i++) {
    for (size_t j = 0; j < dim; j++)
      u[j] = to_unit(derive(path.key[i], U_MOMENTUM + j));
    normal_quantiles(u, dim, f.momentum + i * dim);
    f.step[i] = jittered(path.step[i], to_unit(derive(path.key[i], U_JITTER)));
  }
  return f;
}

static void kick(flight *f, double strength, size_t dim) {
  for (size_t row = 0; row < f->count; row++) {
    const size_t i = f->active[row];
    simd_best()->add_product(f->momentum + i * dim, strength * f->step[i], f->end.force + i * dim,
                             NULL, dim);
  }
}

// The limit applies on both sides of a rotation, so that the reversed path would end too.
static void rotate(flight *f, double speed_limit, size_t dim) {
  size_t kept = 0;
  for (size_t row = 0; row < f->count; row++) {
    const size_t i = f->active[row];
    double *z = f->end.z + i * dim, *p = f->momentum + i * dim;
    const double cosine = cos(f->step[i]), sine = sin(f->step[i]), before = squares(p, dim);
    for (size_t j = 0; j < dim; j++) {
      const double old = z[j];
      z[j] = cosine * old + sine * p[j];
      p[j] = cosine * p[j] - sine * old;
    }
    if (before < speed_limit && squares(p, dim) < speed_limit)
      f->active[kept++] = i;
  }
  f->count = kept;
}

static double kinetic_and_normal(const flight *f, size_t i, size_t dim) {
  return (squares(f->momentum + i * dim, dim) + squares(f->end.z + i * dim, dim)) / 2;
}

static void adopt(chain_set to, chain_set from, size_t i, size_t dim) {
  copy(to.z + i * dim, from.z + i * dim, dim);
  copy(to.force + i * dim, from.force + i * dim, dim);
  to.height[i] = from.height[i];
  to.gap[i] = from.gap[i];
}

void hamiltonian_move(const dynamics *d, chain_set chains, trajectory path, move_outcome *outcome) {
  const void *mark = scratch_open();
  const size_t dim = d->normal->dim;
  const double t = path.temperature;
  const double speed_limit =
      path.settled ? (double)dim + SPEED_SDS * sqrt(2 * (double)dim) + SPEED_ALLOWANCE : INFINITY;
  flight f = take_off(chains, path, dim);
  double *before = ALLOC(double, chains.n);
  for (size_t i = 0; i < chains.n; i++) {
    before[i] = kinetic_and_normal(&f, i, dim);
    outcome[i] = (move_outcome){.diverged = true};
  }
  for (size_t leap = 1; leap <= path.leaps && f.count > 0; leap++) {
    if (d->kicks)
      kick(&f, leap == 1 ? t / 2 : t, dim);
    rotate(&f, speed_limit, dim);
    measure(d, f.end, f.active, f.count, leap == path.leaps);
  }
  if (d->kicks)
    kick(&f, t / 2, dim);
  for (size_t row = 0; row < f.count; row++) {
    const size_t i = f.active[row];
    const double error =
        kinetic_and_normal(&f, i, dim) - before[i] - t * (f.end.gap[i] - chains.gap[i]);
    const double acceptance = isnan(error) ? 0 : exp(fmin(-error, 0));
    outcome[i] = (move_outcome){acceptance, to_unit(derive(path.key[i], U_ACCEPT)) < acceptance,
                                d->kicks && isfinite(error) && error > DIVERGENT_ERROR, row};
    if (outcome[i].moved)
      adopt(chains, f.end, i, dim);
  }
  scratch_close(mark);
}
