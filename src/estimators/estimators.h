// Optimisations over weighted draws.
#ifndef ADAPTIS_ESTIMATORS_H
#define ADAPTIS_ESTIMATORS_H

#include "proposal/mixture.h"

// The mixture of least estimated cv^2 (Oh and Berger 1992, 1993; Tokdar and Kass 2010, Eq. 4).
// Minimises the sum over the points of exp(log_term) / q, over all of q but its degrees of freedom.
// The terms are finite, and q has full scales.
void minimise_cv(mixture *q, points x, const double *log_term);

// Compressed Monte Carlo with an adaptive partition (Martino and Elvira 2021).
// Cuts points of positive weight into at most `most` boxes, and gives each point's, from 1. It
// always cuts the box of largest weight^power times variance, through its mean and across its
// widest coordinate.
void partition_points(points x, const double *weight, size_t most, double power, int *cell);

// The shares of draws that give a mixture with control variates its least variance.
// At each draw of a pilot, `ratios` has every proposal's density and `y` the integrand, both over
// the pilot's density. The shares sum to 1, and none is below `least`.
void best_shares(points ratios, const double *y, double least, double *shares);

#endif
