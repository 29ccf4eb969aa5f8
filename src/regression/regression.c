// A likelihood with a linear predictor. The parameters are its coefficients, then any extra ones.
#include "models/models.h"

#include "regression/families.h"

typedef struct {
  likelihood response;
  size_t coefficients;
  const double *design, *offset;
} regression;

// The columns of a chunk's workspace. The points follow, and then as many columns for the gradient.
enum { ETA, VALUE, SLOPE, SECOND, BY_EXTRA, POINTS };

static double *work_column(double *work, size_t column) {
  return work + column * COMPILED_CHUNK;
}

// Through one row's linear predictor and its extra parameter, into a column for each parameter.
static void add_row_gradient(const regression *model, size_t row, const row_points *terms,
                             double *by_parameter) {
  const size_t rows = model->response.rows, n = terms->n;
  for (size_t j = 0; j < model->coefficients; j++) {
    const double x = model->design[row + j * rows];
    double *column = by_parameter + j * terms->stride;
    for (size_t i = 0; i < n; i++)
      column[i] += x * terms->slope[i];
  }
  double *last = by_parameter + model->coefficients * terms->stride;
  for (size_t i = 0; model->response.extras > 0 && i < n; i++)
    last[i] += terms->by_extra[i];
}

// Either result may be NULL.
static void differentiate(const void *context, points at, double *out, double *gradient,
                          double *work) {
  const regression *model = context;
  const likelihood *l = &model->response;
  double *eta = work_column(work, ETA), *value = work_column(work, VALUE);
  points beta = padded_copy(at, work_column(work, POINTS));
  double *by_parameter = work_column(work, POINTS + at.dim);
  beta.dim = model->coefficients;
  const double *extra = l->extras > 0 ? points_column(beta, beta.dim) : eta;
  const row_points terms = {.n = at.n,
                            .stride = beta.stride,
                            .eta = eta,
                            .extra = extra,
                            .value = value,
                            .slope = gradient ? work_column(work, SLOPE) : NULL,
                            .second = work_column(work, SECOND),
                            .by_extra = work_column(work, BY_EXTRA)};
  fill(value, beta.stride, 0);
  fill(by_parameter, gradient ? at.dim * beta.stride : 0, 0);
  for (size_t row = 0; row < l->rows; row++) {
    simd_best()->families.linear_predictor(eta, model->offset[row], model->design + row, l->rows,
                                           beta);
    l->family->add_terms(l, row, &terms);
    if (gradient)
      add_row_gradient(model, row, &terms, by_parameter);
  }
  double *by_extra = gradient && l->extras > 0 ? by_parameter + beta.dim * beta.stride : NULL;
  add_normalisers(l, extra, at.n, value, by_extra);
  for (size_t i = 0; out && i < at.n; i++)
    out[i] = zero_if_undefined(value[i]);
  for (size_t k = 0; gradient && k < at.n * at.dim; k++)
    gradient[k] = by_parameter[k / at.dim + k % at.dim * beta.stride];
}

static void evaluate(const void *context, points at, double *out, double *work) {
  differentiate(context, at, out, NULL, work);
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
  compiled density = thread_safe(evaluate, model, (POINTS + 2 * dim) * COMPILED_CHUNK);
  density.grain = SIMD_MAX_WIDTH;
  // The families of censored and ordered responses give no derivatives.
  return model->response.family->columns == 1 ? with_gradient(density, differentiate) : density;
}
