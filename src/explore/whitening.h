// A point, and axes along which the target falls off about equally: local whitened coordinates.
//
// Curvature is measured over about one standard deviation, not in the limit. That works for flat
// tops, kinks, edges of the support and noisy targets, and it is the scale a proposal needs.
#ifndef ADAPTIS_WHITENING_H
#define ADAPTIS_WHITENING_H

#include "core/target.h"

typedef struct {
  const target *target;
  double last_eval; // the evaluation count not to pass
  size_t dim;
  double *centre;
  double *axes; // one a column
  double height;
  double noise; // the sd of repeated evaluations
  bool noisy;   // they differ by more than rounding
  bool flat;    // some axis never fell off
  // Left by whitening_fit_lengths(): the log density, less the height, at either end of each axis.
  double *ahead, *behind;
  bool stretched; // and whether it had to change any
} whitening;

// Works in place on `centre` and `axes`.
whitening whitening_new(const target *t, double last_eval, double *centre, double *axes);

static inline double *whitening_axis(const whitening *f, size_t j) {
  return f->axes + j * f->dim;
}

// Laplace's approximation, less a constant.
double whitening_log_mass(const whitening *f);

void whitening_move(whitening *f, const double *centre, double height);

bool whitening_can_afford(const whitening *f, size_t evals);

// Evaluates the centre, several times if the values differ. Stays -Inf if it cannot afford to.
void whitening_measure_height(whitening *f);

// The log density, less the height, at centre +- step[j] * axis j. Skips axes whose step is 0.
// False, with nothing evaluated, when the budget does not allow it.
bool whitening_probe(const whitening *f, const double *step, double *ahead, double *behind);

// The user's gradient at each row of `at`, along the whitening's axes, one point after another.
// False if there is none, or the target is noisy, or the budget is short.
bool whitening_slopes(const whitening *f, points at, double *slopes);

// The negative Hessian along the axes, from differences of that gradient: forward ones if the
// `slope` at the centre is given, and otherwise central. NULL if whitening_slopes() fails.
double *whitening_gradient_hessian(const whitening *f, double step, const double *slope);

// The same below a diagonal of ones, from the rises that whitening_probe() found with these steps.
// The differences are forward ones if `behind` is NULL. Axes whose step is 0 get zeros.
double *whitening_cross_derivatives(const whitening *f, const double *step, const double *ahead,
                                    const double *behind);

// Stretches each axis until the second difference along it is near 1, or above the noise.
bool whitening_fit_lengths(whitening *f);

// After whitening_fit_lengths(): whitens by the Hessian. True if it was already near the identity.
bool whitening_whiten(whitening *f);

// After whitening_fit_lengths(), on axes that are already uncorrelated: if it found a peak about as
// wide as they are, corrects their lengths from its probes, and returns true.
bool whitening_confirm_peak(const whitening *f);

#endif
