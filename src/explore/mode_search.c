#include "explore/mode_search.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "explore/newton.h"
#include "explore/tuning.h"

// Moves on by `change`, then by twice that, and so on while the target rises.
static void press_on(whitening *f, double *change) {
  double *trial = ALLOC(double, f->dim);
  for (int step = 0; step < MOST_LINE_TRIALS && whitening_can_afford(f, 1); step++) {
    for (size_t j = 0; j < f->dim; j++) {
      trial[j] = f->centre[j] + change[j];
      change[j] *= 2;
    }
    const double height = target_at(f->target, trial);
    if (!(height > f->height))
      return;
    whitening_move(f, trial, height);
  }
}

// After whitening_fit_lengths(): if the end of some axis is clearly higher, goes that way.
static bool leave_slope(whitening *f) {
  const size_t ahead = which_max(f->ahead, f->dim), behind = which_max(f->behind, f->dim);
  const bool forwards = f->ahead[ahead] > f->behind[behind];
  if (!(fmax(f->ahead[ahead], f->behind[behind]) > HIGHER_PROBE + NOISE_SDS * f->noise))
    return false;
  double *change = new_filled(f->dim, 0);
  simd_best()->add_product(change, forwards ? 1 : -1,
                           f->axes + (forwards ? ahead : behind) * f->dim, NULL, f->dim);
  press_on(f, change);
  return true;
}

// Makes the axes a Cholesky factor that can be inverted. True if they are so unequal that only
// rounding error confines the longest.
static bool tidy_axes(const whitening *f) {
  triangularise(f->axes, f->dim);
  const double *sd = row_lengths(f->axes, f->dim);
  bool degenerate = false;
  for (size_t j = 0; j < f->dim; j++) {
    double *diagonal = f->axes + j + j * f->dim;
    degenerate = degenerate || !(*diagonal > 1e-10 * sd[j] + 1e-14 * fabs(f->centre[j]) + 1e-140);
    *diagonal = fmax(*diagonal, fmax(1e-12 * sd[j], 1e-150));
  }
  return degenerate;
}

// Degenerate axes mean an improper target if they have grown that way, and the neck of a funnel if
// they have shrunk.
static search_outcome read_degenerate(const whitening *start, const whitening *end) {
  const double *sd = row_lengths(end->axes, end->dim), *first = row_lengths(start->axes, end->dim);
  for (size_t j = 0; j < end->dim; j++)
    if (sd[j] > FLAT_GROWTH * first[j])
      return SEARCH_FLAT;
  return SEARCH_NO_SUMMIT;
}

// After whitening_fit_lengths(): was the target as its model had it, over the last move and an sd
// beyond? The slope that is left shows how much the Hessian changed along that move.
static bool is_quadratic(const whitening *f) {
  double squares = 0;
  for (size_t j = 0; j < f->dim; j++) {
    if (!(fabs(f->ahead[j] + f->behind[j] + 1) < MOST_CURVATURE_ERROR))
      return false;
    squares += pow((f->ahead[j] - f->behind[j]) / 2, 2);
  }
  return sqrt(squares) < MOST_SLOPE_LEFT;
}

// After a round of ascent: fits the axes to the target over about an sd, and moves off any slope or
// edge that this shows. Returns how the search has ended, or SEARCH_GOES_ON.
static search_outcome look_around(whitening *f, ascent *a, progress made, int *level_rounds) {
  whitening_measure_height(f);
  if (!whitening_fit_lengths(f) && !whitening_can_afford(f, 2 * f->dim))
    return SEARCH_OUT_OF_EVALS;
  if (made.whitened && (made.stationary || is_quadratic(f)) && whitening_confirm_peak(f))
    return SEARCH_AT_MODE;
  if (made.whitened && !made.stationary)
    return SEARCH_GOES_ON;
  const bool level = made.gain < LEVEL_GAIN + NOISE_SDS * f->noise;
  if ((level || made.stationary) && leave_slope(f)) {
    whitening_fit_lengths(f);
    return SEARCH_GOES_ON;
  }
  if (level && whitening_leave_edges(f)) {
    whitening_measure_height(f);
    if (whitening_fit_lengths(f))
      whitening_whiten(f);
    return SEARCH_AT_MODE;
  }
  const bool white = whitening_whiten(f);
  if (note_mass(a, f, whitening_log_mass(f)) && !white)
    return SEARCH_NO_SUMMIT;
  *level_rounds = level ? *level_rounds + 1 : 0;
  if ((white && (level || made.stationary)) || *level_rounds == MOST_LEVEL_ROUNDS)
    return SEARCH_AT_MODE;
  if (!white)
    whitening_fit_lengths(f);
  return SEARCH_GOES_ON;
}

static search_outcome alternate(whitening *f, ascent *a, size_t *rejoined) {
  // Only differences over about an sd stand out from noise.
  if (f->noisy)
    whitening_fit_lengths(f);
  search_outcome outcome = SEARCH_GOES_ON;
  for (int level_rounds = 0; outcome == SEARCH_GOES_ON && !f->flat; a->round++) {
    if (a->round == MOST_ROUNDS)
      return SEARCH_NO_SUMMIT;
    const progress made = newton_ascend(f, a);
    *rejoined = made.rejoined;
    if (made.rejoined < a->known->size)
      return SEARCH_REJOINED;
    outcome = made.in_neck ? SEARCH_NO_SUMMIT : look_around(f, a, made, &level_rounds);
  }
  return f->flat && outcome != SEARCH_OUT_OF_EVALS ? SEARCH_FLAT : outcome;
}

// The curvature at a point can give any mass. So unless the start clearly has less than the peak
// that it led to, it is measured over an sd. A known peak has had its rivals measured already.
static void measure_foothold(whitening *start, const whitening *end, bool at_peak, bool rejoined) {
  const double lead = whitening_log_mass(start) - whitening_log_mass(end);
  const bool beside_peak = end->height - start->height < 1 && lead < 1;
  if (rejoined && !(lead < 0))
    copy(start->axes, end->axes, end->dim * end->dim);
  else if (!rejoined && !(at_peak && (lead < -FOOTHOLD_MASS_LOSS || beside_peak)))
    whitening_fit_lengths(start);
  tidy_axes(start);
}

search_outcome search_mode(whitening *f, const mixture *known, size_t *rejoined, foothold *start) {
  whitening_measure_height(f);
  start->height = f->height;
  if (!isfinite(f->height)) {
    tidy_axes(f);
    return SEARCH_OUT_OF_EVALS;
  }
  whitening first = *f;
  first.centre = new_copy(f->centre, f->dim);
  first.axes = start->axes;
  // A later search begins with the axes of a mode, and often needs no Hessian to rejoin one.
  ascent a = {.known = known,
              .credit = known->size > 0 ? 0 : FIRST_CREDIT * f->dim,
              .first_axes = start->axes,
              .most_mass = -INFINITY};
  const search_outcome outcome = alternate(f, &a, rejoined);
  const bool degenerate = tidy_axes(f) && outcome != SEARCH_REJOINED;
  measure_foothold(&first, f, outcome == SEARCH_AT_MODE && !degenerate, outcome == SEARCH_REJOINED);
  return degenerate ? read_degenerate(&first, f) : outcome;
}
