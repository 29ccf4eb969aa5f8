#include "explore/mode_search.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "explore/newton.h"
#include "explore/tuning.h"

// After whitening_fit_lengths(): if the end of some axis is clearly higher, goes that way in
// doubling steps while the target rises. Newton's method cannot see a slope through noise or a
// kink.
static bool leave_slope(whitening *f) {
  const size_t ahead = which_max(f->ahead, f->dim), behind = which_max(f->behind, f->dim);
  if (!(fmax(f->ahead[ahead], f->behind[behind]) > LEVEL_GAIN + NOISE_SDS * f->noise))
    return false;
  const bool forwards = f->ahead[ahead] > f->behind[behind];
  const double *axis = whitening_axis(f, forwards ? ahead : behind);
  double *trial = new_copy(f->centre, f->dim);
  for (int step = 0; step < MOST_ROUNDS && whitening_can_afford(f, 1); step++) {
    simd_best()->add_product(trial, ldexp(forwards ? 1 : -1, step), axis, NULL, f->dim);
    const double height = target_at(f->target, trial);
    if (!(height > f->height))
      break;
    whitening_move(f, trial, height);
  }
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
  return SEARCH_NO_MODE;
}

// After whitening_fit_lengths(): is the target close to a standard normal along every axis? Any
// slope that is left shows that the Hessian changed during the last move.
static bool is_quadratic(const whitening *f) {
  double squares = 0;
  for (size_t j = 0; j < f->dim; j++) {
    if (!(fabs(f->ahead[j] + f->behind[j] + 1) < MODEL_TOLERANCE))
      return false;
    squares += pow((f->ahead[j] - f->behind[j]) / 2, 2);
  }
  return sqrt(squares) < MODEL_TOLERANCE;
}

// After a round of ascent: fits the axes to the target over about an sd, and moves up any slope
// that this shows. Returns how the search has ended, or SEARCH_GOES_ON.
static search_outcome look_around(whitening *f, progress made, int *level_rounds) {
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
  const bool white = whitening_whiten(f);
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
  for (int round = 0, level_rounds = 0; outcome == SEARCH_GOES_ON && !f->flat; round++) {
    if (round == MOST_ROUNDS)
      return SEARCH_NO_MODE;
    const progress made = newton_ascend(f, a);
    *rejoined = made.rejoined;
    if (made.rejoined < a->known->size)
      return SEARCH_REJOINED;
    outcome = made.in_neck ? SEARCH_NO_MODE : look_around(f, made, &level_rounds);
  }
  return f->flat && outcome != SEARCH_OUT_OF_EVALS ? SEARCH_FLAT : outcome;
}

// Sets the axes at the start, which give its mass. The curvature at one point can be far off, so
// they are measured over an sd, unless the start clearly matters less than the mode that it led to.
static void measure_start(whitening *start, const whitening *end, bool at_peak, bool rejoined) {
  const double excess = whitening_log_mass(start) - whitening_log_mass(end);
  const bool beside_peak = end->height - start->height < 1 && excess < 1;
  if (rejoined && !(excess < 0))
    copy(start->axes, end->axes, end->dim * end->dim);
  else if (!rejoined && !(at_peak && (excess < -NEGLIGIBLE_LOG_MASS || beside_peak)))
    whitening_fit_lengths(start);
  tidy_axes(start);
}

search_outcome search_mode(whitening *f, const mixture *known, size_t *rejoined,
                           search_start *start) {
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
              .allowance = known->size > 0 ? 0 : FIRST_ALLOWANCE * f->dim,
              .first_axes = start->axes,
              .most_mass = -INFINITY};
  const search_outcome outcome = alternate(f, &a, rejoined);
  const bool degenerate = tidy_axes(f) && outcome != SEARCH_REJOINED;
  measure_start(&first, f, outcome == SEARCH_AT_MODE && !degenerate, outcome == SEARCH_REJOINED);
  return degenerate ? read_degenerate(&first, f) : outcome;
}
