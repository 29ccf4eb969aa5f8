// Kernels in single precision, for fitting transport maps. Rounding there costs a little fit and no
// accuracy, since the weights come from the exact density of whatever map was fitted.
#ifndef ADAPTIS_SINGLE_H
#define ADAPTIS_SINGLE_H

#include <stdbool.h>
#include <stddef.h>

// Every length is a multiple of this, so that no loop has a remainder.
enum { SINGLE_ROWS = 64 };

// Columns of floats.
typedef struct {
  float *x;
  size_t n, stride;
} sheet;

static inline float *sheet_column(sheet s, size_t column) {
  return s.x + column * s.stride;
}

static inline sheet sheet_from(sheet s, size_t column) {
  return (sheet){sheet_column(s, column), s.n, s.stride};
}

// Up to four columns to multiply. The list ends at the first NULL.
typedef struct {
  const float *a, *b, *c, *d;
} factors;

// A map's shift, log scale and offset are sums of terms. Its two tails have a constant each.
enum { MAP_SUMS = 3, MAP_SCORES = 5 };

// Bumps are (1 - t^2)^3 for t within 1 of zero. A row of them overlaps enough to follow any smooth
// curve through the bulk, and leaves its tails alone. They are numbered from 1, and sized in sds.
enum { BUMPS = 11 };
static const double BUMP_SPACING = 0.6, BUMP_RADIUS = 1.2;

// t = x / BUMP_RADIUS - this.
static inline double bump_offset(int bump) {
  return (bump - (BUMPS + 1) / 2.0) * BUMP_SPACING / BUMP_RADIUS;
}

// A coefficient times two columns of the map's table, in which column 0 holds ones. If `b` is
// negative, it is instead times bump -b of column `a`.
typedef struct {
  float coefficient;
  int a, b;
} single_term;

typedef struct {
  int value;            // its column
  size_t end[MAP_SUMS]; // of each sum's terms
  float left, right;    // the powers of the tails
  bool scale_varies;
} single_position;

// The formula is in proposal/transport_map.h.
typedef struct {
  size_t dim;
  single_position *position;
  single_term *term;
  float df, spread;
} single_map;

// What a score test needs of a feature f, given each draw's pull p and information i.
enum { SUM_FP, SUM_FFPP, SUM_FPP, SUM_FI, SUM_FFI, FEATURE_SUMS };

typedef struct {
  // out <- (x - centre) factor, held within `limit`.
  void (*narrow)(const double *x, size_t n, double centre, double factor, double limit, float *out);
  // standard <- x held within `reach`, curved <- sqrt(1 + standard^2), and unless it is NULL, slope
  // <- standard / curved.
  void (*standardise)(const float *x, size_t n, float reach, float *standard, float *curved,
                      float *slope);
  // out <- a bump of x, or its derivative.
  void (*bump)(const float *x, size_t n, int bump, bool derivative, float *out);
  // The total of a product of at least two columns.
  double (*dot)(factors of, size_t n);
  // Adds left' right, for their first `size` columns, to a square matrix. If they are one sheet,
  // only its lower triangle is complete.
  void (*add_cross_products)(sheet left, sheet right, size_t size, double *sums);
  // out <- start + coefficient times the product. A NULL `start` stands for zeros.
  void (*add_product)(float *out, const float *start, float coefficient, factors of, size_t n);
  // out <- the sum of the first `count` columns, each times its coefficient.
  void (*combine)(float *out, sheet columns, const double *coefficient, size_t count);
  // Adds to FEATURE_SUMS sums, for the feature a b.
  void (*add_feature_sums)(const float *a, const float *b, const float *pull,
                           const float *information, size_t n, double *sums);
  // The log density less its constant, and its derivatives: MAP_SCORES columns for each position.
  // `work` holds as many columns of SINGLE_ROWS. The derivatives are skipped if `scores.x` is NULL.
  void (*map_scores)(const single_map *map, sheet table, float *log_density, sheet scores,
                     float *work);
} single_kernels;

#endif
