// The mode of a cluster's effects, and the Cholesky factor of their precision there.
#ifndef ADAPTIS_GROUP_MODES_H
#define ADAPTIS_GROUP_MODES_H

#include <stdbool.h>

#include "simd/multilevel.h"
#include "simd/outcomes.h"

// The search only places the inner points, so no estimate is biased by where it stops.
enum { MOST_NEWTON_STEPS = 60 };
static const double NEWTON_DECREMENT = 0.04; // a step of 0.2 sds, which is then taken

enum { DIVISOR_ROWS = 256 }; // whose divisors can be multiplied far from overflow
enum { PANEL = 8 };          // columns of one pattern that update the later ones together

// Arrays by row, effect and entry are counted from the cluster's first.
typedef struct {
  const multilevel_rows *m;
  const vec *input;
  vec *output, *draw;
  size_t first, end, first_row, end_row, first_entry;
  vec *base, *curvature, *slope; // by row: the predictor less the integrated effects, and so on
  vec *loading, *moment;         // by row and depth: z'L, and the mean of slope u
  vec *u, *mode, *step, *previous, *mean;
  vec *entry; // of the factor, with reciprocals on the diagonal
  vec *by_point, *by_level;
} cluster;

INLINE bool any_lane(lanes mask) {
  uint64_t any = 0;
  for (int lane = 0; lane < WIDTH; lane++)
    any |= mask[lane];
  return any != 0;
}

INLINE vec *column_of(const cluster *c, size_t j) {
  return c->entry + (c->m->order.first_entry[j] - c->first_entry);
}

INLINE size_t column_length(const cluster *c, size_t j) {
  return c->m->order.first_entry[j + 1] - c->m->order.first_entry[j];
}

INLINE const uint32_t *column_index(const cluster *c, size_t j) {
  return c->m->order.index + c->m->order.first_entry[j];
}

INLINE vec given_predictor(const multilevel_rows *m, const vec *input, size_t row) {
  const double *x = m->design + row * m->coefficients;
  vec eta = vec_all(m->offset[row]);
  for (size_t j = 0; j < m->coefficients; j++)
    eta = vec_fma(input[j], vec_all(x[j]), eta);
  for (size_t k = row * m->width + m->depth; k < (row + 1) * m->width; k++)
    eta = vec_fma(input[sampled_place(m) + m->effect[k]], vec_all(m->z[k]), eta);
  return eta;
}

static TARGET void load_rows(const cluster *c) {
  const multilevel_rows *m = c->m;
  const vec *factor = c->input + loading_place(m);
  for (size_t row = c->first_row, i = 0; row < c->end_row; row++, i++) {
    c->base[i] = given_predictor(m, c->input, row);
    for (size_t a = 0; a < m->depth; a++) {
      vec sum = vec_all(0);
      for (size_t k = a; k < m->term_end[a]; k++)
        sum = vec_fma(factor[k + a * m->depth], vec_all(m->z[row * m->width + k]), sum);
      c->loading[i * m->depth + a] = sum;
    }
  }
}

// Adds to `sum` a row's loadings, from the one at `from`, times the effects' values `u`.
INLINE vec add_effects(const cluster *c, size_t row, size_t from, const vec *u, vec sum) {
  const multilevel_rows *m = c->m;
  const vec *loading = c->loading + (row - c->first_row) * m->depth;
  for (size_t a = from; a < m->depth; a++)
    sum = vec_fma(loading[a], u[m->effect[row * m->width + a] - c->first], sum);
  return sum;
}

// Adds the transpose of that, with each row's `slope`, to `sum`.
static TARGET void add_slopes(const cluster *c, vec *sum) {
  const multilevel_rows *m = c->m;
  for (size_t row = c->first_row, i = 0; row < c->end_row; row++, i++)
    for (size_t a = 0; a < m->depth; a++)
      sum[m->effect[row * m->width + a] - c->first] += c->loading[i * m->depth + a] * c->slope[i];
}

static TARGET void assemble_precision(const cluster *c) {
  const multilevel_rows *m = c->m;
  for (size_t p = 0; p < m->order.first_entry[c->end] - c->first_entry; p++)
    c->entry[p] = vec_all(0);
  for (size_t j = c->first; j < c->end; j++)
    *column_of(c, j) = vec_all(1);
  const uint32_t *place = m->order.place + c->first_row * (m->depth * (m->depth + 1) / 2);
  for (size_t i = 0; i < c->end_row - c->first_row; i++) {
    const vec *loading = c->loading + i * m->depth;
    for (size_t a = 0; a < m->depth; a++)
      for (size_t b = a; b < m->depth; b++)
        c->entry[*place++ - c->first_entry] += c->curvature[i] * loading[a] * loading[b];
  }
}

// Factors as many columns from j as share a pattern, and returns their number.
INLINE size_t factor_panel(const cluster *c, size_t j) {
  const size_t length = column_length(c, j);
  size_t size = 1;
  while (size < PANEL && size < length && column_index(c, j)[size] == j + size &&
         column_length(c, j + size) == length - size)
    size++;
  for (size_t t = 0; t < size; t++) {
    vec *column = column_of(c, j + t);
    // The prior alone gives a pivot of 1.
    const vec scale = 1 / vec_sqrt(vec_max(column[0], vec_all(1)));
    column[0] = scale;
    for (size_t a = 1; a < length - t; a++)
      column[a] *= scale;
    for (size_t gap = 1; t + gap < size; gap++) {
      vec *later = column_of(c, j + t + gap);
      for (size_t a = gap; a < length - t; a++)
        later[a - gap] -= column[gap] * column[a];
    }
  }
  return size;
}

static TARGET void factor_precision(const cluster *c) {
  for (size_t j = c->first, size = 0; j < c->end; j += size) {
    size = factor_panel(c, j);
    const size_t count = column_length(c, j) - size;
    const uint32_t *index = column_index(c, j) + size;
    const vec *below[PANEL];
    for (size_t t = 0; t < size; t++)
      below[t] = column_of(c, j + t) + (size - t);
    for (size_t a = 0; a < count; a++) {
      vec *later = column_of(c, index[a]);
      const uint32_t *later_index = column_index(c, index[a]);
      for (size_t b = a, p = 0; b < count; b++, p++) {
        while (later_index[p] != index[b])
          p++;
        vec sum = later[p];
        for (size_t t = 0; t < size; t++)
          sum = vec_fma(-below[t][a], below[t][b], sum);
        later[p] = sum;
      }
    }
  }
}

// x <- factor^-1 x, whose squared length is returned.
static TARGET vec solve_forward(const cluster *c, vec *x) {
  vec squares = vec_all(0);
  for (size_t j = c->first; j < c->end; j++) {
    const vec *column = column_of(c, j), value = x[j - c->first] * column[0];
    x[j - c->first] = value;
    squares += value * value;
    for (size_t a = 1; a < column_length(c, j); a++)
      x[column_index(c, j)[a] - c->first] -= column[a] * value;
  }
  return squares;
}

static TARGET void solve_backward(const cluster *c, vec *x) {
  for (size_t j = c->end; j-- > c->first;) {
    const vec *column = column_of(c, j);
    vec value = x[j - c->first];
    for (size_t a = 1; a < column_length(c, j); a++)
      value -= column[a] * x[column_index(c, j)[a] - c->first];
    x[j - c->first] = value * column[0];
  }
}

// Newton's step from `u`, given each row's slope and curvature. Returns its squared length in sds.
static TARGET vec newton_step(const cluster *c) {
  for (size_t j = 0; j < c->end - c->first; j++)
    c->step[j] = -c->u[j];
  add_slopes(c, c->step);
  assemble_precision(c);
  factor_precision(c);
  const vec decrement = solve_forward(c, c->step);
  solve_backward(c, c->step);
  return decrement;
}

// The mode under the working likelihood, whose precisions are multiplied by `scale`.
static TARGET void solve_working(const cluster *c, vec scale) {
  for (size_t row = c->first_row, i = 0; row < c->end_row; row++, i++) {
    c->curvature[i] = scale * c->m->precision[row];
    c->slope[i] = c->curvature[i] * (c->m->working[row] - c->base[i]);
  }
  for (size_t j = 0; j < c->end - c->first; j++)
    c->u[j] = vec_all(0);
  newton_step(c);
  for (size_t j = 0; j < c->end - c->first; j++)
    c->mode[j] = c->step[j];
}

// A sum of rows' log likelihoods, at one predictor for each lane, is value - log(divisor).
typedef struct {
  vec value, divisor;
} row_sum;

INLINE void differentiate_row(const multilevel_rows *m, size_t row, vec eta, const vec *extra,
                              row_sum *sum, vec *slope, vec *second, vec *by_extra) {
  if (m->sign) {
    const vec x = m->sign[row] * eta, odds = rarer_odds(x), miss = outcome_slope(x, odds);
    add_outcome(x, odds, &sum->value, &sum->divisor);
    *slope = m->sign[row] * miss;
    *second = miss * (miss - 1);
    *by_extra = vec_all(0);
    if ((row + 1) % DIVISOR_ROWS == 0)
      *sum = (row_sum){sum->value - vec_log(sum->divisor), vec_all(1)};
    return;
  }
  const row_points at = {.n = WIDTH,
                         .eta = (const double *)&eta,
                         .extra = (const double *)extra,
                         .value = (double *)&sum->value,
                         .slope = (double *)slope,
                         .second = (double *)second,
                         .by_extra = (double *)by_extra};
  m->add_terms(m->response, row, &at);
}

// Sets the rows' slopes and curvatures at `u`, and returns the log density there.
static TARGET vec measure_rows(const cluster *c) {
  row_sum sum = {vec_all(0), vec_all(1)};
  vec by_extra;
  for (size_t row = c->first_row, i = 0; row < c->end_row; row++, i++)
    differentiate_row(c->m, row, add_effects(c, row, 0, c->u, c->base[i]),
                      c->input + extra_place(c->m), &sum, c->slope + i, c->curvature + i,
                      &by_extra);
  vec height = sum.value - vec_log(sum.divisor);
  // With no usable height, the prior is what places the points.
  const lanes usable = (lanes)(height > vec_all(-INFINITY));
  for (size_t i = 0; i < c->end_row - c->first_row; i++) {
    c->slope[i] = vec_select(usable, c->slope[i], vec_all(0));
    c->curvature[i] = vec_select(usable, vec_max(-c->curvature[i], vec_all(0)), vec_all(0));
  }
  for (size_t j = 0; j < c->end - c->first; j++)
    height -= c->u[j] * c->u[j] / 2;
  return height;
}

// A lane that has arrived stays as it is, so that no point's result depends on the others.
static TARGET void find_modes(const cluster *c) {
  const size_t effects = c->end - c->first;
  solve_working(c, vec_all(1));
  for (size_t j = 0; j < effects; j++) {
    c->u[j] = c->mode[j];
    c->previous[j] = vec_all(0);
  }
  vec best = vec_all(-DBL_MAX);
  for (int round = 1;; round++) {
    const vec height = measure_rows(c), decrement = newton_step(c);
    const lanes worse = ~(lanes)(height >= best);
    const lanes onward = ~worse & (lanes)(decrement > vec_all(NEWTON_DECREMENT));
    if (round == MOST_NEWTON_STEPS || !any_lane(worse | onward))
      break;
    best = vec_select(onward, height, best);
    for (size_t j = 0; j < effects; j++) {
      const vec u = c->u[j];
      c->u[j] = vec_select(worse, (u + c->previous[j]) / 2, vec_select(onward, u + c->step[j], u));
      c->previous[j] = vec_select(onward, u, c->previous[j]);
    }
  }
  for (size_t j = 0; j < effects; j++)
    c->mode[j] = c->u[j] + c->step[j];
}

#endif
