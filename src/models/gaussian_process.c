// The length scale and noise sd of a Gaussian process: Bugallo et al. (2017), Eqs. 31-32.
#include "core/linalg.h"
#include "models/models.h"

typedef struct {
  size_t n;
  const double *z, *y;
  double log_constant;
} process;

static void evaluate_exactly(const void *context, points at, double *out, double *work) {
  const process *gp = context;
  const size_t n = gp->n;
  double *factor = work, *residual = work + n * n;
  for (size_t i = 0; i < at.n; i++) {
    const double alpha = points_column(at, 0)[i], sigma = points_column(at, 1)[i];
    for (size_t j = 0; j < n; j++) {
      double *column = factor + j * n;
      for (size_t k = j; k < n; k++)
        column[k] = -(gp->z[k] - gp->z[j]) * (gp->z[k] - gp->z[j]) / (2 * alpha * alpha);
      simd_best()->exp_shifted(column + j, n - j, 0, column + j);
      column[j] += sigma * sigma;
    }
    double value = -INFINITY;
    if (cholesky(factor, n)) {
      copy(residual, gp->y, n);
      solve_lower(factor, residual, n);
      value = gp->log_constant - squared_length(residual, n) / 2;
      for (size_t j = 0; j < n; j++)
        value -= log(factor[j + j * n]);
    }
    out[i] = zero_if_undefined(value);
  }
}

compiled model_gaussian_process(options data, size_t dim) {
  option_require(dim == 2);
  process *gp = ALLOC(process, 0);
  const size_t n = option_length(data, "y");
  *gp = (process){n, option_numbers(data, "z", n), option_numbers(data, "y", n),
                  option_number(data, "log_constant")};
  // Some builds of LAPACK cannot be called from two threads at once.
  return (compiled){.on_main = evaluate_exactly, .context = gp, .work_length = n * n + n};
}

// The log determinant and the log of the quadratic form are smooth in the logs of the parameters,
// so both are interpolated from a square grid, evenly spaced in those logs.
enum { STENCIL = 6 };

typedef struct {
  size_t nodes;
  double first, spacing, log_constant;
  const double *log_det, *log_form;
} table;

// Lagrange's weights for the nodes around a value. Returns the first of those nodes.
static size_t stencil(const table *t, double value, double *weight) {
  static const double DIVISOR[STENCIL] = {-120, 24, -12, 12, -24, 120};
  const double place = (log(value) - t->first) / t->spacing;
  const double start = fmin(fmax(floor(place) - 2, 0), (double)(t->nodes - STENCIL));
  for (int a = 0; a < STENCIL; a++) {
    weight[a] = 1 / DIVISOR[a];
    for (int b = 0; b < STENCIL; b++)
      weight[a] *= b == a ? 1 : place - start - b;
  }
  return (size_t)start;
}

static void evaluate_from_table(const void *context, points at, double *out, UNUSED double *work) {
  const table *t = context;
  for (size_t i = 0; i < at.n; i++) {
    double down[STENCIL], across[STENCIL], log_det = 0, log_form = 0;
    const size_t column = stencil(t, points_column(at, 0)[i], across);
    const size_t row = stencil(t, points_column(at, 1)[i], down);
    for (size_t a = 0; a < STENCIL; a++) {
      for (size_t b = 0; b < STENCIL; b++) {
        const size_t node = row + b + (column + a) * t->nodes;
        log_det += across[a] * down[b] * t->log_det[node];
        log_form += across[a] * down[b] * t->log_form[node];
      }
    }
    out[i] = zero_if_undefined(t->log_constant - (log_det + exp(log_form)) / 2);
  }
}

compiled model_gaussian_process_table(options data, size_t dim) {
  const size_t nodes = option_length(data, "grid");
  option_require(dim == 2 && nodes >= STENCIL);
  const double *grid = option_numbers(data, "grid", nodes);
  table *t = ALLOC(table, 0);
  *t = (table){nodes,
               grid[0],
               grid[1] - grid[0],
               option_number(data, "log_constant"),
               option_numbers(data, "log_det", nodes * nodes),
               option_numbers(data, "log_form", nodes * nodes)};
  return thread_safe(evaluate_from_table, t, 0);
}
