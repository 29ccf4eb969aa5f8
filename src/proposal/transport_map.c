#include "proposal/transport_map.h"

#include <math.h>

#include "core/linalg.h"
#include "core/threads.h"

enum { BLOCK = 480 };  // not a power of two, which would put every column in one cache set
enum { AT_ONCE = 16 }; // terms of a sum

double tail_power(double coefficient) {
  const double root = 2 * sqrt(1 + coefficient * coefficient);
  return (root + coefficient) / (root - coefficient);
}

double power_slope(double coefficient) {
  const double root = 2 * sqrt(1 + coefficient * coefficient);
  return 8 / (root * (root - coefficient) * (root - coefficient));
}

static void make_room(transport_map *b, size_t capacity) {
  b->term = ALLOC(map_term, capacity);
  b->coefficient = ALLOC(double, capacity);
}

transport_map *map_new(size_t dim, const int *order, const double *centre, const double *scale,
                       size_t capacity) {
  mixture whitening = mixture_new(1, dim, SHAPE_FULL);
  whitening.size = 1;
  whitening.df[0] = INFINITY;
  whitening.weight[0] = 1;
  copy(whitening.location, centre, dim);
  copy(whitening.scale, scale, dim * dim);
  mixture_prepare(&whitening);
  transport_map *b = ALLOC(transport_map, 0);
  *b = (transport_map){.dim = dim,
                       .order = order,
                       .whitening = whitening,
                       .sd = row_lengths(scale, dim),
                       .spread = 1};
  make_room(b, capacity);
  return b;
}

transport_map *map_clone(const transport_map *b, size_t extra) {
  transport_map *clone = ALLOC(transport_map, 0);
  *clone = *b;
  make_room(clone, b->count + extra);
  memcpy(clone->term, b->term, b->count * sizeof(map_term));
  copy(clone->coefficient, b->coefficient, b->count);
  if (b->rotation)
    clone->rotation = new_copy(b->rotation, 2 * b->dim * b->dim);
  return clone;
}

void map_set_rotation(transport_map *b, const double *rotation) {
  const size_t length = b->dim * b->dim;
  if (!b->rotation)
    b->rotation = ALLOC(double, (2 * length));
  copy(b->rotation + length, rotation, length);
  copy(b->rotation, rotation, length);
  b->log_det_rotation = invert(b->rotation + length, b->dim);
}

void map_add(transport_map *b, map_term term) {
  size_t i = b->count++;
  for (; i > 0 && b->term[i - 1].position > term.position; i--) {
    b->term[i] = b->term[i - 1];
    b->coefficient[i] = b->coefficient[i - 1];
  }
  b->term[i] = term;
  b->coefficient[i] = 0;
}

size_t map_find(const transport_map *b, map_term term, size_t first, size_t end) {
  while (first < end && memcmp(&b->term[first], &term, sizeof term) != 0)
    first++;
  return first;
}

size_t map_position_end(const transport_map *b, size_t first) {
  size_t end = first;
  while (end < b->count && b->term[end].position == b->term[first].position)
    end++;
  return end;
}

static double *table_column(points table, size_t position, column_kind kind) {
  return points_column(table, (size_t)column_of(position, kind));
}

// Completes a position's columns, given its raw values in the standard one.
static void standardise(const simd_kernels *simd, const transport_map *b, size_t j, points table) {
  simd->standardise(table_column(table, j, COLUMN_STANDARD), table_column(table, j, COLUMN_CURVED),
                    table.n, b->whitening.location[j], b->sd[j], TERM_REACH);
}

// The same for a rotated map, given the position's white column.
static void standardise_rotated(const simd_kernels *simd, size_t j, points table) {
  double *standard = table_column(table, j, COLUMN_STANDARD);
  copy(standard, table_column(table, j, COLUMN_WHITE), table.n);
  simd->standardise(standard, table_column(table, j, COLUMN_CURVED), table.n, 0, 1, TERM_REACH);
}

void apply_rotation(const simd_kernels *simd, const double *rotation, points whitened, points out) {
  product_term parts[AT_ONCE];
  for (size_t j = 0; j < out.dim; j++) {
    double *sum = points_column(out, j);
    for (size_t first = 0; first < out.dim; first += AT_ONCE) {
      const size_t count = min_size(AT_ONCE, out.dim - first);
      for (size_t l = first; l < first + count; l++)
        parts[l - first] =
            (product_term){rotation[l + j * out.dim], points_column(whitened, l), NULL};
      simd->sum_products(sum, first > 0 ? sum : NULL, parts, count, out.n);
    }
  }
}

static void put_in_order(const transport_map *b, points at, points ordered) {
  for (size_t j = 0; j < b->dim; j++)
    copy(points_column(ordered, j), points_column(at, (size_t)b->order[j]), at.n);
}

points map_whiten(const transport_map *b, points at) {
  const points whitened = points_new(at.n, b->dim);
  const void *mark = scratch_open();
  const points ordered = points_new(at.n, b->dim);
  put_in_order(b, at, ordered);
  simd_best()->whiten(&b->whitening, 0, ordered, whitened, ALLOC(double, at.n),
                      ALLOC(double, simd_work_length(b->dim)));
  scratch_close(mark);
  return whitened;
}

static void tabulate(const simd_kernels *simd, const transport_map *b, points at, points table,
                     double *work) {
  const points standard = table_columns(table, COLUMN_STANDARD);
  // The curved columns are filled last, so until then they can hold what is to be rotated.
  const points whitened = table_columns(table, b->rotation ? COLUMN_CURVED : COLUMN_WHITE);
  put_in_order(b, at, standard);
  simd->whiten(&b->whitening, 0, standard, whitened, table.x, work);
  fill(table.x, at.n, 1);
  if (b->rotation)
    apply_rotation(simd, b->rotation, whitened, table_columns(table, COLUMN_WHITE));
  for (size_t j = 0; j < b->dim; j++) {
    if (b->rotation)
      standardise_rotated(simd, j, table);
    else
      standardise(simd, b, j, table);
  }
}

void map_tabulate(const simd_kernels *simd, const transport_map *b, points at, points table) {
  const void *mark = scratch_open();
  tabulate(simd, b, at, table, ALLOC(double, simd_work_length(b->dim)));
  scratch_close(mark);
}

static int map_threads(const transport_map *b, size_t n, int requested) {
  enum { FLOPS_PER_COORDINATE = 150 };
  return threads_for(requested, (double)n * (double)(FLOPS_PER_COORDINATE * b->dim + 2 * b->count));
}

// A term's second column, or NULL if it is the ones, as the kernels expect.
static const double *second_column(points table, map_term term) {
  return term.b == 0 ? NULL : points_column(table, (size_t)term.b);
}

void map_predict(const simd_kernels *simd, const transport_map *b, size_t first, size_t end,
                 points table, sinh_arcsinh_input *in) {
  in->n = table.n;
  in->value = table_column(table, (size_t)b->term[first].position, COLUMN_WHITE);
  in->left = in->right = 1;
  double *const sums[] = {in->shift, in->log_scale, in->offset};
  const double *so_far[] = {NULL, NULL, NULL};
  product_term waiting[TERM_OFFSET + 1][AT_ONCE];
  size_t count[] = {0, 0, 0};
  for (size_t t = first; t < end; t++) {
    const map_term term = b->term[t];
    const int kind = term.kind;
    if (kind == TERM_LEFT || kind == TERM_RIGHT) {
      *(kind == TERM_LEFT ? &in->left : &in->right) = tail_power(b->coefficient[t]);
      continue;
    }
    if (is_bump(term))
      continue;
    if (count[kind] == AT_ONCE) {
      simd->sum_products(sums[kind], so_far[kind], waiting[kind], AT_ONCE, table.n);
      so_far[kind] = sums[kind];
      count[kind] = 0;
    }
    waiting[kind][count[kind]++] = (product_term){
        b->coefficient[t], points_column(table, (size_t)term.a), second_column(table, term)};
  }
  for (int kind = TERM_SHIFT; kind <= TERM_OFFSET; kind++)
    simd->sum_products(sums[kind], so_far[kind], waiting[kind], count[kind], table.n);
  for (size_t t = first; t < end; t++)
    if (is_bump(b->term[t]))
      simd->add_bump(in->shift, b->coefficient[t], points_column(table, (size_t)b->term[t].a),
                     -b->term[t].b, table.n);
}

typedef struct {
  const simd_kernels *simd;
  const mixture *component;
  points rows; // each thread tabulates some, in its own part of `work`
  double *out, *work;
  double constant;
} density_job;

// The map's scales take the place of those that summarise the component.
double map_log_constant(const mixture *component) {
  const transport_map *b = component->form[0];
  double constant =
      component->log_constant[0] + b->log_det_rotation - (double)b->dim * log(b->spread);
  for (size_t j = 0; j < b->dim; j++)
    constant += log(component->scale[j + j * b->dim]) - log(b->whitening.scale[j + j * b->dim]);
  return constant;
}

static void block_log_density(const density_job *job, points table, double *out) {
  const transport_map *b = job->component->form[0];
  double radius[BLOCK];
  fill(out, table.n, job->constant);
  fill(radius, table.n, 0);
  double shift[BLOCK], log_scale[BLOCK], offset[BLOCK];
  sinh_arcsinh_input in = {.shift = shift, .log_scale = log_scale, .offset = offset};
  for (size_t first = 0, end = 0; first < b->count; first = end) {
    end = map_position_end(b, first);
    map_predict(job->simd, b, first, end, table, &in);
    job->simd->sinh_arcsinh(in, radius, out);
  }
  for (size_t i = 0; b->spread != 1 && i < table.n; i++)
    radius[i] /= b->spread * b->spread;
  job->simd->add_t_kernel(out, radius, table.n, job->component->df[0], b->dim);
}

static size_t table_work_length(points at) {
  return min_size(BLOCK, at.n) * table_width(at.dim) + simd_work_length(at.dim);
}

static void block_of_points(const void *context, size_t index, size_t thread) {
  const density_job *job = context;
  const points at = points_rows(job->rows, index * BLOCK, BLOCK);
  double *work = job->work + thread * table_work_length(job->rows);
  const points table = points_of(work + simd_work_length(at.dim), at.n, table_width(at.dim));
  tabulate(job->simd, job->component->form[0], at, table, work);
  block_log_density(job, table, job->out + index * BLOCK);
}

void map_log_density(const simd_kernels *simd, const mixture *component, points at, double *out,
                     int threads) {
  const void *mark = scratch_open();
  const int team = map_threads(component->form[0], at.n, threads);
  double *work = ALLOC(double, (table_work_length(at) * (size_t)team));
  parallel_for(team, blocks_in(at.n, BLOCK), block_of_points,
               &(density_job){simd, component, at, out, work, map_log_constant(component)});
  scratch_close(mark);
}

// The kernel gives z^2, and z has the sign of what the sinh-arcsinh is given.
void map_apply(const mixture *m, size_t k, points at, points z) {
  const simd_kernels *simd = simd_best();
  const transport_map *b = m->form[k];
  const points table = points_new(at.n, table_width(b->dim));
  map_tabulate(simd, b, at, table);
  double *unused = new_filled(at.n, 0);
  sinh_arcsinh_input in = {.shift = ALLOC(double, at.n),
                           .log_scale = ALLOC(double, at.n),
                           .offset = ALLOC(double, at.n)};
  for (size_t j = 0, first = 0, end = 0; first < b->count; j++, first = end) {
    double *value = points_column(z, j);
    end = map_position_end(b, first);
    map_predict(simd, b, first, end, table, &in);
    fill(value, at.n, 0);
    simd->sinh_arcsinh(in, value, unused);
    for (size_t i = 0; i < at.n; i++)
      value[i] = copysign(sqrt(value[i]) / b->spread,
                          in.value[i] - in.shift[i] - in.offset[i] * exp(in.log_scale[i]));
  }
}

// Coordinate j, from the whitened values up to it.
static void unwhiten(const simd_kernels *simd, const transport_map *b, size_t j, points whitened,
                     const double *ones, double *y) {
  fill(y, whitened.n, 0);
  for (size_t l = 0; l <= j; l++)
    simd->add_product(y, b->whitening.scale[j + l * b->dim], points_column(whitened, l), NULL,
                      whitened.n);
  simd->add_product(y, b->whitening.location[j], ones, NULL, whitened.n);
}

static void invert_block(const transport_map *b, points z, points table) {
  const simd_kernels *simd = simd_best();
  double shift[BLOCK], log_scale[BLOCK], offset[BLOCK];
  sinh_arcsinh_input in = {.shift = shift, .log_scale = log_scale, .offset = offset};
  for (size_t j = 0, first = 0, end = 0; first < b->count; j++, first = end) {
    double *white = table_column(table, j, COLUMN_WHITE), *y = points_column(z, j);
    end = map_position_end(b, first);
    map_predict(simd, b, first, end, table, &in);
    fill(white, z.n, 0);
    simd->add_product(white, b->spread, y, NULL, z.n);
    simd->invert_sinh_arcsinh(in, white);
    if (b->rotation) {
      standardise_rotated(simd, j, table);
    } else {
      unwhiten(simd, b, j, table_columns(table, COLUMN_WHITE), table.x, y);
      copy(table_column(table, j, COLUMN_STANDARD), y, z.n);
      standardise(simd, b, j, table);
    }
  }
  if (b->rotation) {
    const points whitened = table_columns(table, COLUMN_CURVED);
    apply_rotation(simd, inverse_rotation(b), table_columns(table, COLUMN_WHITE), whitened);
    for (size_t j = 0; j < b->dim; j++)
      unwhiten(simd, b, j, whitened, table.x, points_column(z, j));
  }
}

void map_invert(const mixture *m, size_t k, points all, const size_t *row, size_t n) {
  const transport_map *b = m->form[k];
  const void *mark = scratch_open();
  points table = points_new(min_size(BLOCK, n), table_width(b->dim));
  points z = points_new(table.n, b->dim);
  fill(table.x, table.n, 1);

  for (size_t first = 0; first < n; first += BLOCK, row += BLOCK) {
    table.n = z.n = min_size(BLOCK, n - first);
    for (size_t j = 0; j < b->dim; j++)
      for (size_t i = 0; i < z.n; i++)
        points_column(z, j)[i] = points_column(all, j)[row[i]];
    invert_block(b, z, table);
    for (size_t j = 0; j < b->dim; j++)
      for (size_t i = 0; i < z.n; i++)
        points_column(all, (size_t)b->order[j])[row[i]] = points_column(z, j)[i];
  }
  scratch_close(mark);
}
