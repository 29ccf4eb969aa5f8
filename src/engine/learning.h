// What adaptation rules share: the weights that they learn from, and fitting a component to them.
#ifndef ADAPTIS_LEARNING_H
#define ADAPTIS_LEARNING_H

#include "engine/engine.h"

// The weights of `rows` with the given denominators, after the run's transform. They sum to 1
// within each of `groups` equal stretches, except in one where they are all zero.
double *new_learning_weights(const run *r, draws rows, const double *log_proposal, size_t groups);

// The same with each draw's own component as its denominator.
double *new_standard_weights(const run *r, draws rows, size_t groups);

bool any_positive(const double *weight, size_t n);

// The names of the forms of covariance, in the order of scale_shape, then NULL.
extern const char *const COVARIANCE_FORMS[];

// Gives component k the scale of `covariance`, reduced to `form`, and overwrites `covariance`.
// If that has collapsed, the old scale stays and the result is false. Call mixture_prepare() after.
bool set_covariance(mixture *m, size_t k, double *covariance, scale_shape form);

// Moves component k to the weighted moments, and prepares it. All-zero weights change nothing.
void match_moments(mixture *m, size_t k, points x, const double *weight, scale_shape form);

// One of the newest draws for each component, by the option `resampler`. NULL if none has weight.
int *new_global_picks(const run *r, options o);

#endif
