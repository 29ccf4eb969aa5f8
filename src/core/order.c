#include "core/order.h"

#include <math.h>
#include <stdbool.h>

#include <R_ext/Arith.h>
#include <R_ext/Utils.h>

#include "core/memory.h"
#include "core/weights.h"

static bool is_higher(double a, double b) {
  return a > b || (isnan(b) && !isnan(a));
}

// Joins the sorted runs that lie before and after `middle` in the n positions of `from`.
static void merge(const double *x, const size_t *from, size_t middle, size_t n, size_t *to) {
  for (size_t i = 0, left = 0, right = middle; i < n; i++) {
    const bool from_right =
        right < n && (left == middle || is_higher(x[from[right]], x[from[left]]));
    to[i] = from[from_right ? right++ : left++];
  }
}

size_t *highest_first(const double *x, size_t n) {
  size_t *order = ALLOC(size_t, n), *merged = ALLOC(size_t, n);
  for (size_t i = 0; i < n; i++)
    order[i] = i;
  for (size_t run = 1; run < n; run *= 2) {
    for (size_t first = 0; first < n; first += 2 * run)
      merge(x, order + first, min_size(run, n - first), min_size(2 * run, n - first),
            merged + first);
    size_t *spare = order;
    order = merged;
    merged = spare;
  }
  return order;
}

double median_of(double *x, size_t n) {
  if (n == 0)
    return NA_REAL;
  rPsort(x, (int)n, (int)(n / 2));
  return n % 2 == 1 ? x[n / 2] : x[n / 2] / 2 + largest_of(x, n / 2) / 2;
}
