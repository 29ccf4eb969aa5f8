// A move picks a component by its responsibility, and makes a preconditioned Crank-Nicolson step
// (Cotter et al. 2013) in that component's standard coordinates. That leaves the fitted mixture
// invariant, so it follows the curves that have been learnt, in any number of dimensions.
#include "explore/chains.h"

#include <math.h>

#include "core/linalg.h"
#include "core/random.h"
#include "explore/tuning.h"
#include "proposal/draw.h"

static double *new_log_density(const mixture *m, points at) {
  double *out = ALLOC(double, at.n);
  mixture_rough_log_density(m, at, out, 1);
  return out;
}

// Fills `z` with each point's standard coordinates under the component that a uniform `u` picks.
static int *pick_components(const mixture *m, points x, const double *log_fitted, const double *u,
                            points z) {
  int *picked = ALLOC(int, x.n);
  double *left = new_copy(u, x.n), *point = ALLOC(double, x.dim);
  for (size_t k = 0; k < m->size; k++) {
    const mixture component = mixture_slice(m, k, 1);
    const double *term = k + 1 < m->size ? new_log_density(&component, x) : log_fitted;
    for (size_t i = 0; i < x.n; i++) {
      if (k > 0 && !(left[i] > 0))
        continue;
      picked[i] = (int)k;
      left[i] -= exp(term[i] - log_fitted[i]);
    }
  }
  size_t *row = ALLOC(size_t, x.n);
  for (size_t k = 0, n = 0; k < m->size; k++, n = 0) {
    for (size_t i = 0; i < x.n; i++)
      if ((size_t)picked[i] == k)
        row[n++] = i;
    if (n == 0)
      continue;
    const points standard = points_new(n, x.dim);
    m->family[k]->standardise(m, k, gather_rows(x, row, n), standard);
    for (size_t i = 0; i < n; i++) {
      points_get(standard, i, point);
      points_set(z, row[i], point);
    }
  }
  return picked;
}

// What the chains carry from sweep to sweep.
typedef struct {
  double *step, *log_fitted;
  chi_cache *chi;
} chain_memory;

// A Student-t is a normal with a latent scale, which is drawn afresh given the point. `u` has
// dim + 2 uniforms for each chain.
static points propose(const mixture *m, points x, chain_memory memory, const double *u) {
  const size_t dim = x.dim;
  const points next = points_new(x.n, dim);
  const int *picked = pick_components(m, x, memory.log_fitted, u + x.n, next);
  double *normal = ALLOC(double, (x.n * dim)), *z = ALLOC(double, dim);
  normal_quantiles(u + 2 * x.n, x.n * dim, normal);
  for (size_t i = 0; i < x.n; i++) {
    const size_t k = (size_t)picked[i];
    const double df = m->df[k], total_df = df + (double)dim, step = memory.step[i];
    points_get(next, i, z);
    const double scale = isfinite(df) ? sqrt((df + squared_length(z, dim)) / total_df) *
                                            chi_stretch(chi_table_for(memory.chi, total_df), u[i])
                                      : 1;
    for (size_t j = 0; j < dim; j++)
      z[j] = sqrt(1 - step * step) * z[j] + step * scale * normal[i * dim + j];
    m->family[k]->place(m, k, 1, z);
    points_set(next, i, z);
  }
  finish_draws(m, picked, next);
  return next;
}

static chain_states block_of(chain_states path, size_t index, size_t chains) {
  const size_t first = index * chains;
  return (chain_states){points_rows(path.x, first, chains), path.log_target + first,
                        path.score + first};
}

static void sweep(const chain_plan *plan, chain_states now, chain_states next,
                  chain_memory memory) {
  const size_t n = now.x.n;
  double *step = memory.step, *log_fitted = memory.log_fitted;
  double *u = ALLOC(double, (n * (now.x.dim + 3))), *point = ALLOC(double, now.x.dim);
  random_uniforms(u, n * (now.x.dim + 3));
  points_copy(next.x, propose(plan->fitted, now.x, memory, u + n));
  target_evaluate(plan->target, next.x, next.log_target);
  const double *log_reference = new_log_density(plan->reference, next.x);
  const double *next_fitted = new_log_density(plan->fitted, next.x);
  for (size_t i = 0; i < n; i++) {
    const double log_odds = next.log_target[i] - next_fitted[i] - now.log_target[i] + log_fitted[i];
    next.score[i] = plan->power * next.log_target[i] - log_reference[i];
    const bool accepted = next.score[i] > plan->least_score && isfinite(next.score[i] + log_odds) &&
                          log(u[i]) < log_odds;
    step[i] = fmin(step[i] * exp(CHAIN_TUNING_RATE * (accepted - CHAIN_ACCEPTANCE)), 1);
    if (accepted) {
      log_fitted[i] = next_fitted[i];
      continue;
    }
    points_get(now.x, i, point);
    points_set(next.x, i, point);
    next.log_target[i] = now.log_target[i];
    next.score[i] = now.score[i];
  }
}

void run_chains(const chain_plan *plan, chain_states path, size_t chains) {
  const chain_memory memory = {new_filled(chains, FIRST_CHAIN_STEP),
                               new_log_density(plan->fitted, block_of(path, 0, chains).x),
                               chi_cache_new()};
  for (size_t index = 1; index < path.x.n / chains; index++) {
    const void *mark = scratch_open();
    sweep(plan, block_of(path, index - 1, chains), block_of(path, index, chains), memory);
    scratch_close(mark);
  }
}
