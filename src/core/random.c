#include "core/random.h"

#include <math.h>

#include <R_ext/Random.h>

#include "core/memory.h"
#include "core/rmath.h"

const char *const RESAMPLERS[] = {"multinomial", "systematic", "stratified", "residual", NULL};

void random_uniforms(double *u, size_t n) {
  GetRNGstate();
  for (size_t i = 0; i < n; i++)
    u[i] = unif_rand();
  PutRNGstate();
}

double *new_normals(size_t n) {
  double *z = ALLOC(double, n);
  GetRNGstate();
  for (size_t i = 0; i < n; i++)
    z[i] = norm_rand();
  PutRNGstate();
  return z;
}

// Most are central, and the rest are gathered without a branch for R's own function.
void normal_quantiles(const double *u, size_t n, double *z) {
  enum { BLOCK = 512 };
  size_t tail[BLOCK];
  simd_best()->sampling.central_quantiles(u, n, z);
  for (size_t first = 0; first < n; first += BLOCK) {
    size_t count = 0;
    for (size_t i = first; i < min_size(first + BLOCK, n); i++) {
      tail[count] = i;
      count += fabs(u[i] - 0.5) > 0.425;
    }
    while (count-- > 0)
      z[tail[count]] = qnorm(u[tail[count]], 0, 1, 1, 0);
  }
}

void random_normals(double *z, size_t n) {
  enum { BLOCK = 2048 };
  double u[BLOCK];
  for (size_t first = 0; first < n; first += BLOCK) {
    const size_t count = min_size(BLOCK, n - first);
    random_uniforms(u, count);
    normal_quantiles(u, count, z + first);
  }
}

double *new_cumulative(const double *weight, size_t n) {
  double *cumulative = ALLOC(double, n);
  double sum = 0;
  for (size_t i = 0; i < n; i++) {
    sum += weight[i];
    cumulative[i] = sum;
  }
  return cumulative;
}

// The halving has no branch on the weights, which no processor could predict.
size_t pick_index(const double *cumulative, size_t n, double u) {
  const double total = cumulative[n - 1];
  const double level = u * total < total ? u * total : nextafter(total, 0);
  size_t low = 0;
  for (size_t left = n; left > 1; left -= left / 2)
    low += (left / 2) * (size_t)(cumulative[low + left / 2 - 1] <= level);
  return low;
}

// Gives each index the whole part of its expected count, and leaves the fractions in `weight`.
static size_t take_whole_parts(double *weight, size_t n, int *picks, size_t count) {
  const double total = new_cumulative(weight, n)[n - 1];
  size_t taken = 0;
  for (size_t i = 0; i < n; i++) {
    const double expected = (double)count * weight[i] / total;
    const size_t whole = min_size((size_t)expected, count - taken);
    for (size_t copies = 0; copies < whole; copies++)
      picks[taken++] = (int)i;
    weight[i] = expected - (double)whole;
  }
  return taken;
}

// Stratum i holds the level i + u[i * stride], so each index can tell where its picks begin without
// a search, or a branch that depends on the weights.
static void pick_by_stratum(const double *cumulative, size_t n, const double *u, size_t stride,
                            int *picks, size_t count) {
  const double total = cumulative[n - 1];
  memset(picks, 0, count * sizeof(int));
  for (size_t k = 0; k + 1 < n && cumulative[k] < total && count > 0; k++) {
    const double level = cumulative[k] / total * (double)count;
    const size_t stratum = min_size((size_t)(int)level, count - 1);
    const size_t below = stratum + (u[stratum * stride] < level - (double)stratum);
    if (below < count)
      picks[below] = (int)k + 1;
  }
  int latest = 0;
  for (size_t i = 0; i < count; i++)
    picks[i] = latest = picks[i] > latest ? picks[i] : latest;
}

void resample(resampler scheme, const double *weight, size_t n, int *picks, size_t count) {
  const void *mark = scratch_open();
  if (scheme == RESAMPLE_RESIDUAL) {
    double *fractions = new_copy(weight, n);
    const size_t taken = take_whole_parts(fractions, n, picks, count);
    weight = fractions;
    picks += taken;
    count -= taken;
  }
  const double *cumulative = new_cumulative(weight, n);
  const size_t uniforms = scheme == RESAMPLE_SYSTEMATIC ? 1 : count;
  double *u = ALLOC(double, uniforms);
  random_uniforms(u, uniforms);
  if (scheme == RESAMPLE_SYSTEMATIC || scheme == RESAMPLE_STRATIFIED)
    pick_by_stratum(cumulative, n, u, scheme == RESAMPLE_STRATIFIED, picks, count);
  else
    for (size_t i = 0; i < count; i++)
      picks[i] = (int)pick_index(cumulative, n, u[i]);
  scratch_close(mark);
}
