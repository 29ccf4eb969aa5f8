// Splits weighted points into groups that are better described apart than together.
#ifndef ADAPTIS_CLUSTERS_H
#define ADAPTIS_CLUSTERS_H

#include "core/points.h"

// Reorders the points and their weights so that cluster k starts at row start[k], and returns the
// number of clusters, at most `most`. start[that number] is x.n.
size_t find_clusters(points x, double *weight, size_t most, size_t *start);

#endif
