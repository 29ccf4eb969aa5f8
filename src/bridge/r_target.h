// R functions and compiled models behind the target interface.
#ifndef ADAPTIS_R_TARGET_H
#define ADAPTIS_R_TARGET_H

#include "bridge/convert.h"
#include "core/compiled.h"
#include "engine/options.h"

// `evaluator` is the environment that new_evaluator() makes.
const target *target_from_r(SEXP evaluator);

// From a function of a matrix that gives a list of `value` and `gradient`, and outlives the result.
// Anything else gives a NULL `call`.
gradient_function gradient_function_from_r(SEXP function);

bounds bounds_from_r(SEXP object);

// `model` comes from ais_compile(). It holds no address: R finds that afresh on each call.
compiled model_pointer(options model, size_t dim);

// What stands in for the evaluator's log density, if that carries a compiled model. Otherwise its
// `call` is NULL. The evaluator must outlive the result.
batch_function compiled_from_r(SEXP evaluator, size_t dim);

gradient_function compiled_gradient_from_r(SEXP evaluator, SEXP model, size_t dim);

#endif
