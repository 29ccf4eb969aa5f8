#include "engine/derivatives.h"

#include <math.h>

#include "core/linalg.h"

double scale_variance(const mixture *m, size_t k, size_t j) {
  const double *scale = mixture_scale(m, k);
  if (m->shape != SHAPE_FULL)
    return pow(scale[m->shape == SHAPE_DIAGONAL ? j : 0], 2);
  double sum = 0;
  for (size_t l = 0; l <= j; l++)
    sum += scale[j + l * m->dim] * scale[j + l * m->dim];
  return sum;
}

// Steps follow the component's own scale, and are exactly representable beside its mean.
static double *new_steps(const mixture *q, double fraction) {
  double *h = ALLOC(double, (q->size * q->dim));
  for (size_t n = 0; n < q->size; n++) {
    for (size_t j = 0; j < q->dim; j++) {
      const double x = mixture_location(q, n)[j];
      const double moved = x + fmax(fraction * sqrt(scale_variance(q, n, j)), 1e-12 * fabs(x));
      h[n * q->dim + j] = moved - x;
    }
  }
  return h;
}

// Each mean, `copies` times over.
static points repeat_means(const mixture *q, size_t copies) {
  const points x = points_new(q->size * copies, q->dim);
  for (size_t i = 0; i < x.n; i++)
    points_set(x, i, mixture_location(q, i / copies));
  return x;
}

// Rows 2 (n d + j) and the next are mean n, a step up and a step down in coordinate j.
static points axis_points(const mixture *q, const double *h) {
  const points x = repeat_means(q, 2 * q->dim);
  for (size_t i = 0; i < x.n; i++)
    points_column(x, i / 2 % q->dim)[i] += i % 2 == 0 ? h[i / 2] : -h[i / 2];
  return x;
}

static double *new_values(run *r, points x) {
  double *value = ALLOC(double, x.n);
  run_evaluate(r, x, value);
  return value;
}

static double *given_gradients(const run *r, points x) {
  double *gradient = ALLOC(double, (x.n * x.dim));
  target_differentiate(r->target, x, NULL, gradient);
  return gradient;
}

double *new_gradients(run *r) {
  const mixture *q = &r->proposal;
  if (r->target->derivative.call)
    return given_gradients(r, repeat_means(q, 1));
  double *gradient = new_steps(q, 1e-4);
  const double *value = new_values(r, axis_points(q, gradient));
  for (size_t i = 0; i < q->size * q->dim; i++)
    gradient[i] = (value[2 * i] - value[2 * i + 1]) / (2 * gradient[i]);
  return gradient;
}

static void difference_gradients(const run *r, double *hessian) {
  const mixture *q = &r->proposal;
  const size_t dim = q->dim;
  const double *h = new_steps(q, 1e-4);
  const double *g = given_gradients(r, axis_points(q, h));
  for (size_t i = 0; i < q->size * dim; i++)
    for (size_t l = 0; l < dim; l++)
      hessian[i * dim + l] = (g[2 * i * dim + l] - g[(2 * i + 1) * dim + l]) / (2 * h[i]);
}

// 1 + d (d + 1) values for each mean: itself, both ways along each axis, and along each diagonal.
static void difference_values(run *r, double *hessian) {
  const mixture *q = &r->proposal;
  const size_t dim = q->dim;
  const double *h = new_steps(q, 3e-3);
  const double *centre = new_values(r, repeat_means(q, 1)),
               *axis = new_values(r, axis_points(q, h));
  double *curvature = ALLOC(double, (q->size * dim));
  for (size_t i = 0; i < q->size * dim; i++) {
    curvature[i] = axis[2 * i] + axis[2 * i + 1] - 2 * centre[i / dim];
    hessian[i * dim + i % dim] = curvature[i] / (h[i] * h[i]);
  }
  for (size_t j = 1; j < dim; j++) {
    const void *mark = scratch_open();
    const points x = repeat_means(q, 2 * j);
    for (size_t i = 0; i < x.n; i++) {
      const size_t n = i / (2 * j), l = i / 2 % j;
      const double sign = i % 2 == 0 ? 1 : -1;
      points_column(x, j)[i] += sign * h[n * dim + j];
      points_column(x, l)[i] += sign * h[n * dim + l];
    }
    const double *value = new_values(r, x);
    for (size_t i = 0; i < x.n; i += 2) {
      const size_t n = i / (2 * j), l = i / 2 % j, a = n * dim + j, b = n * dim + l;
      hessian[a * dim + l] = hessian[b * dim + j] =
          (value[i] + value[i + 1] - 2 * centre[n] - curvature[a] - curvature[b]) /
          (2 * h[a] * h[b]);
    }
    scratch_close(mark);
  }
}

double *new_hessians(run *r, options o) {
  const mixture *q = &r->proposal;
  const size_t length = q->size * q->dim * q->dim;
  double *hessian = ALLOC(double, length);
  if (option_given(o, "hessian"))
    option_call(o, "hessians_for_engine", repeat_means(q, 1), 0, hessian, length);
  else if (r->target->derivative.call)
    difference_gradients(r, hessian);
  else
    difference_values(r, hessian);
  return hessian;
}

bool invert_curvature(double *hessian, size_t dim) {
  double *factor = ALLOC(double, (dim * dim));
  for (size_t j = 0; j < dim; j++)
    for (size_t i = 0; i < dim; i++)
      factor[i + j * dim] = -(hessian[i + j * dim] + hessian[j + i * dim]) / 2;
  if (!cholesky(factor, dim))
    return false;
  copy(hessian, new_identity(dim), dim * dim);
  for (size_t j = 0; j < dim; j++) {
    solve_lower(factor, hessian + j * dim, dim);
    solve_lower_transposed(factor, hessian + j * dim, dim);
  }
  return true;
}
