#include "explore/modes.h"

#include <math.h>

#include "core/linalg.h"
#include "core/order.h"
#include "core/weights.h"

peak peak_copy(peak p, size_t dim) {
  p.centre = new_copy(p.centre, dim);
  p.axes = new_copy(p.axes, dim * dim);
  return p;
}

double peak_log_mass(const peak *p, size_t dim) {
  double log_mass = p->height;
  for (size_t j = 0; j < dim; j++)
    log_mass += log(p->axes[j + j * dim]);
  return log_mass;
}

double peak_distance(const peak *p, double *point, size_t dim) {
  for (size_t j = 0; j < dim; j++)
    point[j] -= p->centre[j];
  solve_lower(p->axes, point, dim);
  return squared_length(point, dim);
}

void append_peak(mixture *m, const peak *p) {
  copy(mixture_location(m, m->size), p->centre, m->dim);
  copy(mixture_scale(m, m->size++), p->axes, m->dim * m->dim);
}

void modes_append(mode_list *modes, peak p) {
  peak *longer = ALLOC(peak, modes->n + 1);
  for (size_t k = 0; k < modes->n; k++)
    longer[k] = modes->mode[k];
  longer[modes->n++] = p;
  modes->mode = longer;
}

double modes_top_height(const mode_list *modes) {
  double top = -INFINITY;
  for (size_t k = 0; k < modes->n; k++)
    top = fmax(top, modes->mode[k].height);
  return top;
}

static double *log_masses(const mode_list *modes) {
  double *log_mass = ALLOC(double, modes->n);
  for (size_t k = 0; k < modes->n; k++)
    log_mass[k] = peak_log_mass(&modes->mode[k], modes->dim);
  return log_mass;
}

double *modes_shares(const mode_list *modes) {
  double *share = log_masses(modes);
  normalise(share, modes->n, share);
  return share;
}

size_t modes_rank(const mode_list *modes, double least_share, size_t **ranked) {
  double *mass = log_masses(modes);
  *ranked = highest_first(mass, modes->n);
  normalise(mass, modes->n, mass);
  size_t count = 0;
  for (size_t k = 0; k < modes->n; k++)
    count += mass[k] > least_share;
  return count > 0 ? count : min_size(modes->n, 1);
}

size_t modes_nearest(const mode_list *modes, const peak *p) {
  double *z = ALLOC(double, modes->dim), least = INFINITY;
  size_t nearest = 0;
  for (size_t k = 0; k < modes->n; k++) {
    copy(z, modes->mode[k].centre, modes->dim);
    const double distance = peak_distance(p, z, modes->dim);
    if (distance < least) {
      least = distance;
      nearest = k;
    }
  }
  return nearest;
}
