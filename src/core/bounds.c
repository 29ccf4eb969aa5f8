#include "core/bounds.h"

#include <float.h>
#include <math.h>

#include "core/correlations.h"

// Denormal distances are avoided too: their reciprocals overflow in the user's arithmetic.
static double just_inside(double bound, double other) {
  const double next = nextafter(bound, other);
  return fabs(next) < DBL_MIN && fabs(other) > DBL_MIN ? copysign(DBL_MIN, other - bound) : next;
}

static void constrain_column(double lower, double upper, const double *y, size_t n, double *x,
                             double *log_jacobian) {
  const double least = just_inside(lower, upper), most = just_inside(upper, lower);
  if (isfinite(lower) && isfinite(upper)) {
    const double half_width = upper / 2 - lower / 2, log_width = log(half_width) + log(2);
    for (size_t i = 0; i < n; i++) {
      // Measured from the nearer bound, to keep precision at both ends.
      const double odds = exp(-fabs(y[i])), gap = half_width * (2 * odds / (1 + odds));
      log_jacobian[i] += log_width - fabs(y[i]) - 2 * log1p(odds);
      x[i] = y[i] < 0 ? fmax(lower + gap, least) : fmin(upper - gap, most);
    }
  } else if (isfinite(lower) || isfinite(upper)) {
    for (size_t i = 0; i < n; i++) {
      log_jacobian[i] += y[i];
      x[i] = isfinite(lower) ? fmax(lower + exp(y[i]), least) : fmin(upper - exp(y[i]), most);
    }
  } else {
    copy(x, y, n);
  }
}

// The logit that is `y` / `unit` more than that of 0 gives x = expm1(t) / (1 / -lower + e^t /
// upper), which keeps every digit near 0. An infinite bound drops out.
static void constrain_far(double lower, double upper, double unit, const double *y, size_t n,
                          double *x, double *log_jacobian) {
  const double below = unit / -lower, above = unit / upper;
  for (size_t i = 0; i < n; i++) {
    const double t = fabs(y[i]) / unit, near = y[i] < 0 ? below : above;
    const double divisor = near + (y[i] < 0 ? above : below) * exp(-t);
    x[i] = copysign(unit * -expm1(-t) / divisor, y[i]);
    x[i] = isfinite(x[i]) ? fmin(fmax(x[i], nextafter(lower, 0)), nextafter(upper, 0)) : x[i];
    log_jacobian[i] += log(below + above) - t - 2 * log(divisor);
  }
}

bounds new_bounds(const double *lower, const double *upper, const double *far, size_t width,
                  const group *groups, size_t n_groups) {
  size_t *coordinate = ALLOC(size_t, width), free_dim = 0;
  bool *grouped = ALLOC(bool, width), *implied = ALLOC(bool, width), *follows = ALLOC(bool, width);
  bool *logarithmic = ALLOC(bool, width);
  for (size_t j = 0; j < width; j++)
    grouped[j] = implied[j] = follows[j] = false;
  for (const group *g = groups; g < groups + n_groups; g++) {
    for (size_t k = 0; k < g->size; k++) {
      grouped[g->member[k]] = true;
      follows[g->member[k]] = k > 0;
    }
    implied[g->member[g->size - 1]] = g->kind == GROUP_SIMPLEX;
  }
  for (size_t j = 0; j < width; j++) {
    coordinate[j] = implied[j] ? 0 : free_dim;
    if (!implied[j])
      logarithmic[free_dim++] =
          follows[j] || (far[j] == 0 && (isfinite(lower[j]) || isfinite(upper[j])));
  }
  return (bounds){width, free_dim, n_groups,   lower,   upper,
                  far,   groups,   coordinate, grouped, logarithmic};
}

static double *free_column(bounds box, points free, size_t parameter) {
  return points_column(free, box.coordinate[parameter]);
}

// Stick breaking: each member takes a logistic share of what is left, and the last takes the rest.
// The Jacobian is the product of all the members.
static void constrain_simplex(bounds box, group g, points free, points boxed,
                              double *log_jacobian) {
  const double least = just_inside(0, 1), most = just_inside(1, 0);
  for (size_t i = 0; i < free.n; i++) {
    double log_left = 0;
    for (size_t k = 0; k < g.size; k++) {
      double log_x = log_left;
      if (k + 1 < g.size) {
        const double y = free_column(box, free, g.member[k])[i], excess = log1p(exp(-fabs(y)));
        log_x += fmin(y, 0) - excess;
        log_left += fmin(-y, 0) - excess;
      }
      log_jacobian[i] += log_x;
      points_column(boxed, g.member[k])[i] = fmin(fmax(exp(log_x), least), most);
    }
  }
}

// The lower bound of an ordering's kth member, given the one before.
static double floor_of(bounds box, group g, size_t k, points boxed, size_t i) {
  const double lower = box.lower[g.member[k]];
  return k > 0 ? fmax(lower, points_column(boxed, g.member[k - 1])[i]) : lower;
}

static void constrain_ordered(bounds box, group g, points free, points boxed,
                              double *log_jacobian) {
  for (size_t k = 0; k < g.size; k++) {
    const size_t j = g.member[k];
    for (size_t i = 0; box.far[j] == 0 && i < free.n; i++)
      constrain_column(floor_of(box, g, k, boxed, i), box.upper[j], free_column(box, free, j) + i,
                       1, points_column(boxed, j) + i, log_jacobian + i);
  }
}

static void constrain_matrix(bounds box, group g, points free, points boxed, double *log_jacobian) {
  double y[MOST_CORRELATIONS] = {0}, r[MOST_CORRELATIONS] = {0};
  for (size_t i = 0; i < free.n; i++) {
    for (size_t k = 0; k < g.size; k++)
      y[k] = free_column(box, free, g.member[k])[i];
    log_jacobian[i] += constrain_correlations(y, g.size, r);
    for (size_t k = 0; k < g.size; k++)
      points_column(boxed, g.member[k])[i] = r[k];
  }
}

void constrain(bounds box, points free, points boxed, double *log_jacobian) {
  fill(log_jacobian, free.n, 0);
  for (size_t j = 0; j < box.width; j++)
    if (box.far[j] > 0)
      constrain_far(box.lower[j], box.upper[j], box.far[j], free_column(box, free, j), free.n,
                    points_column(boxed, j), log_jacobian);
    else if (!box.grouped[j])
      constrain_column(box.lower[j], box.upper[j], free_column(box, free, j), free.n,
                       points_column(boxed, j), log_jacobian);
  static void (*const BY_KIND[])(bounds, group, points, points, double *) = {
      constrain_simplex, constrain_ordered, constrain_matrix};
  for (const group *g = box.groups; g < box.groups + box.n_groups; g++)
    BY_KIND[g->kind](box, *g, free, boxed, log_jacobian);
}

static double unconstrain_value(double lower, double upper, double x) {
  if (isfinite(lower))
    return log(x - lower) - (isfinite(upper) ? log(upper - x) : 0);
  return isfinite(upper) ? log(upper - x) : x;
}

static void unconstrain_simplex(bounds box, group g, points boxed, points free) {
  for (size_t i = 0; i < boxed.n; i++) {
    double left = points_column(boxed, g.member[g.size - 1])[i];
    for (size_t k = g.size - 1; k-- > 0;) {
      const double x = points_column(boxed, g.member[k])[i];
      free_column(box, free, g.member[k])[i] = log(x) - log(left);
      left += x;
    }
  }
}

// Rounding can tie two members, whose gap is then taken as the smallest that there can be.
static void unconstrain_ordered(bounds box, group g, points boxed, points free) {
  for (size_t k = 0; k < g.size; k++) {
    const size_t j = g.member[k];
    for (size_t i = 0; box.far[j] == 0 && i < boxed.n; i++) {
      const double lower = floor_of(box, g, k, boxed, i), x = points_column(boxed, j)[i];
      free_column(box, free, j)[i] =
          x <= lower ? log(DBL_MIN) : fmin(unconstrain_value(lower, box.upper[j], x), DBL_MAX);
    }
  }
}

static void unconstrain_matrix(bounds box, group g, points boxed, points free) {
  double y[MOST_CORRELATIONS] = {0}, r[MOST_CORRELATIONS] = {0};
  for (size_t i = 0; i < boxed.n; i++) {
    for (size_t k = 0; k < g.size; k++)
      r[k] = points_column(boxed, g.member[k])[i];
    unconstrain_correlations(r, g.size, y);
    for (size_t k = 0; k < g.size; k++)
      free_column(box, free, g.member[k])[i] = y[k];
  }
}

void unconstrain(bounds box, points boxed, points free) {
  for (size_t j = 0; j < box.width; j++) {
    const double *x = points_column(boxed, j);
    const double lower = box.lower[j], upper = box.upper[j], unit = box.far[j];
    for (size_t i = 0; (unit > 0 || !box.grouped[j]) && i < boxed.n; i++)
      free_column(box, free, j)[i] = unit > 0 ? unit * (log1p(-x[i] / lower) - log1p(-x[i] / upper))
                                              : unconstrain_value(lower, upper, x[i]);
  }
  static void (*const BY_KIND[])(bounds, group, points, points) = {
      unconstrain_simplex, unconstrain_ordered, unconstrain_matrix};
  for (const group *g = box.groups; g < box.groups + box.n_groups; g++)
    BY_KIND[g->kind](box, *g, boxed, free);
}

static double chain_rule(double lower, double upper, double x, double slope) {
  if (!isfinite(lower))
    return isfinite(upper) ? 1 - slope * (upper - x) : slope;
  if (!isfinite(upper))
    return 1 + slope * (x - lower);
  const double share = (upper / 2 - x / 2) / (upper / 2 - lower / 2);
  return slope * (x - lower) * share + 2 * share - 1;
}

static void simplex_gradient(bounds box, group g, points boxed, const double *own, double *free) {
  double left = 0, later = 0;
  for (size_t k = g.size; k-- > 0;) {
    const size_t j = g.member[k];
    const double x = *points_column(boxed, j), term = own[j] * x + 1;
    left += x;
    later += term;
    if (k + 1 < g.size)
      free[box.coordinate[j]] = term - x / left * later;
  }
}

// A member is carried along by the one before, while that is its floor.
static void ordered_gradient(bounds box, group g, points boxed, double *own, double *free) {
  for (size_t k = g.size; k-- > 0;) {
    const size_t j = g.member[k];
    const double lower = floor_of(box, g, k, boxed, 0), upper = box.upper[j];
    const double x = *points_column(boxed, j);
    free[box.coordinate[j]] = chain_rule(lower, upper, x, own[j]);
    if (lower > box.lower[j])
      own[g.member[k - 1]] +=
          isfinite(upper) ? (own[j] * (upper - x) - 1) / (upper - lower) : own[j];
  }
}

static void matrix_gradient(bounds box, group g, points boxed, const double *own, double *free) {
  double r[MOST_CORRELATIONS] = {0}, by_r[MOST_CORRELATIONS] = {0}, by_y[MOST_CORRELATIONS] = {0};
  for (size_t k = 0; k < g.size; k++) {
    r[k] = *points_column(boxed, g.member[k]);
    by_r[k] = own[g.member[k]];
  }
  correlations_gradient(r, g.size, by_r, by_y);
  for (size_t k = 0; k < g.size; k++)
    free[box.coordinate[g.member[k]]] = by_y[k];
}

void free_gradient(bounds box, points boxed, double *own, double *free) {
  for (size_t j = 0; j < box.width; j++)
    if (!box.grouped[j])
      free[box.coordinate[j]] =
          chain_rule(box.lower[j], box.upper[j], *points_column(boxed, j), own[j]);
  for (const group *g = box.groups; g < box.groups + box.n_groups; g++) {
    if (g->kind == GROUP_SIMPLEX)
      simplex_gradient(box, *g, boxed, own, free);
    else if (g->kind == GROUP_ORDERED)
      ordered_gradient(box, *g, boxed, own, free);
    else
      matrix_gradient(box, *g, boxed, own, free);
  }
  for (size_t j = 0; j < box.width; j++)
    if (box.far[j] > 0)
      free[box.coordinate[j]] /= isfinite(box.lower[j]) ? box.far[j] : -box.far[j];
}

static bool keeps_to(group g, points at, size_t i) {
  double sum = 0, before = -INFINITY;
  bool increasing = true;
  for (size_t k = 0; k < g.size; k++) {
    const double x = points_column(at, g.member[k])[i];
    increasing = increasing && x > before;
    before = x;
    sum += x;
  }
  // A model with correlations has to factor them anyway, and rules out what it cannot.
  return g.kind == GROUP_SIMPLEX ? fabs(sum - 1) <= 1e-8 : g.kind != GROUP_ORDERED || increasing;
}

void exclude_outside(bounds box, points at, double *log_value) {
  for (size_t j = 0; j < at.dim; j++) {
    const double *x = points_column(at, j);
    for (size_t i = 0; i < at.n; i++)
      if (!(x[i] > box.lower[j] && x[i] < box.upper[j]))
        log_value[i] = -INFINITY;
  }
  for (const group *g = box.groups; g < box.groups + box.n_groups; g++)
    for (size_t i = 0; i < at.n; i++)
      if (!keeps_to(*g, at, i))
        log_value[i] = -INFINITY;
}
