#define USE_FC_LEN_T
#include "core/linalg.h"

#include <math.h>

#include <Rconfig.h>

#include <R_ext/Applic.h>
#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>

#include "core/memory.h"

static const int UNIT_STEP = 1;
static const double ONE = 1, ZERO = 0;

double *new_identity(size_t dim) {
  double *a = new_filled(dim * dim, 0);
  for (size_t j = 0; j < dim; j++)
    a[j + j * dim] = 1;
  return a;
}

void mirror_lower(double *a, size_t dim) {
  for (size_t j = 0; j < dim; j++)
    for (size_t i = 0; i < j; i++)
      a[i + j * dim] = a[j + i * dim];
}

static void clear_upper(double *a, size_t dim) {
  for (size_t j = 1; j < dim; j++)
    fill(a + j * dim, j, 0);
}

bool cholesky(double *a, size_t dim) {
  const int n = (int)dim;
  int info = 0;
  clear_upper(a, dim);
  if (!all_finite(a, dim * dim))
    return false;
  F77_CALL(dpotrf)("L", &n, a, &n, &info FCONE);
  return info == 0;
}

void triangularise(double *a, size_t dim) {
  const void *mark = scratch_open();
  const int n = (int)dim;
  int info = 0;
  F77_CALL(dgelq2)(&n, &n, a, &n, ALLOC(double, dim), ALLOC(double, dim), &info);
  clear_upper(a, dim);
  for (size_t j = 0; j < dim; j++)
    if (a[j + j * dim] < 0)
      for (size_t i = j; i < dim; i++)
        a[i + j * dim] = -a[i + j * dim];
  scratch_close(mark);
}

bool symmetric_eigen(double *a, size_t dim, double *values) {
  clear_upper(a, dim);
  if (!all_finite(a, dim * dim))
    return false;
  const void *mark = scratch_open();
  const int n = (int)dim, work_length = 34 * n;
  double *work = ALLOC(double, (size_t)work_length);
  int info = 0;
  F77_CALL(dsyev)("V", "L", &n, a, &n, values, work, &work_length, &info FCONE FCONE);
  scratch_close(mark);
  return info == 0;
}

double *inverse_root(const double *vectors, const double *values, double least, size_t dim) {
  double *root = new_filled(dim * dim, 0);
  for (size_t k = 0; k < dim; k++)
    add_outer(root, 1 / sqrt(fmax(fabs(values[k]), least)), vectors + k * dim, dim);
  mirror_lower(root, dim);
  return root;
}

double invert(double *a, size_t dim) {
  const void *mark = scratch_open();
  const int n = (int)dim;
  int info = 0;
  double *lu = new_copy(a, dim * dim), log_det = 0;
  copy(a, new_identity(dim), dim * dim);
  F77_CALL(dgesv)(&n, &n, lu, &n, ALLOC(int, dim), a, &n, &info);
  for (size_t j = 0; j < dim; j++)
    log_det += log(fabs(lu[j + j * dim]));
  scratch_close(mark);
  if (info == 0 && isfinite(log_det))
    return log_det;
  fill(a, dim * dim, NAN);
  return NAN;
}

void multiply_right(double *a, const double *b, size_t dim) {
  const void *mark = scratch_open();
  const int n = (int)dim;
  const double *old = new_copy(a, dim * dim);
  F77_CALL(dgemm)("N", "N", &n, &n, &n, &ONE, old, &n, b, &n, &ZERO, a, &n FCONE FCONE);
  scratch_close(mark);
}

void add_product(double *y, const double *a, const double *x, size_t dim) {
  const int n = (int)dim;
  F77_CALL(dgemv)("N", &n, &n, &ONE, a, &n, x, &UNIT_STEP, &ONE, y, &UNIT_STEP FCONE);
}

void add_outer(double *a, double weight, const double *x, size_t dim) {
  const int n = (int)dim;
  F77_CALL(dsyr)("L", &n, &weight, x, &UNIT_STEP, a, &n FCONE);
}

void solve_lower(const double *lower, double *x, size_t dim) {
  const int n = (int)dim;
  F77_CALL(dtrsv)("L", "N", "N", &n, lower, &n, x, &UNIT_STEP FCONE FCONE FCONE);
}

void solve_lower_transposed(const double *lower, double *x, size_t dim) {
  const int n = (int)dim;
  F77_CALL(dtrsv)("L", "T", "N", &n, lower, &n, x, &UNIT_STEP FCONE FCONE FCONE);
}

double *least_squares(double *design, size_t n, size_t columns, double *y) {
  double tolerance = 1e-7; // as in lm()
  int rows = (int)n, p = (int)columns, responses = 1, rank = 0, *pivot = ALLOC(int, columns);
  for (int j = 0; j < p; j++)
    pivot[j] = j;
  double *pivoted = ALLOC(double, columns), *beta = new_filled(columns, 0);
  F77_CALL(dqrls)
  (design, &rows, &p, new_copy(y, n), &responses, &tolerance, pivoted, y, ALLOC(double, n), &rank,
   pivot, ALLOC(double, columns), ALLOC(double, 2 * columns));
  for (int j = 0; j < rank; j++)
    beta[pivot[j]] = pivoted[j];
  return beta;
}

size_t orthonormalise(double *basis, size_t first, size_t count, size_t dim) {
  const double least_share = 1e-10; // of a vector's length: less is rounding
  size_t kept = first;
  for (size_t k = first; k < count; k++) {
    double *v = basis + kept * dim;
    copy(v, basis + k * dim, dim);
    const double before = sqrt(inner(v, v, dim));
    for (int pass = 0; pass < 2; pass++)
      for (size_t l = 0; l < kept; l++)
        add_multiple(v, -inner(basis + l * dim, v, dim), basis + l * dim, dim);
    const double length = sqrt(inner(v, v, dim));
    if (!(length > least_share * before))
      continue;
    for (size_t j = 0; j < dim; j++)
      v[j] /= length;
    kept++;
  }
  return kept;
}

double *row_lengths(const double *a, size_t dim) {
  const int n = (int)dim;
  double *length = ALLOC(double, dim);
  for (size_t i = 0; i < dim; i++)
    length[i] = F77_CALL(dnrm2)(&n, a + i, &n);
  return length;
}

double squared_length(const double *x, size_t n) {
  double sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += x[i] * x[i];
  return sum;
}

bool all_finite(const double *x, size_t n) {
  for (size_t i = 0; i < n; i++)
    if (!isfinite(x[i]))
      return false;
  return true;
}
