// The compiled log likelihoods of fitted models. Each reads the list that R gave to
// compiled_function().
#ifndef ADAPTIS_REGRESSION_H
#define ADAPTIS_REGRESSION_H

#include "core/compiled.h"
#include "engine/options.h"

#define REGRESSIONS(X) X(multilevel) X(regression)

#define DECLARE(name) compiled model_##name(options data, size_t dim);
REGRESSIONS(DECLARE)
#undef DECLARE

// Draws a multilevel model's effects given each point: a row of `draws` for each, with the
// integrated effects and then the sampled ones. It comes filled with the random numbers to use.
void draw_effects(options data, points at, int threads, points draws);

#endif
