// One row's log likelihood at many points. What is free of the linear predictor is left to
// regression/families.c.
#ifndef ADAPTIS_SIMD_FAMILIES_H
#define ADAPTIS_SIMD_FAMILIES_H

#include "simd/group_integrals.h"
#include "simd/links.h"

static TARGET void linear_predictor(double *eta, double offset, const double *x, size_t step,
                                    points coefficients) {
  for (size_t i = 0; i < coefficients.n; i += WIDTH) {
    vec sum = vec_all(offset);
    for (size_t j = 0; j < coefficients.dim; j++)
      sum = vec_fma(vec_load(coefficients.x + i + j * coefficients.stride), vec_all(x[j * step]),
                    sum);
    vec_store(eta + i, sum);
  }
}

// A term that is linear in `count`, and so is nothing if that is 0, even where `f` is infinite.
INLINE jet add_times(jet sum, double count, jet f) {
  if (count == 0)
    return sum;
  return (jet){sum.value + count * f.value, sum.slope + count * f.slope,
               sum.second + count * f.second};
}

// Each family gives its term at one vector of points, and its derivative by the extra parameter.
typedef jet family_term(observation row, vec eta, vec extra, vec *by_extra);

// The loop without derivatives is separate, so that the compiler drops their arithmetic.
INLINE void add_terms(family_term *term, observation row, const row_points *points_at) {
  const row_points at = *points_at;
  vec by_extra = vec_all(0);
  for (size_t i = 0; !at.slope && i < at.n; i += WIDTH) {
    const jet f = term(row, vec_load(at.eta + i), vec_load(at.extra + i), &by_extra);
    vec_store(at.value + i, vec_load(at.value + i) + f.value);
  }
  for (size_t i = 0; at.slope && i < at.n; i += WIDTH) {
    const jet f = term(row, vec_load(at.eta + i), vec_load(at.extra + i), &by_extra);
    vec_store(at.value + i, vec_load(at.value + i) + f.value);
    vec_store(at.slope + i, f.slope);
    vec_store(at.second + i, f.second);
    vec_store(at.by_extra + i, by_extra);
  }
}

// The log odds of failure are -eta, so one logistic serves both outcomes.
INLINE jet logit_term(observation row, vec eta, vec extra, vec *by_extra) {
  const double sign = row.y > 0.5 ? 1 : -1, others = row.weight * (row.y > 0.5 ? 1 - row.y : row.y);
  const jet f = log_logistic(sign * eta);
  *by_extra = 0 * extra;
  return (jet){row.weight * f.value - sign * others * eta, sign * (row.weight * f.slope - others),
               row.weight * f.second};
}

INLINE jet binomial_term(observation row, vec eta, vec extra, vec *by_extra) {
  jet sum = {vec_all(0), vec_all(0), vec_all(0)};
  if (row.y > 0) {
    jet success = log_of_mean(row.link, eta);
    success.value = vec_select((lanes)(success.value > vec_all(0)), vec_all(NAN), success.value);
    sum = add_times(sum, row.weight * row.y, success);
  }
  if (row.y < 1)
    sum = add_times(sum, row.weight * (1 - row.y), log_complement(row.link, eta));
  *by_extra = 0 * extra;
  return sum;
}

INLINE jet poisson_term(observation row, vec eta, vec extra, vec *by_extra) {
  const jet log_mu = log_mean(row.link, eta);
  const vec loss = -row.weight * exp_of_any(log_mu.value);
  *by_extra = 0 * extra;
  return add_times(chain((jet){loss, loss, loss}, log_mu), row.weight * row.y, log_mu);
}

INLINE jet negative_binomial_term(observation row, vec eta, vec theta, vec *by_theta) {
  const jet log_mu = log_mean(row.link, eta);
  const vec odds = exp_of_any(log_mu.value) / theta, log_sum = vec_log1p(odds);
  const vec size = row.weight * (row.y + theta), rest = 1 / (1 + odds), pull = size * odds * rest;
  *by_theta = pull / theta - row.weight * log_sum;
  return add_times(chain((jet){-size * log_sum, -pull, -pull * rest}, log_mu), row.weight * row.y,
                   log_mu);
}

// exp(x) - 1 - x, which keeps its digits near 0.
INLINE vec exp_excess(vec x) {
  enum { LAST_POWER = 10 }; // the next adds nothing within the series' reach
  const double reach = 0.1;
  vec series = vec_all(1);
  for (int power = LAST_POWER; power > 2; power--)
    series = vec_fma(series, x * (1.0 / power), vec_all(1));
  return vec_select((lanes)(x * x < vec_all(reach * reach)), x * x / 2 * series,
                    exp_of_any(x) - 1 - x);
}

// The parts of a huge count's log likelihood cancel. So these give minus half its deviance, as a
// sum of parts that have one sign. The derivatives by eta are accurate enough as they are.
INLINE jet centred_binomial_term(observation row, vec eta, vec extra, vec *by_extra) {
  jet f = binomial_term(row, eta, extra, by_extra);
  const vec successes = exp_excess(log_of_mean(row.link, eta).value - log(row.y));
  const vec failures = exp_excess(log_complement(row.link, eta).value - log1p(-row.y));
  f.value = -row.weight * (row.y * successes + (1 - row.y) * failures);
  return f;
}

INLINE jet centred_poisson_term(observation row, vec eta, vec extra, vec *by_extra) {
  jet f = poisson_term(row, eta, extra, by_extra);
  f.value = -row.weight * row.y * exp_excess(log_mean(row.link, eta).value - log(row.y));
  return f;
}

INLINE jet centred_negative_binomial_term(observation row, vec eta, vec theta, vec *by_theta) {
  jet f = negative_binomial_term(row, eta, theta, by_theta);
  const vec log_mu = log_mean(row.link, eta).value;
  const vec shift = vec_log1p(row.y / theta) - vec_log1p(exp_of_any(log_mu) / theta);
  *by_theta = -row.weight * exp_excess(shift);
  f.value = theta * *by_theta - row.weight * row.y * exp_excess(log_mu - log(row.y) + shift);
  return f;
}

INLINE jet gaussian_term(observation row, vec eta, vec sigma, vec *by_sigma) {
  jet mu = {eta, vec_all(1), vec_all(0)};
  if (row.link == LINK_INVERSE) {
    const vec inverse = 1 / eta;
    mu = (jet){inverse, -inverse * inverse, 2 * inverse * inverse * inverse};
  } else if (row.link != LINK_IDENTITY) {
    const jet log_mu = log_mean(row.link, eta);
    const vec value = exp_of_any(log_mu.value);
    mu = chain((jet){value, value, value}, log_mu);
  }
  const vec scale = 1 / sigma, z = (row.y - mu.value) * scale, pull = row.weight * z * scale;
  *by_sigma = pull * z;
  return chain((jet){-row.weight / 2 * z * z, pull, -row.weight * scale * scale}, mu);
}

INLINE jet gamma_term(observation row, vec eta, vec shape, vec *by_shape) {
  const jet log_mu = log_mean(row.link, eta);
  const vec log_ratio = vec_log(vec_all(row.y)) - log_mu.value, ratio = exp_of_any(log_ratio);
  const vec size = row.weight * shape;
  *by_shape = row.weight * (log_ratio - ratio + 1);
  return chain((jet){shape * *by_shape, size * (ratio - 1), -size * ratio}, log_mu);
}

INLINE jet inverse_gaussian_term(observation row, vec eta, vec lambda, vec *by_lambda) {
  const jet log_mu = log_mean(row.link, eta);
  const vec ratio = row.y * exp_of_any(-log_mu.value), size = row.weight / row.y * lambda * ratio;
  *by_lambda = -row.weight / (2 * row.y) * (ratio - 1) * (ratio - 1);
  return chain((jet){lambda * *by_lambda, size * (ratio - 1), size * (1 - 2 * ratio)}, log_mu);
}

static TARGET void binomial_terms(observation row, const row_points *at) {
  if (row.centred)
    add_terms(centred_binomial_term, row, at);
  else if (row.link == LINK_LOGIT)
    add_terms(logit_term, row, at);
  else
    add_terms(binomial_term, row, at);
}

#define COUNT_TERMS(name)                                                                          \
  static TARGET void name##_terms(observation row, const row_points *at) {                         \
    if (row.centred)                                                                               \
      add_terms(centred_##name##_term, row, at);                                                   \
    else                                                                                           \
      add_terms(name##_term, row, at);                                                             \
  }
COUNT_TERMS(poisson)
COUNT_TERMS(negative_binomial)

#define FAMILY_TERMS(name)                                                                         \
  static TARGET void name##_terms(observation row, const row_points *at) {                         \
    add_terms(name##_term, row, at);                                                               \
  }
FAMILY_TERMS(gaussian)
FAMILY_TERMS(gamma)
FAMILY_TERMS(inverse_gaussian)

#define FAMILY_KERNELS                                                                             \
  {                                                                                                \
    WIDTH, integrate_groups, linear_predictor, binomial_terms, poisson_terms,                      \
        negative_binomial_terms, gaussian_terms, gamma_terms, inverse_gaussian_terms               \
  }

#endif
