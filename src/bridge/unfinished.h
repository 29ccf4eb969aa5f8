// The work of a routine that an error, an interrupt or the time limit may stop before it returns.
#ifndef ADAPTIS_UNFINISHED_H
#define ADAPTIS_UNFINISHED_H

#include "bridge/convert.h"

// `value` is what the routine is filling in, and will return. Until then R can only ask for a copy.
void offer_unfinished(SEXP evaluator, SEXP value);

#endif
