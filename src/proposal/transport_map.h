// A transport map is a triangular map that takes a curved, skewed or funnel-shaped density to a
// round one. A mapped component of a mixture is a standard Student-t, mapped back through its map.
//
// The coordinates are put in some order and whitened, giving e. Then, at each position j,
//
//   z[j] = sinh-arcsinh((e[j] - shift) exp(-log_scale) - offset) / spread,
//
// where the shift, log scale and offset are sums of terms in the earlier positions, and the
// sinh-arcsinh (simd/sinh_arcsinh.h) has a power for each tail. The offset is a shift in units of
// the scale, which keeps a funnel centred however narrow it gets. With all coefficients zero the
// component is plain. Most terms are products of low degree, which extend into the tails. A shift
// may also have bumps, which follow waves and steps in the bulk.
//
// A rotated map follows curves that run obliquely. Its e[j] are any independent combinations of
// the whitened coordinates, and they take the coordinates' place in the terms too.
#ifndef ADAPTIS_TRANSPORT_MAP_H
#define ADAPTIS_TRANSPORT_MAP_H

#include "proposal/mixture.h"

typedef enum {
  TERM_SHIFT,
  TERM_LOG_SCALE,
  TERM_OFFSET,
  TERM_LEFT,
  TERM_RIGHT,
  TERM_KINDS
} term_kind;

// Terms are products of two columns of a table. Column 0 holds ones. Each position then has three:
// its whitened value, its standardised value x, and sqrt(1 + x^2), which bends like x^2 but has
// straight tails.
typedef enum { COLUMN_WHITE, COLUMN_STANDARD, COLUMN_CURVED, COLUMN_KINDS } column_kind;

static inline int column_of(size_t position, column_kind kind) {
  return (int)(1 + COLUMN_KINDS * position + kind);
}

static inline size_t table_width(size_t dim) {
  return 1 + COLUMN_KINDS * dim;
}

// The columns of one kind, by position.
static inline points table_columns(points table, column_kind kind) {
  return (points){table.x + (size_t)column_of(0, kind) * table.stride, table.n,
                  table.dim / COLUMN_KINDS, COLUMN_KINDS * table.stride};
}

// Terms stop growing this many sds out, where no draw has ever informed them.
static const double TERM_REACH = 12;

typedef struct {
  int position, kind, a, b;
} map_term;

// A term of the shift may instead be one of the bumps of simd/single.h: number -b, of column a.
static inline bool is_bump(map_term term) {
  return term.b < 0;
}

typedef struct transport_map {
  size_t dim;
  const int *order;  // the coordinate at each position
  mixture whitening; // one plain component, in that order, that whitens
  const double *sd;  // its marginal scales
  double *rotation;  // NULL, or a square matrix whose column j gives the combination at position j
  double log_det_rotation;
  double spread;
  size_t count;
  map_term *term; // sorted by position
  double *coefficient;
} transport_map;

// A transport map with room for `capacity` terms, and none yet. The whitening's scale is a Cholesky
// factor.
transport_map *map_new(size_t dim, const int *order, const double *centre, const double *scale,
                       size_t capacity);

// A copy with its own terms and rotation, and room for `extra` more.
transport_map *map_clone(const transport_map *b, size_t extra);

// Copies a rotation in, and inverts it. Allocates only the first time.
void map_set_rotation(transport_map *b, const double *rotation);

static inline const double *inverse_rotation(const transport_map *b) {
  return b->rotation + b->dim * b->dim;
}

// Inserts a term with coefficient zero.
void map_add(transport_map *b, map_term term);

// The index of a term among those from `first` to `end`, or `end` if it is not there.
size_t map_find(const transport_map *b, map_term term, size_t first, size_t end);

// One past the last term at the position of term `first`.
size_t map_position_end(const transport_map *b, size_t first);

// `table` has table_width() columns and as many rows as `at`.
void map_tabulate(const simd_kernels *simd, const transport_map *b, points at, points table);

// Combines the columns of `whitened` as a rotation says.
void apply_rotation(const simd_kernels *simd, const double *rotation, points whitened, points out);

// The points in the map's order, whitened but not rotated.
points map_whiten(const transport_map *b, points at);

// Sums the terms from `first` to `end`, which share a position, into the arrays of `in`.
void map_predict(const simd_kernels *simd, const transport_map *b, size_t first, size_t end,
                 points table, sinh_arcsinh_input *in);

// A tail's power for a coefficient, and its derivative. Powers lie between 1/3 and 3, and one of
// 1/2 gives an exponential tail.
double tail_power(double coefficient);
double power_slope(double coefficient);

// The weighted log density of a one-component mapped mixture, and the constant in it.
double map_log_constant(const mixture *component);
void map_log_density(const simd_kernels *simd, const mixture *component, points at, double *out,
                     int threads);

// Fills `z` with the values that the points map to.
void map_apply(const mixture *m, size_t k, points at, points z);

// Overwrites n rows of `all`, which hold values of z, with the points that map to them.
void map_invert(const mixture *m, size_t k, points all, const size_t *row, size_t n);

// A transport map as the fields of an R list. Their keys are those of saved fits.
size_t map_store(const void *form, stored_field *fields);
bool map_restore(const stored_field *fields, size_t count, size_t dim, const void **form);

#endif
