#include "anneal/normal_fit.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "anneal/tuning.h"
#include "core/hash.h"
#include "core/linalg.h"
#include "core/memory.h"
#include "core/weights.h"

// The draws z and the centred gradients h, whitened by the fit so far. If it is right they have the
// same covariance. Without gradients, that of h is taken to be the identity.
typedef struct {
  low_rank_normal q;
  const double *x, *gradient, *mean_gradient;
  size_t dim, n, training; // the first draws propose directions, and the rest judge them
  double *z, *h;
} fitting;

size_t most_rank(size_t dim) {
  return min_size(dim, MOST_NUMBERS / dim);
}

static double dot(const double *a, const double *b, size_t n) {
  return simd_best()->dot(a, NULL, b, n);
}

static void add_scaled(double *to, double factor, const double *from, size_t n) {
  simd_best()->add_product(to, factor, from, NULL, n);
}

static double *new_mean(const double *x, size_t n, size_t dim) {
  double *mean = new_filled(dim, 0);
  for (size_t i = 0; i < n; i++)
    add_scaled(mean, 1 / (double)n, x + i * dim, dim);
  return mean;
}

static double *new_mean_squares(const double *x, size_t n, size_t dim) {
  double *mean = new_filled(dim, 0);
  for (size_t i = 0; i < n; i++)
    simd_best()->add_product(mean, 1 / (double)n, x + i * dim, x + i * dim, dim);
  return mean;
}

static void whiten_draws(fitting *f) {
  for (size_t at = 0; at < f->n * f->dim; at += f->dim) {
    copy(f->z + at, f->x + at, f->dim);
    normal_whiten(&f->q, f->z + at);
    if (!f->h)
      continue;
    copy(f->h + at, f->gradient + at, f->dim);
    add_scaled(f->h + at, -1, f->mean_gradient, f->dim);
    normal_whiten_gradient(&f->q, f->x + at, f->h + at);
  }
}

// The log of the stretch that makes two variances agree.
static double log_stretch_for(const fitting *f, double of_z, double of_h) {
  return f->h ? log(of_z / of_h) / 4 : log(of_z) / 2;
}

// Also drops the directions, which the new scales would turn.
static void rescale(fitting *f) {
  whiten_draws(f);
  const double *of_z = new_mean_squares(f->z, f->n, f->dim);
  const double *of_h = f->h ? new_mean_squares(f->h, f->n, f->dim) : of_z;
  for (size_t j = 0; j < f->dim; j++) {
    const double sd = sqrt(of_z[j]) * f->q.scale[j];
    // A constant gradient suggests an infinite scale.
    const double scale =
        fmin(f->q.scale[j] * exp(log_stretch_for(f, of_z[j], of_h[j])), sd / NEGLIGIBLE);
    if (sd > ROUNDING * fabs(f->q.centre[j]) && scale > 0 && isfinite(scale))
      f->q.scale[j] = scale;
  }
  f->q.rank = 0;
}

static void rescale_together(fitting *f) {
  whiten_draws(f);
  const double *of_z = new_mean_squares(f->z, f->n, f->dim);
  double log_factor = 0;
  for (size_t j = 0; j < f->dim; j++)
    log_factor += log(of_z[j]) / (2 * (double)f->dim);
  for (size_t j = 0; isfinite(log_factor) && j < f->dim; j++)
    f->q.scale[j] *= exp(log_factor);
}

// The subspace in which the two covariances differ most, by subspace iteration on their difference.
static double *new_subspace(const fitting *f, size_t *count, uint64_t key) {
  const size_t dim = f->dim;
  if (*count == dim)
    return new_identity(dim);
  double *basis = ALLOC(double, (*count * dim));
  for (size_t at = 0; at < *count * dim; at++)
    basis[at] = to_unit(derive(key, at)) - 0.5;
  for (int step = 0; step < POWER_STEPS; step++) {
    double *next = new_filled(*count * dim, 0);
    if (!f->h)
      add_scaled(next, -(double)f->training, basis, *count * dim);
    for (size_t at = 0; at < f->training * dim; at += dim) {
      for (size_t k = 0; k < *count * dim; k += dim) {
        add_scaled(next + k, dot(basis + k, f->z + at, dim), f->z + at, dim);
        if (f->h)
          add_scaled(next + k, -dot(basis + k, f->h + at, dim), f->h + at, dim);
      }
    }
    basis = next;
    *count = orthonormalise(basis, 0, *count, dim);
  }
  return basis;
}

static double *new_covariance_in(const fitting *f, const double *data, const double *basis,
                                 size_t count) {
  double *covariance = new_filled(count * count, 0), *along = ALLOC(double, count), trace = 0;
  for (size_t i = 0; i < f->training; i++) {
    for (size_t k = 0; k < count; k++)
      along[k] = dot(basis + k * f->dim, data + i * f->dim, f->dim);
    for (size_t k = 0; k < count; k++)
      add_scaled(covariance + k * count, along[k] / (double)f->training, along, count);
    trace += dot(along, along, count) / (double)f->training;
  }
  for (size_t k = 0; k < count; k++)
    covariance[k + k * count] += ROUNDING * trace / (double)count;
  return covariance;
}

// Overwrites `a` with the S that solves S b S = a, which is L^-T (L' a L)^(1/2) L^-1 for b = L L'.
static bool geometric_mean(double *a, double *b, size_t size) {
  if (!cholesky(b, size))
    return false;
  multiply_right(a, b, size);
  double *inner = ALLOC(double, (size * size)), *values = ALLOC(double, size);
  for (size_t j = 0; j < size; j++)
    for (size_t i = 0; i < size; i++)
      inner[i + j * size] = dot(b + i * size, a + j * size, size);
  if (!symmetric_eigen(inner, size, values))
    return false;
  fill(a, size * size, 0);
  for (size_t k = 0; k < size; k++) {
    solve_lower_transposed(b, inner + k * size, size);
    add_outer(a, sqrt(fmax(values[k], 0)), inner + k * size, size);
  }
  return true;
}

static void combine(const double *basis, const double *weights, size_t count, size_t dim,
                    double *v) {
  fill(v, dim, 0);
  for (size_t l = 0; l < count; l++)
    add_scaled(v, weights[l], basis + l * dim, dim);
}

// What the held-out draws say of a direction, or 0 if that could be chance.
static double held_out_log_stretch(const fitting *f, const double *u) {
  const size_t size = (f->n - f->training) / HELD_OUT_BATCHES;
  double all_z = 0, all_h = 0, sum = 0, squares = 0;
  for (size_t batch = 0, i = f->training; batch < HELD_OUT_BATCHES; batch++) {
    double of_z = 0, of_h = 0;
    for (const size_t end = i + size; i < end; i++) {
      of_z += pow(dot(u, f->z + i * f->dim, f->dim), 2) / (double)size;
      of_h += f->h ? pow(dot(u, f->h + i * f->dim, f->dim), 2) / (double)size : 1;
    }
    const double own = log_stretch_for(f, of_z, of_h);
    sum += own;
    squares += own * own;
    all_z += of_z / HELD_OUT_BATCHES;
    all_h += of_h / HELD_OUT_BATCHES;
  }
  const double variance = fmax(squares - sum * sum / HELD_OUT_BATCHES, 0) / (HELD_OUT_BATCHES - 1);
  const double pooled = log_stretch_for(f, all_z, all_h);
  // Without gradients, a false stretch is large and is never dropped.
  const double ses = f->h ? SIGNIFICANT_SES : CLEAR_RATIO * SIGNIFICANT_SES;
  const double least = fmax(ses * sqrt(variance / HELD_OUT_BATCHES), NEGLIGIBLE);
  return isfinite(sum + pooled) && fabs(pooled) > least ? pooled : 0;
}

// Stretches of the whitened draws that one part of them proposes and the other confirms.
static low_rank_normal find_correction(const fitting *f, size_t count, uint64_t key) {
  low_rank_normal found = {.dim = f->dim,
                           .directions = ALLOC(double, (count * f->dim)),
                           .stretch = ALLOC(double, count)};
  const double *basis = new_subspace(f, &count, key);
  double *shape = new_covariance_in(f, f->z, basis, count), *values = ALLOC(double, count);
  if (count == 0 ||
      (f->h && !geometric_mean(shape, new_covariance_in(f, f->h, basis, count), count)) ||
      !symmetric_eigen(shape, count, values))
    return found;
  for (size_t k = 0; k < count; k++) {
    double *u = found.directions + found.rank * f->dim;
    combine(basis, shape + k * count, count, f->dim, u);
    const double log_stretch = held_out_log_stretch(f, u);
    if (log_stretch * (values[k] - 1) > 0)
      found.stretch[found.rank++] = exp(log_stretch);
  }
  return found;
}

// Rewrites the correction followed by q's own stretches as one set of orthogonal stretches.
static void absorb(low_rank_normal *q, const low_rank_normal *correction) {
  const size_t dim = q->dim;
  double *basis = ALLOC(double, ((q->rank + correction->rank) * dim));
  copy(basis, q->directions, q->rank * dim);
  copy(basis + q->rank * dim, correction->directions, correction->rank * dim);
  const size_t count = orthonormalise(basis, q->rank, q->rank + correction->rank, dim);
  double *shape = new_filled(count * count, 0), *v = ALLOC(double, dim);
  double *along = ALLOC(double, count), *values = ALLOC(double, count);
  for (size_t k = 0; k < count; k++) {
    copy(v, basis + k * dim, dim);
    normal_stretch(correction, v, false);
    normal_stretch(q, v, false);
    for (size_t l = 0; l < count; l++)
      along[l] = dot(basis + l * dim, v, dim);
    add_outer(shape, 1, along, count);
  }
  if (!symmetric_eigen(shape, count, values) || !(values[0] > 0))
    return;
  size_t low = 0, high = count;
  for (q->rank = 0; low < high && q->rank < most_rank(dim); q->rank++) {
    const size_t k = values[low] * values[high - 1] < 1 ? low++ : --high;
    if (fabs(log(values[k])) < 2 * NEGLIGIBLE)
      break;
    combine(basis, shape + k * count, count, dim, q->directions + q->rank * dim);
    q->stretch[q->rank] = sqrt(values[k]);
  }
}

// Corrects the fit within a subspace of about `block` directions. True if another might gain more.
static bool correct(fitting *f, size_t block, uint64_t key) {
  const void *mark = scratch_open();
  R_CheckUserInterrupt();
  whiten_draws(f);
  // Finding half the directions costs as much as taking them all.
  const bool whole = 2 * block >= f->dim && f->training > f->dim;
  block = min_size(min_size(block, f->dim), f->training / DRAWS_PER_AXIS);
  const low_rank_normal correction = find_correction(f, whole ? f->dim : block, key);
  double gain = 0;
  for (size_t k = 0; k < correction.rank; k++)
    gain += pow(log(correction.stretch[k]), 2);
  if (correction.rank > 0)
    absorb(&f->q, &correction);
  scratch_close(mark);
  return gain > NEGLIGIBLE && !whole && f->q.rank < most_rank(f->dim);
}

static void fit_directions(fitting *f) {
  // A few strong directions distort the scales, which are measured again with those taken out.
  if (f->h && f->dim > (size_t)2 * BLOCK) {
    correct(f, BLOCK / 2, 0);
    while (f->q.rank > 0 && fabs(log(f->q.stretch[f->q.rank - 1])) < log(CLEAR_RATIO))
      f->q.rank--;
    rescale(f);
  }
  for (uint64_t key = 1; key <= MOST_ITERATIONS; key++)
    if (!correct(f, BLOCK + f->q.rank, derive(key, f->n)))
      return;
}

// The mean gradient is zero in the long run, so a Newton step takes most of the error out of the
// draws' mean. If the step is long, the draws have not settled and it cannot be trusted.
static void refine_centre(low_rank_normal *q, const double *mean_gradient) {
  double *step = new_copy(mean_gradient, q->dim);
  normal_whiten_gradient(q, q->centre, step);
  if (!(dot(step, step, q->dim) < BULK_SDS * BULK_SDS * (double)q->dim))
    return;
  normal_place(q, step);
  q->centre = step;
}

static low_rank_normal fit_linear(const low_rank_normal *old, const double *x,
                                  const double *gradient, size_t n) {
  const size_t dim = old->dim, room = old->rank + most_rank(dim);
  fitting f = {.q = {.dim = dim,
                     .rank = gradient ? 0 : old->rank,
                     .centre = new_mean(x, n, dim),
                     .scale = new_copy(old->scale, dim),
                     .directions = ALLOC(double, (room * dim)),
                     .stretch = ALLOC(double, room)},
               .x = x,
               .gradient = gradient,
               .mean_gradient = gradient ? new_mean(gradient, n, dim) : NULL,
               .dim = dim,
               .n = n,
               .training = n - n / HELD_OUT_PARTS,
               .z = ALLOC(double, (n * dim)),
               .h = gradient ? ALLOC(double, (n * dim)) : NULL};
  copy(f.q.directions, old->directions, f.q.rank * dim);
  copy(f.q.stretch, old->stretch, f.q.rank);
  if (f.q.rank == 0)
    rescale(&f);
  else
    rescale_together(&f);
  if (n - f.training < (size_t)DRAWS_PER_AXIS * HELD_OUT_BATCHES)
    return f.q;
  fit_directions(&f);
  if (gradient)
    refine_centre(&f.q, f.mean_gradient);
  return f.q;
}

// The mean absolute deviation, since a few draws would decide a variance.
static double gap_spread(const low_rank_normal *q, evaluated_draws draws) {
  double *gap = ALLOC(double, draws.n), *work = ALLOC(double, q->dim);
  for (size_t i = 0; i < draws.n; i++) {
    copy(work, draws.x + i * q->dim, q->dim);
    gap[i] = draws.height[i] - normal_whiten(q, work);
  }
  const double mean = sum_of(gap, draws.n) / (double)draws.n;
  double spread = 0;
  for (size_t i = 0; i < draws.n; i++)
    spread += fabs(gap[i] - mean) / (double)draws.n;
  return spread;
}

// Without a map if no pivots are found.
static low_rank_normal fit_mapped(const low_rank_normal *plain, evaluated_draws draws) {
  const size_t dim = plain->dim, n = draws.n;
  const pivot_map map = fit_pivots(draws.x, draws.gradient, n, dim);
  if (map.count == 0)
    return *plain;
  double *y = new_copy(draws.x, n * dim), *gradient = new_copy(draws.gradient, n * dim);
  for (size_t at = 0; at < n * dim; at += dim) {
    pivot_point(&map, y + at, true);
    pivot_gradient(&map, draws.x + at, gradient + at, false);
  }
  low_rank_normal mapped = fit_linear(plain, y, gradient, n);
  mapped.map = map;
  return mapped;
}

low_rank_normal fit_normal(const low_rank_normal *old, evaluated_draws draws) {
  const low_rank_normal plain = fit_linear(old, draws.x, draws.gradient, draws.n);
  if (!draws.gradient || !draws.height)
    return plain;
  const low_rank_normal mapped = fit_mapped(&plain, draws);
  low_rank_normal kept = *old;
  if (kept.map.count == 0) {
    kept.centre = new_mean(draws.x, draws.n, old->dim);
    refine_centre(&kept, new_mean(draws.gradient, draws.n, old->dim));
  }
  const double of_plain = gap_spread(&plain, draws), of_mapped = gap_spread(&mapped, draws);
  const bool is_mapped = of_mapped < (1 - NEGLIGIBLE) * of_plain;
  if (gap_spread(&kept, draws) < (is_mapped ? of_mapped : of_plain))
    return kept;
  return is_mapped ? mapped : plain;
}
