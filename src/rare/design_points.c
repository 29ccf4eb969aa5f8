// Following the limit state upwards misses a failure region towards which it is flat at first.
// Widely spread draws reach such a region anyway. A failure is explained if it lies beyond the
// tangent plane of a known design point. Any other starts the search for a new one.
#include "rare/design_points.h"

#include <math.h>

#include "core/rmath.h"
#include "core/weights.h"

enum { RAY_CALLS = RAY_STEPS + FINE_STEPS, MOST_PLANES = MOST_AXES + 4 };

typedef struct {
  double *direction;
  double distance; // beyond reach it is only that of a tangent plane, or Inf
  points faces;    // a column for the unit normal of each plane that meets there
} design_point;

// Evaluates n points along a direction, `step` apart.
static void walk_ray(rare_event *event, const double *direction, double from, double step, size_t n,
                     double *value) {
  const void *mark = scratch_open();
  const points ray = points_new(n, event->dim);
  for (size_t j = 0; j < ray.dim; j++)
    for (size_t i = 0; i < n; i++)
      points_column(ray, j)[i] = (from + (double)i * step) * direction[j];
  event_values(event, ray, value);
  scratch_close(mark);
}

// The first failure after the first value, or n.
static size_t first_failure(const double *value, size_t n) {
  size_t i = 1;
  while (i < n && !(value[i] > 0))
    i++;
  return i;
}

double find_crossing(rare_event *event, const double *direction, double reach) {
  const double step = reach / RAY_STEPS, fine_step = step / FINE_STEPS;
  double value[RAY_STEPS + 1], fine[FINE_STEPS + 1];
  walk_ray(event, direction, 0, step, RAY_STEPS + 1, value);
  const size_t far = first_failure(value, RAY_STEPS + 1);
  if (far > RAY_STEPS)
    return INFINITY;
  const double from = (double)(far - 1) * step;
  fine[0] = value[far - 1];
  fine[FINE_STEPS] = value[far];
  walk_ray(event, direction, from + fine_step, fine_step, FINE_STEPS - 1, fine + 1);
  const size_t i = first_failure(fine, FINE_STEPS);
  const double gap = fine[i] - fine[i - 1];
  return from + fine_step * ((double)i - (isfinite(gap) && fine[i - 1] <= 0 ? fine[i] / gap : 0));
}

// The limit state's tangent plane at a point: fills in its unit normal, and returns its distance
// from the origin, which is not finite if there is none.
static double tangent_plane(rare_event *event, const double *point, double *normal) {
  const void *mark = scratch_open();
  const size_t dim = event->dim;
  const points near = points_new(dim + 1, dim);
  double *value = ALLOC(double, near.n);
  for (size_t j = 0; j < dim; j++) {
    fill(points_column(near, j), near.n, point[j]);
    points_column(near, j)[j] += DIFFERENCE_STEP;
  }
  event_values(event, near, value);
  for (size_t j = 0; j < dim; j++)
    normal[j] = (value[j] - value[dim]) / DIFFERENCE_STEP;
  const double slope = make_unit(normal, dim);
  const double distance = inner(normal, point, dim) - value[dim] / slope;
  scratch_close(mark);
  return isfinite(slope) ? distance : NAN;
}

// Is there room within this share of the budget for a step of descend()?
static bool affords_descent(const rare_event *event, double share) {
  return event_affords(event, event->dim + 1 + 2 * (size_t)RAY_CALLS, share);
}

typedef struct {
  points normals; // a column for each plane
  double distance[MOST_PLANES], multiplier[MOST_PLANES];
} polyhedron;

// Its nearest point to the origin, by Hildreth's ascent on one multiplier at a time.
static void nearest_beyond(polyhedron *p, double *point) {
  const size_t dim = p->normals.n;
  fill(point, dim, 0);
  fill(p->multiplier, MOST_PLANES, 0);
  for (size_t pass = 0; pass < MULTIPLIER_PASSES * p->normals.dim; pass++) {
    const size_t k = pass % p->normals.dim;
    const double *normal = points_column(p->normals, k);
    const double change = fmax(p->distance[k] - inner(normal, point, dim), -p->multiplier[k]);
    p->multiplier[k] += change;
    add_multiple(point, change, normal, dim);
  }
}

static void keep_faces(const polyhedron *p, points *faces) {
  faces->dim = 0;
  for (size_t k = 0; k < p->normals.dim; k++)
    if (p->multiplier[k] > 0)
      copy(points_column(*faces, faces->dim++), points_column(p->normals, k), faces->n);
}

// The iteration of Hasofer and Lind (1974) goes to the nearest point of the tangent plane. If that
// falls short of failure the region is convex, as where several parts must all fail. Then the
// planes are kept, and it goes to the nearest point beyond them all.
static design_point descend(rare_event *event, const double *start, double reach, double share) {
  const size_t dim = event->dim;
  share = fmin(share, event->spent / event->budget + DESCENT_BUDGET);
  design_point best = {new_copy(start, dim), 0, points_new(dim, MOST_PLANES)};
  polyhedron planes = {.normals = points_new(dim, MOST_PLANES)};
  best.faces.dim = planes.normals.dim = 0;
  const double length = make_unit(best.direction, dim);
  best.distance = find_crossing(event, best.direction, fmin(length, reach));
  double *point = new_filled(dim, 0), *direction = ALLOC(double, dim);
  add_multiple(point, fmin(best.distance, length), best.direction, dim);
  for (int step = 0; step < MOST_PLANES && (step == 0 || affords_descent(event, share)); step++) {
    const size_t k = planes.normals.dim++;
    planes.distance[k] = tangent_plane(event, point, points_column(planes.normals, k));
    if (!isfinite(planes.distance[k]))
      break;
    // A plane behind the origin still says which way failure lies.
    planes.distance[0] = fmax(planes.distance[0], SETTLED_DISTANCE);
    nearest_beyond(&planes, direction);
    const double predicted = make_unit(direction, dim), before = best.distance;
    double found = find_crossing(event, direction, reach);
    found = k == 0 && predicted > reach ? fmin(found, predicted) : found;
    if (found < best.distance) {
      best.distance = found;
      copy(best.direction, direction, dim);
      keep_faces(&planes, &best.faces);
    }
    const bool convex = found > predicted;
    if (fabs(found - predicted) < SETTLED_DISTANCE || fmin(found, predicted) > reach ||
        (!convex && before - found < SETTLED_DISTANCE))
      break;
    // The jitter keeps the next gradient off the edge where two faces meet.
    random_normals(point, dim);
    for (size_t j = 0; j < dim; j++)
      point[j] = convex ? predicted * direction[j] + JITTER * point[j] : found * direction[j];
    planes.normals.dim = convex ? planes.normals.dim : 0;
  }
  return best;
}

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
