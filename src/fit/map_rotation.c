#include "fit/map_rotation.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"

// The eigenvectors of the sum over j of T[j] T[j]', where T[j] = E x[j] x x'. These are the
// tensor's higher-order singular vectors (De Lathauwer et al. 2000).
double *skew_axes(points whitened, const double *weight) {
  const simd_kernels *simd = simd_best();
  const size_t n = whitened.n, dim = whitened.dim;
  double *axes = new_filled(dim * dim, 0);
  const void *mark = scratch_open();
  double *product = ALLOC(double, n), *slice = ALLOC(double, (dim * dim));
  double *unused = new_filled(dim, 0), *work = ALLOC(double, simd_work_length(dim));
  for (size_t j = 0; j < dim; j++) {
    const product_term term = {1, weight, points_column(whitened, j)};
    simd->sum_products(product, NULL, &term, 1, n);
    fill(slice, dim * dim, 0);
    simd->add_moments(whitened, product, unused, slice, work);
    mirror_lower(slice, dim);
    for (size_t l = 0; l < dim; l++)
      add_outer(axes, 1, slice + l * dim, dim);
  }
  if (!symmetric_eigen(axes, dim, unused))
    copy(axes, new_identity(dim), dim * dim);
  scratch_close(mark);
  return axes;
}

// Adds to the slope of the position that `column` belongs to, through that column.
static void add_slope(const patch_sheet *s, sheet slopes, float coefficient, const float *score,
                      int column, int other) {
  const size_t position = (size_t)(column - 1) / COLUMN_KINDS;
  const float *second = other > 0 ? sheet_column(s->table, (size_t)other) : NULL;
  const factors of = (column - 1) % COLUMN_KINDS == COLUMN_CURVED
                         ? (factors){score, sheet_column(s->slope, position), second, NULL}
                         : (factors){score, second, NULL, NULL};
  float *slope = sheet_column(slopes, position);
  simd_best()->single.add_product(slope, slope, coefficient, of, slopes.n);
}

static void add_bump_slope(const patch_sheet *s, sheet slopes, float coefficient, map_term term,
                           float *room) {
  const single_kernels *single = &simd_best()->single;
  single->bump(sheet_column(s->table, (size_t)term.a), slopes.n, -term.b, true, room);
  float *slope = sheet_column(slopes, (size_t)(term.a - 1) / COLUMN_KINDS);
  const factors of = {score_of(s, (size_t)term.position, term.kind), room, NULL, NULL};
  single->add_product(slope, slope, coefficient, of, slopes.n);
}

// The log density's derivative by each position's value, times `weight`. That terms stop growing
// far out is ignored, since the draws there have no weight.
static void find_slopes(const transport_map *b, const patch_sheet *s, const float *weight,
                        sheet slopes) {
  const single_kernels *single = &simd_best()->single;
  for (size_t j = 0; j < b->dim; j++)
    single->add_product(sheet_column(slopes, j), NULL, -1,
                        (factors){score_of(s, j, TERM_SHIFT), NULL, NULL, NULL}, slopes.n);
  for (size_t t = 0; t < b->count; t++) {
    const map_term term = b->term[t];
    const float *score = score_of(s, (size_t)term.position, term.kind);
    if (is_bump(term))
      add_bump_slope(s, slopes, (float)b->coefficient[t], term, sheet_column(slopes, b->dim));
    else if (term.a > 0)
      add_slope(s, slopes, (float)b->coefficient[t], score, term.a, term.b);
    if (term.b > 0)
      add_slope(s, slopes, (float)b->coefficient[t], score, term.b, term.a);
  }
  for (size_t j = 0; j < b->dim; j++)
    single->add_product(sheet_column(slopes, j), NULL, 1,
                        (factors){sheet_column(slopes, j), weight, NULL, NULL}, slopes.n);
}

// The rotation's inverse, transposed, is the derivative of its log determinant.
void rotation_sums(const transport_map *b, const patch_sheet *s, double total_pull, sheet work,
                   double *sums) {
  const size_t dim = b->dim;
  find_slopes(b, s, s->pull, work);
  for (size_t j = 0; j < dim; j++)
    for (size_t l = 0; l < dim; l++)
      sums[l + j * dim] = total_pull * inverse_rotation(b)[j + l * dim];
  simd_best()->single.add_cross_products(s->whitened, work, dim, sums);
}

double *rotation_information(const patch *p) {
  const single_kernels *single = &simd_best()->single;
  const size_t dim = p->map->dim;
  double *information = new_filled(dim * dim * dim, 0);
  for (const patch_sheet *s = p->sheet; s < p->sheet + p->sheets; s++) {
    const sheet slopes = patch_work(p, s, 0), scores = sheet_from(slopes, dim);
    find_slopes(p->map, s, s->root_mass, slopes);
    for (size_t j = 0; j < dim; j++) {
      for (size_t l = 0; l < dim; l++) {
        float *score = sheet_column(scores, l);
        const factors of = {sheet_column(slopes, j), sheet_column(s->whitened, l), NULL, NULL};
        single->add_product(score, NULL, 1, of, scores.n);
        single->add_product(score, score, (float)inverse_rotation(p->map)[j + l * dim],
                            (factors){s->root_mass, NULL, NULL, NULL}, scores.n);
      }
      single->add_cross_products(scores, scores, dim, information + j * dim * dim);
    }
  }
  return information;
}
