#include "mcmc/kernel.h"

#include <float.h>

#include "mcmc/tuning.h"

row_list living_rows(const double *log_value, size_t first, size_t end) {
  row_list living = {ALLOC(size_t, (end - first)), 0};
  for (size_t i = first; i < end; i++)
    if (!log_value || log_value[i] > -INFINITY)
      living.row[living.n++] = i;
  return living;
}

row_list other_half(particles now, int side) {
  return living_rows(now.log_weight, side ? 0 : now.half, side ? now.half : now.x.n);
}

double log_density_ratio(double temperature, particles now, size_t i, particles to, size_t k) {
  const double of_reference = temperature < 1 ? to.log_reference[k] - now.log_reference[i] : 0;
  return temperature * (to.log_target[k] - now.log_target[i]) + (1 - temperature) * of_reference;
}

bool accept_move(particles now, size_t i, particles to, size_t k, double log_odds, double u) {
  if (!accepts(log_odds, u))
    return false;
  points_copy_row(now.x, i, to.x, k);
  now.log_target[i] = to.log_target[k];
  now.log_reference[i] = to.log_reference[k];
  return true;
}

double tuned_step(double step, double surplus, double rate, double longest) {
  return fmin(fmax(step * exp(rate * surplus), DBL_MIN), longest);
}

double tuning_rate(double proposals) {
  return proposals / (proposals + TUNING_DAMPING);
}

void crank_nicolson(double *z, double *noise, size_t n, double step) {
  const double kept = sqrt(1 - step * step);
  for (size_t j = 0; j < n; j++) {
    const double old = z[j];
    z[j] = kept * old + step * noise[j];
    noise[j] = kept * noise[j] - step * old;
  }
}

void add_difference(double *x, double step, points others, const double *u) {
  const size_t n = others.n, a = (size_t)(u[0] * (double)n) % n;
  const size_t b = (a + 1 + (size_t)(u[1] * (double)(n - 1))) % n;
  for (size_t j = 0; j < others.dim; j++)
    x[j] += step * (points_column(others, j)[a] - points_column(others, j)[b]);
}
