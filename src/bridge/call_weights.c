#include <math.h>

#include "bridge/entry.h"
#include "core/linalg.h"
#include "core/pareto.h"
#include "core/random.h"
#include "core/summaries.h"
#include "core/weights.h"

static SEXP number_or_na(double value) {
  return Rf_ScalarReal(isnan(value) ? NA_REAL : value);
}

static batching batches_from_r(SEXP batch, size_t n) {
  batching batches = {NULL, 0};
  if (Rf_isNull(batch))
    return batches;
  batches.label = integers_from_r(batch, n);
  int least = 1, most = 0;
  for (size_t i = 0; i < n; i++) {
    least = batches.label[i] < least ? batches.label[i] : least;
    most = batches.label[i] > most ? batches.label[i] : most;
  }
  batches.count = (size_t)most;
  require_sound(least == 1 && batches.count <= n, "the batch numbers");
  return batches;
}

SEXP call_normalise(SEXP log_weight) {
  const size_t n = length_of(log_weight);
  SEXP result = PROTECT(NEW_LIST("weight", "log_sum", "ess"));
  double *weight = REAL(set_field(result, "weight", new_doubles(n)));
  set_field(result, "log_sum", Rf_ScalarReal(normalise(doubles_from_r(log_weight, n), n, weight)));
  set_field(result, "ess", Rf_ScalarReal(effective_size(weight, n)));
  UNPROTECT(1);
  return result;
}

// The sum of `x` for each of the labels from 1 to `count`.
SEXP call_group_sums(SEXP x, SEXP labels, SEXP count) {
  const size_t n = length_of(x), groups = size_from_r(count);
  const double *value = doubles_from_r(x, n);
  const int *label = integers_from_r(labels, n);
  double *sum = new_filled(groups, 0);
  for (size_t i = 0; i < n; i++) {
    require_sound(label[i] >= 1 && (size_t)label[i] <= groups, "the batch numbers");
    sum[label[i] - 1] += value[i];
  }
  return doubles_to_r(sum, groups);
}

// For each column of x, the weight at or beyond either of the two `ends` in the same column.
SEXP call_weight_outside(SEXP x, SEXP weight, SEXP ends) {
  const points values = points_from_r(x);
  const double *w = doubles_from_r(weight, values.n), *end = doubles_from_r(ends, 2 * values.dim);
  double *outside = new_filled(values.dim, 0);
  for (size_t j = 0; j < values.dim; j++) {
    const double *column = points_column(values, j);
    for (size_t i = 0; i < values.n; i++)
      if (column[i] <= end[2 * j] || column[i] >= end[2 * j + 1])
        outside[j] += w[i];
  }
  return doubles_to_r(outside, values.dim);
}

SEXP call_pareto_k(SEXP value) {
  const size_t n = length_of(value);
  return number_or_na(pareto_k(doubles_from_r(value, n), n));
}

SEXP call_pareto_k_among(SEXP largest, SEXP n) {
  const size_t held = length_of(largest);
  return number_or_na(pareto_k_among(doubles_from_r(largest, held), held, size_from_r(n)));
}

SEXP call_log_evidence_se(SEXP weight, SEXP batch) {
  const size_t n = length_of(weight);
  return number_or_na(log_evidence_se(doubles_from_r(weight, n), n, batches_from_r(batch, n)));
}

// A row for each column of x: mean, sd, se, the top share, and the Pareto k of the error terms.
// Where no draw has this share of a mean's error, has_heavy_tail() has no use for Pareto k.
static const double LEAST_TOP_SHARE = 0.05;

SEXP call_weighted_means(SEXP x, SEXP weight, SEXP batch) {
  const points values = points_from_r(x);
  const double *w = doubles_from_r(weight, values.n);
  const batching batches = batches_from_r(batch, values.n);
  SEXP result = PROTECT(new_matrix(values.dim, 5));
  double *term = ALLOC(double, values.n);
  for (size_t j = 0; j < values.dim; j++) {
    const estimate e = weighted_mean(points_column(values, j), w, values.n, batches, term);
    double k = NAN;
    if (e.top_share > LEAST_TOP_SHARE && all_finite(term, values.n)) {
      for (size_t i = 0; i < values.n; i++)
        term[i] = fabs(term[i]);
      k = pareto_k(term, values.n);
    }
    points_set(points_from_r(result), j, (const double[]){e.mean, e.sd, e.se, e.top_share, k});
  }
  UNPROTECT(1);
  return result;
}

SEXP call_weighted_kurtosis(SEXP x, SEXP weight) {
  const points values = points_from_r(x);
  const double *w = doubles_from_r(weight, values.n);
  SEXP result = PROTECT(new_matrix(values.dim, 1));
  for (size_t j = 0; j < values.dim; j++)
    REAL(result)[j] = weighted_kurtosis(points_column(values, j), w, values.n);
  UNPROTECT(1);
  return result;
}

SEXP call_weighted_covariance(SEXP x, SEXP weight) {
  const points values = points_from_r(x);
  SEXP result = PROTECT(new_matrix(values.dim, values.dim));
  weighted_covariance(values, doubles_from_r(weight, values.n), ALLOC(double, values.dim),
                      REAL(result));
  UNPROTECT(1);
  return result;
}

// A column for each column of x.
SEXP call_weighted_quantiles(SEXP x, SEXP weight, SEXP probs) {
  const points values = points_from_r(x);
  const size_t count = length_of(probs);
  SEXP result = PROTECT(new_matrix(count, values.dim));
  for (size_t j = 0; j < values.dim; j++)
    weighted_quantiles(points_column(values, j), doubles_from_r(weight, values.n), values.n,
                       doubles_from_r(probs, count), count, REAL(result) + j * count);
  UNPROTECT(1);
  return result;
}

SEXP call_resample(SEXP weight, SEXP n, SEXP scheme) {
  const size_t size = length_of(weight), count = size_from_r(n);
  require_sound(size > 0, "the weights");
  int *pick = ALLOC(int, count);
  resample((resampler)option_from_r(scheme, RESAMPLERS), doubles_from_r(weight, size), size, pick,
           count);
  return ancestors_to_r(pick, count);
}

SEXP call_log_ratios(SEXP log_target, SEXP log_proposal) {
  const size_t n = length_of(log_target);
  SEXP log_weight = PROTECT(new_doubles(n));
  log_ratios(doubles_from_r(log_target, n), doubles_from_r(log_proposal, n), n, REAL(log_weight));
  UNPROTECT(1);
  return log_weight;
}

// A row of new_tally() for each run of consecutive draws, or for all draws up to its end.
SEXP call_tallies(SEXP x, SEXP log_weight, SEXP sizes, SEXP cumulative) {
  const points values = points_from_r(x);
  const double *log_w = doubles_from_r(log_weight, values.n);
  const size_t count = length_of(sizes);
  const int *size = integers_from_r(sizes, count);
  SEXP result = PROTECT(new_matrix(count, TALLY_MEANS + values.dim));
  const points table = points_from_r(result);
  double *earlier = ALLOC(double, table.dim);
  for (size_t t = 0, first = 0; t < count; first += (size_t)size[t++]) {
    require_sound(size[t] >= 0 && first + (size_t)size[t] <= values.n, "the iteration sizes");
    const void *mark = scratch_open();
    double *tally = new_tally(points_rows(values, first, (size_t)size[t]), log_w + first);
    if (t > 0 && Rf_asLogical(cumulative) == 1)
      merge_tally(tally, earlier, values.dim);
    points_set(table, t, tally);
    copy(earlier, tally, table.dim);
    scratch_close(mark);
  }
  UNPROTECT(1);
  return result;
}

SEXP call_pareto_smooth(SEXP weight) {
  const size_t n = length_of(weight);
  SEXP smoothed = PROTECT(doubles_to_r(doubles_from_r(weight, n), n));
  pareto_smooth(REAL(smoothed), n);
  UNPROTECT(1);
  return smoothed;
}
