// Finds the design point, the likeliest failure, of each failure region.
#ifndef ADAPTIS_RARE_DESCENT_H
#define ADAPTIS_RARE_DESCENT_H

#include "rare/regions.h"

enum { RAY_CALLS = RAY_STEPS + FINE_STEPS, MOST_PLANES = MOST_AXES + 4 };

typedef struct {
  double *direction;
  double distance; // beyond reach it is only that of a tangent plane, or Inf
  points faces;    // a column for the unit normal of each plane that meets there
} design_point;

// How far along a unit vector failure begins, or Inf if not within `reach`.
double find_crossing(rare_event *event, const double *direction, double reach);

// Is there room within this share of the budget for a step of descend()?
bool affords_descent(const rare_event *event, double share);

design_point descend(rare_event *event, const double *start, double reach, double share);

// Adds a region at each design point, with half of the weight in all. `distance` is how far failure
// seems to be from the origin, `reach` is where to stop looking, and `known` holds points at or
// near failure.
void add_design_points(region_mixture *m, rare_event *event, double distance, double reach,
                       size_t scouts, points known);

#endif
