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
    f->noisy = f->noise > CLEAR_MARGIN * rounding_in(mean);
  }
}

// The second difference that the axes are fitted to.
static double unit_change(const whitening *f) {
  return fmax(1, NOISY_CHANGE * f->noise);
}

// Row i becomes centre + a axis[j] + b axis[k]. Added in that order, each step is rounded as it is
// when taken alone, so that a steep slope still cancels from a cross difference.
static void set_point(const whitening *f, points at, size_t i, double a, size_t j, double b,
                      size_t k) {
  for (size_t l = 0; l < f->dim; l++)
    points_column(at, l)[i] =
        f->centre[l] + a * whitening_axis(f, j)[l] + b * whitening_axis(f, k)[l];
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
    for (int sign = 1; step[j] > 0 && sign >= -1; sign -= 2)
      set_point(f, at, i++, sign * step[j], j, 0, j);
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
  if (change > 1 / MOST_CHANGE && change < MOST_CHANGE)
    return 0;
  *(change < 1 ? &b->too_short : &b->too_long) = step;
  // The density jumps within the bracket. Finish on the near side of the jump.
  if (b->too_long < (1 + MODEL_TOLERANCE) * b->too_short)
    return change < 1 ? 0 : b->too_short;
  if (b->too_short > 0 && isfinite(b->too_long))
    return sqrt(b->too_short * b->too_long);
  const double least = isfinite(change) ? 1 / MOST_SHRINK : LEAST_SHORTENING;
  return step * fmin(fmax(1 / sqrt(change), least), MOST_STRETCH);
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
  return isfinite(f->ahead[j] + f->behind[j]) && change_along(f, j) > LEVEL_GAIN;
}

double *whitening_cross_derivatives(const whitening *f, const double *step, const double *ahead,
                                    const double *behind) {
  const size_t dim = f->dim, sides = behind ? 2 : 1, room = TARGET_MAX_BATCH / sides;
  double *hessian = new_identity(dim);
  size_t *entry = ALLOC(size_t, (dim * dim / 2)), count = 0;
  for (size_t j = 0; j < dim; j++)
    for (size_t k = j + 1; k < dim; k++)
      if (step[j] > 0 && step[k] > 0)
        entry[count++] = k + j * dim;
  for (size_t first = 0; first < count; first += room) {
    const void *mark = scratch_open();
    const size_t n = min_size(room, count - first);
    const points at = points_new(sides * n, dim);
    for (size_t i = 0; i < at.n; i++) {
      const size_t j = entry[first + i % n] / dim, k = entry[first + i % n] % dim;
      set_point(f, at, i, i < n ? step[j] : -step[j], j, i < n ? step[k] : -step[k], k);
    }
    const double *value = relative_heights(f, at);
    for (size_t i = 0; i < n; i++) {
      const size_t j = entry[first + i] / dim, k = entry[first + i] % dim;
      double change = ahead[j] + ahead[k] - value[i];
      if (behind)
        change = (change + behind[j] + behind[k] - value[n + i]) / 2;
      if (isfinite(change) && fabs(change) > NOISE_SDS * f->noise)
        hessian[k + j * dim] = change / (step[j] * step[k]);
    }
    scratch_close(mark);
  }
  return hessian;
}

double *whitening_gradient_hessian(const whitening *f, double step, const double *slope) {
  const size_t dim = f->dim, sides = slope ? 1 : 2;
  const points at = points_new(sides * dim, dim);
  for (size_t i = 0; i < at.n; i++)
    set_point(f, at, i, i < dim ? step : -step, i % dim, 0, 0);
  double *ahead = ALLOC(double, (at.n * dim)), *hessian = new_filled(dim * dim, 0);
  if (!whitening_slopes(f, at, ahead))
    return NULL;
  for (size_t j = 0; j < dim; j++) {
    const double *behind = slope ? slope : ahead + (dim + j) * dim;
    for (size_t k = 0; k < dim; k++) {
      const double fall = behind[k] - ahead[k + j * dim];
      const double half = fabs(fall) > CLEAR_MARGIN * DBL_EPSILON * fabs(behind[k]) ? fall / 2 : 0;
      hessian[j + k * dim] += half / (step * (double)sides);
      hessian[k + j * dim] += half / (step * (double)sides);
    }
  }
  return hessian;
}

static double *hessian_from_heights(const whitening *f) {
  const size_t dim = f->dim;
  double *step = new_filled(dim, 0);
  for (size_t j = 0; j < dim && whitening_can_afford(f, dim * (dim - 1)); j++)
    step[j] = is_curved(f, j);
  double *hessian = whitening_cross_derivatives(f, step, f->ahead, f->behind);
  for (size_t j = 0; j < dim; j++)
    if (is_curved(f, j))
      hessian[j + j * dim] = -(f->ahead[j] + f->behind[j]);
  return hessian;
}

bool whitening_whiten(whitening *f) {
  const void *mark = scratch_open();
  const size_t dim = f->dim;
  // Gradients mislead at an edge of the support, and on a plateau.
  bool smooth = true;
  for (size_t j = 0; j < dim; j++)
    smooth = smooth && is_curved(f, j);
  double *vectors = smooth ? whitening_gradient_hessian(f, 0.5, NULL) : NULL;
  double *values = ALLOC(double, dim);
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
        !(change > 1 / MOST_CHANGE && fmax(f->ahead[j], f->behind[j]) < 0))
      return false;
  }
  for (size_t j = 0; j < f->dim; j++)
    for (size_t l = 0; l < f->dim; l++)
      whitening_axis(f, j)[l] /= sqrt(-(f->ahead[j] + f->behind[j]));
  return true;
}
