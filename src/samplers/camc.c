// Convex adaptive Monte Carlo (Ryu and Boyd 2014): projected stochastic gradient descent on the
// weights' variance, over a normal's natural parameters S = covariance^-1 and m = S mean.
//
// It works in coordinates where the first proposal is standard, so that the rate has no units.
#include <math.h>

#include "core/linalg.h"
#include "engine/descent.h"
#include "engine/steps.h"

static const double LARGEST_M = 1e6;

typedef struct {
  options o;
  mixture start;
  // These are in the run's memory. `natural` is m, then S.
  double *natural;
  double *mean, *covariance; // that go with `natural`
} camc;

// Minus the gradient: the mean of w^2 (x - mean), then of w^2 (E xx' - xx') / 2.
static double *new_ascent(const camc *rule, points x, double *weight) {
  const size_t dim = x.dim;
  const points z = points_new(x.n, dim);
  double *work = ALLOC(double, simd_work_length(dim)), total = 0;
  simd_best()->whiten(&rule->start, 0, x, z, ALLOC(double, x.n), work);
  for (size_t i = 0; i < x.n; i++) {
    weight[i] /= (double)x.n;
    total += weight[i];
  }
  double *ascent = new_filled(dim + dim * dim, 0), *second = ascent + dim;
  simd_best()->add_moments(z, weight, ascent, second, work);
  mirror_lower(second, dim);
  for (size_t j = 0; j < dim; j++) {
    ascent[j] -= total * rule->mean[j];
    for (size_t i = 0; i < dim; i++) {
      const double expected = rule->covariance[i + j * dim] + rule->mean[i] * rule->mean[j];
      second[i + j * dim] = (total * expected - second[i + j * dim]) / 2;
    }
  }
  return ascent;
}

// Clips m and the eigenvalues of S, and makes the result the rule's own.
static void project(const camc *rule, double *natural, size_t dim) {
  const double *sd_range = option_numbers(rule->o, "sd_range", 2);
  double *vectors = natural + dim, *values = ALLOC(double, dim), *precision = rule->natural + dim;
  if (!all_finite(natural, dim) || !symmetric_eigen(vectors, dim, values))
    return;
  fill(precision, dim * dim, 0);
  fill(rule->covariance, dim * dim, 0);
  for (size_t j = 0; j < dim; j++) {
    const double value = fmin(fmax(values[j], pow(sd_range[1], -2)), pow(sd_range[0], -2));
    add_outer(precision, value, vectors + j * dim, dim);
    add_outer(rule->covariance, 1 / value, vectors + j * dim, dim);
    rule->natural[j] = fmin(fmax(natural[j], -LARGEST_M), LARGEST_M);
  }
  mirror_lower(precision, dim);
  mirror_lower(rule->covariance, dim);
  fill(rule->mean, dim, 0);
  add_product(rule->mean, rule->covariance, rule->natural, dim);
}

static void set_proposal(const camc *rule, mixture *q) {
  const size_t dim = q->dim;
  double *factor = new_copy(rule->covariance, dim * dim);
  if (!cholesky(factor, dim))
    return;
  copy(q->location, rule->start.location, dim);
  add_product(q->location, rule->start.scale, rule->mean, dim);
  copy(q->scale, rule->start.scale, dim * dim);
  multiply_right(q->scale, factor, dim);
  mixture_prepare(q);
}

// The memory holds the log of the weights' sum, the natural parameters, the mean squares of their
// gradients, and the moments.
void step_camc(run *r, options o) {
  const size_t dim = r->proposal.dim, length = dim + dim * dim;
  double *log_sum = run_memory(r, 1 + 3 * length), *natural = log_sum + 1;
  double *mean_square = natural + length, *mean = mean_square + length;
  const camc rule = {o, option_mixture(o, "start", dim), natural, mean, mean + dim};
  option_require(r->proposal.shape == SHAPE_FULL && rule.start.shape == SHAPE_FULL);
  double *weight = new_relative_weights(r, 2, log_sum);
  if (!weight)
    return;
  double *next = new_ascent(&rule, run_newest(r).x, weight);
  gradient_to_change(r, o, next, mean_square, length);
  for (size_t i = 0; i < length; i++)
    next[i] = natural[i] + next[i] / sqrt(*r->done + 1.0);
  project(&rule, next, dim);
  set_proposal(&rule, &r->proposal);
}
