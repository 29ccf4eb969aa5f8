#include "regression/terms.h"

#include <math.h>

enum { MOST_CELLS = MOST_TERM_SIZE * MOST_TERM_SIZE };

// These matrices are tiny and many, so loops are inlined for the usual sizes, and LAPACK avoided.
#define SMALL static inline __attribute__((always_inline))

term read_term(options o, size_t dim) {
  term t = {.size = option_count(o, "size"),
            .sd_at = option_count(o, "sd_at"),
            .cor_at = option_count(o, "cor_at")};
  option_require(t.size > 0 && t.size <= MOST_TERM_SIZE && t.sd_at + t.size <= dim &&
                 t.cor_at + t.size * (t.size - 1) / 2 <= dim);
  if (option_given(o, "score")) {
    t.levels = option_length(o, "score") / t.size;
    t.z_at = option_count(o, "z_at");
    t.score = option_numbers(o, "score", t.levels * t.size);
    t.information = option_numbers(o, "information", t.levels * t.size * t.size);
    option_require(t.z_at + t.levels * t.size <= dim);
  }
  return t;
}

// In place, from the lower triangle.
SMALL bool factorise(double *a, size_t n) {
  for (size_t j = 0; j < n; j++) {
    for (size_t i = 0; i < j; i++)
      a[i + j * n] = 0;
    for (size_t i = j; i < n; i++) {
      double sum = a[i + j * n];
      for (size_t k = 0; k < j; k++)
        sum -= a[i + k * n] * a[j + k * n];
      a[i + j * n] = i == j ? sqrt(sum) : sum / a[j + j * n];
    }
  }
  return n > 0 && a[n * n - 1] > 0;
}

// x <- lower^-1 x, and the same for its transpose.
SMALL void solve(const double *lower, double *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    for (size_t k = 0; k < i; k++)
      x[i] -= lower[i + k * n] * x[k];
    x[i] /= lower[i + i * n];
  }
}

SMALL void solve_transposed(const double *lower, double *x, size_t step, size_t n) {
  for (size_t i = n; i-- > 0;) {
    for (size_t k = i + 1; k < n; k++)
      x[i * step] -= lower[k + i * n] * x[k * step];
    x[i * step] /= lower[i + i * n];
  }
}

// Element i of lower' x.
SMALL double transposed_times(const double *lower, const double *x, size_t step, size_t i,
                              size_t n) {
  double sum = 0;
  for (size_t k = i; k < n; k++)
    sum += lower[k + i * n] * x[k * step];
  return sum;
}

// From the derivatives by a Cholesky factor to those by its square, as a symmetric matrix.
SMALL void through_factor(const double *lower, double *by, size_t n) {
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++)
      by[j + i * n] = by[i + j * n] = transposed_times(lower, by + j * n, 1, i, n) / 2;
  for (size_t j = 0; j < n; j++)
    solve_transposed(lower, by + j * n, 1, n);
  for (size_t i = 0; i < n; i++)
    solve_transposed(lower, by + i, n, n);
}

static bool correlation_factor(const term *t, const double *point, double *factor) {
  const double *next = point + t->cor_at;
  for (size_t j = 0; j < t->size; j++)
    for (size_t i = j; i < t->size; i++)
      factor[i + j * t->size] = i == j ? 1 : *next++;
  return factorise(factor, t->size);
}

bool term_factor(const term *t, const double *point, double *factor) {
  bool valid = correlation_factor(t, point, factor);
  for (size_t i = 0; i < t->size; i++) {
    valid = valid && point[t->sd_at + i] >= 0;
    for (size_t j = 0; j <= i; j++)
      factor[i + j * t->size] *= point[t->sd_at + i];
  }
  return valid;
}

void term_gradient(const term *t, const double *point, double *by_factor, double *gradient) {
  const size_t n = t->size;
  double unit[MOST_CELLS], *next = gradient + t->cor_at;
  correlation_factor(t, point, unit);
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++) {
      gradient[t->sd_at + i] += by_factor[i + j * n] * unit[i + j * n];
      by_factor[i + j * n] *= point[t->sd_at + i];
    }
  through_factor(unit, by_factor, n);
  for (size_t j = 0; j < n; j++)
    for (size_t i = j + 1; i < n; i++)
      *next++ += 2 * by_factor[i + j * n];
}

// With b = L u, a level's u is near normal with the precision I + L' information L = root root'.
typedef struct {
  double weighted[MOST_CELLS], root[MOST_CELLS]; // the first is information L
  double mean[MOST_TERM_SIZE], u[MOST_TERM_SIZE];
} level;

SMALL void read_level(const term *t, size_t g, const double *z, const double *factor, level *l,
                      size_t n) {
  for (size_t j = 0; j < n; j++) {
    for (size_t i = 0; i < n; i++)
      l->weighted[i + j * n] = transposed_times(factor, t->information + (g * n + i) * n, 1, j, n);
    for (size_t i = j; i < n; i++)
      l->root[i + j * n] = (i == j) + transposed_times(factor, l->weighted + j * n, 1, i, n);
    l->mean[j] = transposed_times(factor, t->score + g * n, 1, j, n);
    l->u[j] = z[j];
  }
  factorise(l->root, n);
  solve(l->root, l->mean, n);
  solve_transposed(l->root, l->mean, 1, n);
  solve_transposed(l->root, l->u, 1, n);
  for (size_t j = 0; j < n; j++)
    l->u[j] += l->mean[j];
}

SMALL double effects_of_size(const term *t, const double *point, const double *factor,
                             double *effects, size_t step, size_t n) {
  double total = 0;
  level l;
  for (size_t g = 0; g < t->levels; g++) {
    const double *z = point + t->z_at + g * n;
    read_level(t, g, z, factor, &l, n);
    for (size_t i = 0; i < n; i++) {
      double effect = 0;
      for (size_t j = 0; j <= i; j++)
        effect += factor[i + j * n] * l.u[j];
      effects[(g * n + i) * step] = effect;
      total += (z[i] * z[i] - l.u[i] * l.u[i]) / 2 - log(l.root[i + i * n]);
    }
  }
  return total;
}

double sampled_effects(const term *t, const double *point, const double *factor, double *effects,
                       size_t step) {
  return t->size == 1 ? effects_of_size(t, point, factor, effects, step, 1)
                      : effects_of_size(t, point, factor, effects, step, t->size);
}

// The steps of read_level() and effects_of_size(), differentiated in reverse.
SMALL void gradient_of_level(const term *t, size_t g, const double *z, const double *factor,
                             const double *by_effects, size_t step, double *by_factor, double *by_z,
                             size_t n) {
  level l;
  read_level(t, g, z, factor, &l, n);
  double pull[MOST_TERM_SIZE], by_precision[MOST_CELLS];
  for (size_t i = 0; i < n; i++)
    pull[i] = transposed_times(factor, by_effects, step, i, n) - l.u[i];
  solve(l.root, pull, n);
  for (size_t j = 0; j < n; j++) {
    by_z[j] = pull[j] + z[j];
    for (size_t i = j; i < n; i++)
      by_precision[i + j * n] = (l.mean[i] - l.u[i]) * pull[j] - (i == j) / l.root[i + i * n];
  }
  through_factor(l.root, by_precision, n);
  solve_transposed(l.root, pull, 1, n);
  for (size_t j = 0; j < n; j++)
    for (size_t i = j; i < n; i++) {
      double sum = by_effects[i * step] * l.u[j] + t->score[g * n + i] * pull[j];
      for (size_t k = 0; k < n; k++)
        sum += l.weighted[i + k * n] *
               (2 * by_precision[k + j * n] - pull[k] * l.mean[j] - pull[j] * l.mean[k]);
      by_factor[i + j * n] += sum;
    }
}

void sampled_gradient(const term *t, const double *point, const double *factor,
                      const double *by_effects, size_t step, double *by_factor, double *gradient) {
  for (size_t g = 0; g < t->levels; g++) {
    const size_t at = t->z_at + g * t->size;
    const double *by = by_effects + g * t->size * step;
    if (t->size == 1)
      gradient_of_level(t, g, point + at, factor, by, step, by_factor, gradient + at, 1);
    else
      gradient_of_level(t, g, point + at, factor, by, step, by_factor, gradient + at, t->size);
  }
}
