// Vectors of floats, and elementwise loops over them.
#ifndef ADAPTIS_SINGLE_ARRAYS_H
#define ADAPTIS_SINGLE_ARRAYS_H

#include "simd/tile.h"

enum { SINGLE_WIDTH = 2 * WIDTH, SINGLE_TILE = 2 * TILE };

typedef struct {
  fvec v[4];
} ftile;

INLINE fvec fvec_all(float value) {
  return value - (fvec){0};
}

// Vector u of the tile that starts at `from`.
INLINE fvec fvec_load(const float *from, int u) {
  fvec value;
  memcpy(&value, from + (size_t)u * SINGLE_WIDTH, sizeof value);
  return value;
}

INLINE void fvec_store(float *to, int u, fvec value) {
  memcpy(to + (size_t)u * SINGLE_WIDTH, &value, sizeof value);
}

// Also turns NaN into -limit.
INLINE fvec fvec_clamp(fvec x, float limit) {
  return -fvec_max(-fvec_max(x, fvec_all(-limit)), fvec_all(-limit));
}

INLINE double fvec_sum(fvec value) {
  typedef float quarter __attribute__((vector_size(4 * sizeof(float))));
  quarter part[SINGLE_WIDTH / 4];
  memcpy(part, &value, sizeof value);
  for (int i = 1; i < SINGLE_WIDTH / 4; i++)
    part[0] += part[i];
  return (part[0][0] + part[0][2]) + (part[0][1] + part[0][3]);
}

static TARGET void single_narrow(const double *x, size_t n, double centre, double factor,
                                 double limit, float *out) {
  for (size_t i = 0; i < n; i += WIDTH) {
    const vec scaled = (vec_load(x + i) - centre) * factor;
    const vec held = -vec_max(-vec_max(scaled, vec_all(-limit)), vec_all(-limit));
    for (size_t lane = 0; lane < WIDTH; lane++)
      out[i + lane] = (float)held[lane];
  }
}

static TARGET void single_standardise(const float *x, size_t n, float reach, float *standard,
                                      float *curved, float *slope) {
  for (size_t i = 0; i < n; i += SINGLE_WIDTH) {
    const fvec value = fvec_clamp(fvec_load(x + i, 0), reach);
    const fvec root = fvec_sqrt(1 + value * value);
    fvec_store(standard + i, 0, value);
    fvec_store(curved + i, 0, root);
    if (slope)
      fvec_store(slope + i, 0, value / root);
  }
}

INLINE fvec bump_place(fvec x, float offset) {
  return fvec_clamp(x * (float)(1 / BUMP_RADIUS) - offset, 1);
}

INLINE fvec bump_height(fvec t) {
  const fvec root = 1 - t * t;
  return root * root * root;
}

static TARGET void single_bump(const float *x, size_t n, int bump, bool derivative, float *out) {
  const float offset = (float)bump_offset(bump);
  for (size_t i = 0; i < n; i += SINGLE_WIDTH) {
    const fvec t = bump_place(fvec_load(x + i, 0), offset), root = 1 - t * t;
    fvec_store(out + i, 0,
               derivative ? (float)(-6 / BUMP_RADIUS) * t * root * root : bump_height(t));
  }
}

INLINE void load_product(ftile *product, factors of, size_t i) {
  EACH(product->v[u] = fvec_load(of.a + i, u));
  if (!of.b)
    return;
  EACH(product->v[u] *= fvec_load(of.b + i, u));
  if (!of.c)
    return;
  EACH(product->v[u] *= fvec_load(of.c + i, u));
  if (of.d)
    EACH(product->v[u] *= fvec_load(of.d + i, u));
}

static TARGET double single_dot(factors of, size_t n) {
  const factors rest = {of.b, of.c, of.d, NULL};
  ftile sum, product;
  EACH(sum.v[u] = fvec_all(0));
  for (size_t i = 0; i < n; i += SINGLE_TILE) {
    load_product(&product, rest, i);
    EACH(sum.v[u] += fvec_load(of.a + i, u) * product.v[u]);
  }
  return fvec_sum((sum.v[0] + sum.v[1]) + (sum.v[2] + sum.v[3]));
}

INLINE const float *column_or_last(sheet s, size_t column, size_t size) {
  return sheet_column(s, column < size ? column : size - 1);
}

// Two columns against four, so that each vector that is loaded serves several products. A block
// that overhangs the edge repeats the last column.
INLINE void add_product_block(sheet left, sheet right, size_t size, size_t row, size_t column,
                              double *sums) {
  const float *first = sheet_column(right, column);
  const float *second = column_or_last(right, column + 1, size), *other[4];
  ftile by_first, by_second;
  EACH(other[u] = column_or_last(left, row + (size_t)u, size);
       by_first.v[u] = by_second.v[u] = fvec_all(0));
  for (size_t i = 0; i < left.n; i += SINGLE_WIDTH) {
    const fvec a = fvec_load(first + i, 0), b = fvec_load(second + i, 0);
    EACH(const fvec value = fvec_load(other[u] + i, 0); by_first.v[u] += a * value;
         by_second.v[u] += b * value);
  }
  for (size_t u = 0; u < 4 && row + u < size; u++) {
    sums[row + u + column * size] += fvec_sum(by_first.v[u]);
    if (column + 1 < size)
      sums[row + u + (column + 1) * size] += fvec_sum(by_second.v[u]);
  }
}

static TARGET void add_cross_products(sheet left, sheet right, size_t size, double *sums) {
  const bool symmetric = left.x == right.x;
  for (size_t column = 0; column < size; column += 2)
    for (size_t row = symmetric ? column : 0; row < size; row += 4)
      add_product_block(left, right, size, row, column, sums);
}

static TARGET void single_add_product(float *out, const float *start, float coefficient, factors of,
                                      size_t n) {
  for (size_t i = 0; i < n; i += SINGLE_TILE) {
    ftile product;
    load_product(&product, of, i);
    if (start)
      EACH(fvec_store(out + i, u, fvec_load(start + i, u) + coefficient * product.v[u]));
    else
      EACH(fvec_store(out + i, u, coefficient * product.v[u]));
  }
}

static TARGET void single_combine(float *out, sheet columns, const double *coefficient,
                                  size_t count) {
  for (size_t i = 0; i < columns.n; i += SINGLE_TILE) {
    ftile sum;
    EACH(sum.v[u] = fvec_all(0));
    for (size_t j = 0; j < count; j++) {
      const fvec factor = fvec_all((float)coefficient[j]);
      EACH(sum.v[u] += factor * fvec_load(sheet_column(columns, j) + i, u));
    }
    EACH(fvec_store(out + i, u, sum.v[u]));
  }
}

static TARGET void add_feature_sums(const float *a, const float *b, const float *pull,
                                    const float *information, size_t n, double *sums) {
  fvec fp = {0}, ffpp = {0}, fpp = {0}, fi = {0}, ffi = {0};
  for (size_t i = 0; i < n; i += SINGLE_WIDTH) {
    const fvec feature = fvec_load(a + i, 0) * fvec_load(b + i, 0), p = fvec_load(pull + i, 0);
    const fvec pulled = feature * p, informed = feature * fvec_load(information + i, 0);
    fp += pulled;
    ffpp += pulled * pulled;
    fpp += pulled * p;
    fi += informed;
    ffi += informed * feature;
  }
  sums[SUM_FP] += fvec_sum(fp);
  sums[SUM_FFPP] += fvec_sum(ffpp);
  sums[SUM_FPP] += fvec_sum(fpp);
  sums[SUM_FI] += fvec_sum(fi);
  sums[SUM_FFI] += fvec_sum(ffi);
}

#endif
