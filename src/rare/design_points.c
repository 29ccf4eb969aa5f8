// Following the limit state upwards misses a failure region towards which it is flat at first.
// Widely spread draws reach such a region anyway. A failure is explained if it lies beyond the
// tangent plane of a known design point. Any other starts the search for a new one.
#include "rare/descent.h"

#include <math.h>

#include "core/rmath.h"
#include "core/weights.h"
#include "rare/regions.h"

typedef struct {
  region_mixture *m;
  rare_event *event;
  size_t first; // of the regions that are design points
  double reach;
  double share; // of the budget, at which to stop
} design_search;

// False if the point is too far, or too near a known one, to be worth a region.
static bool add_if_new(const design_search *s, const double *direction, double distance) {
  region_mixture *m = s->m;
  if (distance > s->reach || m->size == MOST_REGIONS)
    return false;
  for (size_t k = s->first; k < m->size; k++) {
    const double *anchor = m->regions[k].anchor;
    const double gap = squared_length(anchor, m->dim) +
                       distance * (distance - 2 * inner(anchor, direction, m->dim));
    if (gap < SAME_POINT * SAME_POINT)
      return false;
  }
  double *point = new_filled(m->dim, 0);
  add_multiple(point, distance, direction, m->dim);
  regions_add(m, point, 0);
  return true;
}

// Each input alone, in either direction: the way in which heavy tails and series systems fail.
static void try_axes(const design_search *s) {
  const size_t dim = s->m->dim;
  if (2 * (double)dim > AXES_BUDGET * s->event->budget ||
      !event_affords(s->event, 2 * dim, s->share))
    return;
  const points ends = points_of(new_filled(2 * dim * dim, 0), 2 * dim, dim);
  double *value = ALLOC(double, ends.n), *direction = ALLOC(double, dim);
  for (size_t i = 0; i < ends.n; i++)
    points_column(ends, i / 2)[i] = i % 2 ? -s->reach : s->reach;
  event_values(s->event, ends, value);
  for (size_t i = 0; i < ends.n && s->m->size < MOST_REGIONS; i++) {
    if (value[i] > 0 && event_affords(s->event, RAY_CALLS, s->share)) {
      points_get(ends, i, direction);
      make_unit(direction, dim);
      add_if_new(s, direction, find_crossing(s->event, direction, s->reach));
    }
  }
}

// Lowers each point's shortfall to its distance short of a plane.
static void explain(points x, const double *direction, double distance, double *shortfall) {
  double *along = ALLOC(double, x.n);
  project(x, direction, along);
  for (size_t i = 0; i < x.n; i++)
    shortfall[i] = fmin(shortfall[i], distance - along[i]);
}

static double explained_share(const double *shortfall, size_t n) {
  double count = 0;
  for (size_t i = 0; i < n; i++)
    count += shortfall[i] <= PLANE_SLACK;
  return count / (double)n;
}

// Follows the least explained failure, until all are explained or it is seen that they cannot be.
// True if they were, by new regions.
static bool follow(const design_search *s, points failures) {
  const region_mixture *m = s->m;
  const size_t before = m->size;
  if (failures.n == 0)
    return false;
  double *shortfall = new_filled(failures.n, INFINITY), *direction = ALLOC(double, m->dim);
  for (size_t k = s->first; k < m->size; k++) {
    copy(direction, m->regions[k].anchor, m->dim);
    explain(failures, direction, make_unit(direction, m->dim), shortfall);
  }
  const double start = s->event->spent, allowed = s->share * s->event->budget - start;
  double last_found = start;
  for (size_t attempts = 0; affords_descent(s->event, s->share) && m->size < MOST_REGIONS;
       attempts++) {
    const size_t worst = which_max(shortfall, failures.n);
    if (shortfall[worst] <= PLANE_SLACK)
      return m->size > before;
    const bool fruitless = s->event->spent - last_found > FRUITLESS_BUDGET * s->event->budget;
    const bool endless = s->event->spent - start > allowed * explained_share(shortfall, failures.n);
    if (fruitless || (endless && attempts >= LEAST_ATTEMPTS))
      break;
    const void *mark = scratch_open();
    points_get(failures, worst, direction);
    const design_point found = descend(s->event, direction, s->reach, s->share);
    if (add_if_new(s, found.direction, found.distance)) {
      region_align(&m->regions[m->size - 1], found.faces, m->df);
      last_found = s->event->spent;
    }
    explain(failures, found.direction, found.distance, shortfall);
    shortfall[worst] = 0;
    scratch_close(mark);
  }
  return false;
}

static points scout(rare_event *event, size_t n, double distance) {
  weighted_points failures = weighted_points_new(n, event->dim);
  const points x = points_new(n, event->dim);
  double *value = ALLOC(double, n);
  random_normals(x.x, n * x.dim);
  const double least = fmax(NARROWEST_SCOUT * distance, 1), most = WIDEST_SCOUT * distance;
  for (size_t j = 0; j < x.dim; j++)
    for (size_t i = 0; i < n; i++)
      points_column(x, j)[i] *= least + (most - least) * (double)i / (double)n;
  event_values(event, x, value);
  keep_above(&failures, x, new_filled(n, 0), value, 0);
  return failures.x;
}

// Half evenly, and half by the probability beyond each tangent plane.
static void share_weight(region_mixture *m, size_t first) {
  const size_t count = m->size - first;
  double *share = ALLOC(double, count);
  for (size_t k = 0; k < count; k++)
    share[k] = pnorm(sqrt(squared_length(m->regions[first + k].anchor, m->dim)), 0, 1, 0, 1);
  normalise(share, count, share);
  for (size_t k = 0; count > 0 && k < m->size; k++)
    m->regions[k].weight =
        (k < first ? m->regions[k].weight : (share[k - first] + 1 / (double)count) / 2) / 2;
}

void add_design_points(region_mixture *m, rare_event *event, double distance, double reach,
                       size_t scouts, points known) {
  const design_search s = {m, event, m->size, reach,
                           fmin(event->spent / event->budget + DESIGN_BUDGET, SEARCH_BUDGET)};
  const void *mark = scratch_open();
  try_axes(&s);
  for (int round = 0; round < SCOUT_ROUNDS && event_affords(event, scouts, s.share); round++)
    if (!follow(&s, scout(event, scouts, fmax(distance, LEAST_DISTANCE))))
      break;
  follow(&s, known);
  share_weight(m, s.first);
  scratch_close(mark);
}
