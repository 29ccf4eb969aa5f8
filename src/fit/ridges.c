#include "fit/ridges.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "fit/defensive.h"
#include "fit/map_rotation.h"
#include "fit/sample.h"
#include "fit/tuning.h"

// For each position, its largest coefficient in a term that is not linear.
static double *lead_strengths(const transport_map *b) {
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

static double count_above(const double *x, size_t n, double level) {
  double count = 0;
  for (size_t i = 0; i < n; i++)
    count += x[i] > level;
  return count;
}

// Adds to a term's coefficient. The map must have room for the term, in case it is new.
static void raise_term(transport_map *b, map_term term, double change) {
  if (map_find(b, term, 0, b->count) == b->count)
    map_add(b, term);
  b->coefficient[map_find(b, term, 0, b->count)] += change;
}

// Bumps can fit a curve through the bulk and say nothing of where it goes next. So a coordinate
// that has them flares out along the lead that moves it most.
static transport_map *with_flared_ends(const transport_map *fitted) {
  transport_map *b = map_clone(fitted, 2 * fitted->dim);
  for (size_t first = 0, end = 0; first < fitted->count; first = end) {
    end = map_position_end(fitted, first);
    const int position = fitted->term[first].position;
    int lead = 0;
    double most = 0;
    for (size_t t = first; t < end; t++)
      if (is_bump(fitted->term[t]) && fabs(fitted->coefficient[t]) > most) {
        most = fabs(fitted->coefficient[t]);
        lead = fitted->term[t].a;
      }
    if (most == 0)
      continue;
    const int curved = lead + COLUMN_CURVED - COLUMN_STANDARD;
    raise_term(b, (map_term){position, TERM_LOG_SCALE, curved, 0}, COPY_FLARE);
    raise_term(b, (map_term){position, TERM_LOG_SCALE, 0, 0}, -COPY_FLARE);
  }
  return b;
}

const void *stretch_leads(const void *form) {
  const transport_map *fitted = form;
  const double *strength = lead_strengths(fitted);
  const double count = count_above(strength, fitted->dim, STRETCHED_LEAD);
  transport_map *b = with_flared_ends(fitted);
  for (size_t t = 0; t < b->count; t++) {
    const map_term term = b->term[t];
    const bool leads = strength[term.position] > STRETCHED_LEAD;
    if (term.kind >= TERM_LEFT)
      b->coefficient[t] = fmin(b->coefficient[t], leads ? 0 : MOST_COPY_TAIL);
    else if (term.kind == TERM_LOG_SCALE && term.a == 0 && leads)
      b->coefficient[t] += LEAD_STRETCH / sqrt(count);
  }
  return b;
}

bool tilt_outwards(const mixture *fitted, points x, double *log_weight) {
  if (fitted->size < RIDGE_COMPONENTS)
    return false;
  const mixture overall = summarise(fitted);
  double *distance = ALLOC(double, x.n), *work = ALLOC(double, simd_work_length(x.dim));
  simd_best()->whiten(&overall, 0, x, points_new(x.n, x.dim), distance, work);
  for (size_t i = 0; i < x.n; i++)
    log_weight[i] +=
        OUTWARD_TILT * fmin(fmax(sqrt(distance[i]) - sqrt((double)x.dim), 0), MOST_OUTWARD_SDS);
  return true;
}

// The axes that the maps follow, a column each, in the coordinates that `overall` whitens.
static double *map_axes_of(const mixture *fitted, const mixture *overall) {
  const size_t dim = fitted->dim;
  const transport_map *b = rotated_map_of(fitted);
  if (b)
    return axes_in_units_of(b, overall);
  double *axes = ALLOC(double, (dim * dim));
  for (size_t j = 0; j < dim; j++)
    for (size_t l = 0; l < dim; l++)
      axes[l + j * dim] = overall->scale[j + l * dim];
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
    const double z = fmin(fabs(along[i]) / sd, MOST_LEAD_SDS);
    log_weight[i] += slope * sqrt(2 + z * z);
  }
  scratch_close(mark);
}

bool tilt_along_leads(const mixture *fitted, points x, double slope, double *log_weight) {
  const size_t dim = fitted->dim;
  const mixture overall = summarise(fitted);
  double *axes = map_axes_of(fitted, &overall), *strength = new_filled(dim, 0);
  for (size_t k = 0; k < fitted->size; k++) {
    const transport_map *b = fitted->form[k];
    const double *own = lead_strengths(b);
    for (size_t j = 0; j < dim; j++) {
      const double sd = sqrt(squared_length(axes + (size_t)b->order[j] * dim, dim));
      strength[b->order[j]] += fitted->weight[k] * own[j] * sd / (b->rotation ? 1 : b->sd[j]);
    }
  }
  const double leads = count_above(strength, dim, TILTED_LEAD);
  if (leads == 0)
    return tilt_outwards(fitted, x, log_weight);
  for (size_t j = 0; j < dim; j++)
    if (strength[j] > TILTED_LEAD)
      tilt_along(axes + j * dim, &overall, x, slope / sqrt(leads), log_weight);
  return true;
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
