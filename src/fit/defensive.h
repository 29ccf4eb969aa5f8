// The proposal of ais(): a fitted mixture, then wider components that bound the weights wherever it
// falls short (Hesterberg 1995). They are:
//
// - one with heavy tails that covers the whole mixture;
// - for maps, a widened version of each component, which follows its curves a little further;
// - any anchors. These stay at the modes, so a mode that the fitted mixture loses still gets draws.
#ifndef ADAPTIS_DEFENSIVE_H
#define ADAPTIS_DEFENSIVE_H

#include "proposal/mixture.h"

// The defensive components get `share` of the weight.
mixture add_defensive(const mixture *fitted, const mixture *anchors, double share);

// One plain component with the overall location and scale of a mixture.
mixture summarise(const mixture *fitted);

#endif
