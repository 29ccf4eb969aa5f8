// What a family of likelihoods provides, and the responses that it is given.
#ifndef ADAPTIS_LIKELIHOOD_H
#define ADAPTIS_LIKELIHOOD_H

#include "simd/simd.h"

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

#endif
