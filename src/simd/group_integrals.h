// Integrates out a multilevel model's effects: in closed form for a normal response, and otherwise
// by importance sampling, one effect at a time from the top of the elimination tree.
//
// An effect's points are evenly spaced quantiles, shifted at random, of a Student-t with 2 degrees
// of freedom around its conditional mode. The estimate is unbiased, and is also a trapezoid rule
// on a smooth integrand, so its noise falls nearly exponentially with the number of points.
#ifndef ADAPTIS_GROUP_INTEGRALS_H
#define ADAPTIS_GROUP_INTEGRALS_H

#include "simd/group_modes.h"

// The t's scale, in sds, over the root of the number of points: it balances spacing against reach.
static const double INNER_REACH = 1.2;
static const double NEGLIGIBLE_SHARE = 1e-200; // where derivatives may be undefined
static const double ROOT_2_PI = 2.5066282746310002;
enum { LEAST_SHARING_ROWS = 3 }; // with fewer, each row's own exponentials cost no more

// derive() of core/hash.h, in each lane.
INLINE lanes derive_lanes(lanes key, uint64_t label) {
  lanes x = key + (label + 1) * 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31);
}

// Far enough inside (0, 1) that no quantile rounds to infinity.
INLINE vec unit_of(lanes digits) {
  return (vec)((digits >> 24 << 12) | (1U << 11) | (lanes)vec_all(1)) - 1;
}

INLINE lanes key_of_point(lanes key, size_t k) {
  return key + (k + 1) * 0xd1b54a32d192ed03U;
}

// An effect's points: where they are, the integrand exp(height) / divisor, and their weights.
typedef struct {
  lanes key;
  vec total, log_integral;
  size_t effect;
  vec *at, *height, *divisor, *weight;
  // If binary rows have them `shared`, the exponential of loading times point, and its reciprocal.
  vec *rise, *fall;
  bool shared;
} inner_points;

// Puts the row's predictor at each point in `by_point`. Returns the part that they share.
INLINE vec set_predictors(const cluster *c, const inner_points *p, size_t row) {
  const size_t i = row - c->first_row;
  const vec others = add_effects(c, row, 1, c->u, c->base[i]), own = c->loading[i * c->m->depth];
  for (size_t k = 0; k < c->m->points; k++)
    c->by_point[k] = vec_fma(own, p->at[k], others);
  return others;
}

INLINE row_points points_for_row(const cluster *c, const inner_points *p, size_t row) {
  set_predictors(c, p, row);
  return (row_points){.n = c->m->points * WIDTH,
                      .eta = (double *)c->by_point,
                      .extra = (double *)(c->by_point + c->m->points),
                      .value = (double *)p->height};
}

// Sets a binary row's predictors, and returns its odds at them.
INLINE const vec *odds_for_row(const cluster *c, const inner_points *p, size_t row) {
  const size_t count = c->m->points;
  const vec others = set_predictors(c, p, row);
  vec *odds = c->by_point + 3 * count;
  lanes direct = ~(lanes){0};
  if (p->shared) {
    const vec rise = clipped_exp(others), fall = 1 / rise;
    for (size_t k = 0; k < count; k++)
      odds[k] = vec_min(rise * p->rise[k], fall * p->fall[k]);
    direct = (lanes)(vec_max(others, -others) > vec_all(SAFE_EXPONENT));
  }
  if (any_lane(direct))
    for (size_t k = 0; k < count; k++)
      odds[k] = vec_select(direct, rarer_odds(c->by_point[k]), odds[k]);
  return odds;
}

static TARGET void add_outcomes(const cluster *c, inner_points *p, size_t first, size_t end) {
  const multilevel_rows *m = c->m;
  const size_t count = m->points;
  p->shared = m->one_loading && end - first >= LEAST_SHARING_ROWS;
  for (size_t k = 0; p->shared && k < count; k++) {
    p->rise[k] = clipped_exp(c->loading[0] * p->at[k]);
    p->fall[k] = 1 / p->rise[k];
  }
  for (size_t row = first; row < end; row++) {
    const vec *odds = odds_for_row(c, p, row), *eta = c->by_point;
    const double sign = m->sign[row];
    vec *height = p->height, *divisor = p->divisor;
    for (size_t k = 0; k < count; k++)
      add_outcome(sign * eta[k], odds[k], height + k, divisor + k);
    for (size_t k = 0; (row + 1) % DIVISOR_ROWS == 0 && k < count; k++) {
      height[k] -= vec_log(divisor[k]);
      divisor[k] = vec_all(1);
    }
  }
}

// Adds the log likelihood of the effect's own rows to its points.
INLINE void add_own_rows(const cluster *c, inner_points *p) {
  const multilevel_rows *m = c->m;
  const size_t first = m->order.first_row[p->effect], end = m->order.first_row[p->effect + 1];
  if (m->sign) {
    add_outcomes(c, p, first, end);
    return;
  }
  for (size_t row = first; row < end; row++) {
    const row_points at = points_for_row(c, p, row);
    m->add_terms(m->response, row, &at);
  }
}

// Of the effect j and all below it, given the values `u` of those above. The recursion is no deeper
// than a row has effects.
// NOLINTNEXTLINE(misc-no-recursion)
static TARGET inner_points integrate_effect(const cluster *c, size_t j, lanes key) {
  const multilevel_rows *m = c->m;
  const size_t count = m->points, above = column_length(c, j) - 1;
  vec *arrays = c->by_level + above * ARRAYS_BY_LEVEL * count;
  inner_points p = {.effect = j,
                    .key = derive_lanes(key, j),
                    .at = arrays,
                    .height = arrays + count,
                    .divisor = arrays + 2 * count,
                    .weight = arrays + 3 * count,
                    .rise = arrays + 4 * count,
                    .fall = arrays + 5 * count};
  const vec *column = column_of(c, j);
  vec centre = c->mode[j - c->first];
  for (size_t a = 1; a <= above; a++) {
    const size_t other = column_index(c, j)[a] - c->first;
    centre -= column[0] * column[a] * (c->u[other] - c->mode[other]);
  }
  const double spacing = 2 / (double)count;
  const vec scale = column[0] * (INNER_REACH * sqrt((double)count)), shift = unit_of(p.key);
  for (size_t k = 0; k < count; k++) {
    const vec t = (shift + (double)k) * spacing - 1, stretch = 1 / vec_sqrt((1 - t) * (1 + t));
    p.at[k] = centre + scale * t * stretch;
    p.height[k] = -p.at[k] * p.at[k] / 2;
    p.divisor[k] = vec_all(1);
    p.weight[k] = stretch * stretch * stretch;
  }
  add_own_rows(c, &p);
  for (size_t below = m->order.child[j]; below < m->order.effects; below = m->order.sibling[below])
    for (size_t k = 0; k < count; k++) {
      c->u[j - c->first] = p.at[k];
      p.height[k] += integrate_effect(c, below, key_of_point(p.key, k)).log_integral;
    }
  vec top = vec_all(-INFINITY);
  for (size_t k = 0; k < count; k++)
    top = vec_max(p.height[k], top);
  for (size_t k = 0; k < count; k++) {
    p.weight[k] *= vec_exp(p.height[k] - top) / p.divisor[k];
    p.total += p.weight[k];
  }
  p.log_integral = top + vec_log(p.total * scale * (spacing / ROOT_2_PI));
  return p;
}

// Returns the weighted sum of a row's slopes, and adds to `moment` that of slope times point.
INLINE vec mean_slope(const cluster *c, const inner_points *p, size_t row, vec *moment) {
  const multilevel_rows *m = c->m;
  const size_t count = m->points;
  vec *slope = c->by_point + 2 * count, *by_extra = slope + count, sum = vec_all(0);
  row_points at = points_for_row(c, p, row);
  at.slope = (double *)slope;
  at.by_extra = (double *)by_extra;
  at.second = (double *)(by_extra + count);
  m->add_terms(m->response, row, &at);
  for (size_t k = 0; k < count; k++) {
    const lanes counts = (lanes)(p->weight[k] > vec_all(NEGLIGIBLE_SHARE));
    const vec part = vec_select(counts, p->weight[k] * slope[k], vec_all(0));
    c->output[extra_place(m)] += vec_select(counts, p->weight[k] * by_extra[k], vec_all(0));
    *moment += part * p->at[k];
    sum += part;
  }
  return sum;
}

INLINE vec mean_outcome_slope(const cluster *c, const inner_points *p, size_t row, vec *moment) {
  const vec *odds = odds_for_row(c, p, row);
  const double sign = c->m->sign[row];
  vec sum = vec_all(0), by_point = vec_all(0);
  for (size_t k = 0; k < c->m->points; k++) {
    const vec part = p->weight[k] * outcome_slope(sign * c->by_point[k], odds[k]);
    by_point = vec_fma(part, p->at[k], by_point);
    sum += part;
  }
  *moment += sign * by_point;
  return sign * sum;
}

// Adds to the posterior means that the gradient needs. `share` is the weight of the effects above.
// NOLINTNEXTLINE(misc-no-recursion)
static TARGET void add_means(const cluster *c, const inner_points *p, vec share) {
  const multilevel_rows *m = c->m;
  const size_t count = m->points, j = p->effect;
  share /= p->total;
  for (size_t k = 0; k < count; k++) {
    p->weight[k] *= share;
    c->mean[j - c->first] += p->weight[k] * p->at[k];
  }
  for (size_t row = m->order.first_row[j]; row < m->order.first_row[j + 1]; row++) {
    vec *moment = c->moment + (row - c->first_row) * m->depth;
    const vec sum = m->sign ? mean_outcome_slope(c, p, row, moment) : mean_slope(c, p, row, moment);
    c->slope[row - c->first_row] += sum;
    for (size_t a = 1; a < m->depth; a++)
      moment[a] += sum * c->u[m->effect[row * m->width + a] - c->first];
  }
  for (size_t below = m->order.child[j]; below < m->order.effects; below = m->order.sibling[below])
    for (size_t k = 0; k < count; k++) {
      c->u[j - c->first] = p->at[k];
      const inner_points next = integrate_effect(c, below, key_of_point(p->key, k));
      add_means(c, &next, p->weight[k]);
    }
}

// Picks among the very points that gave the estimate, so the draw is exact for the outer weight.
// NOLINTNEXTLINE(misc-no-recursion)
static TARGET void pick_effects(const cluster *c, const inner_points *p) {
  const elimination *order = &c->m->order;
  const size_t j = p->effect;
  vec left = c->draw[j] * p->total, value = p->at[0], key = (vec)key_of_point(p->key, 0);
  for (size_t k = 1; k < c->m->points; k++) {
    left -= p->weight[k - 1];
    const lanes further = (lanes)(left > vec_all(0));
    value = vec_select(further, p->at[k], value);
    key = vec_select(further, (vec)key_of_point(p->key, k), key);
  }
  c->draw[j] = c->u[j - c->first] = value;
  for (size_t below = order->child[j]; below < order->effects; below = order->sibling[below]) {
    const inner_points next = integrate_effect(c, below, (lanes)key);
    pick_effects(c, &next);
  }
}

// The derivatives by beta and by the sampled effects, from that by a row's predictor.
INLINE void add_given_slopes(const multilevel_rows *m, size_t row, vec slope, vec *output) {
  for (size_t j = 0; j < m->coefficients; j++)
    output[j] += slope * m->design[row * m->coefficients + j];
  for (size_t k = row * m->width + m->depth; k < (row + 1) * m->width; k++)
    output[sampled_place(m) + m->effect[k]] += slope * m->z[k];
}

// The gradient of the log integral is the posterior mean of the integrand's. The derivative by u
// has mean zero, so it serves as a control variate, without which large groups would be noisy.
static TARGET void add_gradient(const cluster *c) {
  const multilevel_rows *m = c->m;
  for (size_t j = 0; j < c->end - c->first; j++)
    c->step[j] = -c->mean[j];
  add_slopes(c, c->step);
  solve_forward(c, c->step);
  solve_backward(c, c->step);
  for (size_t row = c->first_row, i = 0; row < c->end_row; row++, i++) {
    const vec change = -c->curvature[i] * add_effects(c, row, 0, c->step, vec_all(0));
    add_given_slopes(m, row, c->slope[i] + change, c->output);
    for (size_t a = 0; a < m->depth; a++) {
      const size_t j = m->effect[row * m->width + a] - c->first;
      const vec moment =
          c->moment[i * m->depth + a] + change * c->mode[j] + c->slope[i] * c->step[j];
      for (size_t k = a; k < m->term_end[a]; k++)
        c->output[loading_place(m) + k + a * m->depth] += moment * m->z[row * m->width + k];
    }
  }
}

static TARGET vec integrate_by_points(const cluster *c, lanes key, bool gradient) {
  find_modes(c);
  if (gradient) {
    const size_t rows = c->end_row - c->first_row;
    memset(c->slope, 0, rows * sizeof(vec));
    memset(c->moment, 0, rows * c->m->depth * sizeof(vec));
    memset(c->mean, 0, (c->end - c->first) * sizeof(vec));
  }
  vec total = vec_all(0);
  for (size_t j = c->first; j < c->end; j++) {
    if (column_length(c, j) > 1)
      continue;
    const inner_points root = integrate_effect(c, j, key);
    total += root.log_integral;
    if (gradient)
      add_means(c, &root, vec_all(1));
    else if (c->draw)
      pick_effects(c, &root);
  }
  if (gradient)
    add_gradient(c);
  return total;
}

// The residuals are formed anew, since a difference of squares would lose digits if sigma is small.
static TARGET vec integrate_normal(const cluster *c) {
  const vec sigma = c->input[extra_place(c->m)];
  solve_working(c, 1 / (sigma * sigma));
  vec total = vec_all(0);
  for (size_t row = c->first_row, i = 0; row < c->end_row; row++, i++) {
    const vec residual = add_effects(c, row, 0, c->mode, c->base[i] - c->m->working[row]);
    total -= c->curvature[i] * residual * residual / 2;
  }
  if (c->draw)
    solve_backward(c, c->draw + c->first);
  for (size_t j = c->first; j < c->end; j++) {
    const vec mode = c->mode[j - c->first];
    total += vec_log(*column_of(c, j)) - mode * mode / 2;
    if (c->draw)
      c->draw[j] += mode;
  }
  return total;
}

static TARGET void add_plain_rows(const multilevel_rows *m, const multilevel_task *task) {
  const vec *input = (const vec *)task->input;
  vec *output = (vec *)task->output, slope, second, by_extra;
  row_sum sum = {vec_all(0), vec_all(1)};
  for (size_t row = task->first; row < task->end; row++) {
    differentiate_row(m, row, given_predictor(m, input, row), input + extra_place(m), &sum, &slope,
                      &second, &by_extra);
    if (task->gradient) {
      add_given_slopes(m, row, slope, output);
      output[extra_place(m)] += by_extra;
    }
  }
  output[value_place(m)] += sum.value - vec_log(sum.divisor);
}

INLINE vec *take_vectors(vec **work, size_t count) {
  *work += count;
  return *work - count;
}

static TARGET cluster new_cluster(const multilevel_rows *m, const multilevel_task *task) {
  const elimination *e = &m->order;
  cluster c = {.m = m,
               .input = (const vec *)task->input,
               .output = (vec *)task->output,
               .draw = (vec *)task->draw};
  vec *work = (vec *)task->work;
  vec **by_row[ARRAYS_BY_ROW] = {&c.base, &c.curvature, &c.slope};
  vec **by_effect[ARRAYS_BY_EFFECT] = {&c.u, &c.mode, &c.step, &c.previous, &c.mean};
  for (size_t k = 0; k < ARRAYS_BY_ROW; k++)
    *by_row[k] = take_vectors(&work, e->most_rows);
  for (size_t k = 0; k < ARRAYS_BY_EFFECT; k++)
    *by_effect[k] = take_vectors(&work, e->most_effects);
  c.loading = take_vectors(&work, e->most_rows * m->depth);
  c.moment = take_vectors(&work, e->most_rows * m->depth);
  c.entry = take_vectors(&work, e->most_entries);
  c.by_point = take_vectors(&work, ARRAYS_BY_POINT * m->points);
  c.by_level = work;
  for (size_t k = 0; k < m->points; k++)
    c.by_point[m->points + k] = c.input[extra_place(m)];
  return c;
}

static TARGET void integrate_groups(const multilevel_rows *m, const multilevel_task *task) {
  if (m->depth == 0) {
    add_plain_rows(m, task);
    return;
  }
  const elimination *e = &m->order;
  cluster c = new_cluster(m, task);
  lanes key;
  memcpy(&key, task->key, sizeof key);
  for (size_t k = task->first; k < task->end; k++) {
    c.first = e->first_effect[k];
    c.end = e->first_effect[k + 1];
    c.first_row = e->first_row[c.first];
    c.end_row = e->first_row[c.end];
    c.first_entry = e->first_entry[c.first];
    load_rows(&c);
    c.output[value_place(m)] +=
        m->points == 0 ? integrate_normal(&c) : integrate_by_points(&c, key, task->gradient);
  }
}

#endif
