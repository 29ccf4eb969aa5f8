// The one table of families and links, and the likelihood of a response under one of them.
#ifndef ADAPTIS_FAMILIES_H
#define ADAPTIS_FAMILIES_H

#include "core/compiled.h"
#include "engine/options.h"

typedef struct likelihood likelihood;

typedef struct {
  const char *name;
  size_t least_extras; // parameters beside the linear predictor
  size_t columns;      // of a response
  // Adds the part of a row's log likelihood that depends on its linear predictor. Only families
  // for multilevel models need give derivatives. It must not enter R.
  void (*add_terms)(const likelihood *l, size_t row, const row_points *at);
  // The part that depends on the first extra parameter alone, and its slope. NULL if there is none.
  double (*normaliser)(observation row, double extra, double *slope);
} family;

// The list that new_likelihood() makes in R.
struct likelihood {
  const family *family;
  link_name link;
  size_t rows, extras;
  const double *y; // a matrix, if a response is several numbers
  const double *weight, *constant;
  const double *centred; // 1 for each row that is, as in an observation, or NULL if none is
  const double *alike;   // how many rows share this one's normaliser, or 0 if an earlier one does
  bool repeated;         // a weight repeats its row, and does not scale its precision
};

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

// The families of survreg() and polr(), whose responses are several columns of `y`.

// The ends of the response, which extra parameter is its scale (or 0), the scale if none is, and
// the degrees of freedom of a Student-t error (or 0 for the link's).
enum {
  CENSORED_LOWER,
  CENSORED_UPPER,
  CENSORED_STRATUM,
  CENSORED_SCALE,
  CENSORED_DF,
  CENSORED_ALL
};
void add_censored(const likelihood *l, size_t row, const row_points *at);

// The category, from 1, and -1 if the error is minus the link's. The extras are the cutpoints.
enum { ORDINAL_CATEGORY, ORDINAL_SIGN, ORDINAL_ALL };
void add_ordinal(const likelihood *l, size_t row, const row_points *at);

#endif
