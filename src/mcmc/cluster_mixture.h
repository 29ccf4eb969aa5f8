// A mixture of Student-t distributions with a component for each cluster of some particles.
#ifndef ADAPTIS_CLUSTER_MIXTURE_H
#define ADAPTIS_CLUSTER_MIXTURE_H

#include "mcmc/tuning.h"
#include "proposal/mixture.h"

typedef struct {
  points x; // the distinct particles, by cluster
  size_t clusters, most, start[MOST_CLUSTERS + 1];
  mixture fit; // a component for each cluster, then for the latest that were lost
  double cumulative[MOST_CLUSTERS + MOST_LOST_CLUSTERS];
  double *spread; // the last sds that could be measured
} cluster_mixture;

cluster_mixture cluster_mixture_new(size_t capacity, size_t dim);

// The points, of which there must be some, count equally.
void cluster_mixture_fit(cluster_mixture *c, points x);

static inline points cluster_points(const cluster_mixture *c, size_t k) {
  return points_rows(c->x, c->start[k], c->start[k + 1] - c->start[k]);
}

#endif
