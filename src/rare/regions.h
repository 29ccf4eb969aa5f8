// The proposal of ais_rare(). Each failure region has a normal that is adapted along a few axes
// only (Uribe, Papaioannou, Marzouk and Straub 2021), and a safe copy that is nowhere narrower than
// the inputs. Two broad components cover what they miss: one over them all, and one at the origin.
#ifndef ADAPTIS_REGIONS_H
#define ADAPTIS_REGIONS_H

#include "rare/event.h"
#include "rare/tuning.h"

typedef struct {
  double weight;
  double *anchor; // where the mean stays unless the draws say otherwise
  double *mean;
  size_t rank;
  double *axes; // orthonormal, one after another
  size_t faces; // the first so many are at right angles to faces of the region, and stay
  // Along each axis it is a two-piece normal, with sd (1 - lean) sd below its mode and
  // (1 + lean) sd above. That suits a tail which begins at an edge.
  double sd[MOST_AXES], lean[MOST_AXES];
  double rest; // the sd in every other direction
} region;

typedef struct {
  size_t size, dim;
  region *regions;
  region overall; // fitted to all their points, once they are many. Its weight is its share
  double df, safe_share, wide_sd;
} region_mixture;

region_mixture regions_new(size_t dim, double df);

// Adds a unit normal at `anchor`, for which there must be room.
region *regions_add(region_mixture *m, const double *anchor, double weight);

// From the mean to the mode, along axis a.
double region_mode(const region *r, size_t a);

// Unless it is NULL, `owner` receives a region for each point, drawn by its share of the density.
void regions_log_density(const region_mixture *m, points x, double *out, int *owner);

// Draws along scrambled Sobol' batches, whose first coordinates go to the regions' axes. Draw i is
// in batch i % SOBOL_BATCHES. The limit state's values and the log weights are filled in, and the
// draws above `level` are appended to `kept`.
void regions_sample(const region_mixture *m, rare_event *event, points sobol, size_t n,
                    double *value, double *log_weight, double level, weighted_points *kept);

// The cross-entropy update: each region takes the weighted moments of its points, less the noise.
// Each point is `worth` that share of an independent one. A region that spans two is split.
void regions_fit(region_mixture *m, weighted_points elite, double worth);

// Gives a region in a corner an axis for each face. Their normals are the columns.
void region_align(region *r, points faces, double df);

// Anchors each region where it is, to remember what was learnt from points that are let go.
void regions_settle(region_mixture *m);

// Makes the region a unit normal, from an estimate of its mean whose elements have variance
// `noise`.
void region_move(region *r, const double *estimate, double noise, size_t dim);

#endif
