#ifndef ADAPTIS_CALL_MODEL_H
#define ADAPTIS_CALL_MODEL_H

#include "bridge/convert.h"
#include "core/target.h"

// What stands in for the evaluator's log density, if that carries a compiled model. Otherwise its
// `call` is NULL. The evaluator must outlive the result.
batch_function compiled_from_r(SEXP evaluator, size_t dim);

gradient_function compiled_gradient_from_r(SEXP evaluator, SEXP model, size_t dim);

#endif
