// A quadratic model of the log density, from a batch of points close around a whitening's centre.
#ifndef ADAPTIS_QUADRATIC_H
#define ADAPTIS_QUADRATIC_H

#include "explore/whitening.h"

// Everything is measured along the whitening's axes.
typedef struct {
  double *slope;
  double *curvature;    // the negative second derivative, or 0 where it could not be measured
  double *hessian;      // the negative Hessian in full, or NULL if it has not been measured
  double *step, *ahead; // each axis's probe, and the rise there
  double *move;         // that the model suggests
} quadratic;

quadratic quadratic_new(size_t dim);

// Measures the slope, and with no gradient the curvature along each axis too. No probe goes further
// than `reach` along any coordinate. False if the budget does not allow it.
bool quadratic_measure_axes(quadratic *q, const whitening *f, const double *reach);

// The evaluations that the rest of the Hessian takes.
size_t quadratic_full_cost(const quadratic *q, const whitening *f);
void quadratic_measure_in_full(quadratic *q, const whitening *f);

// The axes, each scaled to its own curvature.
void quadratic_scale_axes(const quadratic *q, const whitening *f, double *axes);

// Changes the axes so that the model is a standard normal's, and sets the move.
// True if the whole Hessian was known, and was that of a peak.
bool quadratic_whiten(quadratic *q, const whitening *f);

// If the axes are uncorrelated: the slope's length in sds, the sd of that length's noise, and the
// log mass, which is NaN if no curvature was measured.
double quadratic_distance(const quadratic *q, size_t dim);
double quadratic_noise(const quadratic *q, const whitening *f);
double quadratic_log_mass(const quadratic *q, const whitening *f);

#endif
