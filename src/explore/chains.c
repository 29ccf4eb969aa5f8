// Two moves take turns. A curved one picks a component by its responsibility, and makes a
// preconditioned Crank-Nicolson step (Cotter et al. 2013) in that component's standard coordinates.
// That leaves the fitted mixture invariant, so it follows the curves that have been learnt, in any
// number of dimensions. But it cannot follow a ridge that the mixture has left. A straight move
// can: it goes along the gap between two of the chains' starts (ter Braak 2006).
#include "explore/chains.h"

#include <math.h>

#include "core/linalg.h"
#include "core/random.h"
#include "explore/tuning.h"
#include "proposal/draw.h"

// Fills `z` with each point's standard coordinates under the component that a uniform `u` picks.
static int *pick_components(const mixture *m, points x, points terms, const double *u, points z) {
  int *picked = ALLOC(int, x.n);
  double *point = ALLOC(double, x.dim);
  for (size_t i = 0; i < x.n; i++) {
    size_t k = 0;
    for (double left = u[i]; k + 1 < m->size; k++) {
      left -= exp(points_column(terms, k)[i] - points_column(terms, m->size)[i]);
      if (!(left > 0))
        break;
    }
    picked[i] = (int)k;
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

typedef enum { MOVE_CURVED, MOVE_STRAIGHT, MOVES } chain_move;

// What the chains carry from sweep to sweep.
typedef struct {
  double *step[MOVES];
  const double *least_score;
  points starts, terms;
  chi_cache *chi;
} chain_memory;

// A Student-t is a normal with a latent scale, which is drawn afresh given the point. `u` has
// dim + 2 uniforms for each chain.
static points propose_curved(const mixture *m, points x, chain_memory memory, const double *u) {
  const size_t dim = x.dim;
  const points next = points_new(x.n, dim);
  const int *picked = pick_components(m, x, memory.terms, u + x.n, next);
  double *normal = ALLOC(double, (x.n * dim)), *z = ALLOC(double, dim);
  normal_quantiles(u + 2 * x.n, x.n * dim, normal);
  for (size_t i = 0; i < x.n; i++) {
    const size_t k = (size_t)picked[i];
    const double df = m->df[k], total_df = df + (double)dim, step = memory.step[MOVE_CURVED][i];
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

// `u` has two uniforms for each chain, which pick different starts in its own fringe.
static points propose_straight(const chain_plan *plan, points x, chain_memory memory,
                               const double *u) {
  const size_t each = plan->chains_each;
  const points next = points_new(x.n, x.dim);
  for (size_t first = 0; first < x.n; first += each)
    for (size_t i = first; i < first + each; i++) {
      const size_t from = (size_t)(u[i] * (double)each);
      const size_t ahead = from + 1 + (size_t)(u[x.n + i] * (double)(each - 1));
      const size_t to = ahead < each ? ahead : ahead - each;
      for (size_t j = 0; j < x.dim; j++) {
        const double *start = points_column(memory.starts, j) + first;
        points_column(next, j)[i] =
            points_column(x, j)[i] + memory.step[MOVE_STRAIGHT][i] * (start[to] - start[from]);
      }
    }
  return next;
}

static chain_states block_of(chain_states path, size_t index, size_t chains) {
  const size_t first = index * chains;
  return (chain_states){points_rows(path.x, first, chains), path.log_target + first,
                        path.score + first};
}

static void find_scores(const chain_plan *plan, chain_states all) {
  for (size_t f = 0; f < plan->fringes; f++) {
    const chain_states own = block_of(all, f, plan->chains_each);
    mixture_rough_log_density(&plan->fringe[f].reference, own.x, own.score, 1);
    for (size_t i = 0; i < own.x.n; i++)
      own.score[i] = plan->fringe[f].power * own.log_target[i] - own.score[i];
  }
}

static void copy_row(points to, points from, size_t i) {
  for (size_t j = 0; j < to.dim; j++)
    points_column(to, j)[i] = points_column(from, j)[i];
}

static void sweep(const chain_plan *plan, chain_states now, chain_states next, chain_memory memory,
                  chain_move move) {
  const size_t n = now.x.n;
  double *step = memory.step[move], *u = ALLOC(double, (n * (now.x.dim + 3)));
  random_uniforms(u, n * (now.x.dim + 3));
  points_copy(next.x, move == MOVE_CURVED ? propose_curved(plan->fitted, now.x, memory, u + n)
                                          : propose_straight(plan, now.x, memory, u + n));
  target_evaluate(plan->target, next.x, next.log_target);
  find_scores(plan, next);
  const points next_terms = mixture_rough_log_terms(plan->fitted, next.x, 1);
  const double *log_fitted = points_column(memory.terms, plan->fitted->size);
  const double *next_fitted = points_column(next_terms, plan->fitted->size);
  for (size_t i = 0; i < n; i++) {
    const double asymmetry = move == MOVE_CURVED ? log_fitted[i] - next_fitted[i] : 0;
    const double log_odds = next.log_target[i] - now.log_target[i] + asymmetry;
    const bool accepted = next.score[i] > memory.least_score[i] &&
                          isfinite(next.score[i] + log_odds + next_fitted[i]) &&
                          log(u[i]) < log_odds;
    step[i] = fmin(step[i] * exp(CHAIN_TUNING_RATE * (accepted - CHAIN_ACCEPTANCE)), 1);
    if (accepted) {
      copy_row(memory.terms, next_terms, i);
      continue;
    }
    copy_row(next.x, now.x, i);
    next.log_target[i] = now.log_target[i];
    next.score[i] = now.score[i];
  }
}

void run_chains(const chain_plan *plan, chain_states path) {
  const size_t chains = plan->fringes * plan->chains_each;
  const chain_states starts = block_of(path, 0, chains);
  find_scores(plan, starts);
  double *least_score = ALLOC(double, chains);
  for (size_t f = 0; f < plan->fringes; f++)
    fill(least_score + f * plan->chains_each, plan->chains_each, plan->fringe[f].least_score);
  const chain_memory memory = {
      .step = {new_filled(chains, FIRST_CHAIN_STEP), new_filled(chains, FIRST_CHAIN_STEP)},
      .least_score = least_score,
      .starts = starts.x,
      .terms = mixture_rough_log_terms(plan->fitted, starts.x, 1),
      .chi = chi_cache_new()};
  for (size_t index = 1; index <= plan->sweeps; index++) {
    const void *mark = scratch_open();
    sweep(plan, block_of(path, index - 1, chains), block_of(path, index, chains), memory,
          index % 2 == 1 ? MOVE_CURVED : MOVE_STRAIGHT);
    scratch_close(mark);
  }
}
