// A normal approximation whose covariance is diagonal plus low rank. It is the reference that
// annealing starts from, and the metric of its moves. A standard normal z gives the point
//   centre + scale * (z + sum over k of (stretch[k] - 1) u_k u_k' z)
// for orthonormal directions u_k, which a pivot map may then move. Everything here costs dim * rank
// for a point.
#ifndef ADAPTIS_NORMAL_H
#define ADAPTIS_NORMAL_H

#include "anneal/pivots.h"

typedef struct {
  size_t dim, rank;
  double *centre, *scale;
  double *directions; // one after another
  double *stretch;
  pivot_map map;
} low_rank_normal;

// Applies the stretches to `v`, or undoes them.
void normal_stretch(const low_rank_normal *q, double *v, bool undo);

// In place, from z to the point and back. These return the log density there, less the `peak`.
double normal_place(const low_rank_normal *q, double *v);
double normal_whiten(const low_rank_normal *q, double *v);

// In place, from the gradient of a log density at `point` to that of the density of z, and back.
void normal_whiten_gradient(const low_rank_normal *q, const double *point, double *v);
void normal_place_gradient(const low_rank_normal *q, const double *point, double *v);

// The log density at the centre, before any map.
double normal_log_peak(const low_rank_normal *q);

#endif
