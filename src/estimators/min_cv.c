// The objective's gradient is that of minus the log likelihood of the points, weighted by their
// shares of the objective. So an EM step points downhill, and is halved until it gains.
#include "estimators/estimators.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/weights.h"
#include "fit/em.h"

// The log of the objective. Fills in each point's share of it, and q's log density there.
static double objective(const mixture *q, points x, const double *log_term, double *share,
                        double *log_q) {
  mixture_log_density(q, x, log_q, 1);
  log_ratios(log_term, log_q, x.n, share);
  return normalise(share, x.n, share);
}

// Moves `to` a part of the way to `from`, in its locations, Cholesky factors and weights.
static void blend(mixture *to, const mixture *from, double part) {
  for (size_t i = 0; i < to->size * to->dim; i++)
    to->location[i] += part * (from->location[i] - to->location[i]);
  for (size_t i = 0; i < to->size * to->dim * to->dim; i++)
    to->scale[i] += part * (from->scale[i] - to->scale[i]);
  for (size_t k = 0; k < to->size; k++)
    to->weight[k] += part * (from->weight[k] - to->weight[k]);
  mixture_set_total(to, 1);
}

void minimise_cv(mixture *q, points x, const double *log_term) {
  enum { MOST_STEPS = 200, MOST_HALVINGS = 12 };
  double *share = ALLOC(double, x.n), *log_q = ALLOC(double, x.n);
  mixture goal = mixture_clone(q, q->size), trial = mixture_clone(q, q->size);
  double value = objective(q, x, log_term, share, log_q);
  for (int step = 0; step < MOST_STEPS; step++) {
    mixture_assign(&goal, q);
    plain_em_step(&goal, x, log_q, share, 1);
    double gain = 0;
    for (int halvings = 1; halvings <= MOST_HALVINGS && !(gain > 0); halvings++) {
      mixture_assign(&trial, q);
      blend(&trial, &goal, ldexp(1, -halvings));
      gain = value - objective(&trial, x, log_term, share, log_q);
    }
    if (gain > 0)
      mixture_assign(q, &trial);
    if (!(gain > 1e-7))
      return;
    value -= gain;
    R_CheckUserInterrupt();
  }
}
