#include "core/pareto.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/memory.h"
#include "core/weights.h"

enum { MIN_TAIL = 5 };

// Differences this small, relative to the largest value, are rounding error.
static const double TIE = 1e-12;

static double mean_log1p(const double *excess, size_t n, double theta) {
  double sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += log1p(-theta * excess[i]);
  return sum / (double)n;
}

typedef struct {
  double shape, scale;
} pareto;

// The posterior mean of Zhang and Stephens (2009), from sorted positive excesses.
static pareto fit_pareto(const double *excess, size_t n) {
  const double count = (double)n, quartile = excess[(size_t)(count / 4 + 0.5) - 1];
  const size_t grid = 30 + (size_t)sqrt(count);
  double *theta = ALLOC(double, grid), *weight = ALLOC(double, grid);
  for (size_t j = 0; j < grid; j++) {
    theta[j] = 1 / excess[n - 1] + (1 - sqrt((double)grid / ((double)j + 0.5))) / (3 * quartile);
    const double k = mean_log1p(excess, n, theta[j]);
    weight[j] = k == 0 ? -INFINITY : count * (log(-theta[j] / k) - k - 1);
  }
  normalise(weight, grid, weight);
  double mean_theta = 0;
  for (size_t j = 0; j < grid; j++)
    mean_theta += weight[j] * theta[j];
  const double shape = mean_log1p(excess, n, mean_theta);
  // Ten pseudo-observations at k = 0.5 steady the estimate in short tails.
  return (pareto){(count * shape + 5) / (count + 10), -shape / mean_theta};
}

// `tail` holds the `length` largest values in order, above `cutoff`. It is overwritten.
static pareto fit_tail(double *tail, size_t length, double cutoff) {
  const double largest = tail[length - 1];
  if (largest > 0 && largest - cutoff <= TIE * largest)
    return (pareto){-INFINITY, 0};
  size_t above = 0;
  for (size_t i = 0; i < length; i++)
    if (tail[i] - cutoff > TIE * cutoff && tail[i] > 1e-150 * largest)
      tail[above++] = (tail[i] - cutoff) / largest;
  if (above < MIN_TAIL)
    return (pareto){NAN, NAN};
  const pareto fit = fit_pareto(tail, above);
  return (pareto){fit.shape, fit.scale * largest};
}

static size_t tail_length(size_t n) {
  return (size_t)ceil(fmin(0.2 * (double)n, 3 * sqrt((double)n)));
}

// The `count` largest values, ascending. Candidates gather in a buffer that is halved when full.
static double *new_largest(const double *value, size_t n, size_t count) {
  double *buffer = ALLOC(double, 2 * count), least = -INFINITY;
  size_t held = 0;
  for (size_t i = 0; i < n; i++) {
    if (value[i] <= least)
      continue;
    buffer[held++] = value[i];
    if (held == 2 * count) {
      rPsort(buffer, (int)held, (int)count);
      copy(buffer, buffer + count, count);
      least = buffer[0];
      held = count;
    }
  }
  R_qsort(buffer, 1, held);
  return buffer + held - count;
}

double pareto_k(const double *value, size_t n) {
  return pareto_k_among(value, n, n);
}

double pareto_k_among(const double *value, size_t held, size_t n) {
  const size_t length = held == 0 ? 0 : min_size(tail_length(n), held - 1);
  if (length < MIN_TAIL)
    return NAN;
  const void *mark = scratch_open();
  double *largest = new_largest(value, held, length + 1);
  const double k = fit_tail(largest + 1, length, largest[0]).shape;
  scratch_close(mark);
  return k;
}

void pareto_smooth(double *value, size_t n) {
  const size_t length = tail_length(n);
  if (length < MIN_TAIL)
    return;
  const void *mark = scratch_open();
  double *sorted = new_largest(value, n, length + 1);
  const double cutoff = sorted[0], largest = sorted[length];
  int *row = ALLOC(int, length);
  size_t above = 0;
  const pareto fit = fit_tail(sorted + 1, length, cutoff);
  for (size_t i = 0; i < n; i++) {
    if (value[i] > cutoff) {
      sorted[above] = value[i];
      row[above++] = (int)i;
    }
  }
  if (isfinite(fit.shape)) {
    R_qsort_I(sorted, row, 1, (int)above);
    for (size_t i = 0; i < above; i++) {
      const double depth = -log1p(-((double)i + 0.5) / (double)above);
      const double excess = fit.shape == 0 ? depth : expm1(fit.shape * depth) / fit.shape;
      value[row[i]] = fmin(cutoff + fit.scale * excess, largest);
    }
  }
  scratch_close(mark);
}
