#ifndef ADAPTIS_NORMAL_FIT_H
#define ADAPTIS_NORMAL_FIT_H

#include "anneal/normal.h"

// Refits `old` to n draws and their gradients, each one after another. Draws that depend on each
// other must be adjacent. The result has memory of its own.
//
// With gradients the covariance is the geometric mean of the draws' covariance and the inverse of
// the gradients', which minimises Fisher's divergence and is exact for a normal target however few
// the draws. If `gradient` is NULL, `old` is only corrected where the draws show it to be wrong.
low_rank_normal fit_normal(const low_rank_normal *old, const double *x, const double *gradient,
                           size_t n);

#endif
