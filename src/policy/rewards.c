#include "policy/rewards.h"

#include <math.h>

#include "core/linalg.h"
#include "core/pareto.h"
#include "core/random.h"
#include "core/weights.h"

static const char *const REWARDS[] = {"pooled_variance", "variance", "elbo", NULL};
static const char *const PENALTIES[] = {"none", "precision", "pareto_k", NULL};

enum { CHUNK_DRAWS = 65536, POOL_SIZE = 128 };

rewarder rewarder_from(options o, const target *t) {
  rewarder r = {.target = t,
                .space = policy_space_from(o, t->dim),
                .kind = (reward_kind)option_choice(o, "reward", REWARDS),
                .penalty = (penalty_kind)option_choice(o, "penalty", PENALTIES),
                .lambda = option_number(o, "lambda"),
                .log_z = option_number(o, "log_z"),
                .episodes = option_count(o, "episodes"),
                .iterations = option_count(o, "iterations"),
                .draws = option_count(o, "draws")};
  option_require(r.episodes > 1 && r.iterations > 0 && r.draws > 0);
  r.chunk = r.episodes * r.iterations;
  if (r.kind != REWARD_POOLED_VARIANCE)
    r.chunk = min_size(r.chunk, CHUNK_DRAWS / r.draws + 1);
  r.proposals = mixture_new(r.chunk, t->dim, SHAPE_DIAGONAL);
  fill(r.proposals.df, r.chunk, INFINITY);
  fill(r.proposals.weight, r.chunk, 1);
  r.x = points_new(r.chunk * r.draws, t->dim);
  r.log_target = ALLOC(double, r.x.n);
  r.log_weight = ALLOC(double, r.x.n);
  return r;
}

// n normals for each coordinate, as windows at different random offsets into one list. Any one draw
// is still exactly normal, and two seldom share a value, at a fraction of the cost of fresh ones.
static const double **new_normal_columns(size_t n, size_t dim) {
  const size_t stretch = n / dim + 1;
  double *z = ALLOC(double, (n + stretch * dim)), *u = ALLOC(double, dim);
  random_normals(z, n + stretch * dim);
  random_uniforms(u, dim);
  const double **columns = ALLOC(const double *, dim);
  for (size_t j = 0; j < dim; j++)
    columns[j] = z + j * stretch + (size_t)(u[j] * (double)stretch);
  return columns;
}

// `shared` is NULL, or normals for each iteration that all its episodes use: their rewards then
// differ only through their proposals. `first` is the position of the first proposal in the batch.
static void draw_and_weigh(const rewarder *r, const double *shared, size_t first) {
  const mixture *q = &r->proposals;
  const size_t m = r->draws, dim = q->dim, n = q->size * m;
  const double **own = shared ? NULL : new_normal_columns(n, dim);
  for (size_t k = 0; k < q->size; k++) {
    double *log_q = r->log_weight + k * m;
    fill(log_q, m, q->log_constant[k]);
    const size_t iteration = (first + k) / r->episodes;
    for (size_t j = 0; j < dim; j++) {
      const double *z = shared ? shared + (iteration * dim + j) * m : own[j] + k * m;
      const double mean = mixture_location(q, k)[j], sd = mixture_scale(q, k)[j];
      double *x = points_column(r->x, j) + k * m;
#ifdef _OPENMP
#pragma omp simd
#endif
      for (size_t i = 0; i < m; i++) {
        log_q[i] -= z[i] * z[i] / 2;
        x[i] = mean + sd * z[i];
      }
    }
  }
  target_evaluate(r->target, points_rows(r->x, 0, n), r->log_target);
  log_ratios(r->log_target, r->log_weight, n, r->log_weight);
}

// R_V, as -log of the target's mean of each proposal's weight. The mean is taken over points that
// are resampled from all episodes, so a proposal that misses the target is penalised. By (38) it
// would get the best reward there is.
static void reward_by_pool(rewarder *r, double *reward) {
  const mixture *q = &r->proposals;
  const size_t n = r->x.n;
  double *weight = ALLOC(double, n);
  const double log_sum = normalise(r->log_weight, n, weight);
  if (log_sum == -INFINITY) {
    fill(reward, q->size, -INFINITY);
    return;
  }
  const double most = 1 / sqrt((double)n);
  for (size_t i = 0; i < n; i++)
    weight[i] = weight[i] < most ? weight[i] : most;
  r->log_mass = log_sum + log(sum_of(weight, n) / (double)n) - r->log_z;
  int pick[POOL_SIZE];
  resample(RESAMPLE_SYSTEMATIC, weight, n, pick, POOL_SIZE);
  const points pool = points_new(POOL_SIZE, q->dim);
  double log_target[POOL_SIZE], term[POOL_SIZE], *work = ALLOC(double, simd_work_length(q->dim));
  for (size_t l = 0; l < POOL_SIZE; l++) {
    for (size_t j = 0; j < q->dim; j++)
      points_column(pool, j)[l] = points_column(r->x, j)[pick[l]];
    log_target[l] = r->log_target[pick[l]];
  }
  for (size_t k = 0; k < q->size; k++) {
    const mixture one = mixture_slice(q, k, 1);
    simd_best()->log_density(&one, pool, term, work);
    log_ratios(log_target, term, POOL_SIZE, term);
    reward[k] = r->log_z + log(POOL_SIZE) - normalise(term, POOL_SIZE, term);
  }
}

static double reward_alone(const rewarder *r, const double *log_weight, double *weight) {
  if (r->kind == REWARD_ELBO)
    return sum_of(log_weight, r->draws) / (double)r->draws - r->log_z; // (37)
  const double log_sum = normalise(log_weight, r->draws, weight);
  return -exp(fmin(log_sum - r->log_z, 300)) * squared_length(weight, r->draws); // (38)
}

// (41), as a mean over the variances.
static double precision_penalty(const rewarder *r, points states, size_t k) {
  double sum = 0;
  for (size_t j = r->space.dim; j < states.dim; j++)
    sum += exp(-2 * points_column(states, j)[k]);
  return sum / (double)(states.dim - r->space.dim);
}

// Weights so uneven that no tail can be fitted get the largest penalty.
static double pareto_penalty(const rewarder *r, const double *log_weight, double *weight) {
  static const double LEAST_K = -1, MOST_K = 20;
  normalise(log_weight, r->draws, weight);
  return fmax(fmin(pareto_k(weight, r->draws), MOST_K), LEAST_K);
}

void reward_states(rewarder *r, points states, double *reward) {
  double *shared = NULL, *weight = ALLOC(double, r->draws);
  if (r->kind == REWARD_ELBO) {
    const size_t count = r->iterations * r->draws * r->space.dim;
    shared = ALLOC(double, count);
    random_normals(shared, count);
  }
  for (size_t first = 0; first < states.n; first += r->chunk, reward += r->chunk) {
    const void *mark = scratch_open();
    const points some = points_rows(states, first, r->chunk);
    r->proposals.size = some.n;
    states_to_proposals(&r->space, some, &r->proposals);
    mixture_prepare(&r->proposals);
    draw_and_weigh(r, shared, first);
    if (r->kind == REWARD_POOLED_VARIANCE)
      reward_by_pool(r, reward);
    for (size_t k = 0; k < some.n; k++) {
      const double *log_weight = r->log_weight + k * r->draws;
      if (r->kind != REWARD_POOLED_VARIANCE)
        reward[k] = reward_alone(r, log_weight, weight);
      if (r->penalty == PENALTY_PRECISION) // (39)
        reward[k] -= r->lambda * precision_penalty(r, some, k);
      if (r->penalty == PENALTY_PARETO_K)
        reward[k] -= r->lambda * pareto_penalty(r, log_weight, weight);
    }
    scratch_close(mark);
    if (some.n < r->chunk)
      break;
  }
}
