// A cluster is cut across an axis, or across its main direction, where two normals with labels fit
// the projected points better than one normal does. The cost of the labels keeps one bell whole.
#include "mcmc/clusters.h"

#include <math.h>

#include "anneal/tuning.h"
#include "core/linalg.h"
#include "core/weights.h"
#include "mcmc/tuning.h"

typedef struct {
  double count, mass, first, second;
} tally;

typedef struct {
  double gain; // in log likelihood per unit of weight
  size_t bin;  // the last on the low side
  const double *score;
} cut;

static size_t bin_of(double score) {
  const double place = (score + BULK_SDS) * (BINS / (2 * BULK_SDS));
  return place > 0 ? (place < BINS ? (size_t)place : BINS - 1) : 0;
}

// Values that do not vary, or whose squares overflow, become zeros.
static void standardise(const double *value, const double *weight, size_t n, double *score) {
  double mean = 0, variance = 0;
  for (size_t i = 0; i < n; i++)
    mean += weight[i] * value[i];
  for (size_t i = 0; i < n; i++)
    variance += weight[i] * (value[i] - mean) * (value[i] - mean);
  const double scale = variance > 0 ? 1 / sqrt(variance) : 0;
  for (size_t i = 0; i < n; i++)
    score[i] = scale > 0 ? (value[i] - mean) * scale : 0;
}

static double side_fit(tally side) {
  const double mean = side.first / side.mass;
  const double variance = fmax(side.second / side.mass - mean * mean, ROUNDING);
  return side.mass * log(side.mass / sqrt(variance));
}

static cut best_cut(const double *score, const double *weight, size_t n) {
  tally bins[BINS] = {{0}}, low = {0};
  for (size_t i = 0; i < n; i++) {
    tally *bin = &bins[bin_of(score[i])];
    bin->count++;
    bin->mass += weight[i];
    bin->first += weight[i] * score[i];
    bin->second += weight[i] * score[i] * score[i];
  }
  cut best = {-INFINITY, 0, score};
  for (size_t b = 0; b + 1 < BINS; b++) {
    low = (tally){low.count + bins[b].count, low.mass + bins[b].mass, low.first + bins[b].first,
                  low.second + bins[b].second};
    const tally high = {(double)n - low.count, 1 - low.mass, -low.first, 1 - low.second};
    if (bins[b].count == 0 || low.count < DRAWS_PER_AXIS || high.count < DRAWS_PER_AXIS)
      continue;
    const double gain = side_fit(low) + side_fit(high);
    if (gain > best.gain)
      best = (cut){gain, b, score};
  }
  return best;
}

// Power iteration, from the direction of the farthest point: a small, distant group lies there.
static void project_on_main_direction(points z, const double *weight, double *score) {
  double *direction = ALLOC(double, z.dim);
  fill(score, z.n, 0);
  for (size_t j = 0; j < z.dim; j++)
    for (size_t i = 0; i < z.n; i++)
      score[i] += points_column(z, j)[i] * points_column(z, j)[i];
  size_t farthest = 0;
  for (size_t i = 0; i < z.n; i++)
    farthest = score[i] > score[farthest] ? i : farthest;
  points_get(z, farthest, direction);
  for (int step = 0; step < POWER_STEPS; step++) {
    for (size_t j = 0; step > 0 && j < z.dim; j++) {
      const double *column = points_column(z, j);
      double sum = 0;
      for (size_t i = 0; i < z.n; i++)
        sum += weight[i] * score[i] * column[i];
      direction[j] = sum;
    }
    fill(score, z.n, 0);
    for (size_t j = 0; j < z.dim; j++) {
      const double *column = points_column(z, j), along = direction[j];
      for (size_t i = 0; i < z.n; i++)
        score[i] += along * column[i];
    }
  }
  standardise(score, weight, z.n, score);
}

static void put_low_side_first(double *value, size_t n, cut where, double *spare) {
  size_t low = 0, high = 0;
  for (size_t i = 0; i < n; i++) {
    if (bin_of(where.score[i]) <= where.bin)
      value[low++] = value[i];
    else
      spare[high++] = value[i];
  }
  copy(value + low, spare, high);
}

// Returns the size of the first part, or 0 if the cluster stays whole.
static size_t split(points x, double *weight) {
  double *share = ALLOC(double, x.n);
  const double total = sum_of(weight, x.n);
  for (size_t i = 0; i < x.n; i++)
    share[i] = weight[i] / total;
  const points z = points_new(x.n, x.dim);
  for (size_t j = 0; j < x.dim; j++)
    standardise(points_column(x, j), share, x.n, points_column(z, j));
  double *score = ALLOC(double, x.n);
  project_on_main_direction(z, share, score);

  cut best = best_cut(score, share, x.n);
  for (size_t j = 0; j < x.dim; j++) {
    const cut across = best_cut(points_column(z, j), share, x.n);
    best = across.gain > best.gain ? across : best;
  }
  // The gain must beat the best of so many cuts by chance, and pay for the second cluster's
  // parameters.
  if (!(best.gain / squared_length(share, x.n) >
        log((double)(BINS * (x.dim + 1))) + (double)x.dim / 2))
    return 0;
  for (size_t j = 0; j < x.dim; j++)
    put_low_side_first(points_column(x, j), x.n, best, share);
  put_low_side_first(weight, x.n, best, share);
  size_t low = 0;
  for (size_t i = 0; i < x.n; i++)
    low += bin_of(best.score[i]) <= best.bin;
  return low;
}

size_t find_clusters(points x, double *weight, size_t most, size_t *start) {
  bool *whole = ALLOC(bool, most);
  size_t count = 1;
  start[0] = 0;
  start[1] = x.n;
  whole[0] = false;
  while (count < most) {
    size_t k = count, size = 2 * DRAWS_PER_AXIS - 1;
    for (size_t c = 0; c < count; c++) {
      if (!whole[c] && start[c + 1] - start[c] > size) {
        k = c;
        size = start[c + 1] - start[c];
      }
    }
    if (k == count)
      break;
    const void *mark = scratch_open();
    const size_t low = split(points_rows(x, start[k], size), weight + start[k]);
    scratch_close(mark);
    whole[k] = low == 0;
    if (whole[k])
      continue;
    for (size_t c = count++; c > k; c--) {
      start[c + 1] = start[c];
      whole[c] = whole[c - 1];
    }
    start[k + 1] = start[k] + low;
  }
  return count;
}
