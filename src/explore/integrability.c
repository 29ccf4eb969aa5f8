#include "explore/integrability.h"

#include <math.h>

#include "explore/tuning.h"

size_t find_endless_ray(const target *t, double last_eval, const double *origin, double height,
                        points directions) {
  size_t *open = ALLOC(size_t, directions.n);
  points at = points_new(directions.n, t->dim);
  double *value = ALLOC(double, directions.n), distance = 1;
  // A fall is measured from the ray's highest point, since the origin may lie far below any mode.
  double *top = new_filled(directions.n, height);
  for (size_t i = 0; i < at.n; i++)
    open[i] = i;
  for (int step = 1; step <= MOST_RAY_STEPS && at.n > 0; step++) {
    if (*t->evals + (double)at.n > last_eval)
      return directions.n;
    distance *= MOST_STRETCH;
    for (size_t j = 0; j < t->dim; j++)
      for (size_t i = 0; i < at.n; i++)
        points_column(at, j)[i] = origin[j] + distance * points_column(directions, j)[open[i]];
    target_evaluate(t, at, value);
    size_t kept = 0;
    for (size_t i = 0; i < at.n; i++) {
      if (value[i] + log(distance) > top[open[i]] - NEGLIGIBLE_LOG_MASS) {
        if (step >= RAY_STEPS && value[i] < top[open[i]] + 1)
          return open[i];
        top[open[i]] = fmax(top[open[i]], value[i]);
        open[kept++] = open[i];
      }
    }
    at.n = kept;
  }
  return at.n > 0 ? open[0] : directions.n;
}
