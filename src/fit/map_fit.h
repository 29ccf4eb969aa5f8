// Fitting the coefficients and weights of a mixture whose components are all mapped.
#ifndef ADAPTIS_MAP_FIT_H
#define ADAPTIS_MAP_FIT_H

#include "fit/map_patch.h"
#include "fit/sample.h"
#include "fit/tuning.h"

// What is minimised, for any mixture: the cross-entropy -sum(w log q), plus a control variate.
//
// The control is the log of the mass that q gives the sample, which is 0 on average. With it, the
// loss compares q with the target point by point, and its noise vanishes as the two agree. It is
// given a little less than full strength, so that q cannot hide mass where there are no draws.
double fitting_loss(const mixture *m, const weighted_sample *sample);

// A fit in progress. It owns the mixture's maps, and changes them in place.
typedef struct {
  mixture *m;
  const weighted_sample *sample;
  patch *patches;
  double *log_q, *own;
  double *weight; // scratch, by draw
  double loss;
} map_fit;

// Replaces the maps with copies that have room for `extra` more terms each. The fit is up to date,
// and lasts until the next one of the same sample is begun.
map_fit map_fit_new(mixture *m, const weighted_sample *sample, size_t extra);

// Brings the loss, the scores and the pulls up to date with the coefficients.
void map_fit_update(map_fit *f);

// The same for the masses, which are needed less often.
void map_fit_weigh_masses(const map_fit *f);

// Minimises the loss by quasi-Newton steps, until one gains little beside the first.
// The fit is left up to date.
void map_fit_optimise(map_fit *f);

#endif
