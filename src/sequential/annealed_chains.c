#include "sequential/annealed_chains.h"

#include "core/hash.h"
#include "core/weights.h"
#include "sequential/tempering.h"

typedef struct {
  annealed_chains chains;
  schedule plan;
  chain_records records;
  hamiltonian dynamics;
  size_t done, kept; // steps, and rows of draws
} annealing;

static double log_density_at(const low_rank_normal *q, points at, size_t i, double *work) {
  points_get(at, i, work);
  return normal_log_peak(q) + normal_whiten(q, work);
}

static void add_log_share(void *chains, points at, double *value) {
  const annealed_chains *c = chains;
  double *work = ALLOC(double, at.dim);
  for (size_t i = 0; i < at.n; i++) {
    const double own = log_density_at(c->normals, at, i, work);
    double all = own;
    for (size_t k = 1; k < c->normal_count; k++)
      all = log_add(all, log_density_at(c->normals + k, at, i, work));
    value[i] = isfinite(own) ? value[i] + (own - all) : -INFINITY;
  }
}

static void keep_draws(annealing *a, points x) {
  const annealed_chains c = a->chains;
  double *point = ALLOC(double, x.dim), *gradient = ALLOC(double, x.dim);
  points_copy(points_rows(a->records.x, a->kept, c.n), x);
  for (size_t i = 0; a->records.gradient.x && i < c.n; i++) {
    points_get(x, i, point);
    copy(gradient, c.force + i * x.dim, x.dim);
    simd_best()->add_product(gradient, -1, c.z + i * x.dim, NULL, x.dim);
    normal_place_gradient(c.normals, point, gradient);
    points_set(a->records.gradient, a->kept + i, gradient);
  }
  a->kept += c.n;
}

// Chains of weight zero move too, since their draws are recorded.
static double step(void *self, const tempered_density *d, particles now) {
  annealing *a = self;
  const annealed_chains c = a->chains;
  const schedule p = a->plan;
  const size_t n = c.n, s = a->done++;
  double *size = ALLOC(double, n), *acceptance = a->records.acceptance + s * n;
  uint64_t *key = ALLOC(uint64_t, n);
  for (size_t i = 0; i < n; i++) {
    size[i] = p.step[s] * c.step_factor[i];
    key[i] = derive_from_number(derive_from_number(0, c.stream[i]), p.first + (double)s);
  }
  hamiltonian_move(&a->dynamics, d, now,
                   (trajectories){living_rows(NULL, 0, n), (size_t)p.leapfrog_steps[s], size, key,
                                  acceptance, a->records.diverged + s * n});
  for (size_t i = 0; p.rate > 0 && i < n; i++)
    c.step_factor[i] = tuned_step(size[i], acceptance[i] - p.aim, p.rate, p.longest) / p.step[s];
  log_ratios(now.log_target, now.log_reference, n, c.gap);
  copy(a->records.height + s * n, c.height, n);
  copy(a->records.gap + s * n, c.gap, n);
  if (p.keep[s])
    keep_draws(a, now.x);
  return sum_of(acceptance, n) / (double)n;
}

void anneal_chains(annealed_chains c, schedule plan, chain_records records) {
  const hamiltonian h = {c.normals,    c.z,
                         c.force,      normal_log_peak(c.normals),
                         plan.settled, {c.normal_count > 1 ? add_log_share : NULL, &c}};
  annealing a = {c, plan, records, .dynamics = h};
  const particles now = {points_new(c.n, c.target->dim), c.height, ALLOC(double, c.n), c.log_weight,
                         .half = c.n};
  const tempering loop = {.density = {c.target, .temperature = c.temperature},
                          .kernels = {{&a, NULL, step}},
                          .kernel_count = 1,
                          .schedule = plan.temperature,
                          .most_stages = plan.steps,
                          .fewest_sweeps = 1,
                          .most_sweeps = 1,
                          .last_eval = INFINITY};
  hamiltonian_start(&h, &loop.density, now, plan.first == 0);
  temper(&loop, now);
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
