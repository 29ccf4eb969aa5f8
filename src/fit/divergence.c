#include "fit/divergence.h"

#include "core/rmath.h"
#include "core/weights.h"
#include "fit/defensive.h"
#include "fit/tuning.h"

static const double DF_LADDER[] = {1, 2, 3, 5, 8, 12, 20, 35, 60, 120, 300, 1000};
enum { DF_RUNGS = sizeof DF_LADDER / sizeof DF_LADDER[0] };

double chi_squared_divergence(const mixture *fitted, const mixture *anchors,
                              const weighted_sample *sample, size_t *worst) {
  const void *mark = scratch_open();
  const size_t n = sample->x.n;
  const mixture proposal = add_defensive(fitted, anchors, LEAST_DEFENSIVE_SHARE);
  double *q = ALLOC(double, n), sum = 0;
  mixture_rough_log_density(&proposal, sample->x, q, sample->threads);
  sample_own_weights(sample, q, 1, q);
  for (size_t i = 0; i < n; i++) {
    const double gap = sample->weight[i] - q[i], term = gap != 0 ? gap * gap / q[i] : 0;
    sum += term;
    q[i] = gap > 0 ? term : 0;
  }
  if (worst)
    *worst = which_max(q, n);
  scratch_close(mark);
  return sum;
}

static double mean_log_precision(double df) {
  return digamma(df / 2) - log(df / 2);
}

void set_df(mixture *m, double df) {
  for (size_t k = 0; k < m->size; k++) {
    mixture_widen(m, k, exp((mean_log_precision(df) - mean_log_precision(m->df[k])) / 2));
    m->df[k] = df;
  }
  mixture_prepare(m);
}

// The draws say little about the far tails, so lighter ones must be clearly better. A scale that
// was fitted in many dimensions suits any df as it is, so that is tried if rescaling does not help.
static bool try_df(mixture *fitted, double df, const mixture *anchors,
                   const weighted_sample *sample, double *divergence) {
  const bool lighter = df > fitted->df[0];
  for (int tries = 0; tries <= lighter; tries++) {
    mixture candidate = mixture_clone(fitted, fitted->size);
    if (tries > 0)
      fill(candidate.df, candidate.size, df);
    set_df(&candidate, df);
    const double found = chi_squared_divergence(&candidate, anchors, sample, NULL);
    if (found < *divergence * (lighter ? LIGHTER_TAIL_RATIO : 1)) {
      mixture_assign(fitted, &candidate);
      *divergence = found;
      return true;
    }
  }
  return false;
}

double fit_df(mixture *fitted, const mixture *anchors, const weighted_sample *sample) {
  double divergence = chi_squared_divergence(fitted, anchors, sample, NULL);
  int start = 0;
  while (start < DF_RUNGS - 1 && DF_LADDER[start] < fitted->df[0])
    start++;
  for (int step = 1, rung = start; step >= -1 && rung == start; step -= 2)
    while (rung + step >= 0 && rung + step < DF_RUNGS &&
           DF_LADDER[rung + step] >= family_of(fitted)->least_df &&
           try_df(fitted, DF_LADDER[rung + step], anchors, sample, &divergence))
      rung += step;
  return divergence;
}
