// The adaptation rule of ais(): refit the mixture to all draws so far.
#ifndef ADAPTIS_REFINE_H
#define ADAPTIS_REFINE_H

#include "proposal/mixture.h"

typedef struct {
  points x;
  const double *log_weight;
  const double *log_source; // NULL if unknown, as for the particles of a sequential sampler
  const mixture *anchors;
  double good_enough; // the divergence below which the mixture is made no more elaborate
  double fineness;    // how many times smaller that is than the usual goal
  bool may_grow, may_rotate;
  double tilt;      // towards the ends of ridges, in log weight for each sd
  double poor_ends; // the divergence there above which the fit also regresses on the log density
  int threads;
} refine_input;

typedef struct {
  mixture fitted;
  double divergence;         // the old mixture's, with the tails that suit it; infinite if unknown
  double divergence_at_ends; // the old mixture's, under tilted weights; 0 if there is no ridge
  bool grew;                 // it has another size or family
} refined;

refined refine(const mixture *fitted, const refine_input *in);

#endif
