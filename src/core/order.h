// Ranks and medians of unweighted numbers.
#ifndef ADAPTIS_ORDER_H
#define ADAPTIS_ORDER_H

#include <stddef.h>

// The positions of the values from the highest down. Ties keep their order, and NaNs come last.
size_t *highest_first(const double *x, size_t n);

// NA when n is 0. Leaves `x` partly sorted.
double median_of(double *x, size_t n);

#endif
