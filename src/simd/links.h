// Inverse links on the log scale, which keeps their tails. An impossible mean gives NaN.
#ifndef ADAPTIS_LINKS_H
#define ADAPTIS_LINKS_H

#include <stdbool.h>

#include "simd/elementary.h"
#include "simd/simd.h"

// A function's value, with its first and second derivatives.
typedef struct {
  vec value, slope, second;
} jet;

// f(g), where `f` was taken at g's value.
INLINE jet chain(jet f, jet g) {
  return (jet){f.value, f.slope * g.slope, f.second * g.slope * g.slope + f.slope * g.second};
}

// For any x, with overflow to infinity and NaN kept.
INLINE vec exp_of_any(vec x) {
  return vec_select((lanes)(x <= vec_all(EXP_CEILING)), vec_exp(x), x + INFINITY);
}

INLINE vec log_of_any(vec x) {
  const vec edge = vec_select((lanes)(x >= vec_all(0)), vec_all(-INFINITY), vec_all(NAN));
  return vec_select((lanes)(x > vec_all(0)), vec_log(x), edge);
}

// log(1 - exp(-m)), given log m too.
INLINE vec log_one_less_exp(vec m, vec log_m) {
  const vec m2 = m * m, tail = vec_exp(-m);
  const vec series = log_m - m / 2 + m2 * (1.0 / 24 - m2 * (1.0 / 2880 - m2 * (1.0 / 181440)));
  return vec_select((lanes)(m >= vec_all(0.1)), vec_log1p(-tail), series);
}

INLINE jet log_logistic(vec x) {
  const lanes above = (lanes)(x > vec_all(0));
  const vec low = vec_select(above, vec_all(0), x), odds = vec_exp(low + low - x);
  const vec likelier = 1 / (1 + odds), rarer = odds * likelier;
  return (jet){low - vec_log1p(odds), vec_select(above, rarer, likelier), -rarer * likelier};
}

// Through Mills's ratio at t = |x|. That times t + 4 is interpolated in (t - 4) / (t + 4) at
// Chebyshev's points, with a relative error below 3e-14.
INLINE jet log_normal_cdf(vec x) {
  static const double MILLS[] = {
      3.2268867471429987e-08,  -5.7352340263605586e-08, -3.6887450733047444e-07,
      4.0938247138910808e-07,  2.5265751898473355e-06,  -1.2932437314816527e-06,
      -1.4809491507747906e-05, 1.6080244668614796e-06,  8.8078786498613232e-05,
      -4.7044863569745136e-06, -0.00057926399809427943, 0.00033422427246178278,
      0.0040878546851445124,   -0.008722292228195835,   -0.01890045075962574,
      0.15139176207917487,     -0.46754096300303505,    0.97040955487456326,
      -1.5237709108199224,     1.8932190633084507};
  const double log_root_2_pi = 0.9189385332046728;
  const lanes above = (lanes)(x > vec_all(0));
  const vec scale = 1 / (vec_select(above, x, -x) + 4), s = 1 - 8 * scale, s2 = s * s;
  vec odd = vec_all(0), even = vec_all(0);
  for (size_t k = 0; k < sizeof MILLS / sizeof *MILLS; k += 2) {
    odd = vec_fma(odd, s2, vec_all(MILLS[k]));
    even = vec_fma(even, s2, vec_all(MILLS[k + 1]));
  }
  const vec ratio = vec_fma(odd, s, even) * scale, log_density = -x * x / 2 - log_root_2_pi;
  const vec density = vec_exp(log_density), tail = density * ratio;
  const vec factor = vec_select(above, 1 - tail, ratio);
  const vec slope = vec_select(above, density, vec_all(1)) / factor;
  return (jet){log_of_sum(factor, vec_select(above, -tail, ratio - 1)) +
                   vec_select(above, vec_all(0), log_density),
               slope, -slope * (x + slope)};
}

INLINE jet log_cauchy_cdf(vec x) {
  const double pi = 3.141592653589793;
  vec angle = x;
  for (int lane = 0; lane < WIDTH; lane++)
    angle[lane] = atan2(1, -x[lane]);
  const vec fall = 1 / (1 + x * x), slope = fall / angle;
  return (jet){log_of_any(angle / pi), slope, -slope * (slope + 2 * x * fall)};
}

INLINE jet log_cloglog(vec x) {
  const vec hazard = vec_exp(-vec_max(-x, vec_all(-EXP_CEILING)));
  const vec value = log_one_less_exp(hazard, x), slope = vec_exp(x - hazard - value);
  return (jet){value, slope, slope * (1 - hazard - slope)};
}

// Of x^power.
INLINE jet log_power(vec x, double power) {
  const vec slope = power / x;
  return (jet){power * log_of_any(x), slope, -slope / x};
}

static TARGET jet log_of_mean(link_name link, vec eta) {
  switch (link) {
  case LINK_LOGIT:
    return log_logistic(eta);
  case LINK_PROBIT:
    return log_normal_cdf(eta);
  case LINK_CAUCHIT:
    return log_cauchy_cdf(eta);
  case LINK_CLOGLOG:
    return log_cloglog(eta);
  case LINK_LOG:
    return (jet){eta, vec_all(1), vec_all(0)};
  default:
    return log_power(eta, link == LINK_IDENTITY  ? 1
                          : link == LINK_SQRT    ? 2
                          : link == LINK_INVERSE ? -1
                                                 : -0.5);
  }
}

INLINE jet log_mean(link_name link, vec eta) {
  return link == LINK_LOG ? (jet){eta, vec_all(1), vec_all(0)} : log_of_mean(link, eta);
}

// log(1 - mean)
static TARGET jet log_complement(link_name link, vec eta) {
  if (link == LINK_CLOGLOG) {
    const vec value = -exp_of_any(eta);
    return (jet){value, value, value};
  }
  if (link < LINK_CLOGLOG) {
    const jet mirrored = log_of_mean(link, -eta);
    return (jet){mirrored.value, -mirrored.slope, mirrored.second};
  }
  const jet mean = log_of_mean(link, eta);
  const vec value = log_one_less_exp(-mean.value, log_of_any(-mean.value));
  const vec odds = exp_of_any(mean.value - value);
  return chain((jet){value, -odds, -odds * (1 + odds)}, mean);
}

#endif
