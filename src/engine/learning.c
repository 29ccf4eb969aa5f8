#include "engine/learning.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "core/random.h"
#include "core/summaries.h"
#include "core/weights.h"

const char *const COVARIANCE_FORMS[] = {"isotropic", "diagonal", "full", NULL};

// Caps the weights at the count-th largest, or at the smallest positive one if there are fewer.
static void clip(double *log_weight, size_t n, size_t count) {
  double *positive = ALLOC(double, n);
  size_t found = 0;
  for (size_t i = 0; i < n; i++)
    if (log_weight[i] > -INFINITY)
      positive[found++] = log_weight[i];
  if (found == 0)
    return;
  const size_t place = found - min_size(count, found);
  rPsort(positive, (int)found, (int)place);
  for (size_t i = 0; i < n; i++)
    log_weight[i] = fmin(log_weight[i], positive[place]);
}

// Koblents and Miguez (2015).
static void transform(const run *r, double *log_weight, size_t n) {
  static const char *const METHODS[] = {"clip", "temper", NULL};
  const options o = r->transform;
  double *weight = ALLOC(double, n);
  normalise(log_weight, n, weight);
  if (effective_size(weight, n) >= option_number(o, "ess"))
    return;
  const size_t count =
      option_given(o, "count") ? option_count(o, "count") : (size_t)sqrt((double)n);
  option_require(count > 0);
  if (option_choice(o, "method", METHODS) == 0) {
    clip(log_weight, n, count);
    return;
  }
  const double power = option_given(o, "power")
                           ? option_at(o, "power", (size_t)*r->done)
                           : temper_to_ess(log_weight, n, (double)count, weight);
  for (size_t i = 0; i < n; i++)
    log_weight[i] *= power;
}

// `weight` may be `log_proposal`.
static double *learn(const run *r, draws rows, const double *log_proposal, size_t groups,
                     double *weight) {
  const size_t each = rows.x.n / groups;
  log_ratios(rows.log_target, log_proposal, rows.x.n, weight);
  if (r->transform.list && *r->done < option_number(r->transform, "iterations"))
    for (size_t g = 0; g < groups; g++)
      transform(r, weight + g * each, each);
  normalise_groups(weight, each, groups);
  return weight;
}

double *new_learning_weights(const run *r, draws rows, const double *log_proposal, size_t groups) {
  return learn(r, rows, log_proposal, groups, ALLOC(double, rows.x.n));
}

double *new_standard_weights(const run *r, draws rows, size_t groups) {
  double *log_own = ALLOC(double, rows.x.n);
  own_log_density(&r->proposal, rows, log_own, r->threads);
  return learn(r, rows, log_own, groups, log_own);
}

bool any_positive(const double *weight, size_t n) {
  for (size_t i = 0; i < n; i++)
    if (weight[i] > 0)
      return true;
  return false;
}

static void reduce_to_form(double *covariance, size_t dim, scale_shape form) {
  double trace = 0;
  for (size_t j = 0; j < dim; j++)
    trace += covariance[j + j * dim];
  for (size_t j = 0; form != SHAPE_FULL && j < dim; j++) {
    const double variance = form == SHAPE_DIAGONAL ? covariance[j + j * dim] : trace / (double)dim;
    fill(covariance + j * dim, dim, 0);
    covariance[j + j * dim] = variance;
  }
}

bool set_covariance(mixture *m, size_t k, double *covariance, scale_shape form) {
  const size_t dim = m->dim;
  option_require(form <= m->shape);
  reduce_to_form(covariance, dim, form);
  // An sd has collapsed if it is within rounding error of the variance, or of the location.
  double *least = ALLOC(double, dim);
  for (size_t j = 0; j < dim; j++)
    least[j] = fmax(1e-7 * sqrt(covariance[j + j * dim]),
                    fmax(1e-13 * fabs(mixture_location(m, k)[j]), 1e-150));
  if (!cholesky(covariance, dim))
    return false;
  for (size_t j = 0; j < dim; j++)
    if (!(covariance[j + j * dim] > least[j]))
      return false;
  for (size_t j = 0; j < scale_length(m->shape, dim); j++)
    mixture_scale(m, k)[j] = covariance[m->shape == SHAPE_FULL ? j : j + j * dim];
  return true;
}

void match_moments(mixture *m, size_t k, points x, const double *weight, scale_shape form) {
  double *covariance = ALLOC(double, (x.dim * x.dim)), *mean = ALLOC(double, x.dim);
  if (weighted_covariance(x, weight, mean, covariance) == 0 || !all_finite(mean, x.dim))
    return;
  copy(mixture_location(m, k), mean, x.dim);
  set_covariance(m, k, covariance, form);
  mixture component = mixture_slice(m, k, 1);
  mixture_prepare(&component);
}

int *new_global_picks(const run *r, options o) {
  const resampler scheme = (resampler)option_choice(o, "resampler", RESAMPLERS);
  const draws newest = run_newest(r);
  const double *weight = new_learning_weights(r, newest, newest.log_proposal, 1);
  if (!any_positive(weight, newest.x.n))
    return NULL;
  int *pick = ALLOC(int, r->proposal.size);
  resample(scheme, weight, newest.x.n, pick, r->proposal.size);
  return pick;
}
