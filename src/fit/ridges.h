// Following ridges and funnels to their ends.
//
// A fit cuts them short where the draws give out, and then makes no draws that could show it to be
// wrong. So the coordinates that others strongly depend on, the parents, are pushed further.
#ifndef ADAPTIS_RIDGES_H
#define ADAPTIS_RIDGES_H

#include "proposal/transport_map.h"

// The same map, with parents that spread more widely and no tail lighter than its base's.
const void *stretch_parents(const void *form);

// Applies the family's tilt to the draws of each mode, whose shares stay as they were. The
// `anchors` mark the modes, and may be empty if there is one.
bool tilt_each_mode(const mixture *fitted, const mixture *anchors, points x, double slope,
                    double *log_weight);

// The mapped family's tilt. Fitting to tilted weights makes a mixture accurate well beyond the
// bulk.
bool tilt_along_parents(const mixture *fitted, points x, double slope, double *log_weight);

#endif
