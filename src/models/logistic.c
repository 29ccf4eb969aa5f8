// Logistic regression with independent normal priors: Martino et al. (2015), Section VIII-B.
#include "core/rmath.h"
#include "models/models.h"

typedef struct {
  size_t cases;
  const double *covariates; // case by case, negated where the outcome is 0
  double prior_sd;
} logistic;

static void evaluate(const void *context, points at, double *out, double *work) {
  const logistic *model = context;
  double *odds = work, *loss = work + at.n;
  fill(out, at.n, 0);
  for (size_t k = 0; k < model->cases; k++) {
    fill(odds, at.n, 0);
    for (size_t j = 0; j < at.dim; j++) {
      const double *column = points_column(at, j), covariate = model->covariates[k * at.dim + j];
      for (size_t i = 0; i < at.n; i++)
        odds[i] -= covariate * column[i];
    }
    fill(loss, at.n, 0);
    simd_best()->sampling.log_blend(loss, 0, odds, 0, at.n);
    for (size_t i = 0; i < at.n; i++)
      out[i] -= loss[i];
  }
  const double sd = model->prior_sd, constant = log(sd) + M_LN_SQRT_2PI;
  for (size_t j = 0; j < at.dim; j++) {
    const double *column = points_column(at, j);
    for (size_t i = 0; i < at.n; i++)
      out[i] = zero_if_undefined(out[i] - column[i] * column[i] / (2 * sd * sd) - constant);
  }
}

compiled model_logistic(options data, size_t dim) {
  logistic *model = ALLOC(logistic, 0);
  const size_t cases = option_length(data, "covariates") / dim;
  *model = (logistic){cases, option_numbers(data, "covariates", cases * dim),
                      option_number(data, "prior_sd")};
  return thread_safe(evaluate, model, (size_t)2 * COMPILED_CHUNK);
}
