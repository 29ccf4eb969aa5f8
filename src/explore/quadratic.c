#include "explore/quadratic.h"

#include <math.h>

#include "core/linalg.h"
#include "explore/tuning.h"

quadratic quadratic_new(size_t dim) {
  return (quadratic){.slope = new_filled(dim, 0),
                     .curvature = ALLOC(double, dim),
                     .step = ALLOC(double, dim),
                     .ahead = ALLOC(double, dim),
                     .move = new_filled(dim, 0)};
}

// Beside an edge of the support, only a slope that leads away from it counts.
static double slope_from(double ahead, double behind, double step) {
  if (isfinite(ahead + behind))
    return (ahead - behind) / (2 * step);
  return (fmax(ahead, 0) - fmax(behind, 0)) / step;
}

static double longest_probe(const whitening *f, size_t j, const double *reach) {
  double longest = INFINITY;
  for (size_t l = 0; l < f->dim; l++)
    longest = fmin(longest, reach[l] / fabs(whitening_axis(f, j)[l]));
  return longest;
}

// Takes what the probes along axis j show, and returns the step to try again with, or 0.
static double read_probe(quadratic *q, const whitening *f, size_t j, double step, bool first,
                         const double *reach) {
  const double ahead = f->ahead[j], behind = f->behind[j], change = -(ahead + behind);
  const bool stands_out = fabs(change) > CLEAR_MARGIN * f->noise;
  const bool is_local = fabs(change) < fmax(1, MODEL_TOLERANCE * fabs(ahead - behind));
  if (first || (isfinite(change) && stands_out)) {
    q->slope[j] = slope_from(ahead, behind, step);
    q->curvature[j] = isfinite(change) && stands_out ? change / (step * step) : 0;
    q->step[j] = step;
    q->ahead[j] = ahead;
  }
  if (!isfinite(change) || f->noisy || (stands_out && is_local))
    return 0;
  if (stands_out)
    return step * fmax(PROBE_STEP / sqrt(fabs(change)), 1 / MOST_SHRINK);
  const double longer = fmin(MOST_SHRINK * step, longest_probe(f, j, reach));
  return longer > 2 * step ? longer : 0;
}

bool quadratic_measure_axes(quadratic *q, const whitening *f, const double *reach) {
  const size_t dim = f->dim;
  // Very far out, only a step of many sds stands out from the rounding.
  const double longest = f->noisy ? 1 : fmax(PROBE_STEP * sqrt(squared_length(q->move, dim)), 1);
  const double first_step = fmin(fmax(CLEAR_MARGIN * sqrt(f->noise), PROBE_STEP), longest);
  q->hessian = NULL;
  fill(q->curvature, dim, 0);
  fill(q->step, dim, 0);
  if (whitening_slopes(f, points_of(f->centre, 1, dim), q->slope))
    return true;
  double *step = new_filled(dim, first_step);
  for (int tries = 0; tries < MOST_TRIES && squared_length(step, dim) > 0; tries++) {
    if (!whitening_probe(f, step, f->ahead, f->behind))
      return tries > 0;
    for (size_t j = 0; j < dim; j++)
      if (step[j] > 0)
        step[j] = read_probe(q, f, j, step[j], tries == 0, reach);
  }
  return true;
}

static bool has_gradient(const quadratic *q) {
  return q->step[0] == 0;
}

size_t quadratic_full_cost(const quadratic *q, const whitening *f) {
  size_t curved = 0;
  for (size_t j = 0; j < f->dim; j++)
    curved += q->curvature[j] != 0;
  return has_gradient(q) ? f->dim : curved * (curved - (curved > 0)) / 2;
}

void quadratic_measure_in_full(quadratic *q, const whitening *f) {
  if (has_gradient(q)) {
    q->hessian = whitening_gradient_hessian(f, PROBE_STEP, q->slope);
    for (size_t j = 0; q->hessian && j < f->dim; j++)
      q->curvature[j] = q->hessian[j + j * f->dim];
    return;
  }
  const size_t dim = f->dim;
  double *step = ALLOC(double, dim);
  for (size_t j = 0; j < dim; j++)
    step[j] = q->curvature[j] == 0 ? 0 : q->step[j];
  q->hessian = whitening_cross_derivatives(f, step, q->ahead, NULL);
}

static double scale_of(const quadratic *q, size_t j) {
  return q->curvature[j] == 0 ? 1 : 1 / sqrt(fabs(q->curvature[j]));
}

double quadratic_distance(const quadratic *q, size_t dim) {
  double sum = 0;
  for (size_t j = 0; j < dim; j++)
    sum += q->slope[j] * q->slope[j] * scale_of(q, j) * scale_of(q, j);
  return sqrt(sum);
}

double quadratic_noise(const quadratic *q, const whitening *f) {
  double sum = 0;
  for (size_t j = 0; !has_gradient(q) && j < f->dim; j++)
    sum += pow(scale_of(q, j) / q->step[j], 2);
  return f->noise * sqrt(sum / 2);
}

double quadratic_log_mass(const quadratic *q, const whitening *f) {
  if (has_gradient(q) && !q->hessian)
    return NAN;
  double log_mass = whitening_log_mass(f);
  for (size_t j = 0; j < f->dim; j++)
    log_mass += log(scale_of(q, j));
  return log_mass;
}

void quadratic_scale_axes(const quadratic *q, const whitening *f, double *axes) {
  for (size_t j = 0; j < f->dim; j++)
    for (size_t l = 0; l < f->dim; l++)
      axes[l + j * f->dim] = whitening_axis(f, j)[l] * scale_of(q, j);
}

static double dot(const double *a, const double *b, size_t n) {
  return simd_best()->dot(a, NULL, b, n);
}

// A scale parameter that is far from its peak makes the Hessian indefinite, though the others have
// a peak for each value of it. So this zeroes the cross derivatives of the parameter whose profile
// curvature is most negative beside its own. `vectors` and `values` decompose the Hessian. False if
// no profile curvature is negative.
static bool decouple(double *hessian, const whitening *f, const double *vectors,
                     const double *values) {
  const size_t dim = f->dim;
  double *along = new_copy(f->axes, dim * dim), *across = new_copy(f->axes, dim * dim);
  if (!isfinite(invert(along, dim)))
    return false;
  multiply_right(across, vectors, dim);
  double *pulled = new_copy(hessian, dim * dim), worst = 0, own = 0;
  multiply_right(pulled, along, dim);
  size_t chosen = dim;
  for (size_t k = 0; k < dim; k++) {
    double variance = 0;
    for (size_t i = 0; i < dim; i++)
      variance += across[k + i * dim] * across[k + i * dim] / values[i];
    const double alone = fabs(dot(along + k * dim, pulled + k * dim, dim));
    if (1 / (variance * alone) < worst) {
      worst = 1 / (variance * alone);
      own = alone;
      chosen = k;
    }
  }
  if (chosen == dim)
    return false;
  const double *pull = pulled + chosen * dim, *normal = f->axes + chosen;
  const double both = own + dot(along + chosen * dim, pull, dim);
  for (size_t j = 0; j < dim; j++)
    for (size_t i = 0; i < dim; i++)
      hessian[i + j * dim] += both * normal[i * dim] * normal[j * dim] - normal[i * dim] * pull[j] -
                              pull[i] * normal[j * dim];
  return true;
}

static bool whiten_in_full(const quadratic *q, const whitening *f) {
  const size_t dim = f->dim;
  const bool far = squared_length(q->slope, dim) > NEAR_PEAK * NEAR_PEAK;
  double *vectors = ALLOC(double, (dim * dim)), *values = ALLOC(double, dim);
  bool is_peak = true;
  for (size_t j = 0; j < dim; j++) {
    is_peak = is_peak && q->curvature[j] > 0;
    q->hessian[j + j * dim] = q->curvature[j] < 0 ? -1 : 1;
    for (size_t k = j + 1; k < dim; k++)
      q->hessian[k + j * dim] *=
          q->curvature[j] == 0 || q->curvature[k] == 0 ? 0 : scale_of(q, j) * scale_of(q, k);
  }
  mirror_lower(q->hessian, dim);
  copy(vectors, q->hessian, dim * dim);
  bool solved = symmetric_eigen(vectors, dim, values);
  is_peak = is_peak && solved && values[0] > CLEAR_EIGENVALUE;
  if (solved && far && values[0] < -LEAST_EIGENVALUE && decouple(q->hessian, f, vectors, values)) {
    vectors = q->hessian;
    solved = symmetric_eigen(vectors, dim, values);
  }
  if (!solved)
    return false;
  const double *root = inverse_root(vectors, values, LEAST_EIGENVALUE, dim);
  multiply_right(f->axes, root, dim);
  fill(q->slope, dim, 0);
  add_product(q->slope, root, q->move, dim);
  copy(q->move, q->slope, dim);
  // A saddle has little slope, but a way up on either side.
  const double along = dot(vectors, q->slope, dim);
  if (values[0] < -CLEAR_EIGENVALUE && fabs(along) < 1)
    simd_best()->add_product(q->move, copysign(1, along) - along, vectors, NULL, dim);
  return is_peak;
}

bool quadratic_whiten(quadratic *q, const whitening *f) {
  quadratic_scale_axes(q, f, f->axes);
  for (size_t j = 0; j < f->dim; j++)
    q->move[j] = q->slope[j] *= scale_of(q, j);
  return q->hessian && whiten_in_full(q, f);
}
