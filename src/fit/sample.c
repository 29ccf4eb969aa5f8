#include "fit/sample.h"

#include <math.h>
#include <stdint.h>

#include "core/weights.h"
#include "fit/tuning.h"

weighted_sample sample_new(points x, const double *log_weight, const double *log_source,
                           double power, int threads) {
  double *weight = ALLOC(double, x.n);
  for (size_t i = 0; i < x.n; i++)
    weight[i] = log_weight[i] > -INFINITY ? power * log_weight[i] : -INFINITY;
  normalise(weight, x.n, weight);
  fit_room *room = ALLOC(fit_room, 0);
  *room = (fit_room){NULL, 0};
  return (weighted_sample){x,          weight,  power, effective_size(weight, x.n),
                           log_source, threads, room};
}

double least_ess(size_t parameters) {
  return LEAST_FIT_ESS + SCARCE_DRAWS * (double)parameters;
}

double sample_own_weights(const weighted_sample *sample, const double *log_q, double power,
                          double *own) {
  const size_t n = sample->x.n;
  if (!sample->log_source) {
    fill(own, n, 0);
    return 0;
  }
  log_ratios(log_q, sample->log_source, n, own);
  for (size_t i = 0; power != 1 && i < n; i++)
    own[i] *= power;
  return normalise(own, n, own);
}

void reweight_by(double *w, const double *factor, size_t n) {
  const double total = simd_best()->dot(w, NULL, factor, n);
  for (size_t i = 0; i < n; i++)
    w[i] = total > 0 ? w[i] * factor[i] / total : 0;
}

void responsibilities(const mixture *m, size_t k, const weighted_sample *sample,
                      const double *log_q, double *r) {
  if (m->size == 1) {
    fill(r, sample->x.n, 1);
    return;
  }
  const mixture component = mixture_slice(m, k, 1);
  mixture_rough_log_density(&component, sample->x, r, sample->threads);
  log_ratios(r, log_q, sample->x.n, r);
  simd_best()->exp_shifted(r, sample->x.n, 0, r);
}

// The rows listed, each of which had the given chance of being kept.
static weighted_sample subset(const weighted_sample *all, const size_t *row, const double *chance,
                              size_t n) {
  weighted_sample some = *all;
  some.x = gather_rows(all->x, row, n);
  double *weight = ALLOC(double, n), *log_source = all->log_source ? ALLOC(double, n) : NULL;
  double total = 0;
  for (size_t i = 0; i < n; i++) {
    weight[i] = all->weight[row[i]] / (chance ? chance[i] : 1);
    total += weight[i];
    // Dividing by the power makes the correction come out right once it is raised to it.
    if (log_source)
      log_source[i] = all->log_source[row[i]] +
                      (chance ? log(chance[i] * (double)all->x.n / (double)n) / all->power : 0);
  }
  for (size_t i = 0; total > 0 && i < n; i++)
    weight[i] /= total;
  some.weight = weight;
  some.log_source = log_source;
  some.ess = effective_size(weight, n);
  return some;
}

// A number in [0, 1) that is fixed for a draw, yet unrelated to where it lies.
static double hashed_uniform(points x, size_t i, uint64_t salt) {
  uint64_t bits = 0;
  memcpy(&bits, x.x + i, sizeof bits);
  bits = (bits ^ (bits >> 29)) * salt;
  return (double)(((bits ^ (bits >> 32)) * salt) >> 11) * 0x1p-53;
}

weighted_sample sample_thin(const weighted_sample *all, const mixture *m, size_t most) {
  const size_t n = all->x.n;
  if (n <= most || (all->power < 1 && !all->log_source))
    return *all;
  double *chance = ALLOC(double, n), *own = ALLOC(double, n);
  size_t *row = ALLOC(size_t, n), kept = 0;
  mixture_rough_log_density(m, all->x, chance, all->threads);
  sample_own_weights(all, chance, all->power, own);
  for (size_t i = 0; i < n; i++) {
    // Equal parts go to the target's weights, to the mixture's, and to all draws alike.
    const double p = fmin((double)most * (all->weight[i] + own[i] + 1 / (double)n) / 3, 1);
    if (hashed_uniform(all->x, i, 0xbf58476d1ce4e5b9U) < p) {
      chance[kept] = p;
      row[kept++] = i;
    }
  }
  return subset(all, row, chance, kept);
}

void sample_split(const weighted_sample *all, weighted_sample *train, weighted_sample *test) {
  size_t *row = ALLOC(size_t, all->x.n), front = 0, back = all->x.n;
  for (size_t i = 0; i < all->x.n; i++)
    row[hashed_uniform(all->x, i, 0x94d049bb133111ebU) < TEST_SHARE ? --back : front++] = i;
  *train = subset(all, row, NULL, front);
  *test = subset(all, row + back, NULL, all->x.n - back);
}
