#include "core/target.h"

#include <math.h>

// Moves the points whose offset is not -Inf to the front, in order, and returns how many.
static size_t keep_supported(points at, size_t *row, double *offset) {
  size_t kept = 0;
  for (size_t i = 0; i < at.n; i++) {
    if (!(offset[i] > -INFINITY))
      continue;
    for (size_t j = 0; kept < i && j < at.dim; j++)
      points_column(at, j)[kept] = points_column(at, j)[i];
    row[kept] = row[i];
    offset[kept++] = offset[i];
  }
  return kept;
}

// One digit then zeros, all nines, or the end of the range of doubles.
static bool is_round_constant(double value) {
  if (!(value <= -1e4 && value == floor(value)))
    return false;
  const double digits = (1 - value) / pow(10, floor(log10(1 - value)));
  const double own = -value / pow(10, floor(log10(-value)));
  return value < -1e299 || fabs(own - round(own)) < 1e-14 || digits == 1;
}

// The points at which the user's function is to be called, on their own scale.
typedef struct {
  points x;
  size_t *row;    // that each came from
  double *offset; // its log Jacobian and log prior
} supported;

static supported inside_bounds(const target *t, points at) {
  supported s = {points_new(at.n, t->box.width), ALLOC(size_t, at.n), new_filled(at.n, 0)};
  for (size_t i = 0; i < at.n; i++)
    s.row[i] = i;
  if (t->unconstrained)
    constrain(t->box, at, s.x, s.offset);
  else
    points_copy(s.x, at);
  exclude_outside(t->box, s.x, s.offset);
  s.x.n = keep_supported(s.x, s.row, s.offset);
  return s;
}

static void add_prior(supported *s, const double *log_prior) {
  for (size_t i = 0; i < s->x.n; i++)
    s->offset[i] += log_prior[i];
  s->x.n = keep_supported(s->x, s->row, s->offset);
}

static double height_of(const target *t, double value, double offset) {
  return value + offset < t->floor_level && is_round_constant(value) ? -INFINITY : value + offset;
}

static void evaluate_block(const target *t, points at, double *out) {
  supported s = inside_bounds(t, at);
  double *value = ALLOC(double, at.n);
  if (t->log_prior.call && s.x.n > 0) {
    t->log_prior.call(t->log_prior.context, s.x, value);
    add_prior(&s, value);
  }

  size_t written = 0;
  for (size_t first = 0; first < s.x.n; first += t->batch) {
    const points some = points_rows(s.x, first, t->batch);
    t->log_density.call(t->log_density.context, some, value + first);
    for (size_t i = first; i < first + some.n; i++) {
      fill(out + written, s.row[i] - written, -INFINITY);
      out[s.row[i]] = height_of(t, value[i], s.offset[i]);
      written = s.row[i] + 1;
    }
  }
  fill(out + written, at.n - written, -INFINITY);
}

void target_evaluate(const target *t, points at, double *out) {
  const size_t block = t->batch > TARGET_MAX_BATCH ? t->batch : TARGET_MAX_BATCH;
  for (size_t first = 0; first < at.n; first += block) {
    const void *mark = scratch_open();
    evaluate_block(t, points_rows(at, first, block), out + first);
    scratch_close(mark);
  }
}

double target_at(const target *t, const double *point) {
  const void *mark = scratch_open();
  double value = 0;
  target_evaluate(t, points_of(new_copy(point, t->dim), 1, t->dim), &value);
  scratch_close(mark);
  return value;
}

// Drops the points that the prior rules out. Returns its gradients at the rest, or NULL.
static const double *apply_prior(const target *t, supported *s) {
  const size_t n = s->x.n, width = s->x.dim;
  if (!t->log_prior.call || n == 0)
    return NULL;
  double *log_prior = ALLOC(double, n), *gradient = NULL;
  if (t->prior_derivative.call) {
    gradient = ALLOC(double, (n * width));
    t->prior_derivative.call(t->prior_derivative.context, s->x, log_prior, gradient);
    for (size_t i = 0, kept = 0; i < n; i++)
      if (s->offset[i] + log_prior[i] > -INFINITY)
        copy(gradient + width * kept++, gradient + width * i, width);
  } else {
    t->log_prior.call(t->log_prior.context, s->x, log_prior);
  }
  add_prior(s, log_prior);
  return gradient;
}

// The plain function deals with an error, NaN or Inf, as it does for every other sampler.
static void store_heights(const target *t, supported s, double *value, double *out) {
  for (size_t i = 0; i < s.x.n; i++) {
    if (!(value[i] < INFINITY))
      t->log_density.call(t->log_density.context, points_rows(s.x, i, 1), value + i);
    out[s.row[i]] = height_of(t, value[i], s.offset[i]);
  }
}

void target_differentiate(const target *t, points at, double *value, double *gradient) {
  if (value && !t->joint) {
    target_evaluate(t, at, value);
    value = NULL;
  }
  const void *mark = scratch_open();
  supported s = inside_bounds(t, at);
  const double *of_prior = apply_prior(t, &s);
  const size_t n = s.x.n, width = s.x.dim;
  double *own_value = value ? ALLOC(double, n) : NULL, *own = ALLOC(double, (n * width));
  if (n > 0)
    t->derivative.call(t->derivative.context, s.x, own_value, own);
  if (of_prior)
    simd_best()->add_product(own, 1, of_prior, NULL, n * width);
  if (n < at.n)
    fill(gradient, at.n * at.dim, NAN);
  for (size_t i = 0; i < n; i++) {
    if (t->unconstrained)
      free_gradient(t->box, points_rows(s.x, i, 1), own + i * width, gradient + s.row[i] * at.dim);
    else
      copy(gradient + s.row[i] * at.dim, own + i * width, width);
  }
  if (value) {
    fill(value, at.n, -INFINITY);
    store_heights(t, s, own_value, value);
  }
  scratch_close(mark);
}
