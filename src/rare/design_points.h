// Finds the design point, the likeliest failure, of each failure region.
#ifndef ADAPTIS_DESIGN_POINTS_H
#define ADAPTIS_DESIGN_POINTS_H

#include "rare/regions.h"

// How far along a unit vector failure begins, or Inf if not within `reach`.
double find_crossing(rare_event *event, const double *direction, double reach);

// Adds a region at each design point, with half of the weight in all. `distance` is how far failure
// seems to be from the origin, `reach` is where to stop looking, and `known` holds points at or
// near failure.
void add_design_points(region_mixture *m, rare_event *event, double distance, double reach,
                       size_t scouts, points known);

#endif
