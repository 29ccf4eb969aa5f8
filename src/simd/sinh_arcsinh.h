// The sinh-arcsinh of a transport map's coordinate: a smooth increasing map that grows as a power
// in each tail.
//
//   h = asinh(k r),  t = a h + b (sqrt(1 + h^2) - 1),  z = sinh(t) / k,
//
// where k is SINH_ARCSINH_RATE, and a - b and a + b are the left and right powers. It generalises
// the sinh-arcsinh map of Jones and Pewsey (2009).
#ifndef ADAPTIS_SINH_ARCSINH_H
#define ADAPTIS_SINH_ARCSINH_H

#include "simd/elementary.h"
#include "simd/tile.h"

// Also turns NaN into -limit.
INLINE vec vec_clamp(vec x, double limit) {
  return -vec_max(-vec_max(x, vec_all(-limit)), vec_all(-limit));
}

// Each step is taken for a whole tile before the next, as one vector alone would mostly be waiting.
typedef struct {
  tile log_scale, shrink, offset, r, h, root_r, root_h, sinh_t, cosh_t, t_by_h;
} transformed;

INLINE vec vec_asinh(vec x, vec *root) {
  const vec size = vec_max(x, -x);
  *root = vec_sqrt(vec_fma(x, x, vec_all(1)));
  const vec unsigned_result = vec_log(size + *root);
  return vec_select((lanes)(x < vec_all(0)), -unsigned_result, unsigned_result);
}

// The clamps on r and t act only where no draw can land, and keep the density there tiny.
INLINE void sinh_arcsinh_tile(sinh_arcsinh_input in, size_t i, transformed *w) {
  const double a = (in.right + in.left) / 2, b = (in.right - in.left) / 2;
  const size_t count = tile_count(i, in.n);
  tile value, shift, rise;
  tile_load(&value, in.value + i, count);
  tile_load(&shift, in.shift + i, count);
  tile_load(&w->offset, in.offset + i, count);
  tile_load(&w->log_scale, in.log_scale + i, count);
  EACH(w->log_scale.v[u] = vec_clamp(w->log_scale.v[u], MAP_MAX_LOG_SCALE);
       w->shrink.v[u] = vec_exp(-w->log_scale.v[u]));
  EACH(w->r.v[u] = vec_clamp((value.v[u] - shift.v[u]) * w->shrink.v[u] - w->offset.v[u], 1e100));
  EACH(w->h.v[u] = vec_asinh(w->r.v[u] * SINH_ARCSINH_RATE, &w->root_r.v[u]));
  EACH(w->root_h.v[u] = vec_sqrt(vec_fma(w->h.v[u], w->h.v[u], vec_all(1))));
  EACH(rise.v[u] = vec_exp(vec_clamp(w->h.v[u] * a + (w->root_h.v[u] - 1) * b, 150)));
  EACH(const vec fall = 1 / rise.v[u]; w->sinh_t.v[u] = (rise.v[u] - fall) * 0.5;
       w->cosh_t.v[u] = (rise.v[u] + fall) * 0.5;
       w->t_by_h.v[u] = a * w->root_h.v[u] + b * w->h.v[u]); // not yet divided by root_h
}

static TARGET void sinh_arcsinh(sinh_arcsinh_input in, double *radius, double *log_slope) {
  for (size_t i = 0; i < in.n; i += TILE) {
    const size_t count = tile_count(i, in.n);
    transformed w;
    tile sum, slope;
    sinh_arcsinh_tile(in, i, &w);
    tile_load(&sum, radius + i, count);
    EACH(const vec z = w.sinh_t.v[u] * (1 / SINH_ARCSINH_RATE); sum.v[u] = vec_fma(z, z, sum.v[u]));
    tile_store(radius + i, &sum, count);
    tile_load(&sum, log_slope + i, count);
    EACH(slope.v[u] = w.cosh_t.v[u] * w.t_by_h.v[u] / (w.root_h.v[u] * w.root_r.v[u]));
    EACH(sum.v[u] += vec_log(slope.v[u]) - w.log_scale.v[u]);
    tile_store(log_slope + i, &sum, count);
  }
}

static TARGET void invert_sinh_arcsinh(sinh_arcsinh_input in, double *value) {
  const double a = (in.right + in.left) / 2, b = (in.right - in.left) / 2;
  const double both = in.left * in.right;
  for (size_t i = 0; i < in.n; i += TILE) {
    const size_t count = tile_count(i, in.n);
    tile t, shift, scale, offset;
    vec root;
    tile_load(&t, in.value + i, count);
    tile_load(&shift, in.shift + i, count);
    tile_load(&offset, in.offset + i, count);
    tile_load(&scale, in.log_scale + i, count);
    EACH(t.v[u] = vec_asinh(t.v[u] * SINH_ARCSINH_RATE, &root) + b);
    EACH(t.v[u] = (a * t.v[u] - b * vec_sqrt(t.v[u] * t.v[u] + both)) * (1 / both));
    EACH(t.v[u] = vec_exp(t.v[u]));
    EACH(scale.v[u] = vec_exp(vec_clamp(scale.v[u], MAP_MAX_LOG_SCALE)));
    EACH(t.v[u] = shift.v[u] +
                  scale.v[u] * (offset.v[u] + (t.v[u] - 1 / t.v[u]) * (0.5 / SINH_ARCSINH_RATE)));
    tile_store(value + i, &t, count);
  }
}

static TARGET void standardise(double *x, double *curved, size_t n, double centre, double sd,
                               double reach) {
  for (size_t i = 0; i < n; i += WIDTH) {
    const vec value = vec_clamp((vec_load_some(x + i, n - i) - centre) * (1 / sd), reach);
    vec_store_some(x + i, value, n - i);
    vec_store_some(curved + i, vec_sqrt(vec_fma(value, value, vec_all(1))), n - i);
  }
}

static TARGET void add_bump(double *sum, double coefficient, const double *x, int bump, size_t n) {
  const vec slope = vec_all(1 / BUMP_RADIUS), start = vec_all(-bump_offset(bump));
  for (size_t i = 0; i < n; i += WIDTH) {
    const vec t = vec_clamp(vec_fma(vec_load_some(x + i, n - i), slope, start), 1);
    const vec root = vec_fma(-t, t, vec_all(1)), so_far = vec_load_some(sum + i, n - i);
    vec_store_some(sum + i, vec_fma(root * root, root * coefficient, so_far), n - i);
  }
}

static TARGET void add_t_kernel(double *log_slope, const double *radius, size_t n, double df,
                                size_t dim) {
  for (size_t i = 0; i < n; i += WIDTH) {
    const vec kernel = vec_log1p(vec_load_some(radius + i, n - i) * (1 / df));
    vec_store_some(log_slope + i,
                   vec_load_some(log_slope + i, n - i) - kernel * ((df + (double)dim) / 2), n - i);
  }
}

#endif
