// In a hierarchical model a few parameters, the pivots, set the location and spread of many others.
// This map takes that dependence out, whether the model is centred or not. It leaves the pivots as
// they are, and makes each other coordinate
//   y = (x - shift(pivots)) exp(-log_scale(pivots)),
// where both functions are quadratic in each pivot, and level off beyond the draws.
#ifndef ADAPTIS_PIVOTS_H
#define ADAPTIS_PIVOTS_H

#include <stdbool.h>
#include <stddef.h>

enum { MOST_PIVOTS = 6, MOST_TERMS = 1 + 2 * MOST_PIVOTS };

typedef struct {
  size_t dim, count;
  size_t index[MOST_PIVOTS];
  double centre[MOST_PIVOTS], sd[MOST_PIVOTS];
  // For each term in turn, its coefficient in each coordinate. Those of the pivots are zero.
  double *shift, *log_scale;
  double *work; // 3 dim
} pivot_map;

// A constant, then two for each pivot.
static inline size_t pivot_term_count(const pivot_map *m) {
  return m->count > 0 ? 1 + 2 * m->count : 0;
}

// The terms at a point, and the slope of each along its own pivot.
void pivot_terms(const pivot_map *m, const double *point, double *term, double *slope);

// In place, from y to x or back. Returns log |dx / dy|.
double pivot_point(const pivot_map *m, double *v, bool back);

// In place, from the gradient of a log density at x to that of the density of y, or back.
void pivot_gradient(const pivot_map *m, const double *x, double *v, bool back);

// From n draws and their gradients, each one after another. It may find no pivots.
pivot_map fit_pivots(const double *x, const double *gradient, size_t n, size_t dim);

#endif
