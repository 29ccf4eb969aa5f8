// Weighted quantiles in linear time, by a quicksort that skips the parts that hold none.
#include <math.h>
#include <stdbool.h>

#include <R_ext/Utils.h>

#include "core/summaries.h"
#include "core/weights.h"

enum { SHORT_PART = 256, MOST_DEPTH = 40, FEW_QUANTILES = 100 };

typedef struct {
  double *value, *weight;
  size_t n;
  const double *probs;
  size_t count;
  double total;
} sample;

static void sort_part(const sample *s, size_t first, size_t n) {
  const void *mark = scratch_open();
  int *order = ALLOC(int, n);
  const double *weight = new_copy(s->weight + first, n);
  for (size_t i = 0; i < n; i++)
    order[i] = (int)i;
  R_qsort_I(s->value + first, order, 1, (int)n);
  for (size_t i = 0; i < n; i++)
    s->weight[first + i] = weight[order[i]];
  scratch_close(mark);
}

static void swap(const sample *s, size_t i, size_t j) {
  const double value = s->value[i], weight = s->weight[i];
  s->value[i] = s->value[j];
  s->weight[i] = s->weight[j];
  s->value[j] = value;
  s->weight[j] = weight;
}

// Puts the median of three values in its place, which it returns. No branch depends on the rest.
static size_t partition(const sample *s, size_t first, size_t n) {
  const size_t a = first + n / 4, b = first + n / 2, last = first + n - 1;
  if (s->value[b] < s->value[a])
    swap(s, a, b);
  if (s->value[last] < s->value[a])
    swap(s, a, last);
  if (s->value[b] < s->value[last])
    swap(s, b, last);
  const double pivot = s->value[last];
  size_t place = first;
  for (size_t i = first; i < last; i++) {
    const size_t smaller = s->value[i] < pivot;
    swap(s, i, place);
    place += smaller;
  }
  swap(s, place, last);
  return place;
}

// A quantile that falls on the draw either side of a part is interpolated from the part too.
static bool is_needed(const sample *s, size_t first, size_t n, double below, double mass) {
  const double rounding = 1e-7 * s->total;
  const double from = below - (first > 0 ? s->weight[first - 1] : 0) - rounding;
  const double to = below + mass + (first + n < s->n ? s->weight[first + n] : 0) + rounding;
  for (size_t p = 0; p < s->count; p++)
    if (s->probs[p] * s->total >= from && s->probs[p] * s->total <= to)
      return true;
  return false;
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is bounded.
static void sort_where_needed(const sample *s, size_t first, size_t n, double below, int depth) {
  if (n < 2 || !is_needed(s, first, n, below, sum_of(s->weight + first, n)))
    return;
  const bool worth_parting = n > SHORT_PART && depth < MOST_DEPTH && s->count <= FEW_QUANTILES;
  const size_t left = worth_parting ? partition(s, first, n) - first : 0;
  if (left == 0) {
    sort_part(s, first, n);
    return;
  }
  const double passed = below + sum_of(s->weight + first, left + 1);
  sort_where_needed(s, first, left, below, depth + 1);
  sort_where_needed(s, first + left + 1, n - left - 1, passed, depth + 1);
}

static double interpolate(double *level, const double *sorted, size_t n, double p) {
  if (p <= level[0] || p >= level[n - 1])
    return sorted[p <= level[0] ? 0 : n - 1];
  int outside = 0;
  const int high = findInterval(level, (int)n, p, FALSE, FALSE, 1, &outside), low = high - 1;
  return sorted[low] + (p - level[low]) / (level[high] - level[low]) * (sorted[high] - sorted[low]);
}

void weighted_quantiles(const double *value, const double *weight, size_t n, const double *probs,
                        size_t count, double *out) {
  const void *mark = scratch_open();
  sample s = {ALLOC(double, n), ALLOC(double, n), 0, probs, count, 0};
  for (size_t i = 0; i < n; i++) {
    s.value[s.n] = value[i];
    s.weight[s.n] = weight[i];
    s.n += weight[i] > 0;
  }
  s.total = sum_of(s.weight, s.n);
  sort_where_needed(&s, 0, s.n, 0, 0);
  double below = 0, *level = s.weight;
  for (size_t i = 0; i < s.n; i++) {
    const double own = s.weight[i];
    level[i] = below + own / 2;
    below += own;
  }
  for (size_t p = 0; p < count; p++)
    out[p] = s.n > 0 ? interpolate(level, s.value, s.n, probs[p] * below) : NAN;
  scratch_close(mark);
}
