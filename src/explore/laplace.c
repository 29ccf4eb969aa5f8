// The mode search measures over about one sd and stops near the mode. Newton's method finishes.
#include "explore/laplace.h"

#include <math.h>

#include "core/linalg.h"
#include "explore/mode_search.h"

// Lengths are in units of the axes, which become sds.
enum { MOST_ROUNDS = 40, MOST_HALVINGS = 30 };
static const double SLOPE_STEP = 1e-4, HESSIAN_STEPS = 10;

// Far from a peak the Hessian can be anything, so one round's use of it is bounded.
static const double MOST_CURVATURE = 1e6, LONGEST_MOVE = 10;

// It has settled when the curvatures are this near 1, and a move is negligible or else is short
// and has stopped shrinking, which leaves only the noise of the differences.
static const double CURVATURE_TOLERANCE = 0.1, NEGLIGIBLE_MOVE = 1e-5, SHORT_MOVE = 0.1;

// A normal falls by reach^2 / 2. A peak must do so within a factor of 5.
static const double LEAST_REACH = 0.03, REACH_STEPS = 100, LEAST_FALL = 0.1, MOST_FALL = 2.5;

// The larger the values, the more rounding there is in their differences.
static double slope_step(const whitening *f) {
  return SLOPE_STEP * fmax(1, SLOPE_STEP * sqrt(fabs(f->height)));
}

// The gradient along the axes, at `offset` along axis j. Zero where a step leaves the support.
static double *new_slopes(const whitening *f, size_t j, double offset) {
  whitening moved = *f;
  moved.centre = new_copy(f->centre, f->dim);
  simd_best()->add_product(moved.centre, offset, f->axes + j * f->dim, NULL, f->dim);
  double *slopes = ALLOC(double, f->dim);
  if (whitening_slopes(f, points_of(moved.centre, 1, f->dim), slopes))
    return slopes;
  whitening_probe(&moved, new_filled(f->dim, slope_step(f)), f->ahead, f->behind);
  for (size_t k = 0; k < f->dim; k++) {
    const double rise = f->ahead[k] - f->behind[k];
    slopes[k] = isfinite(rise) ? rise / (2 * slope_step(f)) : 0;
  }
  return slopes;
}

static double *new_negative_hessian(const whitening *f) {
  const size_t dim = f->dim;
  const double step = HESSIAN_STEPS * slope_step(f);
  double *hessian = new_filled(dim * dim, 0);
  for (size_t j = 0; j < dim; j++) {
    const double *ahead = new_slopes(f, j, step), *behind = new_slopes(f, j, -step);
    for (size_t k = 0; k < dim; k++) {
      const double half = (behind[k] - ahead[k]) / (4 * step);
      hessian[j + k * dim] += half;
      hessian[k + j * dim] += half;
    }
  }
  return hessian;
}

// Takes the move, or the longest half, quarter, ... of it that loses no more than noise.
static void advance(whitening *f, double *move) {
  double part = fmin(1, LONGEST_MOVE / sqrt(squared_length(move, f->dim)));
  for (int halvings = 0; halvings < MOST_HALVINGS; halvings++, part = 0.5) {
    for (size_t j = 0; j < f->dim; j++)
      move[j] *= part;
    double *trial = new_copy(f->centre, f->dim);
    add_product(trial, f->axes, move, f->dim);
    const double height = target_at(f->target, trial);
    if (height >= f->height - f->noise) {
      copy(f->centre, trial, f->dim);
      f->height = height;
      return;
    }
  }
}

// Moves and whitens. Returns the length of the full move, or Inf if the axes were not yet white.
static double newton_round(whitening *f) {
  const size_t dim = f->dim;
  double *vectors = new_negative_hessian(f), *values = ALLOC(double, dim);
  if (!symmetric_eigen(vectors, dim, values))
    return INFINITY;
  const double *slopes = new_slopes(f, 0, 0);
  double *move = new_filled(dim, 0);
  for (size_t k = 0; k < dim; k++) {
    double *vector = vectors + k * dim;
    const double curvature = fmin(fmax(fabs(values[k]), 1 / MOST_CURVATURE), MOST_CURVATURE);
    for (size_t j = 0; j < dim; j++)
      vector[j] /= sqrt(curvature);
    simd_best()->add_product(move, simd_best()->dot(vector, NULL, slopes, dim), vector, NULL, dim);
  }
  const double length = sqrt(squared_length(move, dim));
  advance(f, move);
  multiply_right(f->axes, vectors, dim);
  triangularise(f->axes, dim);
  return fmax(1 - values[0], values[dim - 1] - 1) < CURVATURE_TOLERANCE ? length : INFINITY;
}

// A bound, a kink or a flat top can pass for curvature, but only at the scale of the steps.
static bool falls_like_normal(const whitening *f) {
  const double reach = fmax(LEAST_REACH, REACH_STEPS * slope_step(f));
  whitening_probe(f, new_filled(f->dim, reach), f->ahead, f->behind);
  for (size_t j = 0; j < f->dim; j++)
    if (fmax(f->ahead[j], f->behind[j]) >= -LEAST_FALL * reach * reach ||
        fmin(f->ahead[j], f->behind[j]) <= -MOST_FALL * reach * reach)
      return false;
  return true;
}

static bool polish(whitening *f) {
  double last = INFINITY;
  for (int round = 0; round < MOST_ROUNDS && all_finite(f->axes, f->dim * f->dim); round++) {
    const void *mark = scratch_open();
    const double length = newton_round(f);
    scratch_close(mark);
    if (length < NEGLIGIBLE_MOVE || (length < SHORT_MOVE && length > last / 2))
      return falls_like_normal(f);
    last = length;
  }
  return false;
}

bool find_peak(whitening *f) {
  const size_t dim = f->dim;
  const mixture none = mixture_new(0, dim, SHAPE_FULL);
  size_t rejoined = 0;
  search_start start = {new_copy(f->axes, dim * dim), -INFINITY};
  if (search_mode(f, &none, &rejoined, &start) == SEARCH_FLAT)
    return false;
  const double *centre = new_copy(f->centre, dim), *axes = new_copy(f->axes, dim * dim);
  if (polish(f))
    return true;
  copy(f->centre, centre, dim);
  copy(f->axes, axes, dim * dim);
  return false;
}
