#include "core/summaries.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"

static double largest_size(const double *x, size_t n) {
  double top = 0;
  for (size_t i = 0; i < n; i++)
    top = fabs(x[i]) > top ? fabs(x[i]) : top;
  return top;
}

// Scaled first, so that the squares of very large or small values survive.
static double euclidean_norm(const double *x, size_t n) {
  const double top = largest_size(x, n);
  if (top == 0)
    return 0;
  double sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += (x[i] / top) * (x[i] / top);
  return top * sqrt(sum);
}

// The standard error of a sum of terms that have been centred to sum to zero.
static double se_of_sum(const double *term, size_t n, batching batches) {
  const void *mark = scratch_open();
  if (batches.label) {
    double *totals = new_filled(batches.count, 0);
    for (size_t i = 0; i < n; i++)
      totals[batches.label[i] - 1] += term[i];
    term = totals;
    n = batches.count;
  }
  const double se = n < 2 ? NAN : euclidean_norm(term, n) * sqrt((double)n / (double)(n - 1));
  scratch_close(mark);
  return se;
}

double log_evidence_se(const double *weight, size_t n, batching batches) {
  const void *mark = scratch_open();
  const size_t units = batches.label ? batches.count : n;
  const double even = 1 / (double)n;
  double *term = new_filled(units, 0);
  for (size_t i = 0; i < n; i++)
    term[batches.label ? (size_t)batches.label[i] - 1 : i] += weight[i] - even;
  const double se = se_of_sum(term, units, (batching){NULL, 0});
  scratch_close(mark);
  return se;
}

// The second pass recovers the digits lost when the spread is tiny beside the mean.
static double mean_of(const double *value, const double *weight, size_t n) {
  enum { BLOCK = 256 };
  double mean = 0, term[BLOCK];
  for (int pass = 0; pass < 2; pass++) {
    double shift = 0;
    for (size_t first = 0; first < n; first += BLOCK) {
      const size_t count = min_size(BLOCK, n - first);
      simd_best()->sampling.rescale(value + first, mean, 1, weight + first, count, term);
      for (size_t i = 0; i < count; i++)
        term[i] *= weight[first + i];
      shift += sum_of(term, count);
    }
    mean += shift;
  }
  return mean;
}

static void root_weighted_deviations(const double *value, const double *weight, size_t n,
                                     double mean, double *out) {
  for (size_t i = 0; i < n; i++)
    out[i] = weight[i] > 0 ? sqrt(weight[i]) * (value[i] - mean) : 0;
}

estimate weighted_mean(const double *value, const double *weight, size_t n, batching batches,
                       double *term) {
  estimate result = {.mean = mean_of(value, weight, n)};
  root_weighted_deviations(value, weight, n, result.mean, term);
  result.sd = euclidean_norm(term, n);
  for (size_t i = 0; i < n; i++)
    term[i] *= sqrt(weight[i]);
  result.se = se_of_sum(term, n, batches);
  result.top_share = result.sd > 0 ? pow(largest_size(term, n) / euclidean_norm(term, n), 2) : 0;
  return result;
}

double weighted_kurtosis(const double *value, const double *weight, size_t n) {
  const double mean = mean_of(value, weight, n);
  double second = 0, fourth = 0;
  for (size_t i = 0; i < n; i++) {
    const double square = weight[i] > 0 ? (value[i] - mean) * (value[i] - mean) : 0;
    second += weight[i] * square;
    fourth += weight[i] * square * square;
  }
  return fourth / (second * second);
}

// One pass, centred on the heaviest draw: that is always near enough the mean to lose few digits.
double weighted_covariance(points x, const double *weight, double *mean, double *covariance) {
  enum { BLOCK = 1024 };
  const size_t dim = x.dim;
  const double total = sum_of(weight, x.n);
  fill(mean, dim, 0);
  fill(covariance, dim * dim, 0);
  if (!(total > 0))
    return 0;
  const void *mark = scratch_open();
  points centred = points_new(min_size(BLOCK, x.n), dim);
  double *work = ALLOC(double, simd_work_length(dim)), *shift = new_filled(dim, 0);
  points_get(x, which_max(weight, x.n), mean);
  for (size_t first = 0; first < x.n; first += BLOCK) {
    centred.n = min_size(BLOCK, x.n - first);
    for (size_t j = 0; j < dim; j++)
      simd_best()->sampling.rescale(points_column(x, j) + first, mean[j], 1, weight + first,
                                    centred.n, points_column(centred, j));
    simd_best()->add_moments(centred, weight + first, shift, covariance, work);
  }
  for (size_t j = 0; j < dim; j++) {
    mean[j] += shift[j] / total;
    for (size_t i = j; i < dim; i++)
      covariance[i + j * dim] =
          covariance[i + j * dim] / total - (shift[i] / total) * (shift[j] / total);
  }
  mirror_lower(covariance, dim);
  scratch_close(mark);
  return total;
}

// A block at a time, so that the weights never leave the cache.
double *new_tally(points x, const double *log_weight) {
  enum { BLOCK = 1024 };
  double *tally = new_filled(2 * (TALLY_MEANS + x.dim), NAN), *part = tally + TALLY_MEANS + x.dim;
  double weight[BLOCK];
  tally[TALLY_LOG_SUM] = -INFINITY;
  tally[TALLY_ESS] = 0;
  for (size_t first = 0; first < x.n; first += BLOCK) {
    const size_t n = min_size(BLOCK, x.n - first);
    part[TALLY_LOG_SUM] = normalise(log_weight + first, n, weight);
    part[TALLY_ESS] = effective_size(weight, n);
    for (size_t j = 0; j < x.dim; j++)
      part[TALLY_MEANS + j] = mean_of(points_column(x, j) + first, weight, n);
    if (part[TALLY_ESS] > 0)
      merge_tally(tally, part, x.dim);
  }
  return tally;
}

void merge_tally(double *tally, const double *other, size_t dim) {
  if (tally[TALLY_ESS] == 0) {
    copy(tally, other, TALLY_MEANS + dim);
  } else if (other[TALLY_ESS] > 0) {
    const double gap = tally[TALLY_LOG_SUM] - other[TALLY_LOG_SUM];
    const double own = 1 / (1 + exp(-gap)), rest = 1 / (1 + exp(gap));
    tally[TALLY_LOG_SUM] = log_add(tally[TALLY_LOG_SUM], other[TALLY_LOG_SUM]);
    tally[TALLY_ESS] = 1 / (own * own / tally[TALLY_ESS] + rest * rest / other[TALLY_ESS]);
    for (size_t j = TALLY_MEANS; j < TALLY_MEANS + dim; j++)
      tally[j] = own > rest ? tally[j] + rest * (other[j] - tally[j])
                            : other[j] + own * (tally[j] - other[j]);
  }
}
