// Single binary outcomes under the logit link. They say so little that models have many of them, so
// the multilevel kernel spares them most of their logarithms and exponentials. `x` is the log odds
// of the outcome that happened, and `odds` is exp(-|x|).
#ifndef ADAPTIS_OUTCOMES_H
#define ADAPTIS_OUTCOMES_H

#include "simd/elementary.h"

// A product of two exponentials within this limit cannot overflow. If one exponent is within the
// second limit, clipping the other changes only odds that are lost in rounding beside 1.
static const double CLIPPED_EXPONENT = 350, SAFE_EXPONENT = 300;

INLINE vec vec_min(vec a, vec b) {
  return -vec_max(-a, -b);
}

INLINE vec clipped_exp(vec x) {
  return vec_exp(vec_min(vec_max(x, vec_all(-CLIPPED_EXPONENT)), vec_all(CLIPPED_EXPONENT)));
}

INLINE vec rarer_odds(vec x) {
  return vec_exp(vec_min(x, -x));
}

// The log likelihood is value - log(divisor), and the divisor at most doubles.
INLINE void add_outcome(vec x, vec odds, vec *value, vec *divisor) {
  *value += vec_min(vec_all(0), x);
  *divisor = vec_fma(*divisor, odds, *divisor);
}

// Of the log likelihood, by x.
INLINE vec outcome_slope(vec x, vec odds) {
  return vec_select((lanes)(x > vec_all(0)), odds, vec_all(1)) / (1 + odds);
}

#endif
