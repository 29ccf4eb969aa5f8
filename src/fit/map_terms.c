// Forward selection of a transport map's terms, by score tests.
#include <math.h>

#include "fit/map_shape.h"

typedef struct {
  map_term term;
  double sums[FEATURE_SUMS];
} candidate;

// The most candidates in one list that involve one earlier position.
enum { MOST_PER_POSITION = 5 + INTERACTING > BUMPS ? 5 + INTERACTING : BUMPS };

// The candidates of one kind at one position. The first is the constant, which the map has already.
typedef struct {
  const transport_map *b;
  position_terms at;
  candidate *candidate;
  size_t count;
} candidate_list;

static bool has_term(const transport_map *b, position_terms at, map_term term) {
  return map_find(b, term, at.first, at.end) < at.end;
}

static bool has_bumps(const transport_map *b, position_terms at) {
  for (size_t t = at.first; t < at.end; t++)
    if (is_bump(b->term[t]))
      return true;
  return false;
}

static void consider(candidate_list *s, term_kind kind, int a, int b) {
  const map_term term = {(int)s->at.index, (int)kind, a, b};
  if (s->count == 0 || !has_term(s->b, s->at, term))
    s->candidate[s->count++] = (candidate){.term = term};
}

// The terms that involve the earlier position l.
static void consider_position(candidate_list *s, term_kind kind, size_t l) {
  const int x = column_of(l, COLUMN_STANDARD), curved = column_of(l, COLUMN_CURVED);
  if (kind != TERM_OFFSET || l < INTERACTING)
    consider(s, kind, curved, 0);
  if (kind != TERM_LOG_SCALE && l > 0)
    consider(s, kind, x, column_of(0, COLUMN_CURVED));
  if (kind != TERM_SHIFT) {
    consider(s, kind, x, 0);
    return;
  }
  consider(s, kind, x, x);
  if (l < INTERACTING)
    consider(s, kind, x, curved);
  if (l > 0)
    consider(s, kind, column_of(l, COLUMN_WHITE), column_of(0, COLUMN_STANDARD));
  for (size_t other = 0; other < l && other < INTERACTING; other++)
    consider(s, kind, x, column_of(other, COLUMN_STANDARD));
}

static void consider_bumps(candidate_list *s) {
  s->count = 0;
  consider(s, TERM_SHIFT, 0, 0);
  for (size_t l = 0; l < s->at.index; l++)
    for (int bump = 1; bump <= BUMPS; bump++)
      consider(s, TERM_SHIFT, column_of(l, COLUMN_STANDARD), -bump);
}

static void add_sheet(const candidate_list *s, const patch_sheet *rows, sheet work) {
  const single_kernels *single = &simd_best()->single;
  const float *score = score_of(rows, s->at.index, s->candidate->term.kind);
  float *pull = sheet_column(work, 0), *information = sheet_column(work, 1);
  single->add_product(pull, NULL, 1, (factors){rows->pull, score, NULL, NULL}, work.n);
  single->add_product(information, NULL, 1,
                      (factors){rows->root_mass, score, rows->root_mass, score}, work.n);
  for (candidate *c = s->candidate; c < s->candidate + s->count; c++)
    single->add_feature_sums(first_factor(rows, c->term, sheet_column(work, 2)),
                             sheet_column(rows->table, is_bump(c->term) ? 0 : (size_t)c->term.b),
                             pull, information, work.n, c->sums);
}

// By how much a term should lower the loss, or 0 if that may be chance. Only its departure from its
// mean is new.
static double gain_of(const double *sums, const double *constant) {
  const double mean = sums[SUM_FI] / constant[SUM_FI];
  const double gradient = sums[SUM_FP] - mean * constant[SUM_FP];
  const double noise = sums[SUM_FFPP] - 2 * mean * sums[SUM_FPP] + mean * mean * constant[SUM_FPP];
  const double curvature = sums[SUM_FFI] - mean * sums[SUM_FI];
  const bool clear =
      gradient * gradient > SIGNIFICANT_CHI2 * noise && curvature > LEAST_VARIATION * sums[SUM_FFI];
  return clear ? gradient * gradient / curvature / 2 : 0;
}

// If the scale is constant, an offset is just another shift.
static bool scale_varies(const transport_map *b, position_terms at) {
  for (size_t t = at.first; t < at.end; t++)
    if (b->term[t].kind == TERM_LOG_SCALE && b->term[t].a > 0)
      return true;
  return false;
}

typedef struct {
  size_t count;
  map_term term[MOST_NEW_TERMS];
} shortlist;

// Returns the gain of the best that it took, or 0.
static double take_best(const patch *p, candidate_list *s, double least_gain, shortlist *chosen) {
  double top = 0;
  for (const patch_sheet *rows = p->sheet; rows < p->sheet + p->sheets; rows++)
    add_sheet(s, rows, patch_work(p, rows, s->at.thread));
  for (int taken = 0; taken < NEW_TERMS; taken++) {
    size_t best = 0;
    double most = least_gain;
    for (size_t i = 1; i < s->count; i++) {
      const double gain = gain_of(s->candidate[i].sums, s->candidate->sums);
      if (gain > most) {
        most = gain;
        best = i;
      }
    }
    if (best == 0)
      break;
    top = fmax(top, most);
    chosen->term[chosen->count++] = s->candidate[best].term;
    s->candidate[best] = s->candidate[--s->count];
  }
  return top;
}

typedef struct {
  candidate *work;   // by thread
  shortlist *chosen; // by position
  double least_gain;
} selection_job;

static void choose_terms(const patch *p, position_terms at, const void *context) {
  const selection_job *job = context;
  shortlist *chosen = &job->chosen[at.index];
  chosen->count = 0;
  const bool varies = scale_varies(p->map, at);
  const map_term constant_offset = {(int)at.index, TERM_OFFSET, 0, 0};
  if (varies && !has_term(p->map, at, constant_offset))
    chosen->term[chosen->count++] = constant_offset;
  candidate_list s = {p->map, at, job->work + at.thread * MOST_PER_POSITION * p->map->dim, 0};
  double product_gain = 0;
  for (term_kind kind = TERM_SHIFT; kind <= (varies ? TERM_OFFSET : TERM_LOG_SCALE); kind++) {
    s.count = 0;
    consider(&s, kind, 0, 0);
    for (size_t l = 0; l < at.index; l++)
      consider_position(&s, kind, l);
    product_gain = fmax(product_gain, take_best(p, &s, job->least_gain, chosen));
  }
  consider_bumps(&s);
  // Bumps would fit the bulk of a curve that goes on bending, and hide that its ends are missed. So
  // they start only where they gain much, and more than any product.
  const double bar = has_bumps(p->map, at) ? 0 : fmax(product_gain, FIRST_BUMP_GAIN);
  take_best(p, &s, fmax(job->least_gain, bar), chosen);
}

static size_t add_to_component(const patch *p, double least_gain) {
  transport_map *b = p->map;
  const selection_job job = {ALLOC(candidate, (MOST_PER_POSITION * b->dim * (size_t)p->threads)),
                             ALLOC(shortlist, b->dim), least_gain};
  patch_each_position(p, choose_terms, &job);
  const size_t before = b->count;
  for (size_t j = 0; j < b->dim; j++)
    for (size_t i = 0; i < job.chosen[j].count; i++)
      map_add(b, job.chosen[j].term[i]);
  return b->count - before;
}

size_t add_terms(const map_fit *f, double least_gain) {
  const void *mark = scratch_open();
  size_t added = 0;
  map_fit_weigh_masses(f);
  for (size_t k = 0; k < f->m->size; k++)
    added += add_to_component(&f->patches[k], least_gain);
  scratch_close(mark);
  return added;
}
