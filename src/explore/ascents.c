#include "explore/ascents.h"

#include <math.h>

#include "core/linalg.h"
#include "explore/tuning.h"

// Vectors are in the plan's whitened coordinates.
typedef struct {
  size_t row, pairs;
  double *z, *gradient, *direction;
  double *moves, *changes; // the last few steps, and the falls in the gradient over them
  double height, step, longest;
  double best_step, best_height;
  int level_steps;
} walker;

typedef struct {
  const ascent_plan *plan;
  size_t dim, n;
  walker *active;
} cohort;

static double dot(const double *a, const double *b, size_t n) {
  return simd_best()->dot(a, NULL, b, n);
}

static void add_scaled(double *to, double factor, const double *from, size_t n) {
  simd_best()->add_product(to, factor, from, NULL, n);
}

// Row i becomes the point `step` along the walker's direction.
static void put_point(const cohort *c, const walker *w, double step, points at, size_t i) {
  const void *mark = scratch_open();
  double *z = new_copy(w->z, c->dim), *x = new_copy(c->plan->centre, c->dim);
  add_scaled(z, step, w->direction, c->dim);
  add_product(x, c->plan->axes, z, c->dim);
  points_set(at, i, x);
  scratch_close(mark);
}

static points current_points(const cohort *c) {
  const points at = points_new(c->n, c->dim);
  for (size_t i = 0; i < c->n; i++)
    put_point(c, &c->active[i], 0, at, i);
  return at;
}

static double evals_left(const cohort *c) {
  return c->plan->last_eval - *c->plan->target->evals;
}

static double reach_of(const cohort *c, const walker *w) {
  return 1 + sqrt(squared_length(w->z, c->dim));
}

// One walker after another: the user's gradient, or forward differences.
static double *new_gradients(const cohort *c) {
  const target *t = c->plan->target;
  const size_t dim = c->dim;
  const points here = current_points(c);
  double *slopes = ALLOC(double, (c->n * dim));
  if (t->derivative.call) {
    double *raw = ALLOC(double, (c->n * dim));
    target_differentiate(t, here, NULL, raw);
    for (size_t i = 0; i < c->n * dim; i++)
      slopes[i] = dot(c->plan->axes + i % dim * dim, raw + i / dim * dim, dim);
    return slopes;
  }
  const points ahead = points_new(c->n * dim, dim);
  double *step = ALLOC(double, c->n);
  for (size_t i = 0; i < c->n; i++) {
    step[i] = FORWARD_STEP * (reach_of(c, &c->active[i]) + sqrt(fabs(c->plan->top)));
    for (size_t l = 0; l < dim; l++)
      for (size_t j = 0; j < dim; j++)
        points_column(ahead, l)[i * dim + j] =
            points_column(here, l)[i] + step[i] * c->plan->axes[l + j * dim];
  }
  target_evaluate(t, ahead, slopes);
  for (size_t i = 0; i < c->n * dim; i++)
    slopes[i] = (slopes[i] - c->active[i / dim].height) / step[i / dim];
  return slopes;
}

// Keeps the last step, unless the target was not concave along it.
static void remember(walker *w, const double *gradient, size_t dim) {
  add_scaled(w->gradient, -1, gradient, dim);
  if (w->best_step * dot(w->direction, w->gradient, dim) > 0) {
    const size_t slot = w->pairs++ % ASCENT_MEMORY;
    for (size_t j = 0; j < dim; j++)
      w->moves[slot * dim + j] = w->best_step * w->direction[j];
    copy(w->changes + slot * dim, w->gradient, dim);
  }
  copy(w->gradient, gradient, dim);
}

// The two loops of Nocedal (1980). With no past, the step is one that would reach the main mode's
// height on a round normal.
static void choose_direction(const cohort *c, walker *w) {
  const size_t dim = c->dim, kept = min_size(w->pairs, ASCENT_MEMORY);
  double alpha[ASCENT_MEMORY];
  double scale = 2 * (1 + fabs(c->plan->top - w->height)) / squared_length(w->gradient, dim);
  copy(w->direction, w->gradient, dim);
  for (size_t back = 0; back < kept; back++) {
    const size_t slot = (w->pairs - 1 - back) % ASCENT_MEMORY;
    const double *s = w->moves + slot * dim, *y = w->changes + slot * dim;
    alpha[back] = dot(s, w->direction, dim) / dot(s, y, dim);
    add_scaled(w->direction, -alpha[back], y, dim);
    if (back == 0)
      scale = dot(s, y, dim) / squared_length(y, dim);
  }
  for (size_t j = 0; j < dim; j++)
    w->direction[j] *= scale;
  for (size_t back = kept; back-- > 0;) {
    const size_t slot = (w->pairs - 1 - back) % ASCENT_MEMORY;
    const double *s = w->moves + slot * dim, *y = w->changes + slot * dim;
    add_scaled(w->direction, alpha[back] - dot(y, w->direction, dim) / dot(s, y, dim), s, dim);
  }
}

// As in a single search, no step may be astronomically long.
static double longest_step(const cohort *c, const walker *w) {
  double longest = (STRIDE_SDS + reach_of(c, w)) / sqrt(squared_length(w->direction, c->dim));
  double *change = new_filled(c->dim, 0);
  add_product(change, c->plan->axes, w->direction, c->dim);
  for (size_t j = 0; j < c->dim; j++)
    if (c->plan->target->box.logarithmic[j])
      longest = fmin(longest, STRIDE / fabs(change[j]));
  return longest;
}

// Shortens a step until it gains, or lengthens it while it does. A step of 0 is finished.
static void search_lines(const cohort *c) {
  points at = points_new(c->n, c->dim);
  double *value = ALLOC(double, c->n);
  for (int trial = 0; trial < MOST_LINE_TRIALS; trial++) {
    at.n = 0;
    for (const walker *w = c->active; w < c->active + c->n; w++)
      if (w->step > 0)
        put_point(c, w, w->step, at, at.n++);
    if (at.n == 0 || (double)at.n > evals_left(c))
      return;
    target_evaluate(c->plan->target, at, value);
    const double *next = value;
    for (walker *w = c->active; w < c->active + c->n; w++) {
      if (!(w->step > 0))
        continue;
      const bool gained = *next > w->best_height, growing = trial == 0 || w->best_step > 0;
      if (gained) {
        w->best_step = w->step;
        w->best_height = *next;
      }
      next++;
      if (gained)
        w->step = growing && 2 * w->step <= w->longest ? 2 * w->step : 0;
      else
        w->step = w->best_step > 0 ? 0 : LINE_SHRINK * w->step;
    }
  }
}

static void take_steps(const cohort *c) {
  const double *gradients = new_gradients(c);
  for (size_t i = 0; i < c->n; i++) {
    walker *w = &c->active[i];
    double *gradient = new_copy(gradients + i * c->dim, c->dim);
    for (size_t j = 0; j < c->dim; j++)
      gradient[j] = isfinite(gradient[j]) ? gradient[j] : 0;
    remember(w, gradient, c->dim);
    choose_direction(c, w);
    if (!all_finite(w->direction, c->dim))
      fill(w->direction, c->dim, 0);
    w->longest = longest_step(c, w);
    w->step = isfinite(w->longest) ? fmin(w->longest, 1) : 0;
    w->best_step = 0;
    w->best_height = w->height;
  }
  search_lines(c);
  for (walker *w = c->active; w < c->active + c->n; w++) {
    add_scaled(w->z, w->best_step, w->direction, c->dim);
    w->level_steps = w->best_height - w->height > LEVEL_GAIN ? 0 : w->level_steps + 1;
    w->pairs = w->best_step > 0 ? w->pairs : 0;
    w->height = w->best_height;
  }
}

// Writes the walkers' places out, and lets go of those that are finished.
static void report(cohort *c, points x, double *height) {
  const points here = current_points(c);
  double *log_known = ALLOC(double, c->n), *point = ALLOC(double, c->dim);
  mixture_log_density(c->plan->known, here, log_known, 1);
  size_t kept = 0;
  for (size_t i = 0; i < here.n; i++) {
    const walker w = c->active[i];
    points_get(here, i, point);
    points_set(x, w.row, point);
    height[w.row] = w.height;
    if (w.level_steps < MOST_LEVEL_STEPS && isfinite(w.height) && !(log_known[i] > c->plan->bulk))
      c->active[kept++] = w;
  }
  c->n = kept;
}

void ascend_together(const ascent_plan *plan, points x, double *height) {
  const size_t dim = x.dim;
  cohort c = {plan, dim, x.n, ALLOC(walker, x.n)};
  for (size_t i = 0; i < x.n; i++) {
    double *room = new_filled((3 + 2 * ASCENT_MEMORY) * dim, 0);
    c.active[i] = (walker){.row = i,
                           .z = room,
                           .gradient = room + dim,
                           .direction = room + 2 * dim,
                           .moves = room + 3 * dim,
                           .changes = room + (3 + ASCENT_MEMORY) * dim,
                           .height = height[i]};
    points_get(x, i, room);
    add_scaled(room, -1, plan->centre, dim);
    solve_lower(plan->axes, room, dim);
  }
  const double step_cost = 1 + (plan->target->derivative.call ? 1 : (double)dim);
  report(&c, x, height);
  for (size_t step = 0; step < ASCENT_STEPS + dim; step++) {
    // When the evaluations run short, the first walkers get what is left.
    c.n = (size_t)fmax(fmin((double)c.n, floor(evals_left(&c) / step_cost)), 0);
    if (c.n == 0)
      return;
    const void *mark = scratch_open();
    take_steps(&c);
    report(&c, x, height);
    scratch_close(mark);
  }
}
