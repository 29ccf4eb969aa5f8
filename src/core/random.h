// Blocks of uniforms from R's generator, and the choices made with them.
#ifndef ADAPTIS_RANDOM_H
#define ADAPTIS_RANDOM_H

#include <stddef.h>

// Takes the generator's state and hands it back, so R code may run between any two calls.
void random_uniforms(double *u, size_t n);

// Standard normals, as rnorm() gives them.
double *new_normals(size_t n);

// qnorm() in bulk. `z` must not be `u`.
void normal_quantiles(const double *u, size_t n, double *z);

// Standard normals, from one uniform each.
void random_normals(double *z, size_t n);

double *new_cumulative(const double *weight, size_t n);

// The index whose share of the cumulative weights holds u in [0, 1). Never one of weight zero.
size_t pick_index(const double *cumulative, size_t n, double u);

typedef enum {
  RESAMPLE_MULTINOMIAL,
  RESAMPLE_SYSTEMATIC,
  RESAMPLE_STRATIFIED,
  RESAMPLE_RESIDUAL
} resampler;

// Their names in R, in the same order, then NULL.
extern const char *const RESAMPLERS[];

// Picks `count` of n indices, each in proportion to its weight on average. Some weight is positive.
void resample(resampler scheme, const double *weight, size_t n, int *picks, size_t count);

#endif
