// What the kernel of a multilevel model reads. Each of its lanes holds one point.
//
// Row i has the linear predictor offset + x'beta + z'b. Its first `depth` effects are b = L u, and
// the kernel integrates over the standard normal u. The rest are given with the point. Integrated
// effects are numbered in the order of elimination, so the sparse Cholesky factor of their
// precision makes a forest of them. A cluster is a run of effects that shares no row with another.
#ifndef ADAPTIS_SIMD_MULTILEVEL_H
#define ADAPTIS_SIMD_MULTILEVEL_H

#include <stdint.h>

#include "simd/simd.h"

struct likelihood;

// The pattern of the Cholesky factor. Each array of starts has one more element, for the end.
typedef struct {
  size_t effects, clusters;
  const size_t *first_row;       // of each effect; a row belongs to its first effect
  const size_t *first_entry;     // of each effect's column, which is its diagonal
  const size_t *first_effect;    // of each cluster
  const uint32_t *index;         // the effect of each entry, increasing down a column
  const uint32_t *place;         // for each row, the entry that each pair of its effects adds to
  const size_t *child, *sibling; // the first and the next, or `effects` if there is none
  size_t most_rows, most_effects, most_entries; // of a cluster
} elimination;

struct multilevel_rows {
  size_t rows, coefficients, depth, width, sampled;
  const double *offset, *design, *z; // the matrices have a column for each row of the data
  const uint32_t *effect;            // like z; integrated and sampled ones are numbered apart
  const size_t *term_end;            // for each column of L, the end of its block
  const struct likelihood *response;
  void (*add_terms)(const struct likelihood *response, size_t row, const row_points *at);
  const double *sign; // 1 or -1 for each row if all are as in outcomes.h, and otherwise NULL
  int one_loading;    // does every row have the same loading on its first effect?
  // A normal likelihood for each linear predictor. It starts the search for the modes, and if
  // `points` is 0 it is exact once `precision` is divided by sigma^2.
  const double *working, *precision;
  size_t points; // for each effect
  elimination order;
};

// A point's input is beta, the extra parameter, L and the sampled effects. The output is the
// derivatives by these, then the log likelihood. Each element has a double for each lane.
static inline size_t extra_place(const multilevel_rows *m) {
  return m->coefficients;
}

static inline size_t loading_place(const multilevel_rows *m) {
  return extra_place(m) + 1;
}

static inline size_t sampled_place(const multilevel_rows *m) {
  return loading_place(m) + m->depth * m->depth;
}

static inline size_t value_place(const multilevel_rows *m) {
  return sampled_place(m) + m->sampled;
}

// Arrays of doubles are aligned for the widest vectors.
struct multilevel_task {
  size_t first, end; // clusters, or rows if nothing is integrated
  const double *input;
  const uint64_t *key; // fixes each lane's inner points
  double *output;      // is added to
  int gradient;        // or only the value?
  // If not NULL, each effect's uniform (normal if `points` is 0) is replaced with a draw of its u.
  double *draw;
  double *work;
};

enum { ARRAYS_BY_ROW = 3, ARRAYS_BY_EFFECT = 5, ARRAYS_BY_POINT = 5, ARRAYS_BY_LEVEL = 6 };

// In vectors.
static inline size_t multilevel_work_length(const multilevel_rows *m) {
  const elimination *e = &m->order;
  return e->most_rows * (ARRAYS_BY_ROW + 2 * m->depth) + ARRAYS_BY_EFFECT * e->most_effects +
         e->most_entries + m->points * (ARRAYS_BY_POINT + ARRAYS_BY_LEVEL * m->depth);
}

#endif
