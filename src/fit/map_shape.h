// Choosing the form of a transport map: the order of its coordinates, and its terms.
#ifndef ADAPTIS_MAP_SHAPE_H
#define ADAPTIS_MAP_SHAPE_H

#include "fit/map_fit.h"

// New maps follow the parameters' own axes, or rotated ones. Those start from a rotation that an
// earlier map has learnt, if there is one, and otherwise from the draws' third moments.
typedef struct {
  bool rotated;
  const transport_map *learnt;
} map_axes;

// Gives each component of a plain mixture a transport map that as yet changes nothing, in the order
// that suits the draws near it.
void start_maps(mixture *m, const weighted_sample *sample, map_axes axes);

// Gives every component a new map, fitted to the draws.
mixture fit_maps_afresh(const mixture *start, const weighted_sample *sample, double least_gain,
                        map_axes axes);

// The most terms that add_terms() adds to a transport map.
static inline size_t most_new_terms(size_t dim) {
  return (1 + (TERM_OFFSET + 1) * NEW_PER_KIND + NEW_BUMPS) * dim;
}

// Adds the terms that the draws clearly ask for, and that should each lower the loss by at least
// `least_gain`. The fit must be up to date. Returns how many were added.
size_t add_terms(const map_fit *f, double least_gain);

#endif
