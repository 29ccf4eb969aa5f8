// Derivatives of the log target at the means of the run's proposal, one component after another.
// They are the target's own gradient, and any Hessian in the options of derivative_settings(), or
// else central differences, batched over components. They are not finite where they do not exist.
#ifndef ADAPTIS_DERIVATIVES_H
#define ADAPTIS_DERIVATIVES_H

#include "engine/engine.h"

double *new_gradients(run *r);
double *new_hessians(run *r, options o);

// Overwrites a Hessian H with (-H)^-1. False if that is not positive definite.
bool invert_curvature(double *hessian, size_t dim);

// Entry (j, j) of the scale matrix of component k.
double scale_variance(const mixture *m, size_t k, size_t j);

#endif
