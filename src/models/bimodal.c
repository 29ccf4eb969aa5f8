// Martino et al. (2015), Section VIII-A.
#include "models/models.h"

static void evaluate(UNUSED const void *context, points at, double *out, UNUSED double *work) {
  const double *a = points_column(at, 0), *b = points_column(at, 1);
  for (size_t i = 0; i < at.n; i++) {
    const double product = a[i] * b[i];
    out[i] = zero_if_undefined(-(a[i] * a[i] + b[i] * b[i] + product * (product - 24)) / 2);
  }
}

compiled model_bimodal(UNUSED options data, size_t dim) {
  option_require(dim == 2);
  return thread_safe(evaluate, NULL, 0);
}
