// Incremental mixture importance sampling (Raftery and Bao 2010). A proposal without components
// stands for the prior, which R holds.
#include <math.h>

#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "engine/learning.h"
#include "engine/steps.h"

// Given the prior as its `distributions`, the usual step draws from that.
void step_imis_draws(run *r, options o) {
  step_in_turn(r, r->proposal.size > 0 ? o : option_list(o, "prior"));
}

// Adds iteration t's proposal to denominators that hold all those before it.
static void blend_in(const run *r, options o, size_t t, draws rows, double *log_q) {
  double *out = t == 0 ? rows.log_proposal : log_q;
  if (r->history[t].size > 0)
    mixture_log_density(&r->history[t], rows.x, out, r->threads);
  else
    option_call(o, "log_density_for_engine", rows.x, 0, out, rows.x.n);
  const double share = 1 - (double)r->starts[t] / (double)r->starts[t + 1];
  if (t > 0)
    simd_best()->sampling.log_blend(rows.log_proposal, log1p(-share), log_q, log(share), rows.x.n);
  *r->proposal_evals += (double)rows.x.n;
}

static void weigh(run *r, void *settings) {
  const options o = {settings};
  const size_t now = (size_t)*r->done;
  const draws newest = run_newest(r), all = run_so_far(r);
  double *log_q = ALLOC(double, all.x.n);
  for (size_t t = 0; t <= now; t++)
    blend_in(r, o, t, t < now ? newest : all, log_q);
  for (size_t i = 0; i < newest.x.n; i++)
    if (newest.log_proposal[i] == -INFINITY)
      option_call(o, "abort_impossible_draw", points_rows(newest.x, i, 1), 0, log_q, 0);
}

step prepare_imis_weights(run *r, options o) {
  run_keep_history(r);
  return (step){weigh, o.list};
}

// Would `resamples` draws by these weights be about as varied as from equal ones?
static bool varied_enough(const double *weight, size_t n, double resamples) {
  double distinct = 0;
  for (size_t i = 0; i < n; i++)
    distinct -= expm1(resamples * log1p(-fmin(weight[i], 1)));
  return distinct > -expm1(-1) * resamples;
}

static double variance_of(const double *x, size_t n) {
  const double mean = sum_of(x, n) / (double)n;
  double sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += (x[i] - mean) * (x[i] - mean);
  return sum / (double)n;
}

// Centres `next` on the heaviest draw, with the scatter of its nearest neighbours about it.
static void fit_locally(const run *r, const double *weight, size_t neighbours, mixture *next) {
  const points x = run_so_far(r).x;
  const size_t dim = x.dim;
  points_get(x, which_max(weight, x.n), next->location);
  double *distance = new_filled(x.n, 0), *gap = ALLOC(double, dim);
  fill(next->scale, dim * dim, 0);
  for (size_t j = 0; j < dim; j++) {
    const double variance = variance_of(points_column(x, j), r->starts[1]);
    next->scale[j + j * dim] = sqrt(variance); // in case the neighbours' scatter has collapsed
    for (size_t i = 0; i < x.n; i++)
      distance[i] += pow(points_column(x, j)[i] - next->location[j], 2) / variance;
  }
  double *sorted = new_copy(distance, x.n), *covariance = new_filled(dim * dim, 0), total = 0;
  const size_t last = min_size(neighbours, x.n) - 1;
  rPsort(sorted, (int)x.n, (int)last);
  for (size_t i = 0; i < x.n; i++) {
    if (!(distance[i] <= sorted[last]))
      continue;
    for (size_t j = 0; j < dim; j++)
      gap[j] = points_column(x, j)[i] - next->location[j];
    add_outer(covariance, weight[i] + 1 / (double)x.n, gap, dim);
    total += weight[i] + 1 / (double)x.n;
  }
  for (size_t j = 0; j < dim * dim; j++)
    covariance[j] /= total;
  set_covariance(next, 0, covariance, SHAPE_FULL);
  next->df[0] = INFINITY;
  next->weight[0] = 1;
  mixture_prepare(next);
}

typedef struct {
  options o;
  mixture next;
} builder;

// The memory notes that the run has stopped once, so that a continued one goes on.
static void adapt(run *r, void *settings) {
  builder *b = settings;
  const draws all = run_so_far(r);
  const double *weight = new_learning_weights(r, all, all.log_proposal, 1);
  fit_locally(r, weight, option_count(b->o, "neighbours"), &b->next);
  r->proposal = b->next;
  double *stopped = run_memory(r, 1);
  if (*stopped == 0 && option_given(b->o, "resamples") &&
      varied_enough(weight, all.x.n, option_number(b->o, "resamples"))) {
    *stopped = 1;
    r->iterations = (size_t)*r->done + 1;
  }
}

step prepare_imis(run *r, options o) {
  option_require(option_count(o, "neighbours") > 0);
  builder *b = ALLOC(builder, 0);
  *b = (builder){o, mixture_new(1, r->proposal.dim, SHAPE_FULL)};
  b->next.size = 1;
  return (step){adapt, b};
}
