// A normal approximation whose covariance is diagonal plus low rank. It is the reference that
// annealing starts from, and the metric of its moves. A standard normal z gives the point
//   centre + scale * (z + sum over k of (stretch[k] - 1) u_k u_k' z)
// for orthonormal directions u_k. Everything here costs dim * rank for a point.
#ifndef ADAPTIS_NORMAL_H
#define ADAPTIS_NORMAL_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  size_t dim, rank;
  double *centre, *scale;
  double *directions; // one after another
  double *stretch;
} low_rank_normal;

// Applies the stretches to `v`, or undoes them.
void normal_stretch(const low_rank_normal *q, double *v, bool undo);

// In place, from z to the point and back.
void normal_place(const low_rank_normal *q, double *v);
void normal_whiten(const low_rank_normal *q, double *v);

// In place, from a gradient by the point to that by z, and back.
void normal_whiten_gradient(const low_rank_normal *q, double *v);
void normal_place_gradient(const low_rank_normal *q, double *v);

// The log density at the centre.
double normal_log_peak(const low_rank_normal *q);

#endif
