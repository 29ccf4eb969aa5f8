// R functions behind the target interface.
#ifndef ADAPTIS_R_TARGET_H
#define ADAPTIS_R_TARGET_H

#include "bridge/convert.h"
#include "core/target.h"

// `evaluator` is the environment that new_evaluator() makes.
const target *target_from_r(SEXP evaluator);

// From a function of a matrix that gives a list of `value` and `gradient`, and outlives the result.
// Anything else gives a NULL `call`.
gradient_function gradient_function_from_r(SEXP function);

bounds bounds_from_r(SEXP object);

#endif
