// Choosing where to search for modes from.
#ifndef ADAPTIS_STARTS_H
#define ADAPTIS_STARTS_H

#include "core/points.h"

// Each coordinate's median absolute deviation, scaled to a normal's sd, or `fallback` if that is 0.
double *robust_scales(points x, double fallback);

// The offsets from the first point, in units of `scale`, drawn in by tanh beyond `squash` units.
points squashed(points x, const double *scale, double squash);

// For points sorted from highest to lowest, each one's squared distance to the nearest before it.
// Those far from any higher point are likely to lie below modes of their own (Preuss 2010).
void distances_to_higher(points x, double *distance);

#endif
