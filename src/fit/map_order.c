// A coordinate that sets the location or spread of others must come before them. Third moments
// show such pairs, and which way round they are best described. A wave or a step has no third
// moment, so one odd function is tried as well.
#include <math.h>

#include "core/linalg.h"
#include "fit/map_rotation.h"
#include "fit/map_shape.h"

typedef struct {
  size_t dim;
  double *second; // E x[j] x[k]
  double *third;  // E x[j]^2 x[k], at j + k * dim
  double *fourth; // E x[j]^4
  double *wave;   // E odd_part(x[j]) x[k]
} moments;

static void standardise_by(points x, const double *w) {
  const simd_kernels *simd = simd_best();
  for (size_t j = 0; j < x.dim; j++) {
    double *column = points_column(x, j);
    const double mean = simd->dot(column, NULL, w, x.n);
    for (size_t i = 0; i < x.n; i++)
      column[i] = w[i] > 0 ? column[i] - mean : 0;
    const double scale = 1 / sqrt(simd->dot(column, column, w, x.n) + 1e-300);
    for (size_t i = 0; i < x.n; i++)
      column[i] *= scale;
  }
}

// Third moments are 0 under a plain component, so its own weights serve as a control variate.
static double *less_control(const double *w, const double *own, size_t n) {
  const simd_kernels *simd = simd_best();
  const double control = fmin(simd->dot(w, NULL, own, n) / (squared_length(own, n) + 1e-300), 1);
  double *signed_weight = new_copy(w, n);
  simd->add_product(signed_weight, -control, own, NULL, n);
  return signed_weight;
}

// A bounded odd function of a standardised x, made uncorrelated with 1 and x, with variance 1.
static void odd_part(const double *x, const double *w, size_t n, double *out) {
  const simd_kernels *simd = simd_best();
  for (size_t i = 0; i < n; i++)
    out[i] = x[i] / (1 + x[i] * x[i]);
  simd->add_product(out, -simd->dot(out, x, w, n), x, NULL, n);
  standardise_by(points_of(out, n, 1), w);
}

static moments moments_of(points at, const double *w, const double *own) {
  const simd_kernels *simd = simd_best();
  const size_t n = at.n, dim = at.dim;
  moments m = {dim, ALLOC(double, (dim * dim)), ALLOC(double, (dim * dim)), ALLOC(double, dim),
               ALLOC(double, (dim * dim))};
  const points x = points_new(n, dim);
  points_copy(x, at);
  standardise_by(x, w);
  const double *signed_weight = less_control(w, own, n);
  double *square = ALLOC(double, n), *odd = ALLOC(double, n);
  for (size_t j = 0; j < dim; j++) {
    fill(square, n, 0);
    simd->add_product(square, 1, points_column(x, j), points_column(x, j), n);
    m.fourth[j] = simd->dot(square, square, w, n);
    odd_part(points_column(x, j), w, n, odd);
    for (size_t k = 0; k < dim; k++) {
      m.wave[j + k * dim] = simd->dot(odd, points_column(x, k), signed_weight, n);
      m.second[j + k * dim] = simd->dot(points_column(x, j), points_column(x, k), w, n);
      m.third[j + k * dim] = simd->dot(square, points_column(x, k), signed_weight, n);
    }
  }
  return m;
}

// The gain in log likelihood if j's shift has a square and an odd part in k, and its log scale is
// linear in k.
static double gain_of(const moments *m, size_t k, size_t j) {
  const size_t dim = m->dim;
  const double rho = m->second[j + k * dim], residual = fmax(1 - rho * rho, 1e-12);
  const double skew = m->third[k + k * dim], kkj = m->third[k + j * dim];
  const double curve = kkj - rho * skew;
  const double wave = m->wave[k + j * dim];
  const double explained =
      (curve * curve / fmax(m->fourth[k] - 1 - skew * skew, 0.1) + wave * wave) / residual;
  const double widening = (m->third[j + k * dim] - 2 * rho * kkj + rho * rho * skew) / residual;
  const double gain = -log1p(-fmin(explained, 0.999)) / 2 + log1p(widening * widening / 4);
  return isfinite(gain) ? gain : 0;
}

// Greedily takes next the coordinate that best explains the rest, and is least explained by them.
static void choose_order(const moments *m, int *order) {
  const size_t dim = m->dim;
  for (size_t j = 0; j < dim; j++)
    order[j] = (int)j;
  for (size_t next = 0; next < dim; next++) {
    size_t best = next;
    double most = -INFINITY;
    for (size_t a = next; a < dim; a++) {
      double merit = 0;
      for (size_t b = next; b < dim; b++)
        if (a != b)
          merit += gain_of(m, (size_t)order[a], (size_t)order[b]) -
                   REVERSE_PENALTY * gain_of(m, (size_t)order[b], (size_t)order[a]);
      if (merit > most) {
        most = merit;
        best = a;
      }
    }
    const int chosen = order[best];
    order[best] = order[next];
    order[next] = chosen;
  }
}

static transport_map *identity_map(const mixture *m, size_t k, const int *order) {
  const size_t dim = m->dim;
  double *centre = ALLOC(double, dim), *scale = ALLOC(double, (dim * dim));
  for (size_t j = 0; j < dim; j++) {
    centre[j] = mixture_location(m, k)[order[j]];
    for (size_t l = 0; l < dim; l++)
      scale[j + l * dim] = mixture_scale(m, k)[(size_t)order[j] + l * dim];
  }
  triangularise(scale, dim);
  transport_map *b = map_new(dim, order, centre, scale, dim * (TERM_KINDS + dim));
  for (size_t j = 0; j < dim; j++) {
    for (int kind = 0; kind < TERM_KINDS; kind++)
      if (kind != TERM_OFFSET)
        map_add(b, (map_term){(int)j, kind, 0, 0});
    for (size_t l = 0; l < j; l++)
      map_add(b, (map_term){(int)j, TERM_SHIFT, column_of(l, COLUMN_WHITE), 0});
  }
  return b;
}

static int *best_order(points x, const double *w, const double *own) {
  int *order = ALLOC(int, x.dim);
  const void *mark = scratch_open();
  const moments found = moments_of(x, w, own);
  choose_order(&found, order);
  scratch_close(mark);
  return order;
}

// The rotation holds the order, so the coordinates stay as they come.
static const transport_map *rotated_map(const mixture *m, size_t k, points x, const double *w,
                                        const double *own) {
  const size_t dim = m->dim;
  int *as_given = ALLOC(int, dim);
  for (size_t j = 0; j < dim; j++)
    as_given[j] = (int)j;
  transport_map *b = identity_map(m, k, as_given);
  map_set_rotation(b, new_identity(dim));
  const void *mark = scratch_open();
  const points whitened = map_whiten(b, x), rotated = points_new(x.n, dim);
  const double *axes = skew_axes(whitened, less_control(w, own, x.n));
  apply_rotation(simd_best(), axes, whitened, rotated);
  const int *order = best_order(rotated, w, own);
  for (size_t j = 0; j < dim; j++)
    copy(b->rotation + j * dim, axes + (size_t)order[j] * dim, dim);
  orthonormalise(b->rotation, 0, dim, dim);
  map_set_rotation(b, b->rotation);
  scratch_close(mark);
  return b;
}

void start_maps(mixture *m, const weighted_sample *sample, bool rotated) {
  const points x = sample->x;
  double *log_q = ALLOC(double, x.n), *r = ALLOC(double, x.n);
  double *w = ALLOC(double, x.n), *own = ALLOC(double, x.n);
  mixture_rough_log_density(m, x, log_q, sample->threads);
  for (size_t k = 0; k < m->size; k++) {
    copy(w, sample->weight, x.n);
    sample_own_weights(sample, log_q, 1, own);
    responsibilities(m, k, sample, log_q, r);
    reweight_by(w, r, x.n);
    reweight_by(own, r, x.n);
    m->family[k] = &mapped_family;
    m->form[k] = rotated ? rotated_map(m, k, x, w, own) : identity_map(m, k, best_order(x, w, own));
  }
}
