// Finds the pivots, and fits each other coordinate's shift and scale by Fisher's divergence.
#include <math.h>

#include "anneal/pivots.h"
#include "anneal/tuning.h"
#include "core/linalg.h"
#include "core/points.h"
#include "core/summaries.h"
#include "core/weights.h"

enum { DRAWS_PER_PIVOT = 4 * DRAWS_PER_AXIS }; // it has four coefficients in each coordinate

static double dot(const double *a, const double *b, size_t n) {
  return simd_best()->dot(a, NULL, b, n);
}

// Copies n values that lie `stride` apart, with mean 0 and variance 1. Returns their sd.
static double standardise(const double *from, size_t stride, size_t n, double *to, double *mean) {
  for (size_t i = 0; i < n; i++)
    to[i] = from[i * stride];
  *mean = sum_of(to, n) / (double)n;
  for (size_t i = 0; i < n; i++)
    to[i] -= *mean;
  const double sd = sqrt(dot(to, to, n) / (double)n);
  for (size_t i = 0; i < n; i++)
    to[i] = sd > 0 && isfinite(sd) ? to[i] / sd : 0;
  return sd;
}

// Where a coordinate is spread more widely than usual, its square is large and that of its gradient
// is small. `links` has the covariance of each such contrast with each candidate for a pivot.
typedef struct {
  points candidates; // standardised, less what the pivots so far explain
  double *links;
} link_table;

static link_table new_links(const double *x, const double *gradient, size_t draws, size_t dim) {
  // Every pair of coordinates is compared, so long runs are thinned.
  const size_t thinning = 1 + (draws - 1) / (dim + MOST_NUMBERS / dim), n = draws / thinning;
  const link_table t = {points_new(n, dim), ALLOC(double, (dim * dim))};
  const points contrasts = points_new(n, dim);
  for (size_t j = 0; j < dim; j++) {
    double *s = points_column(t.candidates, j), *h = points_column(contrasts, j), mean = 0;
    standardise(x + j, thinning * dim, n, s, &mean);
    standardise(gradient + j, thinning * dim, n, h, &mean);
    for (size_t i = 0; i < n; i++)
      h[i] = (s[i] * s[i] - h[i] * h[i]) / (s[i] * s[i] + h[i] * h[i] + 2) / (double)n;
  }
  // A block of candidates stays in the cache.
  for (size_t first = 0; first < dim; first += BLOCK)
    for (size_t j = 0; j < dim; j++)
      for (size_t p = first; p < min_size(first + BLOCK, dim); p++)
        t.links[j + p * dim] = dot(points_column(contrasts, j), points_column(t.candidates, p), n);
  return t;
}

// The candidate that explains most beyond what chance gives the median one, or `dim` if none does.
static size_t best_candidate(link_table t) {
  const size_t dim = t.candidates.dim, n = t.candidates.n;
  double *score = ALLOC(double, dim), typical = 0;
  for (size_t p = 0; p < dim; p++) {
    const double *s = points_column(t.candidates, p), *link = t.links + p * dim;
    const double left = dot(s, s, n) / (double)n;
    score[p] = left > NEGLIGIBLE ? (dot(link, link, dim) - link[p] * link[p]) / left : 0;
  }
  weighted_quantiles(score, new_filled(dim, 1 / (double)dim), dim, &(double){0.5}, 1, &typical);
  const size_t best = which_max(score, dim);
  // A score adds four times itself to the variance of the log weights.
  return score[best] > CLEAR_RATIO * typical + NEGLIGIBLE / 4 ? best : dim;
}

static void take_out(link_table t, size_t pivot) {
  const size_t dim = t.candidates.dim, n = t.candidates.n;
  const double *own = new_copy(points_column(t.candidates, pivot), n);
  const double *link = new_copy(t.links + pivot * dim, dim);
  for (size_t p = 0; p < dim; p++) {
    const double slope = dot(points_column(t.candidates, p), own, n) / dot(own, own, n);
    simd_best()->add_product(points_column(t.candidates, p), -slope, own, NULL, n);
    simd_best()->add_product(t.links + p * dim, -slope, link, NULL, dim);
    t.links[pivot + p * dim] = 0;
  }
}

static void choose_pivots(pivot_map *m, const double *x, const double *gradient, size_t n) {
  const void *mark = scratch_open();
  const link_table t = new_links(x, gradient, n, m->dim);
  while (m->count < min_size(MOST_PIVOTS, n / DRAWS_PER_PIVOT)) {
    const size_t best = best_candidate(t), k = m->count;
    if (best == m->dim)
      break;
    m->index[k] = best;
    m->sd[k] = standardise(x + best, m->dim, n, ALLOC(double, n), m->centre + k);
    m->count++;
    take_out(t, best);
  }
  scratch_close(mark);
}

// Adds to `coefficients` the weighted least-squares fit of `pull` / `weight` on the terms, and to
// `fitted` its values. A few imaginary draws hold all but the constant to zero. Returns the
// length of the step.
static double newton_step(points terms, const double *weight, const double *pull,
                          double *coefficients, double *fitted) {
  const size_t size = terms.dim, n = terms.n;
  const double ridge = DRAWS_PER_AXIS * sum_of(weight, n) / (double)n;
  double normal[MOST_TERMS * MOST_TERMS] = {0}, step[MOST_TERMS];
  for (size_t f = 0; f < size; f++) {
    const double *term = points_column(terms, f);
    step[f] = dot(term, pull, n) - (f > 0 ? ridge * coefficients[f] : 0);
    for (size_t e = f; e < size; e++)
      normal[e + f * size] = simd_best()->dot(term, points_column(terms, e), weight, n);
    normal[f + f * size] += f > 0 ? ridge : 0;
  }
  if (!all_finite(step, size) || !cholesky(normal, size))
    return 0;
  solve_lower(normal, step, size);
  solve_lower_transposed(normal, step, size);
  for (size_t f = 0; f < size; f++) {
    coefficients[f] += step[f];
    simd_best()->add_product(fitted, step[f], points_column(terms, f), NULL, n);
  }
  return sqrt(dot(step, step, size));
}

// Minimises the mean of (y + h)^2, for y = (x - shift) / scale and h = scale * gradient, by Newton
// steps in the shift and the log scale in turn.
static void fit_coordinate(pivot_map *m, points terms, size_t j, const double *all_x,
                           const double *all_gradients) {
  const void *mark = scratch_open();
  const size_t n = terms.n;
  double *x = ALLOC(double, n), *g = ALLOC(double, n), mean = 0, mean_gradient = 0;
  const double sd = standardise(all_x + j, m->dim, n, x, &mean);
  const double steepness = sd * standardise(all_gradients + j, m->dim, n, g, &mean_gradient);
  double shift[MOST_TERMS] = {0}, log_scale[MOST_TERMS] = {-log(steepness) / 2};
  double *shifts = new_filled(n, 0), *log_scales = new_filled(n, log_scale[0]);
  double *weight = ALLOC(double, n), *pull = ALLOC(double, n), *scale = ALLOC(double, n);
  for (size_t i = 0; i < n; i++)
    g[i] = g[i] * steepness + mean_gradient * sd;
  for (int step = 0; step < MOST_ITERATIONS && isfinite(log_scale[0]); step++) {
    simd_best()->exp_shifted(log_scales, n, 0, scale);
    for (size_t i = 0; i < n; i++) {
      weight[i] = 1 / (scale[i] * scale[i]);
      pull[i] = weight[i] * (x[i] - shifts[i]) + g[i];
    }
    newton_step(terms, weight, pull, shift, shifts);
    for (size_t i = 0; i < n; i++) {
      const double y = (x[i] - shifts[i]) / scale[i], h = g[i] * scale[i];
      weight[i] = 2 * (y * y + h * h);
      pull[i] = y * y - h * h;
    }
    if (newton_step(terms, weight, pull, log_scale, log_scales) < NEGLIGIBLE)
      break;
  }
  // The constant part of the scale is left to the normal.
  for (size_t f = 0; f < terms.dim; f++) {
    m->shift[j + f * m->dim] = sd * shift[f] + (f == 0 ? mean : 0);
    m->log_scale[j + f * m->dim] = f == 0 ? 0 : log_scale[f];
  }
  scratch_close(mark);
}

pivot_map fit_pivots(const double *x, const double *gradient, size_t n, size_t dim) {
  pivot_map m = {.dim = dim, .work = ALLOC(double, (3 * dim))};
  if (n >= DRAWS_PER_PIVOT)
    choose_pivots(&m, x, gradient, n);
  const points terms = points_new(n, pivot_term_count(&m));
  m.shift = new_filled(terms.dim * dim, 0);
  m.log_scale = new_filled(terms.dim * dim, 0);
  for (size_t i = 0; m.count > 0 && i < n; i++) {
    double term[MOST_TERMS], slope[MOST_TERMS];
    pivot_terms(&m, x + i * dim, term, slope);
    points_set(terms, i, term);
  }
  for (size_t j = 0; m.count > 0 && j < dim; j++) {
    bool is_pivot = false;
    for (size_t k = 0; k < m.count; k++)
      is_pivot = is_pivot || m.index[k] == j;
    if (!is_pivot)
      fit_coordinate(&m, terms, j, x, gradient);
  }
  return m;
}
