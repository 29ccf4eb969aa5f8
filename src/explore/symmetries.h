// The symmetries that a target is likeliest to have. Each function fills rows of `out`, the
// likeliest first and as many as fit, and returns their number.
#ifndef ADAPTIS_SYMMETRIES_H
#define ADAPTIS_SYMMETRIES_H

#include "core/points.h"

// The point with some signs flipped. A log or logit that flips is a reciprocal, or a reflection
// within the bounds.
size_t flip_signs(const double *point, points out);

// The point with two labels exchanged in all the names that carry them, as in `mu[1]` and `sd[1]`.
// A name's label is the first run of digits in it.
size_t swap_labels(const double *point, const char *const *names, points out);

// Whatever their names, a component's parameters lie side by side or at equal distances.
size_t swap_blocks(const double *point, points out);

#endif
