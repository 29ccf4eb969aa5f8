#include "mcmc/hamiltonian.h"

#include "anneal/normal_fit.h"
#include "core/hash.h"
#include "core/linalg.h"
#include "core/random.h"
#include "core/weights.h"
#include "mcmc/tuning.h"

// The labels of a move's random numbers. Those of the momentum follow.
enum { U_JITTER, U_ACCEPT, U_MOMENTUM };

static double squares(const double *v, size_t dim) {
  return simd_best()->dot(v, NULL, v, dim);
}

// The gradients of the tempered log density, or of the log target if the metric is the reference.
static double *new_gradients(const tempered_density *d, points at, double *log_target) {
  const double t = *d->temperature;
  double *gradient = ALLOC(double, (at.n * at.dim));
  target_differentiate(d->target, at, log_target, gradient);
  if (!d->log_reference.call || t == 1)
    return gradient;
  double *of_reference = ALLOC(double, (at.n * at.dim));
  d->reference_derivative.call(d->reference_derivative.context, at, NULL, of_reference);
  for (size_t k = 0; k < at.n * at.dim; k++)
    gradient[k] = t * gradient[k] + (1 - t) * of_reference[k];
  return gradient;
}

// Places the listed particles in the first rows of `at`, and sets their forces. Their densities
// are found only if they are `wanted`.
static void evaluate_at_z(const hamiltonian *h, const tempered_density *d, row_list rows,
                          particles at, bool wanted) {
  if (rows.n == 0)
    return;
  const void *mark = scratch_open();
  const size_t dim = at.x.dim;
  double *placed = ALLOC(double, (rows.n * dim));
  at.x.n = rows.n;
  at.log_target = wanted ? at.log_target : NULL;
  for (size_t k = 0; k < rows.n; k++) {
    copy(placed + k * dim, h->z + rows.row[k] * dim, dim);
    at.log_reference[k] =
        h->log_peak + normal_place(h->metric + (rows.row[k] >= at.half), placed + k * dim);
    points_set(at.x, k, placed + k * dim);
  }
  const double *gradient =
      d->target->derivative.call ? new_gradients(d, at.x, at.log_target) : NULL;
  if (!gradient && wanted)
    target_evaluate(d->target, at.x, at.log_target);
  if (wanted && d->log_reference.call)
    d->log_reference.call(d->log_reference.context, at.x, at.log_reference);
  if (wanted && h->add_to_target.call)
    h->add_to_target.call(h->add_to_target.context, at.x, at.log_target);
  for (size_t k = 0; gradient && k < rows.n; k++) {
    double *force = h->force + rows.row[k] * dim;
    copy(force, gradient + k * dim, dim);
    normal_whiten_gradient(h->metric + (rows.row[k] >= at.half), placed + k * dim, force);
    simd_best()->add_product(force, 1, h->z + rows.row[k] * dim, NULL, dim);
    // Any force that depends only on the position keeps a move exact, so a missing one can be zero.
    if (!isfinite(squares(force, dim)))
      fill(force, dim, 0);
  }
  scratch_close(mark);
}

void hamiltonian_start(const hamiltonian *h, const tempered_density *d, particles now,
                       bool evaluate) {
  if (evaluate) {
    evaluate_at_z(h, d, living_rows(NULL, 0, now.x.n), now, true);
    return;
  }
  double *point = ALLOC(double, now.x.dim);
  for (size_t i = 0; i < now.x.n; i++) {
    copy(point, h->z + i * now.x.dim, now.x.dim);
    now.log_reference[i] = h->log_peak + normal_place(h->metric, point);
    points_set(now.x, i, point);
  }
}

// A random step of about this size, so that no path is periodic. A few are much
// shorter, to pass a funnel's neck or leave a heavy tail.
static double jittered(double step, double u) {
  return step * (u < LEAST_SHARE ? JITTER : 1 + JITTER * (2 * u - 1));
}

static void kick(const hamiltonian *h, const tempered_density *d, trajectories paths, double share,
                 double *momentum) {
  const size_t dim = d->target->dim;
  const double strength = share * (d->log_reference.call ? 1 : *d->temperature);
  for (size_t k = 0; d->target->derivative.call && k < paths.rows.n; k++) {
    const size_t i = paths.rows.row[k];
    simd_best()->add_product(momentum + i * dim, strength * paths.step[i], h->force + i * dim, NULL,
                             dim);
  }
}

// Returns how many paths go on, and lists them first. The limit on the momentum applies on both
// sides of the rotation, so that the reversed path would end too.
static size_t rotate(const hamiltonian *h, trajectories paths, double *momentum) {
  const size_t dim = h->metric->dim;
  const double limit = h->settled ? 2 * ((double)dim + DIVERGENT_ERROR) : INFINITY;
  size_t kept = 0;
  for (size_t k = 0; k < paths.rows.n; k++) {
    const size_t i = paths.rows.row[k];
    const double before = squares(momentum + i * dim, dim);
    crank_nicolson(h->z + i * dim, momentum + i * dim, dim, sin(paths.step[i]));
    if (before < limit && squares(momentum + i * dim, dim) < limit)
      paths.rows.row[kept++] = i;
  }
  return kept;
}

void hamiltonian_move(const hamiltonian *h, const tempered_density *d, particles now,
                      trajectories paths) {
  const size_t n = now.x.n, dim = now.x.dim;
  double *momentum = ALLOC(double, (n * dim)), *u = ALLOC(double, dim);
  double *step = ALLOC(double, n), *first_squares = ALLOC(double, n);
  for (size_t k = 0; k < paths.rows.n; k++) {
    const size_t i = paths.rows.row[k];
    for (size_t j = 0; j < dim; j++)
      u[j] = to_unit(derive(paths.key[i], U_MOMENTUM + j));
    normal_quantiles(u, dim, momentum + i * dim);
    first_squares[i] = squares(momentum + i * dim, dim);
    step[i] = fmin(jittered(paths.step[i], to_unit(derive(paths.key[i], U_JITTER))), M_PI_2);
  }
  paths.step = step;
  hamiltonian end = *h;
  end.z = new_copy(h->z, n * dim);
  const size_t forces = d->target->derivative.call ? dim : 0;
  end.force = new_copy(h->force, n * forces);
  const particles to = {points_new(n, dim), ALLOC(double, n), ALLOC(double, n), .half = now.half};
  for (size_t s = 1; s <= paths.leapfrog_steps && paths.rows.n > 0; s++) {
    kick(&end, d, paths, s == 1 ? 0.5 : 1, momentum);
    paths.rows.n = rotate(&end, paths, momentum);
    evaluate_at_z(&end, d, paths.rows, to, s == paths.leapfrog_steps);
  }
  kick(&end, d, paths, 0.5, momentum);
  fill(paths.acceptance, n, 0);
  fill(paths.diverged, n, 1);
  for (size_t k = 0; k < paths.rows.n; k++) {
    const size_t i = paths.rows.row[k];
    double *z = h->z + i * dim, *end_z = end.z + i * dim;
    double log_odds = log_density_ratio(*d->temperature, now, i, to, k) -
                      (squares(momentum + i * dim, dim) - first_squares[i]) / 2;
    if (h->metric->map.count > 0) // the log Jacobian is minus the log reference, less |z|^2 / 2
      log_odds -=
          to.log_reference[k] - now.log_reference[i] + (squares(end_z, dim) - squares(z, dim)) / 2;
    paths.acceptance[i] = isnan(log_odds) ? 0 : exp(fmin(log_odds, 0));
    paths.diverged[i] = forces > 0 && isfinite(log_odds) && log_odds < -DIVERGENT_ERROR;
    if (!accept_move(now, i, to, k, log_odds, to_unit(derive(paths.key[i], U_ACCEPT))))
      continue;
    simd_best()->add_product(z, -1, end_z, NULL, dim);
    now.memory[i] *= fmax(1 - squares(z, dim) / (2 * (double)dim), 0);
    copy(z, end_z, dim);
    copy(h->force + i * forces, end.force + i * forces, forces);
  }
}

// The kernel for particles that are tempered together: it fits its metrics and tunes one step size.
typedef struct {
  low_rank_normal metric[2];
  double step;
} adaptive_hamiltonian;

static void tune(void *self, const tempered_density *d, particles now) {
  for (int side = 0; side < 2; side++) {
    low_rank_normal *metric = ((adaptive_hamiltonian *)self)->metric + side;
    const row_list rows = other_half(now, side);
    const points from = gather_rows(now.x, rows.row, rows.n);
    const size_t dim = from.dim;
    double *x = ALLOC(double, (from.n * dim));
    double *gradient = from.n > 0 ? new_gradients(d, from, NULL) : NULL;
    size_t n = 0;
    for (size_t i = 0; i < from.n; i++) {
      if (!all_finite(gradient + i * dim, dim))
        continue;
      points_get(from, i, x + n * dim);
      copy(gradient + dim * n++, gradient + i * dim, dim);
    }
    if (n == 0)
      continue;
    const low_rank_normal fitted = fit_normal(metric, (evaluated_draws){n, x, gradient, NULL});
    metric->rank = fitted.rank;
    copy(metric->centre, fitted.centre, dim);
    copy(metric->scale, fitted.scale, dim);
    copy(metric->directions, fitted.directions, fitted.rank * dim);
    copy(metric->stretch, fitted.stretch, fitted.rank);
  }
}

static double step(void *self, const tempered_density *d, particles now) {
  adaptive_hamiltonian *a = self;
  const size_t n = now.x.n, dim = now.x.dim;
  const hamiltonian h = {a->metric, new_filled(n * dim, 0), new_filled(n * dim, 0),
                         .settled = true};
  const row_list living = living_rows(now.log_weight, 0, n);
  double *u = ALLOC(double, (2 * n)), *acceptance = ALLOC(double, n);
  uint64_t *key = ALLOC(uint64_t, n);
  random_uniforms(u, 2 * n);
  for (size_t i = 0; i < n; i++) {
    points_get(now.x, i, h.z + i * dim);
    normal_whiten(h.metric + (i >= now.half), h.z + i * dim);
    key[i] = derive_from_number(derive_from_number(0, u[2 * i]), u[2 * i + 1]);
  }
  evaluate_at_z(&h, d, living,
                (particles){points_new(n, dim), NULL, ALLOC(double, n), .half = now.half}, false);
  // A quarter turn takes a normal draw to an independent one.
  const size_t steps = (size_t)round(fmin(M_PI_2 / a->step, MOST_LEAPFROG_STEPS));
  hamiltonian_move(
      &h, d, now,
      (trajectories){living, steps, new_filled(n, a->step), key, acceptance, ALLOC(double, n)});
  const double tried = (double)living.n, rate = sum_of(acceptance, n) / tried;
  a->step = tuned_step(a->step, rate - HAMILTONIAN_ACCEPTANCE, tuning_rate(tried), M_PI_2);
  return rate;
}

kernel hamiltonian_kernel(size_t dim) {
  adaptive_hamiltonian *a = ALLOC(adaptive_hamiltonian, 0);
  const size_t rank = most_rank(dim);
  for (int side = 0; side < 2; side++)
    a->metric[side] = (low_rank_normal){.dim = dim,
                                        .centre = new_filled(dim, 0),
                                        .scale = new_filled(dim, 1),
                                        .directions = ALLOC(double, (rank * dim)),
                                        .stretch = ALLOC(double, rank)};
  a->step = pow((double)dim, -0.25); // how the best step scales (Beskos et al. 2013)
  return (kernel){a, tune, step};
}
