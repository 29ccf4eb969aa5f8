// The selection rules of the sequential methods, from R.
#ifndef ADAPTIS_R_SELECTION_H
#define ADAPTIS_R_SELECTION_H

#include "bridge/convert.h"
#include "sequential/selection.h"

// `rule` is the list that new_selection() makes.
selection selection_from_r(SEXP rule);

// n particles, in the rule's islands and with room for its cap.
population population_from_r(SEXP rule, size_t n);

// A view of n integers, each from 0 to n - 1.
int *indices_from_r(SEXP vector, size_t n);

#endif
