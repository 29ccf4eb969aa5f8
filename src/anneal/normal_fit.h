#ifndef ADAPTIS_NORMAL_FIT_H
#define ADAPTIS_NORMAL_FIT_H

#include "anneal/normal.h"

// Draws that depend on each other must be adjacent.
typedef struct {
  size_t n;
  const double *x, *gradient; // one after another
  const double *height;
} evaluated_draws;

// The most directions that a fit has.
size_t most_rank(size_t dim);

// With gradients the covariance is the geometric mean of the draws' covariance and the inverse of
// the gradients', which minimises Fisher's divergence and is exact for a normal target. With
// heights too, the result is the nearest of that fit, one with a pivot map, and `old` with a new
// centre. If `gradient` is NULL, `old` is only corrected where the draws show it to be wrong.
low_rank_normal fit_normal(const low_rank_normal *old, evaluated_draws draws);

#endif
