// Elementwise loops over arrays.
#ifndef ADAPTIS_ARRAYS_H
#define ADAPTIS_ARRAYS_H

#include "simd/elementary.h"
#include "simd/tile.h"

static TARGET void exp_shifted(const double *x, size_t n, double shift, double *out) {
  for (size_t i = 0; i < n; i += TILE) {
    tile t;
    tile_load(&t, x + i, tile_count(i, n));
    EACH(const vec power = t.v[u] - shift;
         t.v[u] = vec_select((lanes)(power >= vec_all(EXP_FLOOR)),
                             vec_exp(-vec_max(-power, vec_all(-EXP_CEILING))), vec_all(0)));
    tile_store(out + i, &t, tile_count(i, n));
  }
}

static TARGET void add_product(double *sum, double factor, const double *a, const double *b,
                               size_t n) {
  size_t i = 0;
  for (; i + TILE <= n; i += TILE)
    EACH(const size_t at = i + (size_t)u * WIDTH;
         const vec term = b ? vec_load(a + at) * vec_load(b + at) : vec_load(a + at);
         vec_store(sum + at, vec_fma(term, vec_all(factor), vec_load(sum + at))));
  // Rounded as above whatever the compiler fuses, so that no result depends on its place.
  for (; i < n; i++)
    sum[i] = vec_fma(vec_all(b ? a[i] * b[i] : a[i]), vec_all(factor), vec_all(sum[i]))[0];
}

static TARGET void sum_products(double *sum, const double *start, const product_term *terms,
                                size_t count, size_t n) {
  size_t i = 0;
  for (; i + TILE <= n; i += TILE) {
    tile total;
    EACH(total.v[u] = start ? vec_load(start + i + (size_t)u * WIDTH) : vec_all(0));
    for (const product_term *p = terms; p < terms + count; p++) {
      tile term;
      EACH(term.v[u] = vec_load(p->a + i + (size_t)u * WIDTH));
      if (p->b)
        EACH(term.v[u] *= vec_load(p->b + i + (size_t)u * WIDTH));
      EACH(total.v[u] = vec_fma(term.v[u], vec_all(p->factor), total.v[u]));
    }
    EACH(vec_store(sum + i + (size_t)u * WIDTH, total.v[u]));
  }
  for (size_t rest = i; rest < n; rest++)
    sum[rest] = start ? start[rest] : 0;
  for (const product_term *p = terms; i < n && p < terms + count; p++)
    add_product(sum + i, p->factor, p->a + i, p->b ? p->b + i : NULL, n - i);
}

static TARGET double dot(const double *a, const double *b, const double *c, size_t n) {
  tile sum;
  EACH(sum.v[u] = vec_all(0));
  size_t i = 0;
  for (; i + TILE <= n; i += TILE)
    EACH(const size_t at = i + (size_t)u * WIDTH;
         const vec term = b ? vec_load(a + at) * vec_load(b + at) : vec_load(a + at);
         sum.v[u] = vec_fma(term, vec_load(c + at), sum.v[u]));
  double total = vec_sum(sum.v[0] + sum.v[1] + sum.v[2] + sum.v[3]);
  for (; i < n; i++)
    total += (b ? a[i] * b[i] : a[i]) * c[i];
  return total;
}

#endif
