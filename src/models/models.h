// The compiled example targets. To add one, define model_NAME() in a file of its own and list it.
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
  X(twisted_gaussian)

#define DECLARE(name) compiled model_##name(options data, size_t dim);
MODELS(DECLARE)
#undef DECLARE

#endif
