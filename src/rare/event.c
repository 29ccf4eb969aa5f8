#include "rare/event.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/rmath.h"

void event_values(rare_event *event, points x, double *value) {
  if (x.n == 0)
    return;
  event->limit_state.call(event->limit_state.context, x, value);
  event->spent += (double)x.n;
  for (size_t i = 0; i < x.n; i++)
    if (value[i] < INFINITY)
      event->highest = fmax(event->highest, value[i]);
  R_CheckUserInterrupt();
}

void event_log_density(const rare_event *event, points x, double *out) {
  if (isfinite(event->df)) {
    event->log_density.call(event->log_density.context, x, out);
    return;
  }
  squared_lengths(x, out);
  for (size_t i = 0; i < x.n; i++)
    out[i] = -(out[i] + (double)x.dim * M_LN_2PI) / 2;
}

void event_draw(const rare_event *event, points out) {
  if (isfinite(event->df))
    event->draw(event->context, out);
  else
    for (size_t j = 0; j < out.dim; j++)
      random_normals(points_column(out, j), out.n);
}

bool event_affords(const rare_event *event, size_t calls, double share) {
  return event->spent + (double)calls <= share * event->budget;
}

double next_level(const double *value, size_t n, double share) {
  double *sorted = new_copy(value, n);
  R_rsort(sorted, (int)n);
  const size_t wanted = min_size((size_t)(share * (double)n + 0.5), n - 1);
  const double level = sorted[n - 1 - wanted];
  if (level >= 0 && sorted[n - 1] > 0)
    return 0;
  size_t above = 0, below = 0;
  for (size_t i = 0; i < n; i++) {
    above += sorted[i] > level;
    below += sorted[i] < level;
  }
  // Draws that tie with the level are kept if it would leave few others, and still cut some.
  const bool keep_ties = above == 0 || (2 * above < wanted && below > wanted);
  return keep_ties ? nextafter(level, -INFINITY) : level;
}

void project(points x, const double *direction, double *out) {
  fill(out, x.n, 0);
  for (size_t j = 0; j < x.dim; j++)
    if (direction[j] != 0)
      add_multiple(out, direction[j], points_column(x, j), x.n);
}

void squared_lengths(points x, double *out) {
  fill(out, x.n, 0);
  for (size_t j = 0; j < x.dim; j++)
    simd_best()->add_product(out, 1, points_column(x, j), points_column(x, j), x.n);
}

double make_unit(double *direction, size_t dim) {
  const double length = sqrt(inner(direction, direction, dim));
  for (size_t j = 0; length > 0 && j < dim; j++)
    direction[j] /= length;
  return length;
}

weighted_points weighted_points_new(size_t capacity, size_t dim) {
  return (weighted_points){points_rows(points_new(capacity, dim), 0, 0), ALLOC(double, capacity)};
}

void keep_above(weighted_points *kept, points x, const double *log_weight, const double *value,
                double level) {
  const void *mark = scratch_open();
  size_t *row = ALLOC(size_t, x.n), n = 0;
  for (size_t i = 0; i < x.n; i++) {
    if (value[i] > level && log_weight[i] > -INFINITY) {
      kept->log_weight[kept->x.n + n] = log_weight[i];
      row[n++] = i;
    }
  }
  for (size_t j = 0; j < x.dim; j++)
    for (size_t i = 0; i < n; i++)
      points_column(kept->x, j)[kept->x.n + i] = points_column(x, j)[row[i]];
  kept->x.n += n;
  scratch_close(mark);
}
