// Weighting schemes: the choices of denominator for a draw's weight.
#include <math.h>

#include <R_ext/Utils.h>

#include "engine/steps.h"

void component_log_density(const mixture *m, size_t k, points at, double *out, int threads) {
  mixture alone = mixture_slice(m, k, 1);
  double log_constant = m->log_constant[k] - log(m->weight[k]);
  alone.log_constant = &log_constant;
  mixture_log_density(&alone, at, out, threads);
}

static inline double squared_distance(const mixture *m, size_t k, points at, size_t i) {
  const size_t dim = m->dim;
  const double *location = mixture_location(m, k), *x = at.x + i;
  const double *inverse = m->inverse + k * inverse_length(m->shape, dim);
  double sum = 0;
  if (m->shape != SHAPE_FULL) {
    for (size_t j = 0; j < dim; j++, inverse += m->shape == SHAPE_DIAGONAL) {
      const double z = *inverse * (x[j * at.stride] - location[j]);
      sum += z * z;
    }
    return sum;
  }
  for (size_t j = 0; j < dim; j++) {
    double z = 0;
    for (size_t l = 0; l <= j; l++)
      z += *inverse++ * (x[l * at.stride] - location[l]);
    sum += z * z;
  }
  return sum;
}

// The vector kernel repays its set-up only on a stretch of draws from one component that is long,
// or costly by dimension.
void own_log_density(const mixture *m, draws rows, double *out, int threads) {
  const size_t long_stretch = 32 + 1024 / inverse_length(m->shape, m->dim) / m->dim;
  double weight = 1, log_weight = 0;
  for (size_t first = 0, end = 0; first < rows.x.n; first = end) {
    const size_t k = (size_t)rows.component[first];
    option_require(k < m->size);
    while (end < rows.x.n && rows.component[end] == rows.component[first])
      end++;
    if (end - first >= long_stretch) {
      component_log_density(m, k, points_rows(rows.x, first, end - first), out + first, threads);
      continue;
    }
    if (m->weight[k] != weight) {
      weight = m->weight[k];
      log_weight = log(weight);
    }
    const double df = m->df[k];
    for (size_t i = first; i < end; i++) {
      const double distance = squared_distance(m, k, rows.x, i);
      const double fall = isfinite(df) ? (df + (double)m->dim) * log1p(distance / df) : distance;
      out[i] = m->log_constant[k] - log_weight - fall / 2;
    }
  }
}

// The component that made the draw: Bugallo et al. (2017), Eq. 15.
void step_standard(run *r, UNUSED options o) {
  const draws newest = run_newest(r);
  own_log_density(&r->proposal, newest, newest.log_proposal, r->threads);
  *r->proposal_evals += (double)newest.x.n;
}

// The whole of the current proposal: the deterministic mixture of Owen and Zhou (2000).
void step_mixture(run *r, UNUSED options o) {
  enum { BETWEEN_INTERRUPTS = 65536 };
  const draws newest = run_newest(r);
  for (size_t first = 0; first < newest.x.n; first += BETWEEN_INTERRUPTS) {
    if (first > 0)
      R_CheckUserInterrupt();
    mixture_log_density(&r->proposal, points_rows(newest.x, first, BETWEEN_INTERRUPTS),
                        newest.log_proposal + first, r->threads);
  }
  *r->proposal_evals += (double)newest.x.n * (double)r->proposal.size;
}

static double size_of_iteration(const run *r, size_t t) {
  return (double)(r->starts[t + 1] - r->starts[t]);
}

// Adds the proposal of iteration t to denominators that hold all those before it.
static void blend_in(const run *r, size_t t, bool own_only, draws rows) {
  enum { BLOCK = 16384 };
  const void *mark = scratch_open();
  const mixture *q = &r->history[t];
  const double share = size_of_iteration(r, t) / (double)r->starts[t + 1];
  double *log_q = ALLOC(double, min_size(BLOCK, rows.x.n));
  for (size_t first = 0; first < rows.x.n; first += BLOCK) {
    const draws some = draws_rows(rows, first, BLOCK);
    if (own_only)
      own_log_density(q, some, log_q, r->threads);
    else
      mixture_rough_log_density(q, some.x, log_q, r->threads);
    simd_best()->sampling.log_blend(some.log_proposal, log1p(-share), log_q, log(share), some.x.n);
  }
  *r->proposal_evals += (double)rows.x.n * (own_only ? 1 : (double)q->size);
  scratch_close(mark);
}

// Every position so far of the component that made the draw (Martino et al. 2017).
static void apply_temporal(run *r, UNUSED void *settings) {
  const size_t now = (size_t)*r->done;
  const draws newest = run_newest(r);
  own_log_density(&r->history[0], newest, newest.log_proposal, r->threads);
  *r->proposal_evals += (double)newest.x.n;
  for (size_t t = 1; t <= now; t++)
    blend_in(r, t, true, t < now ? newest : run_so_far(r));
}

step prepare_temporal(run *r, UNUSED options o) {
  run_keep_history(r);
  return (step){apply_temporal, NULL};
}

static mixture pool_history(const run *r) {
  const size_t now = (size_t)*r->done;
  size_t components = 0;
  for (size_t t = 0; t <= now; t++) {
    option_require(r->history[t].shape == r->history[0].shape);
    components += r->history[t].size;
  }
  mixture pool = mixture_clone(&r->history[0], components);
  for (size_t t = 1; t <= now; t++)
    mixture_append(&pool, &r->history[t]);
  for (size_t t = 0, k = 0; t <= now; t++) {
    const double log_share = log(size_of_iteration(r, t) / (double)r->starts[now + 1]);
    for (size_t left = r->history[t].size; left > 0; left--)
      pool.log_constant[k++] += log_share;
  }
  return pool;
}

// Every proposal so far, in proportion to its draws (Cornuet et al. 2012). Earlier draws need only
// the newest proposal added to their denominators. Only the rounds in which ais() adapts have
// components whose rough density is not the exact one.
static void apply_history(run *r, UNUSED void *settings) {
  const size_t now = (size_t)*r->done;
  const draws newest = run_newest(r);
  const mixture pool = pool_history(r);
  mixture_rough_log_density(&pool, newest.x, newest.log_proposal, r->threads);
  *r->proposal_evals += (double)newest.x.n * (double)pool.size;
  blend_in(r, now, false, draws_rows(r->all, 0, r->starts[now]));
}

step prepare_history(run *r, UNUSED options o) {
  run_keep_history(r);
  return (step){apply_history, NULL};
}
