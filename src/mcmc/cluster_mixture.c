#include "mcmc/cluster_mixture.h"

#include <math.h>

#include "anneal/tuning.h"
#include "core/linalg.h"
#include "core/random.h"
#include "core/summaries.h"
#include "core/weights.h"
#include "mcmc/clusters.h"

cluster_mixture cluster_mixture_new(size_t capacity, size_t dim) {
  const size_t most = min_size(MOST_CLUSTERS, 2 + MOST_NUMBERS / (dim * dim));
  return (cluster_mixture){
      .x = points_rows(points_new(capacity, dim), 0, 0),
      .most = most,
      .fit = mixture_new(most + min_size(most, MOST_LOST_CLUSTERS), dim, SHAPE_FULL),
      .spread = new_filled(dim, 1)};
}

static bool repeats_last(points x, size_t i) {
  for (size_t j = 0; j < x.dim; j++)
    if (points_column(x, j)[i] != points_column(x, j)[i - 1])
      return false;
  return true;
}

// Resampling leaves copies side by side. They become one point, weighted by their number.
static size_t collect_distinct(points x, points to, double *copies) {
  size_t n = 0;
  for (size_t i = 0; i < x.n; i++) {
    if (n > 0 && repeats_last(x, i)) {
      copies[n - 1]++;
      continue;
    }
    for (size_t j = 0; j < x.dim; j++)
      points_column(to, j)[n] = points_column(x, j)[i];
    copies[n++] = 1;
  }
  return n;
}

// Row i of a Cholesky factor regresses coordinate i on the earlier ones. Shrinking each regression
// by its James-Stein factor removes chance correlations, and leaves a narrow ridge narrow.
static void shrink_factor(const double *factor, size_t dim, double n, double *shrunk) {
  double *slope = ALLOC(double, dim);
  fill(shrunk, dim * dim, 0);
  for (size_t i = 0; i < dim; i++) {
    double explained = 0;
    for (size_t j = i; j-- > 0;) {
      double rest = factor[i + j * dim];
      explained += rest * rest;
      for (size_t l = j + 1; l < i; l++)
        rest -= slope[l] * factor[l + j * dim];
      slope[j] = rest / factor[j + j * dim];
    }
    const double residual = pow(factor[i + i * dim], 2) * n / (n - (double)i - 1);
    const double chance = residual * (double)i / n;
    const double kept = explained > chance ? 1 - chance / explained : 0;
    for (size_t j = 0; j < i; j++)
      for (size_t l = j; l < i; l++)
        shrunk[i + j * dim] += kept * slope[l] * shrunk[l + j * dim];
    shrunk[i + i * dim] = sqrt(residual + kept * chance);
  }
}

static void fit_cluster(cluster_mixture *c, size_t k, double *weight, double all) {
  const void *mark = scratch_open();
  const points x = cluster_points(c, k);
  const size_t dim = x.dim, enough = dim + DRAWS_PER_AXIS; // points, for a covariance
  const double total = sum_of(weight, x.n), share = total / all;
  for (size_t i = 0; i < x.n; i++)
    weight[i] /= total;
  const double n = 1 / squared_length(weight, x.n);
  double *covariance = ALLOC(double, (dim * dim)), *scale = mixture_scale(&c->fit, k);
  weighted_covariance(x, weight, mixture_location(&c->fit, k), covariance);
  for (size_t j = 0; j < dim; j++) {
    const double sd = sqrt(covariance[j + j * dim]);
    c->spread[j] = sd > 0 && isfinite(sd) ? sd : c->spread[j];
  }
  if (n > (double)enough && cholesky(covariance, dim)) {
    shrink_factor(covariance, dim, n, scale);
  } else {
    fill(scale, dim * dim, 0);
    for (size_t j = 0; j < dim; j++)
      scale[j + j * dim] = c->spread[j];
  }
  c->fit.df[k] = 2 * (double)enough; // heavy tails cost more acceptance in more dimensions
  // A small cluster gets more than its share of proposals, so that it is not lost by chance.
  c->fit.weight[k] = share + LEAST_SHARE;
  scratch_close(mark);
}

// A small mode's count of particles wanders. If it were forgotten whenever too few were left to
// form a cluster, no more would be sent there, and the evidence would be biased low. So its
// component is kept, with a weight that halves at each fit, until the others outweigh it at its
// centre.
static void keep_lost_components(cluster_mixture *c, const mixture *old) {
  const size_t room = c->clusters + min_size(c->most, MOST_LOST_CLUSTERS);
  for (size_t k = 0; k < old->size && c->fit.size < room; k++) {
    double now = 0;
    mixture_log_density(&c->fit, points_of(mixture_location(old, k), 1, old->dim), &now, 1);
    const double weight = fmin(LEAST_SHARE, old->weight[k] / 2);
    if (!(old->log_constant[k] + log(weight / old->weight[k]) > now + 1))
      continue;
    mixture_copy_component(&c->fit, c->fit.size, old, k);
    c->fit.weight[c->fit.size++] = weight;
  }
  if (c->fit.size > c->clusters)
    mixture_set_total(&c->fit, 1);
}

void cluster_mixture_fit(cluster_mixture *c, points x) {
  double *weight = ALLOC(double, x.n);
  c->x.n = collect_distinct(x, c->x, weight);
  const mixture old = mixture_clone(&c->fit, c->fit.size);
  c->fit.size = c->clusters = find_clusters(c->x, weight, c->most, c->start);
  for (size_t k = 0; k < c->fit.size; k++)
    fit_cluster(c, k, weight + c->start[k], (double)x.n);
  mixture_set_total(&c->fit, 1);
  keep_lost_components(c, &old);
  copy(c->cumulative, new_cumulative(c->fit.weight, c->fit.size), c->fit.size);
}
