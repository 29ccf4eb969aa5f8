// A transport map's log density and its derivatives, in single precision and in one pass. The
// letters are those of sinh_arcsinh.h.
#ifndef ADAPTIS_MAP_SCORES_H
#define ADAPTIS_MAP_SCORES_H

#include "simd/elementary.h"
#include "simd/single_arrays.h"

// These act only where no draw can land, and keep every product within the range of a float.
static const float MOST_SINGLE_R = 1e12F, MOST_SINGLE_T = 28;

// For x within 80 of zero: a power of two, times Taylor's series for the rest.
INLINE fvec fvec_exp(fvec x) {
  const fvec rounder = fvec_all(0x1.8p23F), power = x * (float)(1 / LOG_2) + rounder;
  const fvec r = x - (power - rounder) * (float)LOG_2;
  fvec series = r * (1.0F / 720) + 1.0F / 120;
  series = series * r + 1.0F / 24;
  series = series * r + 1.0F / 6;
  series = series * r + 0.5F;
  series = (series * r + 1) * r + 1;
  return (fvec)((flanes)series + ((flanes)power << 23));
}

// For positive x = 2^e m with m near 1, as in elementary.h.
INLINE fvec fvec_log(fvec x) {
  const flanes one = (flanes)fvec_all(1);
  const flanes biased = ((flanes)x + (one - (flanes)fvec_all(0.70710678F))) >> 23;
  const fvec e = (fvec)(biased | (flanes)fvec_all(0x1p23F)) - (0x1p23F + 127);
  const fvec m = (fvec)((flanes)x - (biased << 23) + one);
  const fvec s = (m - 1) / (m + 1), s2 = s * s;
  return e * (float)LOG_2 + s * (2 + s2 * (2.0F / 3 + s2 * (2.0F / 5 + s2 * (2.0F / 7))));
}

// Multiplying by the relative error of the rounded sum restores the digits that it lost.
INLINE fvec fvec_log1p(fvec x) {
  const fvec sum = 1 + x;
  return fvec_log(sum) + (x - (sum - 1)) / sum;
}

INLINE void sum_terms(ftile *sum, const single_term *term, const single_term *end, sheet table) {
  EACH(sum->v[u] = fvec_all(0));
  for (; term < end; term++) {
    const float *a = sheet_column(table, (size_t)term->a);
    const fvec coefficient = fvec_all(term->coefficient);
    if (term->b == 0) {
      EACH(sum->v[u] += coefficient * fvec_load(a, u));
    } else if (term->b > 0) {
      const float *b = sheet_column(table, (size_t)term->b);
      EACH(sum->v[u] += coefficient * fvec_load(a, u) * fvec_load(b, u));
    } else {
      const float offset = (float)bump_offset(-term->b);
      EACH(sum->v[u] += coefficient * bump_height(bump_place(fvec_load(a, u), offset)));
    }
  }
}

// The slopes' product is kept as digits and a count of twos, which saves a logarithm at each
// position. The count includes the bias of each exponent.
typedef struct {
  ftile shift, log_scale, offset, shrink, r, root_r, h, root_h, over_roots, sinh_t, cosh_t;
  ftile radius, total_log_scale, slope_digits;
  flanes slope_twos[4];
} single_state;

enum { FRACTION_BITS = 23, EXPONENT_BIAS = 127 };

INLINE void multiply_slope(single_state *w, int u, fvec factor) {
  const flanes product = (flanes)(w->slope_digits.v[u] * factor);
  w->slope_twos[u] += product >> FRACTION_BITS;
  w->slope_digits.v[u] = (fvec)((product & ((1U << FRACTION_BITS) - 1)) | (flanes)fvec_all(1));
}

INLINE fvec log_slope(const single_state *w, int u, size_t dim) {
  const fvec rounder = fvec_all(0x1p23F);
  const fvec twos =
      (fvec)(w->slope_twos[u] | (flanes)rounder) - (rounder + (float)(EXPONENT_BIAS * dim));
  return twos * (float)LOG_2 + fvec_log(w->slope_digits.v[u]) - w->total_log_scale.v[u];
}

// Most positions have a constant scale, for which one exponential serves the whole tile.
INLINE void find_shrink(single_state *w, bool varies) {
  EACH(w->log_scale.v[u] = fvec_clamp(w->log_scale.v[u], (float)MAP_MAX_LOG_SCALE);
       w->total_log_scale.v[u] += w->log_scale.v[u]);
  const fvec first = fvec_exp(-w->log_scale.v[0]);
  if (varies)
    EACH(w->shrink.v[u] = u == 0 ? first : fvec_exp(-w->log_scale.v[u]));
  else
    EACH(w->shrink.v[u] = first);
}

INLINE void transform_position(single_state *w, const float *value, float a, float b) {
  const float k = (float)SINH_ARCSINH_RATE;
  const flanes sign = (flanes)fvec_all(-0.0F);
  EACH(w->r.v[u] = fvec_clamp(
           (fvec_load(value, u) - w->shift.v[u]) * w->shrink.v[u] - w->offset.v[u], MOST_SINGLE_R));
  EACH(const fvec kr = k * w->r.v[u]; w->root_r.v[u] = fvec_sqrt(1 + kr * kr);
       w->h.v[u] = (fvec)((flanes)kr & ~sign) + w->root_r.v[u]);
  EACH(w->h.v[u] = (fvec)((flanes)fvec_log(w->h.v[u]) ^ ((flanes)w->r.v[u] & sign)));
  EACH(w->root_h.v[u] = fvec_sqrt(1 + w->h.v[u] * w->h.v[u]));
  EACH(w->cosh_t.v[u] =
           fvec_exp(fvec_clamp(a * w->h.v[u] + b * (w->root_h.v[u] - 1), MOST_SINGLE_T)));
  EACH(w->over_roots.v[u] = 1 / (w->root_r.v[u] * w->root_h.v[u]));
  EACH(const fvec fall = 1 / w->cosh_t.v[u]; w->sinh_t.v[u] = (w->cosh_t.v[u] - fall) * 0.5F;
       w->cosh_t.v[u] = w->sinh_t.v[u] + fall; w->radius.v[u] += w->sinh_t.v[u] * w->sinh_t.v[u]);
  EACH(multiply_slope(w, u,
                      (a * w->root_h.v[u] + b * w->h.v[u]) * w->over_roots.v[u] * w->cosh_t.v[u]));
}

// Each score is linear in the Student-t's precision, which is known only after the last position.
// The part without it goes into `scores`, and its factor into `by_precision`.
INLINE void score_position(const single_state *w, int u, float a, float b, sheet scores,
                           sheet by_precision) {
  const float k = (float)SINH_ARCSINH_RATE;
  const fvec h = w->h.v[u], r = w->r.v[u], over_h = w->over_roots.v[u] * w->root_r.v[u];
  const fvec over_r = w->over_roots.v[u] * w->root_h.v[u];
  const fvec sinh_t = w->sinh_t.v[u], cosh_t = w->cosh_t.v[u];
  const fvec t_by_h = a + b * h * over_h, t_by_r = t_by_h * over_r * k;
  const fvec over_both = 1 / (t_by_h * cosh_t), over_slope = over_both * cosh_t;
  const fvec tanh_t = sinh_t * over_both * t_by_h, pull = sinh_t * cosh_t * (1 / (k * k));
  const fvec bend = b * over_h * over_h * over_h * over_slope - k * r * over_r;
  const fvec by_r = tanh_t * t_by_r + bend * over_r * k, pull_r = pull * t_by_r;
  const fvec unshifted = r + w->offset.v[u], rounding = w->root_h.v[u] - 1;
  const fvec by_left = (h - rounding) * 0.5F, by_right = (h + rounding) * 0.5F;
  const fvec lean = h * over_h * 0.5F;
  fvec_store(sheet_column(scores, 0), u, -by_r * w->shrink.v[u]);
  fvec_store(sheet_column(scores, 1), u, -by_r * unshifted - 1);
  fvec_store(sheet_column(scores, 2), u, -by_r);
  fvec_store(sheet_column(scores, 3), u, tanh_t * by_left + over_slope * (0.5F - lean));
  fvec_store(sheet_column(scores, 4), u, tanh_t * by_right + over_slope * (0.5F + lean));
  fvec_store(sheet_column(by_precision, 0), u, pull_r * w->shrink.v[u]);
  fvec_store(sheet_column(by_precision, 1), u, pull_r * unshifted);
  fvec_store(sheet_column(by_precision, 2), u, pull_r);
  fvec_store(sheet_column(by_precision, 3), u, -pull * by_left);
  fvec_store(sheet_column(by_precision, 4), u, -pull * by_right);
}

INLINE void score_tile(const single_map *map, sheet table, float *log_density, sheet scores,
                       sheet by_precision) {
  single_state w;
  EACH(w.radius.v[u] = w.total_log_scale.v[u] = fvec_all(0); w.slope_digits.v[u] = fvec_all(1);
       w.slope_twos[u] = (flanes){0});
  const single_term *first = map->term;
  for (size_t j = 0; j < map->dim; j++) {
    const single_position *p = &map->position[j];
    const float a = (p->right + p->left) / 2, b = (p->right - p->left) / 2;
    sum_terms(&w.shift, first, map->term + p->end[0], table);
    sum_terms(&w.log_scale, map->term + p->end[0], map->term + p->end[1], table);
    sum_terms(&w.offset, map->term + p->end[1], first = map->term + p->end[2], table);
    find_shrink(&w, p->scale_varies);
    transform_position(&w, sheet_column(table, (size_t)p->value), a, b);
    if (scores.x)
      EACH(score_position(&w, u, a, b, sheet_from(scores, MAP_SCORES * j),
                          sheet_from(by_precision, MAP_SCORES * j)));
  }
  const float unit = 1 / (map->spread * map->spread), total_df = map->df + (float)map->dim;
  const float to_ratio = unit / map->df / (float)(SINH_ARCSINH_RATE * SINH_ARCSINH_RATE);
  ftile precision;
  EACH(const fvec ratio = w.radius.v[u] * to_ratio;
       fvec_store(log_density, u, log_slope(&w, u, map->dim) - total_df / 2 * fvec_log1p(ratio));
       precision.v[u] = total_df * unit / map->df / (1 + ratio));
  for (size_t column = 0; scores.x && column < MAP_SCORES * map->dim; column++) {
    float *score = sheet_column(scores, column);
    const float *factor = sheet_column(by_precision, column);
    EACH(fvec_store(score, u, fvec_load(score, u) + precision.v[u] * fvec_load(factor, u)));
  }
}

static TARGET void map_scores(const single_map *map, sheet table, float *log_density, sheet scores,
                              float *work) {
  for (size_t i = 0; i < table.n; i += SINGLE_TILE)
    score_tile(map, (sheet){table.x + i, SINGLE_TILE, table.stride}, log_density + i,
               (sheet){scores.x ? scores.x + i : NULL, SINGLE_TILE, scores.stride},
               (sheet){work, SINGLE_TILE, SINGLE_TILE});
}

#define SINGLE_KERNELS                                                                             \
  {                                                                                                \
    single_narrow, single_standardise, single_bump, single_dot, add_cross_products,                \
        single_add_product, single_combine, add_feature_sums, map_scores                           \
  }

#endif
