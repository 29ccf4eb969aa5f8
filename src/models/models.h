// The compiled log densities. To add one, define model_NAME() in a file of its own and list it.
//
// It reads the list that R passed to compiled_target(). Its function is called only at finite
// points inside the target's bounds, and must give a finite value or -Inf.
#ifndef ADAPTIS_MODELS_H
#define ADAPTIS_MODELS_H

#include "core/compiled.h"
#include "engine/options.h"

#define MODELS(X)                                                                                  \
  X(bimodal)                                                                                       \
  X(gaussian_process)                                                                              \
  X(gaussian_process_table)                                                                        \
  X(logistic)                                                                                      \
  X(mixture)                                                                                       \
  X(sensors_six)                                                                                   \
  X(sensors_three)                                                                                 \
  X(sparse_var)                                                                                    \
  X(twisted_gaussian)                                                                              \
  /* The log likelihoods of fitted models, in src/regression */                                    \
  X(multilevel)                                                                                    \
  X(regression)

#define DECLARE(name) compiled model_##name(options data, size_t dim);
MODELS(DECLARE)
#undef DECLARE

// Draws a multilevel model's effects given each point: a row of `draws` for each, with the
// integrated effects and then the sampled ones. It comes filled with the random numbers to use.
void draw_effects(options data, points at, int threads, points draws);

#endif
