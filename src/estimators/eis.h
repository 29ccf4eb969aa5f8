// Efficient importance sampling (Richard and Zhang 2007).
#ifndef ADAPTIS_EIS_H
#define ADAPTIS_EIS_H

#include "core/target.h"
#include "proposal/mixture.h"

typedef struct {
  size_t positive; // draws of the last iteration at which the target was
  bool strained;   // its weights were tempered, or its fit had no peak
} eis_outcome;

// Refits q, one component of full scale, at transforms of its standardised draws z, whose log
// density is `log_standard`. Weights are tempered up to `ess`, and with fewer positive it gives up.
eis_outcome fit_by_eis(const target *t, mixture *q, points z, const double *log_standard,
                       size_t iterations, size_t ess);

#endif
