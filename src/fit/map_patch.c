#include "fit/map_patch.h"

#include <math.h>
#include <stdint.h>

static const double MOST_WHITE = 1e12; // beyond it, a float could overflow in a product

// Added and taken away, it rounds a weight below 1e-14 to zero. Subnormal products are slow.
static const double ROUNDER = 100;

// A cache line. Columns are that far out of step, so that they fall in different cache sets.
enum { LINE_FLOATS = 16 };

// A fit takes sums down its sheets. A density alone does not, and has short ones that cost less to
// allocate.
enum { FIT_ROWS = 8 * SINGLE_ROWS, DENSITY_ROWS = 2 * SINGLE_ROWS };

float *new_floats(size_t n) {
  float *x = ALLOC(float, n + LINE_FLOATS);
  return x + (LINE_FLOATS - (uintptr_t)x / sizeof(float) % LINE_FLOATS);
}

static size_t padded(size_t rows) {
  return blocks_in(rows, SINGLE_ROWS) * SINGLE_ROWS;
}

static size_t stride_of(const patch *p) {
  return padded(min_size(p->n, p->sheet_rows)) + LINE_FLOATS;
}

static size_t sheet_width(const transport_map *b, bool scored) {
  enum { SINGLE_COLUMNS = 3 };
  const size_t scores = scored ? TERM_KINDS : 0, rotated = b->rotation ? 2 : 0;
  return table_width(b->dim) + (scores + rotated) * b->dim + SINGLE_COLUMNS;
}

static patch_sheet lay_out(const patch *p, size_t index, float *room, bool scored) {
  const size_t dim = p->map->dim, first = index * p->sheet_rows;
  patch_sheet s = {.first = first, .count = min_size(p->sheet_rows, p->n - first)};
  sheet all = {.n = padded(s.count), .stride = stride_of(p)};
  all.x = room;
  s.log_density = sheet_column(all, 0);
  s.pull = sheet_column(all, 1);
  s.root_mass = sheet_column(all, 2);
  s.table = sheet_from(all, 3);
  sheet rest = sheet_from(s.table, table_width(dim));
  if (p->map->rotation) {
    s.whitened = rest;
    s.slope = sheet_from(rest, dim);
    rest = sheet_from(rest, 2 * dim);
  }
  if (scored)
    s.scores = rest;
  memset(s.pull, 0, 2 * all.stride * sizeof(float));
  for (size_t i = 0; i < all.n; i++)
    s.table.x[i] = 1;
  return s;
}

static float *table_column(const patch_sheet *s, size_t position, column_kind kind) {
  return sheet_column(s->table, (size_t)column_of(position, kind));
}

static size_t tabulating_work(const patch *p) {
  return (2 * p->map->dim + 1) * stride_of(p) + simd_work_length(p->map->dim);
}

// Whitening is done in double precision, since it takes away most of the digits.
static void tabulate(const patch *p, const patch_sheet *s, points x, double *work) {
  const single_kernels *single = &simd_best()->single;
  const transport_map *b = p->map;
  const points ordered = {work, s->table.n, b->dim, stride_of(p)};
  const points white = {points_column(ordered, b->dim), ordered.n, b->dim, ordered.stride};
  work = points_column(white, b->dim);
  for (size_t j = 0; j < b->dim; j++) {
    const double *from = points_column(x, (size_t)b->order[j]);
    double *to = points_column(ordered, j);
    if (!p->row)
      copy(to, from + s->first, s->count);
    for (size_t i = 0; p->row && i < s->count; i++)
      to[i] = from[p->row[s->first + i]];
    fill(to + s->count, ordered.n - s->count, b->whitening.location[j]);
  }
  simd_best()->whiten(&b->whitening, 0, ordered, white, work, work + white.n);
  for (size_t j = 0; j < b->dim; j++) {
    single->narrow(points_column(white, j), white.n, 0, 1, MOST_WHITE,
                   b->rotation ? sheet_column(s->whitened, j) : table_column(s, j, COLUMN_WHITE));
    if (b->rotation)
      continue;
    float *standard = table_column(s, j, COLUMN_STANDARD);
    single->narrow(points_column(ordered, j), white.n, b->whitening.location[j], 1 / b->sd[j],
                   TERM_REACH, standard);
    single->standardise(standard, white.n, (float)TERM_REACH, standard,
                        table_column(s, j, COLUMN_CURVED), NULL);
  }
}

static size_t most_position_terms(const transport_map *b) {
  size_t most = 0;
  for (size_t first = 0, end = 0; first < b->count; first = end) {
    end = map_position_end(b, first);
    most = end - first > most ? end - first : most;
  }
  return most;
}

static patch patch_without_rows(transport_map *map, size_t most_terms, size_t n, size_t sheet_rows,
                                int threads) {
  enum { FLOPS_PER_COORDINATE = 60 };
  const size_t dim = map->dim;
  patch p = {.map = map, .n = n, .sheets = blocks_in(n, sheet_rows), .sheet_rows = sheet_rows};
  p.single = (single_map){dim, ALLOC(single_position, dim), ALLOC(single_term, most_terms), 0, 0};
  p.threads = threads_for(threads, (double)n * (double)(FLOPS_PER_COORDINATE * dim + map->count));
  return p;
}

patch patch_new(transport_map *map, size_t most_terms, const size_t *row, size_t n, int threads) {
  const size_t dim = map->dim;
  patch p = patch_without_rows(map, most_terms, n, FIT_ROWS, threads);
  p.row = row;
  p.term = ALLOC(double, n);
  p.sheet = ALLOC(patch_sheet, p.sheets);
  p.work_columns = most_position_terms(map) + (most_terms - map->count) / dim + TERM_KINDS * dim;
  return p;
}

static size_t work_floats(const patch *p) {
  return p->work_columns * stride_of(p) * (size_t)p->threads;
}

size_t patch_floats(const patch *p) {
  return work_floats(p) + sheet_width(p->map, true) * stride_of(p) * p->sheets;
}

void patch_fill(patch *p, points x, float *room) {
  const void *mark = scratch_open();
  double *work = ALLOC(double, tabulating_work(p));
  p->work = room;
  room += work_floats(p);
  for (size_t i = 0; i < p->sheets; i++, room += sheet_width(p->map, true) * stride_of(p)) {
    p->sheet[i] = lay_out(p, i, room, true);
    tabulate(p, &p->sheet[i], x, work);
  }
  scratch_close(mark);
}

sheet patch_work(const patch *p, const patch_sheet *s, size_t thread) {
  return (sheet){p->work + thread * p->work_columns * stride_of(p), s->table.n, stride_of(p)};
}

// The terms of each position, sorted by kind.
static void narrow_terms(const transport_map *b, const single_map *out) {
  size_t count = 0;
  for (size_t j = 0, first = 0, end = 0; j < b->dim; j++, first = end) {
    single_position *to = &out->position[j];
    *to = (single_position){.value = column_of(j, COLUMN_WHITE), .left = 1, .right = 1};
    end = map_position_end(b, first);
    for (int kind = 0; kind < MAP_SUMS; to->end[kind++] = count)
      for (size_t t = first; t < end; t++)
        if (b->term[t].kind == kind)
          out->term[count++] = (single_term){(float)b->coefficient[t], b->term[t].a, b->term[t].b};
    for (size_t t = first; t < end; t++) {
      const map_term term = b->term[t];
      to->scale_varies |= term.kind == TERM_LOG_SCALE && (term.a > 0 || term.b > 0);
      if (term.kind >= TERM_LEFT)
        *(term.kind == TERM_LEFT ? &to->left : &to->right) = (float)tail_power(b->coefficient[t]);
    }
  }
}

typedef struct {
  const patch *patch;
  single_map map;
  double constant;
  // For a density alone, each thread tabulates the points on a sheet of its own.
  points x;
  float *room;
  double *work;
} update_job;

static update_job job_for(const patch *p, const mixture *component) {
  update_job job = {.patch = p, .map = p->single, .constant = map_log_constant(component)};
  job.map.df = (float)component->df[0];
  job.map.spread = (float)p->map->spread;
  narrow_terms(p->map, &job.map);
  return job;
}

static void evaluate_sheet(const update_job *job, const patch_sheet *s, float *work) {
  const single_kernels *single = &simd_best()->single;
  const transport_map *b = job->patch->map;
  for (size_t j = 0; b->rotation && j < b->dim; j++) {
    float *white = table_column(s, j, COLUMN_WHITE);
    single->combine(white, s->whitened, b->rotation + j * b->dim, b->dim);
    single->standardise(white, s->table.n, (float)TERM_REACH, table_column(s, j, COLUMN_STANDARD),
                        table_column(s, j, COLUMN_CURVED), sheet_column(s->slope, j));
  }
  single->map_scores(&job->map, s->table, s->log_density, s->scores, work);
  double *term = job->patch->term + s->first;
  for (size_t i = 0; i < s->count; i++)
    term[i] = job->constant + s->log_density[i];
}

static void update_sheet(const void *context, size_t index, size_t thread) {
  const update_job *job = context;
  const patch_sheet *s = &job->patch->sheet[index];
  evaluate_sheet(job, s, patch_work(job->patch, s, thread).x);
}

void patch_update(const patch *p, const mixture *component) {
  const update_job job = job_for(p, component);
  parallel_for(p->threads, p->sheets, update_sheet, &job);
}

static void pass_over_sheet(const void *context, size_t index, size_t thread) {
  const update_job *job = context;
  const patch *p = job->patch;
  float *room = job->room + thread * sheet_width(p->map, false) * stride_of(p);
  const patch_sheet s = lay_out(p, index, room, false);
  tabulate(p, &s, job->x, job->work + thread * tabulating_work(p));
  evaluate_sheet(job, &s, NULL);
}

void map_rough_log_density(__attribute__((unused)) const simd_kernels *simd,
                           const mixture *component, points at, double *out, int threads) {
  const void *mark = scratch_open();
  transport_map map = *(const transport_map *)component->form[0];
  patch p = patch_without_rows(&map, map.count, at.n, DENSITY_ROWS, threads);
  p.term = out;
  update_job job = job_for(&p, component);
  job.x = at;
  job.room = new_floats(sheet_width(&map, false) * stride_of(&p) * (size_t)p.threads);
  job.work = ALLOC(double, (tabulating_work(&p) * (size_t)p.threads));
  parallel_for(p.threads, p.sheets, pass_over_sheet, &job);
  scratch_close(mark);
}

void patch_set_pulls(const patch *p, const double *pull) {
  for (const patch_sheet *s = p->sheet; s < p->sheet + p->sheets; s++)
    for (size_t i = 0; i < s->count; i++)
      s->pull[i] = (float)(pull[s->first + i] + ROUNDER - ROUNDER);
}

void patch_set_masses(const patch *p, const double *mass) {
  for (const patch_sheet *s = p->sheet; s < p->sheet + p->sheets; s++)
    for (size_t i = 0; i < s->count; i++)
      s->root_mass[i] = (float)sqrt(mass[s->first + i] + ROUNDER - ROUNDER);
}

typedef struct {
  const patch *patch;
  const size_t *start;
  position_task *work;
  const void *context;
} position_job;

// The last positions have the most terms, so they go first.
static void visit_position(const void *context, size_t index, size_t thread) {
  const position_job *job = context;
  const size_t j = job->patch->map->dim - 1 - index;
  job->work(job->patch, (position_terms){j, job->start[j], job->start[j + 1], thread},
            job->context);
}

void patch_each_position(const patch *p, position_task *work, const void *context) {
  const void *mark = scratch_open();
  size_t *start = ALLOC(size_t, p->map->dim + 1);
  start[0] = 0;
  for (size_t j = 0; j < p->map->dim; j++)
    start[j + 1] = map_position_end(p->map, start[j]);
  parallel_for(p->threads, p->map->dim, visit_position, &(position_job){p, start, work, context});
  scratch_close(mark);
}
