// What smoothing and forecasting do with a filter's particles.
#include "bridge/entry.h"
#include "bridge/r_selection.h"
#include "core/weights.h"
#include "sequential/backward.h"
#include "sequential/marginal.h"

static double *weights_from_r(SEXP log_weight) {
  const size_t n = length_of(log_weight);
  double *weight = ALLOC(double, n);
  const double log_sum = normalise(doubles_from_r(log_weight, n), n, weight);
  require_sound(R_FINITE(log_sum), "the weights");
  return weight;
}

// The summaries of each column of `values` in turn, as in a row of the filter's table.
SEXP call_summarise_particles(SEXP values, SEXP log_weight, SEXP family, SEXP probs) {
  const size_t n = length_of(log_weight), count = length_of(probs);
  const double *weight = weights_from_r(log_weight);
  const size_t dim = length_of(values) / n, each = marginal_length(count);
  const double *value = doubles_from_r(values, n * dim);
  const families kin = families_of(indices_from_r(family, n), weight, n);
  marginal_work *work = marginal_work_new(n, doubles_from_r(probs, count), count);
  double *row = new_filled(dim * each, NA_REAL);
  for (size_t j = 0; j < dim; j++)
    summarise_marginal(work, value + j * n, &kin, row + j * each);
  return doubles_to_r(row, dim * each);
}

typedef struct {
  SEXP function;
  size_t n;
} r_density;

static void call_density(void *self, const int *row, double *log_density) {
  const r_density *d = self;
  SEXP call = PROTECT(Rf_lang2(d->function, PROTECT(ancestors_to_r(row, d->n))));
  copy(log_density, doubles_from_r(Rf_eval(call, R_BaseEnv), d->n), d->n);
  UNPROTECT(2);
}

// `density` is an R function of rows. They count from 1 there, as in `parents` and the result.
SEXP call_move_backward(SEXP parents, SEXP log_weight, SEXP density) {
  const size_t n = length_of(log_weight);
  const int *parent = integers_from_r(parents, n);
  int *row = ALLOC(int, n);
  for (size_t i = 0; i < n; i++)
    row[i] = parent[i] > 0 ? parent[i] - 1 : 0;
  move_backward(row, weights_from_r(log_weight), n, call_density, &(r_density){density, n});
  return ancestors_to_r(row, n);
}
