// Maps free coordinates to the correlations of a positive definite matrix, listed as its lower
// triangle by columns. Each coordinate is the logit of a partial correlation on (-1, 1).
#ifndef ADAPTIS_CORRELATIONS_H
#define ADAPTIS_CORRELATIONS_H

#include <stddef.h>

enum { MOST_CORRELATED = 32, MOST_CORRELATIONS = MOST_CORRELATED * (MOST_CORRELATED - 1) / 2 };

// The size of the matrix that has `count` correlations, or 0 if there is none within the limit.
size_t correlated_size(size_t count);

// Returns the log Jacobian.
double constrain_correlations(const double *free, size_t count, double *r);

// Gives NaN if the matrix is not positive definite.
void unconstrain_correlations(const double *r, size_t count, double *free);

// From the gradient by the correlations to that on the free scale, with the Jacobian's part.
void correlations_gradient(const double *r, size_t count, const double *own, double *gradient);

#endif
