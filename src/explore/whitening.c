#include "explore/whitening.h"

#include <float.h>
#include <math.h>

#include "core/linalg.h"
#include "explore/tuning.h"

whitening whitening_new(const target *t, double last_eval, double *centre, double *axes) {
  return (whitening){.target = t,
                     .last_eval = last_eval,
                     .dim = t->dim,
                     .centre = centre,
                     .axes = axes,
                     .height = -INFINITY,
                     .ahead = new_filled(t->dim, 0),
                     .behind = new_filled(t->dim, 0)};
}

bool whitening_can_afford(const whitening *f, size_t evals) {
  return *f->target->evals + (double)evals <= f->last_eval;
}

double whitening_log_mass(const whitening *f) {
  const void *mark = scratch_open();
  double *factor = new_copy(f->axes, f->dim * f->dim), mass = f->height;
  triangularise(factor, f->dim);
  for (size_t j = 0; j < f->dim; j++)
    mass += log(factor[j + j * f->dim]);
  scratch_close(mark);
  return mass;
}

static double rounding_in(double height) {
  return 4 * DBL_EPSILON * fmax(fabs(height), 1);
}

void whitening_move(whitening *f, const double *centre, double height) {
  copy(f->centre, centre, f->dim);
  f->height = height;
  if (!f->noisy)
    f->noise = rounding_in(height);
}

void whitening_measure_height(whitening *f) {
  double value[NOISE_REPEATS], count = 0, mean = 0, squares = 0;
  const points same = points_new(NOISE_REPEATS, f->dim);
  for (size_t i = 0; i < same.n; i++)
    points_set(same, i, f->centre);
  for (size_t n = 2; n > 0; n = n == 2 && squares > 0 ? NOISE_REPEATS - 2 : 0) {
    const size_t afforded = (size_t)fmin((double)n, fmax(f->last_eval - *f->target->evals, 0));
    target_evaluate(f->target, points_rows(same, 0, afforded), value);
    for (size_t i = 0; i < afforded; i++) {
      const double gap = value[i] - mean;
      if (isfinite(value[i])) {
        mean += gap / ++count;
        squares += gap * (value[i] - mean);
      }
    }
  }
  if (count > 0) {
    f->height = mean;
    f->noise = fmax(sqrt(squares / fmax(count - 1, 1)), rounding_in(mean));
    f->noisy = f->noise > ROUNDING_MARGIN * rounding_in(mean);
  }
}

// The second difference that the axes are fitted to.
static double unit_change(const whitening *f) {
  return fmax(1, NOISY_CHANGE * f->noise);
}

// Rows 2i and 2i + 1 become centre +- (a axis[j] + b axis[k]).
static void set_pair(const whitening *f, points at, size_t i, double a, size_t j, double b,
                     size_t k) {
  for (size_t l = 0; l < f->dim; l++) {
    const double offset = a * whitening_axis(f, j)[l] + b * whitening_axis(f, k)[l];
    points_column(at, l)[2 * i] = f->centre[l] + offset;
    points_column(at, l)[2 * i + 1] = f->centre[l] - offset;
  }
}

static double *relative_heights(const whitening *f, points at) {
  double *value = ALLOC(double, at.n);
  target_evaluate(f->target, at, value);
  for (size_t i = 0; i < at.n; i++)
    value[i] -= f->height;
  return value;
}

bool whitening_probe(const whitening *f, const double *step, double *ahead, double *behind) {
  size_t active = 0;
  for (size_t j = 0; j < f->dim; j++)
    active += step[j] > 0;
  if (!whitening_can_afford(f, 2 * active))
    return false;
  const void *mark = scratch_open();
  const points at = points_new(2 * active, f->dim);
  for (size_t j = 0, i = 0; j < f->dim; j++)
    if (step[j] > 0)
      set_pair(f, at, i++, step[j], j, 0, j);
  const double *value = relative_heights(f, at);
  for (size_t j = 0; j < f->dim; j++) {
    if (step[j] > 0) {
      ahead[j] = *value++;
      behind[j] = *value++;
    }
  }
  scratch_close(mark);
  return true;
}

bool whitening_slopes(const whitening *f, points at, double *slopes) {
  if (!f->target->derivative.call || unit_change(f) > 1 || !whitening_can_afford(f, at.n))
    return false;
  const void *mark = scratch_open();
  double *raw = ALLOC(double, (at.n * f->dim));
  target_differentiate(f->target, at, NULL, raw);
  for (size_t i = 0; i < at.n; i++)
    for (size_t j = 0; j < f->dim; j++)
      slopes[i * f->dim + j] =
          simd_best()->dot(whitening_axis(f, j), NULL, raw + i * f->dim, f->dim);
  scratch_close(mark);
  return all_finite(slopes, at.n * f->dim);
}

// At an edge of the support, the slope on the open side stands in for the curvature.
static double change_along(const whitening *f, size_t j) {
  const double ahead = f->ahead[j], behind = f->behind[j];
  const double change = isfinite(ahead + behind) ? ahead + behind : fmax(ahead, behind);
  return fabs(change) / unit_change(f);
}

static bool is_endless(const whitening *f, size_t j, double step) {
  for (size_t l = 0; l < f->dim; l++)
    if (step * fabs(whitening_axis(f, j)[l]) > ENDLESS * fmax(1, fabs(f->centre[l])))
      return true;
  return false;
}

typedef struct {
  double too_short, too_long;
} bracket;

// The next step to try along an axis, or 0 if this one will do.
static double next_step(bracket *b, double step, double change) {
  if (change > LEAST_CHANGE && change < MOST_CHANGE)
    return 0;
  *(change < 1 ? &b->too_short : &b->too_long) = step;
  // The density jumps within the bracket. Finish on the near side of the jump.
  if (b->too_long < JUMP_BRACKET * b->too_short)
    return change < 1 ? 0 : b->too_short;
  const double guess =
      step *
      fmin(fmax(1 / sqrt(change), isfinite(change) ? MOST_SHRINK : EDGE_SHRINK), MOST_STRETCH);
  if (b->too_short == 0 || isinf(b->too_long))
    return guess;
  return sqrt(b->too_short * b->too_long);
}

bool whitening_fit_lengths(whitening *f) {
  const void *mark = scratch_open();
  double *step = new_filled(f->dim, 1), *length = new_filled(f->dim, 1);
  bracket *brackets = ALLOC(bracket, f->dim);
  for (size_t j = 0; j < f->dim; j++)
    brackets[j] = (bracket){0, INFINITY};
  bool searching = true;
  f->stretched = true;
  for (int round = 0; searching && round < MOST_PROBES; round++) {
    if (!whitening_probe(f, step, f->ahead, f->behind))
      break;
    searching = false;
    for (size_t j = 0; j < f->dim; j++) {
      if (step[j] == 0)
        continue;
      length[j] = step[j];
      f->stretched = round > 0;
      step[j] = next_step(&brackets[j], step[j], change_along(f, j));
      if (is_endless(f, j, step[j])) {
        f->flat = true;
        step[j] = 0;
      }
      searching = searching || step[j] > 0;
    }
  }
  for (size_t j = 0; j < f->dim; j++)
    for (size_t l = 0; l < f->dim; l++)
      whitening_axis(f, j)[l] *= length[j];
  scratch_close(mark);
  return !searching;
}

static bool is_curved(const whitening *f, size_t j) {
  return isfinite(f->ahead[j] + f->behind[j]) && change_along(f, j) > CURVED_CHANGE;
}

// Fills column j of the negative Hessian below the diagonal, from two more points for each entry.
static void measure_column(const whitening *f, size_t j, double *column) {
  const void *mark = scratch_open();
  const size_t count = f->dim - j - 1;
  const points at = points_new(2 * count, f->dim);
  for (size_t i = 0; i < count; i++)
    set_pair(f, at, i, 1, j, 1, j + 1 + i);
  const double *value = relative_heights(f, at);
  for (size_t k = j + 1; k < f->dim; k++, value += 2) {
    const double alone = f->ahead[j] + f->behind[j] + f->ahead[k] + f->behind[k];
    const double entry = (alone - value[0] - value[1]) / 2;
    if (is_curved(f, k) && isfinite(entry) && fabs(entry) > NOISE_SDS * f->noise)
      column[k] = entry;
  }
  scratch_close(mark);
}

// From the change in the gradient along each axis, unless the whitening is at an edge or on a
// plateau.
static double *hessian_from_slopes(const whitening *f) {
  const size_t dim = f->dim;
  const points at = points_new(2 * dim, dim);
  for (size_t j = 0; j < dim; j++) {
    if (!is_curved(f, j))
      return NULL;
    set_pair(f, at, j, 0.5, j, 0, j);
  }
  double *slopes = ALLOC(double, (2 * dim * dim)), *hessian = new_filled(dim * dim, 0);
  if (!whitening_slopes(f, at, slopes))
    return NULL;
  for (size_t j = 0; j < dim; j++) {
    for (size_t k = 0; k < dim; k++) {
      const double half = (slopes[(2 * j + 1) * dim + k] - slopes[2 * j * dim + k]) / 2;
      hessian[j + k * dim] += half;
      hessian[k + j * dim] += half;
    }
  }
  return hessian;
}

static double *hessian_from_heights(const whitening *f) {
  const size_t dim = f->dim;
  const bool in_full = whitening_can_afford(f, dim * (dim - 1));
  double *hessian = new_identity(dim);
  for (size_t j = 0; j < dim; j++) {
    if (!is_curved(f, j))
      continue;
    hessian[j + j * dim] = -(f->ahead[j] + f->behind[j]);
    if (in_full)
      measure_column(f, j, hessian + j * dim);
  }
  return hessian;
}

bool whitening_whiten(whitening *f) {
  const void *mark = scratch_open();
  const size_t dim = f->dim;
  double *vectors = hessian_from_slopes(f), *values = ALLOC(double, dim);
  if (!vectors)
    vectors = hessian_from_heights(f);
  bool near_identity = false;
  if (symmetric_eigen(vectors, dim, values)) {
    const double unit = unit_change(f);
    near_identity = values[0] > 1 / WHITE_RATIO && values[dim - 1] < WHITE_RATIO * unit;
    // The symmetric root turns the axes least, so those that follow an edge still do.
    multiply_right(f->axes, inverse_root(vectors, values, LEAST_EIGENVALUE * unit, dim), dim);
  }
  scratch_close(mark);
  return near_identity;
}

bool whitening_confirm_peak(const whitening *f) {
  for (size_t j = 0; j < f->dim; j++) {
    // Past an edge of the support the change is infinite, and says nothing of the width.
    const double change = -(f->ahead[j] + f->behind[j]);
    if (f->stretched || !isfinite(change) ||
        !(change > LEAST_CHANGE && fmax(f->ahead[j], f->behind[j]) < 0))
      return false;
  }
  for (size_t j = 0; j < f->dim; j++)
    for (size_t l = 0; l < f->dim; l++)
      whitening_axis(f, j)[l] /= sqrt(-(f->ahead[j] + f->behind[j]));
  return true;
}

bool whitening_leave_edges(whitening *f) {
  const void *mark = scratch_open();
  double *inward = ALLOC(double, f->dim), *moved = new_copy(f->centre, f->dim);
  for (size_t j = 0; j < f->dim; j++)
    inward[j] = (isfinite(f->ahead[j]) ? 0.5 : 0) - (isfinite(f->behind[j]) ? 0.5 : 0);
  add_product(moved, f->axes, inward, f->dim);
  const bool better = squared_length(inward, f->dim) > 0 && whitening_can_afford(f, 1) &&
                      isfinite(target_at(f->target, moved));
  if (better)
    copy(f->centre, moved, f->dim);
  scratch_close(mark);
  return better;
}
