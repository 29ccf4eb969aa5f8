#include "models/models.h"

static void evaluate(const void *context, points at, double *out, double *work) {
  simd_best()->log_density(context, at, out, work);
}

compiled model_mixture(options data, size_t dim) {
  mixture *m = ALLOC(mixture, 0);
  *m = option_mixture(data, "mixture", dim);
  return thread_safe(evaluate, m, simd_work_length(dim));
}
