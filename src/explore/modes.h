// The modes found so far, and which of them matter.
#ifndef ADAPTIS_MODES_H
#define ADAPTIS_MODES_H

#include <stdbool.h>

#include "proposal/mixture.h"

typedef struct {
  const double *centre;
  const double *axes; // a lower Cholesky factor
  double height;
  double hits;     // the searches that ended here
  bool unfinished; // its search ran out of evaluations, so it may be no peak
} peak;

typedef struct {
  peak *mode;
  size_t n, dim;
} mode_list;

// The same peak, with its own copy of the centre and axes.
peak peak_copy(peak p, size_t dim);

// Laplace's approximation, less a constant.
double peak_log_mass(const peak *p, size_t dim);

// The squared distance to `point` in the peak's own sds. Leaves `point` as the offset in those sds.
double peak_distance(const peak *p, double *point, size_t dim);

// Gives a mixture of full shape one more location and scale. It must have room.
void append_peak(mixture *m, const peak *p);

void modes_append(mode_list *modes, peak p);

// -Inf if there are none.
double modes_top_height(const mode_list *modes);

// Each mode's share of the mass of them all.
double *modes_shares(const mode_list *modes);

// Ranks the modes from the heaviest, and returns how many have more than `least_share`. The
// heaviest always counts.
size_t modes_rank(const mode_list *modes, double least_share, size_t **ranked);

// The mode nearest to `p`, in p's own sds. There must be one.
size_t modes_nearest(const mode_list *modes, const peak *p);

#endif
