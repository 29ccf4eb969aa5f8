// The one table of families and links, and the likelihood of a response under one of them.
#ifndef ADAPTIS_FAMILIES_H
#define ADAPTIS_FAMILIES_H

#include "core/compiled.h"
#include "engine/options.h"
#include "regression/likelihood.h"

likelihood read_likelihood(options o, size_t extras);

// Adds, for each point, all rows' constants and normalisers. `slope` may be NULL.
void add_normalisers(const likelihood *l, const double *extra, size_t n, double *value,
                     double *slope);

// The log likelihood of each row of `eta`, into one column or with `pointwise` into one for each
// row of the data. `extra` has a row for each point too.
void log_likelihood_at(const likelihood *l, points eta, points extra, bool pointwise, double *out);

static inline size_t padded(size_t n) {
  return (n + SIMD_MAX_WIDTH - 1) / SIMD_MAX_WIDTH * SIMD_MAX_WIDTH;
}

// A copy in `work` whose columns are padded for the kernels, by repeating the last point.
points padded_copy(points from, double *work);

#endif
