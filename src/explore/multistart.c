#include "explore/multistart.h"

#include <math.h>

#include "core/linalg.h"
#include "core/random.h"
#include "explore/mode_search.h"
#include "explore/tuning.h"

size_t main_modes(const multistart *s, size_t **ranked) {
  const size_t dim = s->modes.dim, count = modes_rank(&s->modes, s->tuning.least_share, ranked);
  if (count == 0 || !s->best_start.centre)
    return count;
  // A peak whose mass is negligible beside that around a mere start is the neck of a funnel.
  const double least = peak_log_mass(&s->best_start, dim) + log(s->tuning.least_share);
  return peak_log_mass(&s->modes.mode[(*ranked)[0]], dim) > least ? count : 0;
}

bool search_is_futile(const multistart *s, size_t n_main) {
  return (double)s->searches >= s->tuning.most_searches || s->flat ||
         (double)n_main > s->tuning.most_modes;
}

// Where to start.

typedef enum { GUESS_AROUND_START, GUESS_ALONG_LINES, GUESS_AROUND_MODES, GUESS_WAYS } guess_way;

// The modes' centres less `middle`, scaled so that their squares sum to the mean square.
static points offsets_from(const double *middle, const mode_list *modes) {
  const points offsets = points_new(modes->n, modes->dim);
  for (size_t j = 0; j < modes->dim; j++)
    for (size_t k = 0; k < modes->n; k++)
      points_column(offsets, j)[k] =
          (modes->mode[k].centre[j] - middle[j]) / sqrt((double)modes->n);
  return offsets;
}

static void mean_centre(const mode_list *modes, double *mean) {
  for (size_t j = 0; j < modes->dim; j++) {
    double total = 0;
    for (size_t k = 0; k < modes->n; k++)
      total += modes->mode[k].centre[j];
    mean[j] = total / (double)modes->n;
  }
}

// A point about as far out as the `known` modes, in one of three ways: around the first start,
// along the lines between it and them, or around them.
static void random_start(const multistart *s, const mode_list *known, const int *boxed,
                         double *start) {
  const size_t dim = known->dim;
  const guess_way way = (guess_way)(s->guesses % GUESS_WAYS);
  if (way == GUESS_AROUND_MODES)
    mean_centre(known, start);
  else
    points_get(s->starts, 0, start);
  const points offsets = offsets_from(start, known);
  double *jitter = new_filled(dim, 0);
  add_product(jitter, known->mode[0].axes, new_normals(dim), dim);

  if (way == GUESS_ALONG_LINES && known->n > 1) {
    const double *z = new_normals(known->n);
    for (size_t j = 0; j < dim; j++) {
      double along = 0;
      for (size_t k = 0; k < known->n; k++)
        along += points_column(offsets, j)[k] * (s->tuning.guess_spread * z[k]);
      start[j] = start[j] + along + jitter[j];
    }
    return;
  }
  const double *z = new_normals(dim);
  for (size_t j = 0; j < dim; j++) {
    const double spread = sqrt(squared_length(points_column(offsets, j), known->n));
    start[j] = start[j] + s->tuning.guess_spread * spread * z[j] + s->tuning.guess_sds * jitter[j];
    if (boxed[j] && way != GUESS_AROUND_MODES) {
      double u = 0;
      random_uniforms(&u, 1);
      start[j] = log(u / (1 - u));
    }
  }
}

// The main modes from the heaviest, or else the best start.
static mode_list landmarks(const multistart *s) {
  size_t *ranked = NULL;
  const size_t n_main = main_modes(s, &ranked);
  const mode_list known = {ALLOC(peak, n_main + 1), n_main > 0 ? n_main : 1, s->modes.dim};
  known.mode[0] = s->best_start;
  for (size_t k = 0; k < n_main; k++)
    known.mode[k] = s->modes.mode[ranked[k]];
  return known;
}

static void choose_start(multistart *s, const int *boxed) {
  const mode_list known = landmarks(s);
  double *centre = ALLOC(double, known.dim);
  if (s->taken < s->starts.n && (s->listed_first || s->searches % 2 == 0)) {
    points_get(s->starts, s->taken++, centre);
  } else {
    random_start(s, &known, boxed, centre);
    s->guesses++;
  }
  s->current = (peak){.centre = centre, .axes = known.mode[0].axes, .height = -INFINITY};
}

// What a search found.

typedef struct {
  search_outcome outcome;
  peak start, end;
  double noise;
  size_t rejoined; // which mode, if that is the outcome
} finding;

// Searches end at different points of a flat top, so two modes differ only if a valley parts them.
// Returns the mode that is the same as the one found, or their number if there is none.
static size_t mode_without_valley(const multistart *s, const search_plan *plan,
                                  const finding *found) {
  const size_t n = VALLEY_POINTS, dim = s->modes.dim;
  if (s->modes.n == 0 || *plan->target->evals + (double)n > plan->run_last_eval)
    return s->modes.n;
  const size_t nearest = modes_nearest(&s->modes, &found->end);
  const peak *other = &s->modes.mode[nearest];
  const points path = points_new(n, dim);
  for (size_t j = 0; j < dim; j++)
    for (size_t i = 0; i < n; i++) {
      // Irrational, so as not to fall on a lattice of modes.
      const double share = fmod((double)(i + 1) * (sqrt(5) - 1) / 2, 1);
      points_column(path, j)[i] = share * found->end.centre[j] + (1 - share) * other->centre[j];
    }
  double *height = ALLOC(double, n);
  target_evaluate(plan->target, path, height);
  const double depth = VALLEY_DEPTH + NOISE_SDS * found->noise;
  for (size_t i = 0; i < n; i++)
    if (!(height[i] > fmin(found->end.height, other->height) - depth))
      return s->modes.n;
  return nearest;
}

static void record_mode(multistart *s, const search_plan *plan, const finding *found) {
  const bool rejoined = found->outcome == SEARCH_REJOINED;
  const size_t same = rejoined ? found->rejoined : mode_without_valley(s, plan, found);
  s->fruitless++;
  // A search that ended below a mode was merely slow.
  if (s->unbounded && found->end.height > s->neck.height) {
    s->unbounded = false;
    s->neck.centre = NULL;
  }
  if (same == s->modes.n) {
    modes_append(&s->modes, peak_copy(found->end, s->modes.dim));
    if (modes_shares(&s->modes)[same] > s->tuning.least_share)
      s->fruitless = 0;
    return;
  }
  peak *mode = &s->modes.mode[same];
  const double hits = mode->hits;
  const double gain = found->end.height - mode->height - NOISE_SDS * found->noise;
  if (!rejoined && gain > (mode->unfinished ? 0 : s->tuning.higher_peak))
    *mode = peak_copy(found->end, s->modes.dim);
  mode->hits = hits + 1;
}

static void record_search(multistart *s, const search_plan *plan, const finding *found) {
  const size_t dim = s->modes.dim;
  if (!s->best_start.centre ||
      peak_log_mass(&found->start, dim) > peak_log_mass(&s->best_start, dim))
    s->best_start = peak_copy(found->start, dim);
  s->searches++;
  // A search that did not finish says nothing, unless it is already above every mode.
  const bool highest = found->end.height > modes_top_height(&s->modes);
  if (found->outcome == SEARCH_AT_MODE || found->outcome == SEARCH_REJOINED ||
      (highest && found->end.unfinished)) {
    record_mode(s, plan, found);
    return;
  }
  s->failures += !found->end.unfinished;
  if (highest && !s->unbounded) {
    s->neck = (peak){.centre = new_copy(found->end.centre, dim), .height = found->end.height};
    s->flat = s->flat || found->outcome == SEARCH_FLAT;
    s->unbounded = found->outcome == SEARCH_NO_MODE;
  }
}

// Searching.

// A search can only rejoin a peak, and only one that is not below its start. It reads no more than
// their locations and scales. `row` is left with each one's place among the modes.
static mixture rejoinable_modes(const multistart *s, size_t *row) {
  mixture known = mixture_new(s->modes.n, s->modes.dim, SHAPE_FULL);
  for (size_t k = 0; k < s->modes.n; k++) {
    const peak *mode = &s->modes.mode[k];
    if (mode->unfinished || !(mode->height + s->tuning.higher_peak > s->current.height))
      continue;
    row[known.size] = k;
    append_peak(&known, mode);
  }
  return known;
}

// The finding points into `axes` and `start_axes`, which are room for a matrix each.
static finding search_from_current(const multistart *s, const search_plan *plan, double *axes,
                                   double *start_axes) {
  const size_t dim = s->modes.dim;
  const void *mark = scratch_open();
  copy(axes, s->current.axes, dim * dim);
  copy(start_axes, s->current.axes, dim * dim);
  whitening f = whitening_new(plan->target, plan->last_eval, plan->save(plan->context, s), axes);
  size_t *row = ALLOC(size_t, s->modes.n), rejoined = 0;
  const mixture known = rejoinable_modes(s, row);
  search_start first = {start_axes, -INFINITY};
  const search_outcome outcome = search_mode(&f, &known, &rejoined, &first);
  const finding found = {
      .outcome = outcome,
      .start = {.centre = s->current.centre, .axes = start_axes, .height = first.height},
      .end = {f.centre, axes, f.height, .hits = 1, .unfinished = outcome == SEARCH_OUT_OF_EVALS},
      .noise = f.noise,
      .rejoined = outcome == SEARCH_REJOINED ? row[rejoined] : 0};
  scratch_close(mark);
  return found;
}

// The searches in a row that must find nothing new.
static double fruitless_wanted(const multistart *s, search_goal goal, size_t n_main) {
  if (goal == UNTIL_AGREED)
    return s->flat || s->unbounded || n_main > 2 ? 0 : s->tuning.agreeing_searches;
  // In a funnel every search would fall down the neck, at great cost.
  const bool mostly_fails = s->failures > 1 + 2 * n_main;
  return mostly_fails ? 0 : s->tuning.fruitless_searches + (double)n_main;
}

static bool wants_search(const multistart *s, const search_plan *plan, size_t made) {
  const double left = plan->last_eval - *plan->target->evals;
  if (plan->goal == UNTIL_ONE_SEARCH)
    return made == 0;
  if (plan->goal == UNTIL_ALL_STARTS)
    return s->taken < s->starts.n && left > 0;
  size_t *ranked = NULL;
  const size_t n_main = main_modes(s, &ranked);
  return !search_is_futile(s, n_main) &&
         (double)s->fruitless < fruitless_wanted(s, plan->goal, n_main) &&
         left >= s->tuning.least_search_evals * (double)s->modes.dim;
}

void search_for_modes(multistart *s, const search_plan *plan) {
  const size_t dim = s->modes.dim;
  double *axes = ALLOC(double, (dim * dim)), *start_axes = ALLOC(double, (dim * dim));
  for (size_t made = 0; wants_search(s, plan, made); made++) {
    if (!s->current.centre)
      choose_start(s, plan->boxed);
    const finding found = search_from_current(s, plan, axes, start_axes);
    record_search(s, plan, &found);
    s->current.centre = NULL;
  }
}
