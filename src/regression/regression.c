// A likelihood with a linear predictor. The parameters are its coefficients, then any extra ones.
#include "regression/regression.h"

#include "regression/families.h"

typedef struct {
  likelihood response;
  size_t coefficients;
  const double *design, *offset;
} regression;

static void evaluate(const void *context, points at, double *out, double *work) {
  const regression *model = context;
  const likelihood *l = &model->response;
  double *eta = work, *value = eta + COMPILED_CHUNK;
  points beta = padded_copy(at, value + COMPILED_CHUNK);
  beta.dim = model->coefficients;
  const double *extra = l->extras > 0 ? points_column(beta, beta.dim) : eta;
  const row_points terms = {
      .n = at.n, .stride = beta.stride, .eta = eta, .extra = extra, .value = value};
  fill(value, beta.stride, 0);
  for (size_t row = 0; row < l->rows; row++) {
    simd_best()->families.linear_predictor(eta, model->offset[row], model->design + row, l->rows,
                                           beta);
    l->family->add_terms(l, row, &terms);
  }
  add_normalisers(l, extra, at.n, value, NULL);
  for (size_t i = 0; i < at.n; i++)
    out[i] = zero_if_undefined(value[i]);
}

compiled model_regression(options data, size_t dim) {
  const size_t rows = option_length(data, "offset"), cells = option_length(data, "design");
  option_require(rows > 0 && cells / rows <= dim);
  const size_t coefficients = cells / rows;
  regression *model = ALLOC(regression, 0);
  *model = (regression){read_likelihood(option_list(data, "likelihood"), dim - coefficients),
                        coefficients, option_numbers(data, "design", rows * coefficients),
                        option_numbers(data, "offset", rows)};
  option_require(model->response.rows == rows);
  compiled density = thread_safe(evaluate, model, (dim + 2) * COMPILED_CHUNK);
  density.grain = SIMD_MAX_WIDTH;
  return density;
}
