// Small dense matrices: square, column-major.
#ifndef ADAPTIS_LINALG_H
#define ADAPTIS_LINALG_H

#include <stdbool.h>

#include "simd/simd.h"

double *new_identity(size_t dim);

void mirror_lower(double *a, size_t dim);

// Overwrites `a`, of which the lower triangle is read, with its lower Cholesky factor.
// False when it is not positive definite.
bool cholesky(double *a, size_t dim);

// Overwrites `a` with the lower Cholesky factor of a a', without squaring its condition number.
void triangularise(double *a, size_t dim);

// Overwrites `a`, of which the lower triangle is read, with its eigenvectors; values ascend.
bool symmetric_eigen(double *a, size_t dim, double *values);

// The symmetric inverse root of such a matrix, taking each value's size, or `least` if that is
// more.
double *inverse_root(const double *vectors, const double *values, double least, size_t dim);

// Overwrites `a` with its inverse, and returns log |det a|. Both are NaN if it is singular.
double invert(double *a, size_t dim);

// a <- a b
void multiply_right(double *a, const double *b, size_t dim);

// y <- y + a x
void add_product(double *y, const double *a, const double *x, size_t dim);

// a <- a + weight x x', in the lower triangle
void add_outer(double *a, double weight, const double *x, size_t dim);

// x <- lower^-1 x, and the same for its transpose
void solve_lower(const double *lower, double *x, size_t dim);
void solve_lower_transposed(const double *lower, double *x, size_t dim);

// Gram-Schmidt on `count` vectors, from `first` on. Drops dependent ones, and returns how many are
// left.
size_t orthonormalise(double *basis, size_t first, size_t count, size_t dim);

// Minimises the length of y - design beta, and returns beta. `design` has n rows and is
// overwritten, and `y` becomes the residuals. A column that the earlier ones explain gets a
// coefficient of 0.
double *least_squares(double *design, size_t n, size_t columns, double *y);

// The marginal sds that a factor of a covariance matrix implies.
double *row_lengths(const double *a, size_t dim);

double squared_length(const double *x, size_t n);
bool all_finite(const double *x, size_t n);

static inline double inner(const double *a, const double *b, size_t n) {
  return simd_best()->dot(a, NULL, b, n);
}

// y <- y + factor x
static inline void add_multiple(double *y, double factor, const double *x, size_t n) {
  simd_best()->add_product(y, factor, x, NULL, n);
}

#endif
