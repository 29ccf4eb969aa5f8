// El-Laham and Bugallo (2021), equation 48: a normal likelihood for the stacked columns of a vector
// autoregression's matrix, times Laplace priors.
#include "models/models.h"

typedef struct {
  mixture row; // the likelihood of one row of the matrix, centred on zero
  const double *estimate;
  double prior_scale, log_constant;
} sparse_var;

static void evaluate(const void *context, points at, double *out, double *work) {
  const sparse_var *model = context;
  const size_t series = model->row.dim;
  const points gap = points_of(work, at.n, series);
  double *term = work + at.n * series;
  fill(out, at.n, model->log_constant);
  for (size_t row = 0; row < series; row++) {
    for (size_t j = 0; j < series; j++) {
      const double *x = points_column(at, row + j * series);
      for (size_t i = 0; i < at.n; i++) {
        points_column(gap, j)[i] = x[i] - model->estimate[row + j * series];
        out[i] -= fabs(x[i]) / model->prior_scale;
      }
    }
    simd_best()->log_density(&model->row, gap, term, term + at.n);
    for (size_t i = 0; i < at.n; i++)
      out[i] = zero_if_undefined(out[i] + term[i]);
  }
}

compiled model_sparse_var(options data, size_t dim) {
  const size_t series = option_count(data, "series");
  option_require(series * series == dim);
  sparse_var *model = ALLOC(sparse_var, 0);
  *model = (sparse_var){option_mixture(data, "row", series), option_numbers(data, "estimate", dim),
                        option_number(data, "prior_scale"), option_number(data, "log_constant")};
  return thread_safe(evaluate, model, (series + 1) * COMPILED_CHUNK + simd_work_length(series));
}
