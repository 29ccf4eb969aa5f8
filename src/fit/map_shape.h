// Choosing the form of a transport map: the order of its coordinates, and its terms.
#ifndef ADAPTIS_MAP_SHAPE_H
#define ADAPTIS_MAP_SHAPE_H

#include "fit/map_fit.h"

// Gives each component of a plain mixture a transport map that as yet changes nothing, in the order
// that suits the draws near it. A rotation starts from the draws' third moments.
void start_maps(mixture *m, const weighted_sample *sample, bool rotated);

// Gives every component a new map, fitted to the draws.
mixture fit_maps_afresh(const mixture *start, const weighted_sample *sample, double least_gain,
                        bool rotated);

// The most terms that add_terms() adds at one position: the constant offset, and some of each kind
// of product, and of bumps.
enum { MOST_NEW_TERMS = 1 + (TERM_OFFSET + 2) * NEW_TERMS };

// Adds the terms that the draws clearly ask for, and that should each lower the loss by at least
// `least_gain`. The fit must be up to date. Returns how many were added.
size_t add_terms(const map_fit *f, double least_gain);

#endif
