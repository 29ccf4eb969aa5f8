// Covariance adaptive importance sampling (El-Laham, Elvira and Bugallo 2018), and its recursive
// shrinkage (2019). The run's transform flattens only weights whose ESS is below `count`.
#include <math.h>

#include "core/linalg.h"
#include "core/summaries.h"
#include "core/weights.h"
#include "engine/learning.h"
#include "engine/steps.h"

// covariance <- (1 - beta) old + beta ((1 - eta) unbiased raw + eta flat)
static void shrink(const double *factor, size_t dim, double beta, double eta, double ess,
                   const double *flat, double *covariance) {
  // With one effective draw the unbiased estimate is 0 / 0.
  const bool lone = ess < 1 + 1e-8;
  const double raw_share = lone ? 0 : (1 - eta) / (1 - 1 / ess), flat_share = lone ? 1 : eta;
  for (size_t j = 0; j < dim * dim; j++)
    covariance[j] = beta * (raw_share * covariance[j] + flat_share * flat[j]);
  for (size_t j = 0; j < dim; j++)
    add_outer(covariance, 1 - beta, factor + j * dim, dim);
}

static void update_component(run *r, options o, size_t k, points x, const double *raw,
                             const double *flattened) {
  mixture *q = &r->proposal;
  const size_t dim = x.dim, t = (size_t)*r->done;
  double *mean = ALLOC(double, dim), *shift = ALLOC(double, dim),
         *location = mixture_location(q, k);
  double *covariance = ALLOC(double, (dim * dim)), *flat = ALLOC(double, (dim * dim));
  if (weighted_covariance(x, raw, mean, covariance) == 0 || !all_finite(mean, dim))
    return;
  weighted_covariance(x, flattened, shift, flat);
  const double ess = effective_size(raw, x.n);
  if (option_given(o, "shrinkage")) {
    const double eta = option_number(o, "gradual") != 0 ? 1 / (double)(t + 1) : 0;
    shrink(mixture_scale(q, k), dim, option_at(o, "shrinkage", t), eta, ess, flat, covariance);
  } else if (ess >= option_number(o, "count")) {
    for (size_t j = 0; j < dim; j++)
      shift[j] = mean[j] - location[j];
    add_outer(covariance, 1, shift, dim); // so that it is about the old mean
  } else {
    covariance = flat;
  }
  copy(location, mean, dim);
  set_covariance(q, k, covariance, SHAPE_FULL);
}

void step_cais(run *r, options o) {
  option_require(r->proposal.shape == SHAPE_FULL);
  const draws newest = run_newest(r);
  const size_t size = r->proposal.size, each = newest.x.n / size;
  double *raw = ALLOC(double, newest.x.n);
  own_log_density(&r->proposal, newest, raw, r->threads);
  const double *flattened = new_learning_weights(r, newest, raw, size);
  log_ratios(newest.log_target, raw, newest.x.n, raw);
  normalise_groups(raw, each, size);
  for (size_t k = 0; k < size; k++)
    update_component(r, o, k, points_rows(newest.x, k * each, each), raw + k * each,
                     flattened + k * each);
  mixture_prepare(&r->proposal);
}
