// Works out the pattern of the Cholesky factor of a multilevel model's integrated effects.
#ifndef ADAPTIS_ELIMINATION_H
#define ADAPTIS_ELIMINATION_H

#include "simd/multilevel.h"

// Each row's effects must increase, and so must the rows' first effects.
elimination eliminate(const multilevel_rows *m, size_t effects);

#endif
