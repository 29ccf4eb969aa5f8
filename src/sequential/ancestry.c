#include "sequential/ancestry.h"

#include <math.h>

#include "core/linalg.h"
#include "core/memory.h"
#include "core/weights.h"

// The young replace the old when they are down to this many families in effect, so the old number
// from about this to half of it. More would shorten the lag, and fewer would add noise.
static const double ENOUGH_FAMILIES = 20;
// By chance the old may fall further. At this they are replaced, whatever the young are like.
static const double SPENT_FAMILIES = 7;
// With fewer than this in effect, the spread between families says nothing.
static const double FEWEST_FAMILIES = 2;

// Neighbours are often of one family, and each addition would wait for the last. So this takes a
// particle from each quarter in turn.
static void add_by_family(double *sum, const int *family, const double *term, double sign,
                          size_t n) {
  const size_t quarter = n / 4;
  for (size_t a = 0, b = quarter, c = 2 * quarter, d = 3 * quarter; a < quarter;) {
    sum[family[a]] += sign * term[a];
    sum[family[b]] += sign * term[b];
    sum[family[c]] += sign * term[c];
    sum[family[d]] += sign * term[d];
    a++, b++, c++, d++;
  }
  for (size_t i = 4 * quarter; i < n; i++)
    sum[family[i]] += sign * term[i];
}

static void sum_by_family(double *sum, const int *family, const double *term, size_t n) {
  memset(sum, 0, n * sizeof(double));
  add_by_family(sum, family, term, 1, n);
}

// The variance of the log evidence since a generation was founded: the sum of the squared gains in
// its families' shares. What resampling alone gave them is no error, whatever the scheme.
static double variance_since(const ancestry *a, generation g, const double *weight,
                             double *overlap) {
  const size_t n = a->n;
  double *share = a->sum, gains = 0, squares = 0;
  sum_by_family(share, g.family, weight, n);
#ifdef _OPENMP
#pragma omp simd reduction(+ : gains, squares)
#endif
  for (size_t k = 0; k < n; k++) {
    gains += (share[k] - g.base[k]) * (share[k] - g.base[k]);
    squares += share[k] * share[k];
  }
  *overlap = squares;
  // Shares sum to 1, so at overlap S they show only 1 - S of any new variance.
  const double shown = fmin(squares, 1 / FEWEST_FAMILIES);
  return gains * -log1p(-shown) / shown;
}

static void found(generation g, const double *weight, size_t n) {
  for (size_t i = 0; i < n; i++)
    g.family[i] = (int)i;
  copy(g.base, weight, n);
}

void ancestry_start(const ancestry *a) {
  fill(a->sum, a->n, 1 / (double)a->n);
  found(a->old, a->sum, a->n);
  found(a->young, a->sum, a->n);
  *a->settled = 0;
}

double ancestry_se(const ancestry *a, const double *weight, double *overlap) {
  return sqrt(*a->settled + variance_since(a, a->old, weight, overlap));
}

static void renew_if_due(const ancestry *a, const double *weight) {
  const size_t n = a->n;
  double old_overlap, young_overlap;
  const double since_old = variance_since(a, a->old, weight, &old_overlap);
  const double since_young = variance_since(a, a->young, weight, &young_overlap);
  if (old_overlap * SPENT_FAMILIES <= 1 && young_overlap * ENOUGH_FAMILIES <= 1)
    return;
  *a->settled += fmax(since_old - since_young, 0);
  memcpy(a->old.family, a->young.family, n * sizeof(int));
  copy(a->old.base, a->young.base, n);
  found(a->young, weight, n);
}

static void pass_on(const ancestry *a, generation g, const int *ancestor, const double *before,
                    const double *after) {
  const size_t n = a->n;
  int *parents_family = a->room;
  add_by_family(g.base, g.family, before, -1, n);
  memcpy(parents_family, g.family, n * sizeof(int));
  for (size_t i = 0; i < n; i++)
    g.family[i] = parents_family[ancestor[i]];
  add_by_family(g.base, g.family, after, 1, n);
}

void ancestry_inherit(const ancestry *a, const int *ancestor, const double *before,
                      const double *log_after) {
  renew_if_due(a, before);
  double *after = a->sum;
  normalise(log_after, a->n, after);
  pass_on(a, a->old, ancestor, before, after);
  pass_on(a, a->young, ancestor, before, after);
}

families families_of(const int *family, const double *weight, size_t n) {
  double *sum = ALLOC(double, n);
  sum_by_family(sum, family, weight, n);
  return (families){n, family, weight, inner(sum, sum, n), sum, ALLOC(double, n)};
}

double family_mcse(const families *f, const double *value, double mean, double sd) {
  if (sd == 0 || sd == INFINITY || f->overlap * FEWEST_FAMILIES > 1)
    return sd;
  const double *weight = f->weight;
  const size_t n = f->n;
  double *term = f->term;
#ifdef _OPENMP
#pragma omp simd
#endif
  for (size_t i = 0; i < n; i++) {
    const double product = weight[i] * (value[i] - mean);
    term[i] = product == product ? product : 0; // a dead particle's value may be NaN or infinite
  }
  sum_by_family(f->sum, f->family, term, n);
  // The mean is itself estimated from the families, which takes `overlap` of their spread.
  return fmin(sqrt(inner(f->sum, f->sum, n) / (1 - f->overlap)), sd);
}
