// El-Laham and Bugallo (2021), equation 40.
#include "core/rmath.h"
#include "models/models.h"

typedef struct {
  double a1, a2;
} twist;

static void evaluate(const void *context, points at, double *out, UNUSED double *work) {
  const twist t = *(const twist *)context;
  const double *first = points_column(at, 0), *second = points_column(at, 1);
  for (size_t i = 0; i < at.n; i++) {
    const double z = (first[i] + t.a1 * (second[i] * second[i] + t.a2 * t.a2)) / t.a2;
    out[i] = z * z;
  }
  for (size_t j = 1; j < at.dim; j++) {
    const double *column = points_column(at, j);
    for (size_t i = 0; i < at.n; i++)
      out[i] += column[i] * column[i];
  }
  const double constant = (double)at.dim * M_LN_SQRT_2PI + log(fabs(t.a2));
  for (size_t i = 0; i < at.n; i++)
    out[i] = zero_if_undefined(-out[i] / 2 - constant);
}

compiled model_twisted_gaussian(options data, size_t dim) {
  option_require(dim >= 2);
  twist *t = ALLOC(twist, 0);
  *t = (twist){option_number(data, "a1"), option_number(data, "a2")};
  return thread_safe(evaluate, t, 0);
}
