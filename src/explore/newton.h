// Ascent by Newton's method on quadratic models, whose steps are trusted only as far as the target
// is seen to rise.
#ifndef ADAPTIS_NEWTON_H
#define ADAPTIS_NEWTON_H

#include "explore/whitening.h"
#include "proposal/mixture.h"

// What a mode search carries from one round of ascent to the next.
typedef struct {
  const mixture *known;          // modes at which to stop
  size_t allowance;              // evaluations that may go on a full Hessian
  double *first_axes;            // to be scaled to the curvature at the start, then NULL
  double most_mass, height_then; // the highest log mass so far, and the height there
} ascent;

typedef struct {
  double gain;
  bool stationary;
  bool whitened;   // by the Hessian of a peak, close to where the ascent ended
  bool in_neck;    // of a funnel: rising, while the mass around it dwindles
  size_t rejoined; // which known mode it reached, or their number
} progress;

// One round. It moves the whitening's centre, and changes its axes.
progress newton_ascend(whitening *f, ascent *a);

#endif
