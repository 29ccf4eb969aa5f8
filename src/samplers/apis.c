// Adaptive population importance sampling: Martino et al. (2015), Table I and Section IV.
#include <math.h>

#include "core/random.h"
#include "core/weights.h"
#include "engine/learning.h"
#include "engine/steps.h"

// Eqs. 7-9: each mean moves to the weighted mean of its own draws.
static void move_to_own_means(run *r) {
  const mixture *q = &r->proposal;
  const draws newest = run_newest(r);
  const size_t each = newest.x.n / q->size;
  const double *weight = new_standard_weights(r, newest, q->size);
  for (size_t n = 0; n < q->size; n++) {
    const double *own = weight + n * each;
    if (!any_positive(own, each))
      continue;
    for (size_t j = 0; j < q->dim; j++) {
      const double *x = points_column(newest.x, j) + n * each;
      double mean = 0;
      for (size_t k = 0; k < each; k++)
        mean += own[k] > 0 ? own[k] * x[k] : 0;
      mixture_location(q, n)[j] = mean;
    }
  }
}

// `log_discrepancy` is log(phi / pi) for the means, then for a candidate. Returns the mean that the
// candidate replaces, or `size` for none (Eq. 17). A mean where pi is zero always goes first.
static size_t choose_replaced(const double *log_discrepancy, size_t size, const double *u,
                              double *divergence) {
  if (log_discrepancy[size] == INFINITY)
    return size;
  const size_t worst = which_max(log_discrepancy, size);
  if (log_discrepancy[worst] == INFINITY)
    return worst;
  normalise(log_discrepancy, size + 1, divergence);
  double least = divergence[0];
  for (size_t n = 1; n <= size; n++) {
    least = divergence[n] < least ? divergence[n] : least;
    divergence[n] += divergence[n - 1];
  }
  return u[1] * (divergence[size] - least) < divergence[size - 1]
             ? pick_index(divergence, size, u[0])
             : size;
}

// The candidates do not depend on the means, so one batch evaluates both.
static void sample_metropolis_hastings(run *r, const mixture *phi, size_t steps) {
  const mixture *q = &r->proposal;
  const size_t size = q->size, width = uniforms_per_draw(phi) + 3;
  const points x = points_new(size + steps, q->dim);
  const double *cumulative = new_cumulative(phi->weight, phi->size);
  double *u = ALLOC(double, (steps * width));
  run_uniforms(r, u, steps * width);
  for (size_t n = 0; n < size; n++)
    points_set(x, n, mixture_location(q, n));
  for (size_t s = 0; s < steps; s++) {
    double *own = u + s * width;
    draw_one(phi, pick_index(cumulative, phi->size, own[2]), own + 3, r->chi);
    points_set(x, size + s, own + 3);
  }
  double *log_discrepancy = ALLOC(double, x.n), *log_target = ALLOC(double, x.n);
  run_evaluate(r, x, log_target);
  mixture_log_density(phi, x, log_discrepancy, r->threads);
  for (size_t i = 0; i < x.n; i++)
    log_discrepancy[i] = log_target[i] == -INFINITY ? INFINITY : log_discrepancy[i] - log_target[i];

  double *work = ALLOC(double, size + 1);
  for (size_t s = 0; s < steps; s++) {
    log_discrepancy[size] = log_discrepancy[size + s];
    const size_t n = choose_replaced(log_discrepancy, size, u + s * width, work);
    if (n < size) {
      log_discrepancy[n] = log_discrepancy[size];
      points_get(x, size + s, mixture_location(q, n));
    }
  }
}

void step_apis(run *r, options o) {
  move_to_own_means(r);
  if (option_given(o, "candidates")) {
    const mixture candidates = option_mixture(o, "candidates", r->proposal.dim);
    sample_metropolis_hastings(r, &candidates, option_count(o, "steps"));
  }
}
