#include "core/correlations.h"

#include <float.h>
#include <math.h>

size_t correlated_size(size_t count) {
  for (size_t size = 2; size <= MOST_CORRELATED; size++)
    if (size * (size - 1) / 2 == count)
      return size;
  return 0;
}

// A Cholesky factor that is filled in by columns. Until its turn, a row's diagonal holds the
// length that the row has left.
typedef struct {
  double cell[MOST_CORRELATED][MOST_CORRELATED];
} partial_factor;

static void start_factor(partial_factor *f, size_t size) {
  for (size_t i = 0; i < size; i++)
    f->cell[i][i] = 1;
}

// Correlation (i, j) is this, plus its partial correlation times the two rows' lengths.
static double overlap(const partial_factor *f, size_t i, size_t j) {
  double sum = 0;
  for (size_t k = 0; k < j; k++)
    sum += f->cell[i][k] * f->cell[j][k];
  return sum;
}

static void take_partial(partial_factor *f, size_t i, size_t j, double logit) {
  f->cell[i][j] = f->cell[i][i] * tanh(logit / 2);
  f->cell[i][i] /= cosh(logit / 2);
}

double constrain_correlations(const double *free, size_t count, double *r) {
  const size_t size = correlated_size(count);
  const double most = 1 - DBL_EPSILON / 2;
  partial_factor f;
  start_factor(&f, size);
  double log_jacobian = 0;
  for (size_t j = 0, k = 0; j < size; j++)
    for (size_t i = j + 1; i < size; i++, k++) {
      const double reach = f.cell[i][i] * f.cell[j][j];
      r[k] = fmin(fmax(overlap(&f, i, j) + reach * tanh(free[k] / 2), -most), most);
      log_jacobian += log(reach / 2) - 2 * log(cosh(free[k] / 2));
      take_partial(&f, i, j, free[k]);
    }
  return log_jacobian;
}

void unconstrain_correlations(const double *r, size_t count, double *free) {
  const size_t size = correlated_size(count);
  partial_factor f;
  start_factor(&f, size);
  for (size_t j = 0, k = 0; j < size; j++)
    for (size_t i = j + 1; i < size; i++, k++) {
      free[k] = 2 * atanh((r[k] - overlap(&f, i, j)) / (f.cell[i][i] * f.cell[j][j]));
      take_partial(&f, i, j, free[k]);
    }
}

// By central differences, since the map is cheap and smooth on a scale of 1.
void correlations_gradient(const double *r, size_t count, const double *own, double *gradient) {
  const double step = 1e-5;
  double free[MOST_CORRELATIONS] = {0}, ahead[MOST_CORRELATIONS] = {0};
  double behind[MOST_CORRELATIONS] = {0};
  unconstrain_correlations(r, count, free);
  for (size_t k = 0; k < count; k++) {
    const double middle = free[k];
    free[k] = middle + step;
    double change = constrain_correlations(free, count, ahead);
    free[k] = middle - step;
    change -= constrain_correlations(free, count, behind);
    free[k] = middle;
    for (size_t l = 0; l < count; l++)
      change += own[l] * (ahead[l] - behind[l]);
    gradient[k] = change / (2 * step);
  }
}
