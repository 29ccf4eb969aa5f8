// Responses that say where a latent error lies: censored times, and ordered categories. The error's
// distribution function is the inverse of the row's link.
#ifndef ADAPTIS_SIMD_LATENT_H
#define ADAPTIS_SIMD_LATENT_H

#include "simd/links.h"

INLINE vec latent_log_density(link_name link, vec z) {
  const double log_root_2_pi = 0.9189385332046728;
  if (link == LINK_LOGIT)
    return 2 * log_logistic(z).value - z;
  return link == LINK_PROBIT ? -z * z / 2 - log_root_2_pi : z - exp_of_any(z);
}

// NaN if the ends are out of order.
INLINE vec latent_log_mass(link_name link, bool has_lower, vec lower, bool has_upper, vec upper) {
  if (!has_lower)
    return has_upper ? log_of_mean(link, upper).value : vec_all(0);
  if (!has_upper)
    return log_complement(link, lower).value;
  const vec below = log_of_mean(link, upper).value, gap = below - log_of_mean(link, lower).value;
  return below + log_one_less_exp(gap, log_of_any(gap));
}

// The response lies from row.y to `upper`, and is known exactly if they are equal.
static TARGET void censored_terms(observation row, double upper, const double *scales,
                                  double known_scale, const row_points *at) {
  for (size_t i = 0; i < at->n; i += WIDTH) {
    const vec eta = vec_load(at->eta + i);
    const vec scale = scales ? vec_load(scales + i) : vec_all(known_scale);
    const vec from = (row.y - eta) / scale;
    const vec term = row.y == upper ? latent_log_density(row.link, from) - log_of_any(scale)
                                    : latent_log_mass(row.link, isfinite(row.y), from,
                                                      isfinite(upper), (upper - eta) / scale);
    vec_store(at->value + i, vec_load(at->value + i) + row.weight * term);
  }
}

// Between the cutpoints `lower` and `upper`, of which one may be NULL. `sign` multiplies the error.
static TARGET void ordinal_terms(observation row, const double *lower, const double *upper,
                                 double sign, const row_points *at) {
  for (size_t i = 0; i < at->n; i += WIDTH) {
    const vec eta = vec_load(at->eta + i);
    const vec from = lower ? sign * (vec_load(lower + i) - eta) : eta;
    const vec to = upper ? sign * (vec_load(upper + i) - eta) : eta;
    const vec term = latent_log_mass(row.link, lower != NULL, from, upper != NULL, to);
    vec_store(at->value + i, vec_load(at->value + i) + row.weight * term);
  }
}

#define LATENT_KERNELS                                                                             \
  { censored_terms, ordinal_terms }

#endif
