// Assembles one build's table: the mixture density, and the loops that fit a mixture to draws.
#ifndef ADAPTIS_KERNELS_H
#define ADAPTIS_KERNELS_H

#include "simd/arrays.h"
#include "simd/density.h"
#include "simd/families.h"
#include "simd/latent.h"
#include "simd/map_scores.h"
#include "simd/sampling.h"
#include "simd/sinh_arcsinh.h"

static TARGET void whiten(const mixture *m, size_t k, points at, points z, double *distance,
                          double *work) {
  const size_t dim = m->dim;
  tile *centred = (tile *)vec_align(work);
  for (size_t first = 0; first < at.n; first += TILE) {
    const size_t count = tile_count(first, at.n);
    const double *inverse = m->inverse + k * inverse_length(SHAPE_FULL, dim);
    tile_load_points(centred, at, first);
    tile_centre(centred, centred, m->location + k * dim, dim);
    tile sum, row, result;
    EACH(sum.v[u] = vec_all(0));
    for (size_t i = 0; i < dim; i++) {
      EACH(row.v[u] = vec_all(0));
      for (size_t j = 0; j <= i; j++)
        EACH(row.v[u] = vec_fma(centred[j].v[u], vec_all(inverse[j]), row.v[u]));
      inverse += i + 1;
      EACH(sum.v[u] = vec_fma(row.v[u], row.v[u], sum.v[u]); result.v[u] = row.v[u]);
      tile_store(z.x + first + i * z.stride, &result, count);
    }
    tile_store(distance + first, &sum, count);
  }
}

// The first `count` values of b times the tiles of a, which are padded with zeros.
INLINE double dot_tiles(const tile *a, const double *b, size_t count) {
  tile sum;
  EACH(sum.v[u] = vec_all(0));
  size_t i = 0;
  for (; i + TILE <= count; i += TILE, a++)
    EACH(sum.v[u] = vec_fma(a->v[u], vec_load(b + i + (size_t)u * WIDTH), sum.v[u]));
  if (i < count) {
    tile last;
    tile_load(&last, b + i, count - i);
    EACH(sum.v[u] = vec_fma(a->v[u], last.v[u], sum.v[u]));
  }
  return vec_sum(sum.v[0] + sum.v[1] + sum.v[2] + sum.v[3]);
}

static TARGET void add_moments(points z, const double *w, double *first, double *second,
                               double *work) {
  enum { BLOCK = 16 * TILE };
  tile *weighted = (tile *)vec_align(work);
  for (size_t start = 0; start < z.n; start += BLOCK) {
    const size_t count = z.n - start < BLOCK ? z.n - start : BLOCK;
    for (size_t j = 0; j < z.dim; j++) {
      vec sum = vec_all(0);
      for (size_t i = 0; i < count; i += TILE) {
        tile weight, *product = weighted + i / TILE;
        tile_load(&weight, w + start + i, tile_count(i, count));
        tile_load(product, z.x + start + i + j * z.stride, tile_count(i, count));
        EACH(product->v[u] *= weight.v[u]; sum += product->v[u]);
      }
      first[j] += vec_sum(sum);
      for (size_t i = j; i < z.dim; i++)
        second[i + j * z.dim] += dot_tiles(weighted, z.x + start + i * z.stride, count);
    }
  }
}

#define KERNELS(name)                                                                              \
  {                                                                                                \
    (name), SAMPLING_KERNELS, FAMILY_KERNELS, LATENT_KERNELS, SINGLE_KERNELS, log_density, whiten, \
        add_moments, exp_shifted, add_product, dot, sum_products, sinh_arcsinh,                    \
        invert_sinh_arcsinh, standardise, add_bump, add_t_kernel                                   \
  }

#endif
