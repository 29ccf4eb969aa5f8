#include "explore/newton.h"

#include <math.h>

#include "core/linalg.h"
#include "explore/quadratic.h"
#include "explore/tuning.h"

static size_t find_known(const mixture *known, const double *x) {
  const void *mark = scratch_open();
  double *z = ALLOC(double, known->dim);
  size_t k = 0;
  for (; k < known->size; k++) {
    for (size_t j = 0; j < known->dim; j++)
      z[j] = x[j] - mixture_location(known, k)[j];
    solve_lower(mixture_scale(known, k), z, known->dim);
    if (squared_length(z, known->dim) < 1 + REJOIN_SHARE * (double)known->dim)
      break;
  }
  scratch_close(mark);
  return k;
}

// The trust region. A Newton step can be astronomically long, and would overflow in the user's
// code. So from a point that has been reached, each coordinate may at most triple, or move by a few
// units or sds. `least` is the larger of those two.
static void find_reach(const whitening *f, const double *least, double *reach) {
  for (size_t j = 0; j < f->dim; j++)
    reach[j] = f->target->box.logarithmic[j] ? STRIDE : fmax(least[j], 2 * fabs(f->centre[j]));
}

typedef struct {
  double at, height;
} line_point;

// Places on the line are multiples of Newton's step.
typedef struct {
  whitening *f; // at the best point
  const mixture *known;
  const double *origin, *step, *least_reach;
  double height, slope; // at the origin
  line_point before, best, beyond;
  size_t rejoined;
} line;

static double furthest_place(const line *l) {
  double *reach = ALLOC(double, l->f->dim), further = INFINITY;
  find_reach(l->f, l->least_reach, reach);
  for (size_t j = 0; j < l->f->dim; j++)
    further = fmin(further, reach[j] / fabs(l->step[j]));
  return l->best.at + further;
}

static void try_place(line *l, double at) {
  whitening *f = l->f;
  double *x = new_copy(l->origin, f->dim);
  simd_best()->add_product(x, at, l->step, NULL, f->dim);
  const line_point tried = {at, target_at(f->target, x)};
  const bool ahead = at > l->best.at;
  if (!(tried.height > l->best.height)) {
    *(ahead ? &l->beyond : &l->before) = tried;
    return;
  }
  *(ahead ? &l->before : &l->beyond) = l->best;
  l->best = tried;
  whitening_move(f, x, tried.height);
  l->rejoined = find_known(l->known, x);
}

// The peak of the parabola through a point and the origin, with the slope there.
static double peak_from_origin(const line *l, line_point p) {
  const double shortfall = l->slope * p.at - (p.height - l->height);
  return shortfall > 0 ? l->slope * p.at * p.at / (2 * shortfall) : INFINITY;
}

// The peak of the parabola through the bracket, kept off its points. 0 if little is left to gain.
static double peak_in_bracket(const line *l) {
  const double left = l->best.at - l->before.at, right = l->beyond.at - l->best.at;
  const double rise = (l->best.height - l->before.height) / left;
  const double fall = (l->best.height - l->beyond.height) / right;
  if (!isfinite(rise + fall) || fmax(rise * right, fall * left) < WORTH_REFINING)
    return 0;
  const double move = (rise * right - fall * left) / (2 * (rise + fall));
  const double side = move > 0 ? right : -left;
  if (fabs(move) * (rise + fall) / (left + right) * fabs(move) < WORTH_REFINING)
    return 0;
  return l->best.at + side * fmax(move / side, LEAST_SHORTENING);
}

// Where to look next, or 0.
static double next_place(const line *l, int *refinements) {
  if (l->best.at == 0) {
    const double at = l->beyond.at;
    const bool hopeless =
        fmax(l->slope, at) * at < pow(GRADIENT_TOLERANCE, 2) + NOISE_SDS * l->f->noise;
    return hopeless ? 0 : fmin(fmax(peak_from_origin(l, l->beyond), LEAST_SHORTENING * at), at / 2);
  }
  if (isfinite(l->beyond.at))
    return (*refinements)++ < MOST_TRIES ? peak_in_bracket(l) : 0;
  const double at = l->best.at, peak = peak_from_origin(l, l->best);
  // Far out in a steep tail the first step gains nearly all, and yet there is far to go.
  if (at <= 1 && peak < (1 + MODEL_TOLERANCE) * at)
    return 0;
  return fmin(at < 1 ? fmin(peak, 1) : fmax(2 * at, fmin(peak, MOST_STRETCH * at)),
              furthest_place(l));
}

static line search_line(whitening *f, const mixture *known, const quadratic *q,
                        const double *least_reach) {
  double *step = new_filled(f->dim, 0);
  add_product(step, f->axes, q->move, f->dim);
  line l = {.f = f,
            .known = known,
            .origin = new_copy(f->centre, f->dim),
            .step = step,
            .least_reach = least_reach,
            .height = f->height,
            .slope = simd_best()->dot(q->slope, NULL, q->move, f->dim),
            .before = {0, f->height},
            .best = {0, f->height},
            .beyond = {INFINITY, -INFINITY},
            .rejoined = known->size};
  double at = all_finite(step, f->dim) ? fmin(furthest_place(&l), 1) : 0;
  for (int trial = 0, refinements = 0; trial < MOST_PROBES && at > 0; trial++) {
    if (l.rejoined < known->size || !whitening_can_afford(f, 1))
      break;
    try_place(&l, at);
    at = next_place(&l, &refinements);
  }
  return l;
}

// Notes the log mass at the centre. True if it shows the neck of a funnel.
static bool note_mass(ascent *a, const whitening *f, double log_mass) {
  if (log_mass > a->most_mass) {
    a->most_mass = log_mass;
    a->height_then = f->height;
  }
  return log_mass < a->most_mass - NECK_MASS_LOSS &&
         f->height > a->height_then + NECK_RISE * (double)f->dim;
}

// A full Hessian is measured once the steps since the last have cost as much, so that Hessians take
// at most half of the evaluations. One near the peak is needed in any case.
static void consider_full_hessian(quadratic *q, const whitening *f, ascent *a, size_t spent,
                                  bool *had_near) {
  const size_t cost = quadratic_full_cost(q, f);
  const bool near = quadratic_distance(q, f->dim) < NEAR_PEAK;
  a->allowance += spent;
  if ((a->allowance < cost && (!near || *had_near)) || !whitening_can_afford(f, cost + 1))
    return;
  a->allowance = 0;
  *had_near = *had_near || near;
  quadratic_measure_in_full(q, f);
}

// One model and the step that it suggests. False if the round should end.
static bool take_step(whitening *f, ascent *a, quadratic *q, const double *least_reach,
                      progress *made) {
  const double log_mass = quadratic_log_mass(q, f);
  if (a->first_axes) {
    quadratic_scale_axes(q, f, a->first_axes);
    a->first_axes = NULL;
  }
  const bool is_peak = quadratic_whiten(q, f);
  const double distance = sqrt(squared_length(q->move, f->dim));
  made->in_neck = note_mass(a, f, log_mass);
  made->stationary = distance < fmax(GRADIENT_TOLERANCE, NOISE_SDS * quadratic_noise(q, f));
  made->whitened = is_peak && made->stationary;
  if (made->stationary || made->in_neck)
    return false;
  const line l = search_line(f, a->known, q, least_reach);
  made->rejoined = l.rejoined;
  made->whitened = is_peak && distance < LAST_MOVE && l.best.at == 1;
  return l.best.at > 0 && !made->whitened && l.rejoined == a->known->size;
}

progress newton_ascend(whitening *f, ascent *a) {
  const void *mark = scratch_open();
  const size_t dim = f->dim;
  const double first_height = f->height;
  double *least_reach = row_lengths(f->axes, dim), *reach = ALLOC(double, dim);
  for (size_t j = 0; j < dim; j++)
    least_reach[j] = fmax(STRIDE, STRIDE_SDS * least_reach[j]);
  quadratic q = quadratic_new(dim);
  progress made = {.rejoined = find_known(a->known, f->centre)};
  bool going = made.rejoined == a->known->size, had_near = false;
  for (size_t step = 0; going && step < MOST_ROUNDS + dim; step++) {
    const void *step_mark = scratch_open();
    const double before = *f->target->evals;
    find_reach(f, least_reach, reach);
    going = quadratic_measure_axes(&q, f, reach);
    if (going) {
      consider_full_hessian(&q, f, a, (size_t)(*f->target->evals - before) + 1, &had_near);
      going = take_step(f, a, &q, least_reach, &made);
    }
    scratch_close(step_mark);
  }
  made.gain = f->height - first_height;
  scratch_close(mark);
  return made;
}
