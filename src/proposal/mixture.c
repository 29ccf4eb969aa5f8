#include "proposal/mixture.h"

#include <math.h>

#include "core/rmath.h"
#include "core/threads.h"

void mixture_make_plain(mixture *m) {
  for (size_t k = 0; k < m->size; k++) {
    m->family[k] = &plain_family;
    m->form[k] = NULL;
  }
}

mixture mixture_new(size_t capacity, size_t dim, scale_shape shape) {
  mixture m = {.size = capacity,
               .dim = dim,
               .shape = shape,
               .location = ALLOC(double, (capacity * dim)),
               .scale = ALLOC(double, (capacity * scale_length(shape, dim))),
               .df = ALLOC(double, capacity),
               .weight = ALLOC(double, capacity),
               .family = ALLOC(const proposal_family *, capacity),
               .form = ALLOC(const void *, capacity),
               .inverse = ALLOC(double, (capacity * inverse_length(shape, dim))),
               .log_constant = ALLOC(double, capacity)};
  mixture_make_plain(&m);
  m.size = 0;
  return m;
}

mixture mixture_clone(const mixture *m, size_t capacity) {
  mixture clone = mixture_new(capacity, m->dim, m->shape);
  mixture_append(&clone, m);
  return clone;
}

mixture mixture_slice(const mixture *m, size_t first, size_t count) {
  return (mixture){.size = count,
                   .dim = m->dim,
                   .shape = m->shape,
                   .location = mixture_location(m, first),
                   .scale = mixture_scale(m, first),
                   .df = m->df + first,
                   .weight = m->weight + first,
                   .family = m->family + first,
                   .form = m->form + first,
                   .inverse = m->inverse + first * inverse_length(m->shape, m->dim),
                   .log_constant = m->log_constant + first};
}

static void overwrite(const mixture *to, size_t slot, const mixture *from) {
  const size_t n = from->size;
  const mixture place = mixture_slice(to, slot, n);
  copy(place.location, from->location, n * from->dim);
  copy(place.scale, from->scale, n * scale_length(from->shape, from->dim));
  copy(place.df, from->df, n);
  copy(place.weight, from->weight, n);
  for (size_t k = 0; k < n; k++) {
    place.family[k] = from->family[k];
    place.form[k] = from->form[k];
  }
  copy(place.inverse, from->inverse, n * inverse_length(from->shape, from->dim));
  copy(place.log_constant, from->log_constant, n);
}

void mixture_copy_component(mixture *to, size_t slot, const mixture *from, size_t k) {
  const mixture component = mixture_slice(from, k, 1);
  overwrite(to, slot, &component);
}

void mixture_append(mixture *to, const mixture *from) {
  overwrite(to, to->size, from);
  to->size += from->size;
}

void mixture_assign(mixture *to, const mixture *from) {
  overwrite(to, 0, from);
  to->size = from->size;
}

// Both return the log determinant of the scale.
static double invert_sds(const double *sd, size_t count, size_t dim, double *inverse) {
  double log_det = 0;
  for (size_t j = 0; j < count; j++) {
    inverse[j] = 1 / sd[j];
    log_det += log(sd[j]);
  }
  return count == dim ? log_det : (double)dim * log_det;
}

static double invert_factor(const double *factor, size_t dim, double *packed) {
  double log_det = 0;
  for (size_t i = 0; i < dim; i++) {
    double *row = packed + i * (i + 1) / 2;
    for (size_t j = i + 1; j-- > 0;) {
      const double *column = factor + j * dim;
      double sum = i == j ? 1 : 0;
      for (size_t l = j + 1; l <= i; l++)
        sum -= row[l] * column[l];
      row[j] = sum / column[j];
    }
    log_det += log(factor[i + i * dim]);
  }
  return log_det;
}

static double log_standard_constant(double df, size_t dim) {
  const double half_dim = (double)dim / 2;
  if (df > 1e18)
    return -half_dim * M_LN_2PI;
  // A difference of two log gammas would cancel when df is large.
  return lgammafn(half_dim) - lbeta(df / 2, half_dim) - half_dim * log(df * M_PI);
}

void mixture_prepare(mixture *m) {
  const size_t length = inverse_length(m->shape, m->dim);
  double standard = 0;
  for (size_t k = 0; k < m->size; k++) {
    double *inverse = m->inverse + k * length;
    const double log_det = m->shape == SHAPE_FULL
                               ? invert_factor(mixture_scale(m, k), m->dim, inverse)
                               : invert_sds(mixture_scale(m, k), length, m->dim, inverse);
    if (k == 0 || m->df[k] != m->df[k - 1])
      standard = log_standard_constant(m->df[k], m->dim);
    m->log_constant[k] = log(m->weight[k]) + standard - log_det;
  }
}

void mixture_widen(mixture *m, size_t k, double factor) {
  for (size_t i = 0; i < scale_length(m->shape, m->dim); i++)
    mixture_scale(m, k)[i] *= factor;
  m->form[k] = m->family[k]->widen(m->form[k], factor);
}

void mixture_set_total(mixture *m, double total) {
  double sum = 0;
  for (size_t k = 0; k < m->size; k++)
    sum += m->weight[k];
  for (size_t k = 0; k < m->size; k++)
    m->weight[k] *= total / sum;
  mixture_prepare(m);
}

enum { CHUNK = 8 * SIMD_MAX_TILE };

typedef struct {
  const simd_kernels *build;
  const mixture *m;
  points at;
  double *out, *work;
} density_job;

static void chunk_log_density(const void *context, size_t index, size_t thread) {
  const density_job *job = context;
  job->build->log_density(job->m, points_rows(job->at, index * CHUNK, CHUNK),
                          job->out + index * CHUNK,
                          job->work + simd_work_length(job->m->dim) * thread);
}

void student_log_density(const simd_kernels *build, const mixture *m, points at, double *out,
                         int threads) {
  enum { FLOPS_IN_EXP = 20 };
  const size_t flops_per_point = m->size * (inverse_length(m->shape, m->dim) + FLOPS_IN_EXP);
  const int team = threads_for(threads, (double)at.n * (double)flops_per_point);
  const size_t work_length = simd_work_length(m->dim);
  const void *mark = scratch_open();
  double *work = ALLOC(double, (work_length * (size_t)team));
  parallel_for(team, blocks_in(at.n, CHUNK), chunk_log_density,
               &(density_job){build, m, at, out, work});
  scratch_close(mark);
}

// Neighbours with no form of their own are evaluated together.
static void sum_components(const simd_kernels *build, const mixture *m, bool rough, points at,
                           double *out, int threads) {
  const void *mark = scratch_open();
  double *term = out;
  for (size_t first = 0, end = 0; first < m->size; first = end) {
    for (end++; end < m->size && !m->form[first] && !m->form[end];)
      end++;
    const mixture part = mixture_slice(m, first, end - first);
    const proposal_family *family = m->family[first];
    if (first > 0 && term == out)
      term = ALLOC(double, at.n);
    (rough ? family->rough_log_density : family->log_density)(build, &part, at, term, threads);
    if (first > 0)
      build->sampling.log_blend(out, 0, term, 0, at.n);
  }
  scratch_close(mark);
}

void mixture_log_density_with(const simd_kernels *build, const mixture *m, points at, double *out,
                              int threads) {
  sum_components(build, m, false, at, out, threads);
}

void mixture_rough_log_density(const mixture *m, points at, double *out, int threads) {
  sum_components(simd_best(), m, true, at, out, threads);
}

points mixture_rough_log_terms(const mixture *m, points at, int threads) {
  const points terms = points_new(at.n, m->size + 1);
  double *total = points_column(terms, m->size);
  fill(total, at.n, -INFINITY);
  for (size_t k = 0; k < m->size; k++) {
    const mixture component = mixture_slice(m, k, 1);
    mixture_rough_log_density(&component, at, points_column(terms, k), threads);
    simd_best()->sampling.log_blend(total, 0, points_column(terms, k), 0, at.n);
  }
  return terms;
}

void mixture_log_density(const mixture *m, points at, double *out, int threads) {
  mixture_log_density_with(simd_best(), m, at, out, threads);
}

size_t *likeliest_components(const mixture *m, points at) {
  size_t *likeliest = ALLOC(size_t, at.n);
  double *best = ALLOC(double, at.n), *term = ALLOC(double, at.n);
  for (size_t k = 0; k < m->size; k++) {
    const mixture component = mixture_slice(m, k, 1);
    mixture_rough_log_density(&component, at, term, 1);
    for (size_t i = 0; i < at.n; i++) {
      if (k == 0 || term[i] > best[i]) {
        best[i] = term[i];
        likeliest[i] = k;
      }
    }
  }
  return likeliest;
}
