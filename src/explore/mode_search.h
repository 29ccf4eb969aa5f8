// Finds a mode and its scale: Newton's ascent and whitening, in turns.
#ifndef ADAPTIS_MODE_SEARCH_H
#define ADAPTIS_MODE_SEARCH_H

#include "explore/whitening.h"
#include "proposal/mixture.h"

typedef enum {
  SEARCH_AT_MODE,
  SEARCH_REJOINED,     // reached a known mode
  SEARCH_OUT_OF_EVALS, // stopped by the budget
  SEARCH_NO_MODE,      // still rising after every round, or in the neck of a funnel
  SEARCH_FLAT,         // found a direction in which the target never falls
  SEARCH_GOES_ON       // never returned
} search_outcome;

// The scales and the log density at the start of a search.
typedef struct {
  double *axes; // a lower Cholesky factor
  double height;
} search_start;

// Leaves the whitening's axes as a lower Cholesky factor. `known` may be empty; if the mode search
// reaches one of its components, `rejoined` is set to which.
search_outcome search_mode(whitening *f, const mixture *known, size_t *rejoined,
                           search_start *start);

#endif
