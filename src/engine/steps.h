// The steps that a recipe can name. To add one, define step_NAME() in a file and list it here.
//
// It is called in each iteration, with the list that R put in the recipe.
// Whatever a rule must remember goes in run_memory(), so that a continued run goes on exactly.
#ifndef ADAPTIS_STEPS_H
#define ADAPTIS_STEPS_H

#include "engine/engine.h"

#define STEPS(X)                                                                                   \
  /* Drawing */                                                                                    \
  X(in_turn)                                                                                       \
  X(at_random)                                                                                     \
  X(daisee_draws)                                                                                  \
  X(imis_draws)                                                                                    \
  X(kernel_draws)                                                                                  \
  X(in_random_order)                                                                               \
  /* Weighting */                                                                                  \
  X(standard)                                                                                      \
  X(mixture)                                                                                       \
  X(kernel_weights)                                                                                \
  X(groups)                                                                                        \
  X(scheme)                                                                                        \
  /* Adaptation */                                                                                 \
  X(amis)                                                                                          \
  X(apis)                                                                                          \
  X(cais)                                                                                          \
  X(daisee)                                                                                        \
  X(dkernel)                                                                                       \
  X(gis)                                                                                           \
  X(slpmc)                                                                                         \
  X(camc)                                                                                          \
  X(gapis)                                                                                         \
  X(mpmc)                                                                                          \
  X(npmc)                                                                                          \
  X(pcis)                                                                                          \
  X(pmc)                                                                                           \
  X(sgpmc)                                                                                         \
  X(vapis)

// These keep something from one iteration to the next that is not saved. So prepare_NAME() is
// called at the start of each run or continuation, and returns the step.
#define PREPARED_STEPS(X) X(sobol) X(temporal) X(history) X(eamis) X(imis_weights) X(imis) X(lais)

#define DECLARE(name) void step_##name(run *r, options o);
#define DECLARE_PREPARED(name) step prepare_##name(run *r, options o);
STEPS(DECLARE)
PREPARED_STEPS(DECLARE_PREPARED)
#undef DECLARE

#endif
