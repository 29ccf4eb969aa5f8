#include "proposal/draw.h"

#include <float.h>
#include <math.h>

#include "core/random.h"
#include "core/rmath.h"

static const double FIRST_SCORE = -8.5, SPACING = 0.125;

static void chi_table_init(chi_table *table, double df) {
  table->df = df;
  for (int i = 0; i < CHI_NODES; i++)
    table->node[i][0] = NAN;
}

// Derivatives are taken with respect to the node index.
static const double *node_at(chi_table *table, int i) {
  double *node = table->node[i];
  if (isnan(node[0])) {
    const double df = table->df, z = FIRST_SCORE + SPACING * i;
    const double chi2 = qchisq(pnorm(-fabs(z), 0, 1, 1, 0), df, z < 0, 0);
    const double slope = exp(dnorm(z, 0, 1, 1) - dchisq(chi2, df, 1)) / chi2;
    node[0] = log(chi2 / df);
    node[1] = SPACING * slope;
    node[2] = SPACING * SPACING * slope * ((chi2 - df) / 2 * slope - z);
  }
  return node;
}

// The share of one end in quintic Hermite interpolation, at signed distance t from that end.
static double hermite_half(const double *node, double t) {
  const double away = fabs(t), rest = 1 - away;
  return rest * rest * rest *
         (node[0] * (1 + 3 * away + 6 * t * t) + node[1] * t * (1 + 3 * away) +
          node[2] * t * t / 2);
}

double chi_stretch(chi_table *table, double u) {
  const double df = table->df;
  if (df > 1e18)
    return 1;
  const double position = (qnorm(u, 0, 1, 1, 0) - FIRST_SCORE) / SPACING;
  if (df < 1 || df > 1e6 || !(position >= 0 && position < CHI_NODES - 1))
    return sqrt(df / fmax(qchisq(u, df, 1, 0), DBL_MIN * fmax(df, 1)));
  const int i = (int)position;
  const double t = position - i;
  return exp(-(hermite_half(node_at(table, i), t) + hermite_half(node_at(table, i + 1), t - 1)) /
             2);
}

chi_cache *chi_cache_new(void) {
  chi_cache *cache = ALLOC(chi_cache, 0);
  cache->used = 0;
  return cache;
}

chi_table *chi_table_for(chi_cache *cache, double df) {
  for (size_t i = 0; i < min_size(cache->used, CHI_CACHE_SIZE); i++)
    if (cache->table[i].df == df)
      return &cache->table[i];
  chi_table *table = &cache->table[cache->used++ % CHI_CACHE_SIZE];
  chi_table_init(table, df);
  return table;
}

size_t uniforms_per_draw(const mixture *m) {
  for (size_t k = 0; k < m->size; k++)
    if (isfinite(m->df[k]))
      return m->dim + 1;
  return m->dim;
}

// Working upwards from the last column lets the product overwrite z.
void locate_and_scale(const mixture *m, size_t k, double stretch, double *z) {
  const size_t dim = m->dim;
  const double *scale = mixture_scale(m, k);
  for (size_t j = dim; j-- > 0;) {
    if (m->shape != SHAPE_FULL) {
      z[j] *= scale[m->shape == SHAPE_DIAGONAL ? j : 0];
      continue;
    }
    const double *column = scale + j * dim, value = z[j];
    z[j] = column[j] * value;
    for (size_t i = j + 1; i < dim; i++)
      z[i] += column[i] * value;
  }
  for (size_t j = 0; j < dim; j++)
    z[j] = mixture_location(m, k)[j] + stretch * z[j];
}

void draw_one(const mixture *m, size_t k, double *u, chi_cache *cache) {
  for (size_t j = 0; j < m->dim; j++)
    u[j] = qnorm(u[j], 0, 1, 1, 0);
  draw_from_normals(m, k, u, cache);
}

void draw_from_normals(const mixture *m, size_t k, double *u, chi_cache *cache) {
  const double stretch =
      isfinite(m->df[k]) ? chi_stretch(chi_table_for(cache, m->df[k]), u[m->dim]) : 1;
  m->family[k]->place(m, k, stretch, u);
}

void finish_draws(const mixture *m, const int *component, points out) {
  for (size_t k = 0; k < m->size; k++) {
    if (!m->family[k]->finish)
      continue;
    const void *mark = scratch_open();
    size_t *row = ALLOC(size_t, out.n), count = 0;
    for (size_t i = 0; i < out.n; i++)
      if ((size_t)component[i] == k)
        row[count++] = i;
    m->family[k]->finish(m, k, out, row, count);
    scratch_close(mark);
  }
}

void draw_at_random(const mixture *m, const int *component, points out, chi_cache *cache) {
  enum { BLOCK = 2048 };
  const void *mark = scratch_open();
  const size_t width = uniforms_per_draw(m);
  double *u = ALLOC(double, (min_size(BLOCK, out.n) * width));
  for (size_t first = 0; first < out.n; first += BLOCK) {
    const size_t count = min_size(BLOCK, out.n - first);
    random_uniforms(u, count * width);
    for (size_t i = 0; i < count; i++) {
      draw_one(m, (size_t)component[first + i], u + i * width, cache);
      points_set(out, first + i, u + i * width);
    }
  }
  finish_draws(m, component, out);
  scratch_close(mark);
}
