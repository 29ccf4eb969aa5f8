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

const void *stretch_leads(const void *form) {
  transport_map *b = map_clone(form, 0);
  const double *strength = lead_strengths(b), count = count_above(strength, b->dim, STRETCHED_LEAD);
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

// The draws along the axes that the fitted mixture's maps follow, with the fitted mixture's own
// centre and sd on each.
typedef struct {
  points x;
  const double *centre, *sd;
} map_view;

// Components split from one another, so the heaviest one's rotation serves for all.
static map_view view_of(const mixture *fitted, const mixture *overall, points x) {
  const size_t dim = fitted->dim;
  const transport_map *b = fitted->form[which_max(fitted->weight, fitted->size)];
  if (!b->rotation)
    return (map_view){x, overall->location, row_lengths(overall->scale, dim)};
  const points rotated = points_new(x.n, dim);
  apply_rotation(simd_best(), b->rotation, map_whiten(b, x), rotated);
  double *centre = ALLOC(double, dim), *sd = ALLOC(double, dim);
  const double *axes = axes_in_units_of(b, overall, centre);
  for (size_t j = 0; j < dim; j++)
    sd[j] = sqrt(squared_length(axes + j * dim, dim));
  return (map_view){rotated, centre, sd};
}

bool tilt_along_leads(const mixture *fitted, points x, double slope, double *log_weight) {
  const size_t dim = fitted->dim;
  const mixture overall = summarise(fitted);
  const map_view view = view_of(fitted, &overall, x);
  double *strength = new_filled(dim, 0);
  for (size_t k = 0; k < fitted->size; k++) {
    const transport_map *b = fitted->form[k];
    const double *own = lead_strengths(b);
    for (size_t j = 0; j < dim; j++)
      strength[b->order[j]] +=
          fitted->weight[k] * own[j] * view.sd[b->order[j]] / (b->rotation ? 1 : b->sd[j]);
  }
  const double leads = count_above(strength, dim, TILTED_LEAD);
  if (leads == 0)
    return tilt_outwards(fitted, x, log_weight);
  slope /= sqrt(leads);
  for (size_t j = 0; j < dim; j++) {
    const double *column = points_column(view.x, j);
    for (size_t i = 0; strength[j] > TILTED_LEAD && i < x.n; i++) {
      const double z = fmin(fabs(column[i] - view.centre[j]) / view.sd[j], MOST_LEAD_SDS);
      log_weight[i] += slope * sqrt(2 + z * z);
    }
  }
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
