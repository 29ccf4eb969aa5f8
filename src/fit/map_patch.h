// The draws at which a mapped component has any say, and its values there. They are held in single
// precision, on sheets of rows that fit in the cache.
#ifndef ADAPTIS_MAP_PATCH_H
#define ADAPTIS_MAP_PATCH_H

#include "core/threads.h"
#include "proposal/transport_map.h"

typedef struct {
  size_t first, count; // among the patch's rows; the rest of the sheet has no weight
  sheet table;
  sheet scores;          // the log density's derivatives, for each position and kind of term
  sheet whitened, slope; // of a rotated map: its input, and its curved columns' derivatives
  float *log_density;
  float *pull;      // the component's share of each draw's pull on the loss,
  float *root_mass; // and the root of its share of the mass
} patch_sheet;

typedef struct {
  transport_map *map;
  size_t n, sheets, sheet_rows;
  const size_t *row;
  patch_sheet *sheet;
  double *term; // the weighted log density
  single_map single;
  float *work; // by thread
  size_t work_columns;
  int threads;
} patch;

// The listed rows, under a map that may grow to `most_terms` terms. It must then be filled from the
// points, in room for patch_floats() that starts as new_floats() does, on a cache line.
patch patch_new(transport_map *map, size_t most_terms, const size_t *row, size_t n, int threads);
size_t patch_floats(const patch *p);
float *new_floats(size_t n);
void patch_fill(patch *p, points x, float *room);

// Brings the scores and terms up to date with the component, whose form is the patch's map.
void patch_update(const patch *p, const mixture *component);

// The mapped family's rough density.
void map_rough_log_density(const simd_kernels *simd, const mixture *component, points at,
                           double *out, int threads);

// Puts a value for each row in the sheets' pulls, or its root in their masses.
void patch_set_pulls(const patch *p, const double *pull);
void patch_set_masses(const patch *p, const double *mass);

// A thread's scratch: a column for each term of any one position, and five for each position.
sheet patch_work(const patch *p, const patch_sheet *s, size_t thread);

static inline const float *score_of(const patch_sheet *s, size_t position, int kind) {
  return sheet_column(s->scores, TERM_KINDS * position + (size_t)kind);
}

// A term's first factor. That of a bump is not in the table, so it is worked out in `room`.
static inline const float *first_factor(const patch_sheet *s, map_term term, float *room) {
  const float *column = sheet_column(s->table, (size_t)term.a);
  if (!is_bump(term))
    return column;
  simd_best()->single.bump(column, s->table.n, -term.b, false, room);
  return room;
}

// The derivative of the log density by a term's coefficient, times `weight`.
static inline factors term_factors(const patch_sheet *s, map_term term, const float *weight,
                                   float *room) {
  return (factors){weight, score_of(s, (size_t)term.position, term.kind),
                   term.a > 0 ? first_factor(s, term, room) : NULL,
                   term.b > 0 ? sheet_column(s->table, (size_t)term.b) : NULL};
}

// The terms of one position of the map, and the thread that is working on them.
typedef struct {
  size_t index, first, end, thread;
} position_terms;

// Does the task for every position, across threads.
typedef void position_task(const patch *p, position_terms at, const void *context);
void patch_each_position(const patch *p, position_task *work, const void *context);

#endif
