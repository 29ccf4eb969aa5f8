// Two moves take turns. One picks a component by its responsibility, and makes a Crank-Nicolson
// step in that component's standard coordinates. That leaves the fitted mixture invariant, so it
// follows the curves that have been learnt, in any number of dimensions. But it cannot follow a
// ridge that the mixture has left. Differential evolution between the chains' starts can.
#include "explore/chains.h"

#include "core/linalg.h"
#include "core/random.h"
#include "mcmc/tuning.h"
#include "proposal/draw.h"

// Fills `z` with each point's standard coordinates under the component that a uniform `u` picks.
static int *pick_components(const mixture *m, points x, points terms, const double *u, points z) {
  int *picked = ALLOC(int, x.n);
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
    const points standard = points_new(n, x.dim);
    if (n > 0)
      m->family[k]->standardise(m, k, gather_rows(x, row, n), standard);
    for (size_t i = 0; i < n; i++)
      points_copy_row(z, row[i], standard, i);
  }
  return picked;
}

// A Student-t is a normal with a latent scale, which is drawn afresh given the point. `terms` are
// the components' log densities at x, and `u` has dim + 2 uniforms for each chain.
static points propose_in_mixture(const mixture *m, points x, points terms, const double *step,
                                 const double *u, chi_cache *chi) {
  const size_t dim = x.dim;
  const points next = points_new(x.n, dim);
  const int *picked = pick_components(m, x, terms, u + x.n, next);
  double *noise = ALLOC(double, (x.n * dim)), *z = ALLOC(double, dim);
  normal_quantiles(u + 2 * x.n, x.n * dim, noise);
  for (size_t i = 0; i < x.n; i++, noise += dim) {
    const size_t k = (size_t)picked[i];
    const double df = m->df[k], total_df = df + (double)dim;
    points_get(next, i, z);
    const double scale = isfinite(df) ? sqrt((df + squared_length(z, dim)) / total_df) *
                                            chi_stretch(chi_table_for(chi, total_df), u[i])
                                      : 1;
    for (size_t j = 0; j < dim; j++)
      noise[j] *= scale;
    crank_nicolson(z, noise, dim, step[i]);
    m->family[k]->place(m, k, 1, z);
    points_set(next, i, z);
  }
  finish_draws(m, picked, next);
  return next;
}

// Each chain takes its pair from the starts in its own region.
static points propose_differences(points x, points starts, size_t each, const double *step,
                                  const double *u) {
  const points next = points_new(x.n, x.dim);
  double *point = ALLOC(double, x.dim);
  for (size_t i = 0; i < x.n; i++) {
    points_get(x, i, point);
    add_difference(point, step[i], points_rows(starts, i - i % each, each), u + 2 * i);
    points_set(next, i, point);
  }
  return next;
}

static particles with_references(const chain_plan *plan, points x, double *log_target) {
  particles all = {x, .log_reference = ALLOC(double, x.n)};
  all.log_target = log_target;
  for (size_t r = 0, each = plan->chains_each; r < plan->regions; r++)
    mixture_rough_log_density(&plan->region[r].reference, points_rows(x, r * each, each),
                              all.log_reference + r * each, 1);
  return all;
}

static double score_of(const chain_region *own, particles all, size_t i) {
  return own->power * all.log_target[i] - all.log_reference[i];
}

void run_chains(const chain_plan *plan, points x, double *log_target, double *score) {
  const size_t n = plan->regions * plan->chains_each, dim = x.dim, total = plan->fitted->size;
  const size_t each = plan->chains_each;
  if (each == 0)
    return;
  const points starts = points_rows(x, 0, n);
  const points terms = mixture_rough_log_terms(plan->fitted, starts, 1);
  const points own = gather_rows(x, living_rows(NULL, 0, n).row, n);
  const particles now = with_references(plan, own, new_copy(log_target, n));
  // Each chain tunes its own steps, since the regions differ.
  double *steps = new_filled(2 * n, 1 / sqrt((double)dim)), *u = ALLOC(double, (n * (dim + 3)));
  chi_cache *chi = chi_cache_new();
  for (size_t i = 0; i < n; i++)
    score[i] = score_of(plan->region + i / each, now, i);
  for (size_t sweep = 1; sweep <= plan->sweeps; sweep++) {
    const void *mark = scratch_open();
    const bool in_mixture = sweep % 2 == 1;
    double *step = steps + in_mixture * n, *value = ALLOC(double, n);
    random_uniforms(u, n * (in_mixture ? dim + 3 : 3));
    const points next = in_mixture ? propose_in_mixture(plan->fitted, own, terms, step, u + n, chi)
                                   : propose_differences(own, starts, each, step, u + n);
    target_evaluate(plan->target, next, value);
    const particles to = with_references(plan, next, value);
    const points next_terms = mixture_rough_log_terms(plan->fitted, next, 1);
    for (size_t i = 0; i < n; i++) {
      const double log_ratio = points_column(terms, total)[i] - points_column(next_terms, total)[i];
      const double log_odds = log_density_ratio(1, now, i, to, i) + (in_mixture ? log_ratio : 0);
      const double next_score = score_of(plan->region + i / each, to, i);
      const bool moved = next_score > plan->region[i / each].least_score &&
                         isfinite(next_score + log_odds + points_column(next_terms, total)[i]) &&
                         accept_move(now, i, to, i, log_odds, u[i]);
      step[i] = tuned_step(step[i], moved - WALK_ACCEPTANCE, tuning_rate(1), 1);
      if (moved)
        points_copy_row(terms, i, next_terms, i);
      score[sweep * n + i] = score_of(plan->region + i / each, now, i);
    }
    points_copy(points_rows(x, sweep * n, n), own);
    copy(log_target + sweep * n, now.log_target, n);
    scratch_close(mark);
  }
}
