// What fitting needs to know about the rotation of a transport map: where to start it, and its
// derivatives.
#ifndef ADAPTIS_MAP_ROTATION_H
#define ADAPTIS_MAP_ROTATION_H

#include "fit/map_fit.h"

// A rotation whose columns are the principal axes of the third moments of whitened points. The
// weights may be negative.
double *skew_axes(points whitened, const double *weight);

// The sum over a sheet of the pulls times the log density's derivative by each element of the
// rotation.
void rotation_sums(const transport_map *b, const patch_sheet *s, double total_pull, sheet work,
                   double *sums);

// The Fisher information of each column of the rotation, as one lower triangle after another.
double *rotation_information(const patch *p);

#endif
