// The one interface through which every algorithm evaluates a log density.
#ifndef ADAPTIS_TARGET_H
#define ADAPTIS_TARGET_H

#include <stdbool.h>

#include "core/bounds.h"

// Gives a finite value or -Inf for each point, or does not return: R may unwind through any call.
typedef struct {
  void (*call)(void *context, points at, double *out);
  void *context;
} batch_function;

// Fills in the gradient at each point, one after another, with NaN where there is none. Unless
// `value` is NULL it also gives the log density, or NaN to leave that to the plain function.
typedef struct {
  void (*call)(void *context, points at, double *value, double *gradient);
  void *context;
} gradient_function;

enum { TARGET_MAX_BATCH = 4096 };

typedef struct {
  size_t dim;
  batch_function log_density;
  size_t batch;             // most points to hand log_density at once
  batch_function log_prior; // an optional cheap summand; where it is -Inf the rest is skipped
  // Optional, and on the parameters' own scale. If the first leaves out the prior, the second
  // stands in for log_prior.
  gradient_function derivative, prior_derivative;
  bool joint; // whether `derivative` can give values
  bounds box;
  bool unconstrained; // callers work on the free scale, and values include the Jacobian
  // Below this height, a value such as -1e10 is the user's way of saying that the density is zero.
  double floor_level;
  const double *evals; // how many points log_density and `derivative` have been given
} target;

// Values arrive in `out` in row order as they are computed, so a failure keeps the earlier ones.
void target_evaluate(const target *t, points at, double *out);

double target_at(const target *t, const double *point);

// The gradients, one point after another and with NaN where there is none, and unless `value` is
// NULL the log densities. A point counts as one evaluation, or as two if its value comes apart.
void target_differentiate(const target *t, points at, double *value, double *gradient);

#endif
