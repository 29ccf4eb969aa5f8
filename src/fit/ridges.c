#include "fit/ridges.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "fit/defensive.h"
#include "fit/tuning.h"

// For each position, its largest coefficient in a term that is not linear.
static double *parent_strengths(const transport_map *b) {
  double *strength = new_filled(b->dim, 0);
  for (size_t t = 0; t < b->count; t++) {
    const map_term term = b->term[t];
    const int column = (term.b > 0 ? term.b : term.a) - 1;
    if (column >= 0 && !(term.kind == TERM_SHIFT && column % COLUMN_KINDS == COLUMN_WHITE))
      strength[column / COLUMN_KINDS] =
          fmax(strength[column / COLUMN_KINDS], fabs(b->coefficient[t]));
  }
  return strength;
}

// Adds to a term's coefficient. The map must have room for the term, in case it is new.
static void raise_term(transport_map *b, map_term term, double change) {
  if (map_find(b, term, 0, b->count) == b->count)
    map_add(b, term);
  b->coefficient[map_find(b, term, 0, b->count)] += change;
}

// Bumps can fit a curve through the bulk and say nothing of where it goes next. So a coordinate
// that has them flares out along the parent that moves it most.
static transport_map *with_flared_ends(const transport_map *fitted) {
  transport_map *b = map_clone(fitted, 2 * fitted->dim);
  for (size_t first = 0, end = 0; first < fitted->count; first = end) {
    end = map_position_end(fitted, first);
    const int position = fitted->term[first].position;
    int parent = 0;
    double most = 0;
    for (size_t t = first; t < end; t++)
      if (is_bump(fitted->term[t]) && fabs(fitted->coefficient[t]) > most) {
        most = fabs(fitted->coefficient[t]);
        parent = fitted->term[t].a;
      }
    if (most == 0)
      continue;
    const int curved = parent + COLUMN_CURVED - COLUMN_STANDARD;
    raise_term(b, (map_term){position, TERM_LOG_SCALE, curved, 0}, FLARE);
    raise_term(b, (map_term){position, TERM_LOG_SCALE, 0, 0}, -FLARE);
  }
  return b;
}

const void *stretch_parents(const void *form) {
  const transport_map *fitted = form;
  double *share = parent_strengths(fitted);
  for (size_t j = 0; j < fitted->dim; j++)
    share[j] = fmin(share[j] / PARENT_STRENGTH, 1);
  const double stretch = PARENT_STRETCH / sqrt(fmax(squared_length(share, fitted->dim), 1));
  transport_map *b = with_flared_ends(fitted);
  for (size_t t = 0; t < b->count; t++) {
    const map_term term = b->term[t];
    if (term.kind >= TERM_LEFT)
      b->coefficient[t] = fmin(b->coefficient[t], 0);
    else if (term.kind == TERM_LOG_SCALE && term.a == 0)
      b->coefficient[t] += stretch * share[term.position];
  }
  return b;
}

// The axes that the maps follow, a column each, in the coordinates that `overall` whitens. The
// components were split from one another, so the heaviest one's rotation serves for all.
static double *map_axes_of(const mixture *fitted, const mixture *overall) {
  const size_t dim = fitted->dim;
  const transport_map *b = fitted->form[which_max(fitted->weight, fitted->size)];
  double *axes = ALLOC(double, (dim * dim)), *step = ALLOC(double, dim);
  for (size_t l = 0; l < dim; l++) {
    copy(step, overall->scale + l * dim, dim);
    if (b->rotation)
      solve_lower(b->whitening.scale, step, dim);
    for (size_t j = 0; j < dim; j++)
      axes[l + j * dim] =
          b->rotation ? simd_best()->dot(b->rotation + j * dim, NULL, step, dim) : step[j];
  }
  return axes;
}

// Overwrites `axis`.
static void tilt_along(double *axis, const mixture *overall, points x, double slope,
                       double *log_weight) {
  const void *mark = scratch_open();
  const double sd = sqrt(squared_length(axis, x.dim));
  solve_lower_transposed(overall->scale, axis, x.dim);
  double *along = new_filled(x.n, -simd_best()->dot(axis, NULL, overall->location, x.dim));
  for (size_t l = 0; l < x.dim; l++)
    simd_best()->add_product(along, axis[l], points_column(x, l), NULL, x.n);
  for (size_t i = 0; i < x.n; i++) {
    const double z = fmin(fabs(along[i]) / sd, MOST_SDS);
    log_weight[i] += slope * sqrt(2 + z * z);
  }
  scratch_close(mark);
}

bool tilt_along_parents(const mixture *fitted, points x, double slope, double *log_weight) {
  const size_t dim = fitted->dim;
  const mixture overall = summarise(fitted);
  double *axes = map_axes_of(fitted, &overall), *strength = new_filled(dim, 0);
  for (size_t k = 0; k < fitted->size; k++) {
    const transport_map *b = fitted->form[k];
    const double *own = parent_strengths(b);
    for (size_t j = 0; j < dim; j++) {
      const double sd = sqrt(squared_length(axes + (size_t)b->order[j] * dim, dim));
      strength[b->order[j]] += fitted->weight[k] * own[j] * sd / (b->rotation ? 1 : b->sd[j]);
    }
  }
  double parents = 0;
  for (size_t j = 0; j < dim; j++)
    parents += strength[j] > PARENT_STRENGTH;
  for (size_t j = 0; j < dim; j++)
    if (strength[j] > PARENT_STRENGTH)
      tilt_along(axes + j * dim, &overall, x, slope / sqrt(parents), log_weight);
  return parents > 0;
}

bool tilt_each_mode(const mixture *fitted, const mixture *anchors, points x, double slope,
                    double *log_weight) {
  if (anchors->size == 0)
    return family_of(fitted)->tilt(fitted, x, slope, log_weight);
  const points centres = points_new(fitted->size, x.dim);
  for (size_t k = 0; k < fitted->size; k++)
    points_set(centres, k, mixture_location(fitted, k));
  const size_t *mode = likeliest_components(anchors, centres);
  const size_t *component = likeliest_components(fitted, x);
  bool tilted = false;
  for (size_t a = 0; a < anchors->size; a++) {
    const void *mark = scratch_open();
    mixture part = mixture_new(fitted->size, x.dim, SHAPE_FULL);
    for (size_t k = 0; k < fitted->size; k++)
      if (mode[k] == a)
        mixture_copy_component(&part, part.size++, fitted, k);
    mixture_set_total(&part, 1);
    size_t *row = ALLOC(size_t, x.n), n = 0;
    double *own = ALLOC(double, x.n), *unused = ALLOC(double, x.n);
    for (size_t i = 0; i < x.n; i++)
      if (mode[component[i]] == a && log_weight[i] > -INFINITY) {
        own[n] = log_weight[i];
        row[n++] = i;
      }
    const double before = normalise(own, n, unused);
    if (n > 0 && family_of(&part)->tilt(&part, gather_rows(x, row, n), slope, own)) {
      tilted = true;
      const double gain = normalise(own, n, unused) - before;
      for (size_t i = 0; i < n; i++)
        log_weight[row[i]] = own[i] - gain;
    }
    scratch_close(mark);
  }
  return tilted;
}
