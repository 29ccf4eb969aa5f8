#include "policy/policy.h"

#include <math.h>

#include "core/linalg.h"
#include "core/random.h"

static const double LEAST_LOG_ACTION_VARIANCE = -9, MOST_LOG_ACTION_VARIANCE = 3;

policy_space policy_space_from(options o, size_t dim) {
  const size_t size = option_count(o, "size");
  option_require(size == dim + 1 || size == 2 * dim);
  return (policy_space){dim, size, option_numbers(o, "centre", dim),
                        option_numbers(o, "scale", dim)};
}

size_t policy_length(size_t size) {
  return 1 + 2 * size + 3 * size * size;
}

policy policy_of(double *values, size_t size) {
  double *a = values + size + 1, *b = a + size * size, *c = b + size;
  return (policy){size, values, values + size, a, b, c, c + size * size};
}

transitions transitions_new(points before, points after, double noise) {
  const size_t n = before.n, size = before.dim;
  return (transitions){.before = before,
                       .action = points_new(n, size),
                       .after = after,
                       .action_noise = points_new(n, size),
                       .state_noise = points_new(n, size),
                       .action_sd = ALLOC(double, n),
                       .state_sd = sqrt(noise)};
}

// Means are uniform on [-5, 5], and log variances on [0, log 25].
void draw_first_states(const policy_space *space, points states) {
  double *u = ALLOC(double, (states.n * states.dim));
  random_uniforms(u, states.n * states.dim);
  for (size_t j = 0; j < states.dim; j++)
    for (size_t i = 0; i < states.n; i++, u++)
      points_column(states, j)[i] = j < space->dim ? 10 * *u - 5 : log(25) * *u;
}

// y <- y + a x for each row, with `a` a column-major y.dim by x.dim matrix. This and the next are
// most of a policy's cost, and R's reference BLAS takes several times as long over them.
static void add_mapped(points y, const double *a, points x) {
  product_term *terms = ALLOC(product_term, x.dim);
  for (size_t k = 0; k < y.dim; k++) {
    for (size_t j = 0; j < x.dim; j++)
      terms[j] = (product_term){a[k + j * y.dim], points_column(x, j), NULL};
    simd_best()->sum_products(points_column(y, k), points_column(y, k), terms, x.dim, x.n);
  }
}

// a <- a + the sum of y x' over the rows.
static void add_cross_products(double *a, points y, points x) {
  for (size_t j = 0; j < x.dim; j++)
    for (size_t k = 0; k < y.dim; k++)
      a[k + j * y.dim] += inner(points_column(y, k), points_column(x, j), x.n);
}

// NaN goes to the lower end.
static double clamp(double x, double least, double most) {
  return x > least ? (x < most ? x : most) : least;
}

void policy_advance(const policy *p, const policy_space *space, const transitions *t) {
  const size_t n = t->before.n, size = p->size;
  random_normals(t->action_noise.x, n * size);
  random_normals(t->state_noise.x, n * size);
  fill(t->action_sd, n, *p->b0);
  add_mapped(points_of(t->action_sd, n, 1), p->b, t->before);
  for (size_t i = 0; i < n; i++)
    t->action_sd[i] =
        exp(clamp(t->action_sd[i], LEAST_LOG_ACTION_VARIANCE, MOST_LOG_ACTION_VARIANCE) / 2);
  for (size_t j = 0; j < size; j++) {
    double *action = points_column(t->action, j), *after = points_column(t->after, j);
    for (size_t i = 0; i < n; i++) {
      action[i] = p->a0[j] + t->action_sd[i] * points_column(t->action_noise, j)[i];
      after[i] = t->state_sd * points_column(t->state_noise, j)[i];
    }
  }
  add_mapped(t->action, p->a, t->before);
  add_mapped(t->after, p->c, t->before);
  add_mapped(t->after, p->d, t->action);
  for (size_t j = 0; j < size; j++) {
    const double most = j < space->dim ? POLICY_MOST_MEAN : POLICY_MOST_LOG_VARIANCE;
    double *after = points_column(t->after, j);
    for (size_t i = 0; i < n; i++)
      after[i] = clamp(after[i], -most, most);
  }
}

void add_scores(const transitions *t, const double *advantage, const double *origin,
                const policy *gradient) {
  const void *mark = scratch_open();
  const size_t n = t->before.n, size = gradient->size;
  const points centred = points_new(n, size), pull = points_new(n, size);
  double *spread = new_filled(n, -(double)size), *factor = ALLOC(double, n);
  for (size_t i = 0; i < n; i++)
    factor[i] = advantage[i] / t->action_sd[i];
  for (size_t j = 0; j < size; j++) {
    const double *noise = points_column(t->action_noise, j);
    double sum = 0;
    for (size_t i = 0; i < n; i++) {
      points_column(centred, j)[i] = points_column(t->before, j)[i] - origin[j];
      points_column(pull, j)[i] = factor[i] * noise[i];
      sum += factor[i] * noise[i];
      spread[i] += noise[i] * noise[i];
    }
    gradient->a0[j] += sum;
  }
  add_cross_products(gradient->a, pull, centred); // (30)

  for (size_t i = 0; i < n; i++) {
    spread[i] *= advantage[i] / 2;
    *gradient->b0 += spread[i];
    factor[i] = advantage[i] / t->state_sd;
  }
  add_cross_products(gradient->b, points_of(spread, n, 1), centred); // (31)

  for (size_t j = 0; j < size; j++)
    for (size_t i = 0; i < n; i++)
      points_column(pull, j)[i] = factor[i] * points_column(t->state_noise, j)[i];
  add_cross_products(gradient->c, pull, t->before); // (35)
  add_cross_products(gradient->d, pull, t->action); // (36)
  scratch_close(mark);
}

void policy_gain(const policy *p, double *gain) {
  const size_t size = p->size;
  copy(gain, p->c, size * size);
  double *transposed = ALLOC(double, (size * size));
  for (size_t j = 0; j < size; j++)
    for (size_t i = 0; i < size; i++)
      transposed[j + i * size] = p->a[i + j * size];
  add_mapped(points_of(gain, size, size), transposed, points_of(p->d, size, size));
}

void states_to_proposals(const policy_space *space, points states, const mixture *m) {
  const size_t dim = space->dim;
  double *sd = ALLOC(double, states.n);
  for (size_t j = 0; j < dim; j++) {
    if (dim + j < space->size) {
      for (size_t k = 0; k < states.n; k++)
        sd[k] = points_column(states, dim + j)[k] / 2;
      simd_best()->exp_shifted(sd, states.n, 0, sd);
    }
    for (size_t k = 0; k < states.n; k++) {
      mixture_location(m, k)[j] = space->centre[j] + space->scale[j] * points_column(states, j)[k];
      mixture_scale(m, k)[j] = space->scale[j] * sd[k];
    }
  }
}
