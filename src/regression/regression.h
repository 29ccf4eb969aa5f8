// The compiled log likelihoods of fitted models. Each reads the list that R gave to
// compiled_function().
#ifndef ADAPTIS_REGRESSION_H
#define ADAPTIS_REGRESSION_H

#include "core/compiled.h"
#include "engine/options.h"

#define REGRESSIONS(X) X(regression)

#define DECLARE(name) compiled model_##name(options data, size_t dim);
REGRESSIONS(DECLARE)
#undef DECLARE

#endif
