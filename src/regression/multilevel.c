// The likelihood of a multilevel model, with some or all of its effects integrated out by the
// kernel of simd/multilevel.h. Threads share out blocks of groups.
#include <R_ext/Utils.h>
#include <string.h>

#include "core/hash.h"
#include "core/threads.h"
#include "models/models.h"
#include "regression/elimination.h"
#include "regression/families.h"
#include "regression/terms.h"

// The blocks depend on the model alone, so sums are rounded alike for any number of threads.
enum { MOST_BLOCKS = 32, LEAST_BLOCK_ROWS = 1024, PASS_POINTS = 64 };
static const double FLOPS_PER_TERM = 20; // of one row at one inner point

typedef struct {
  multilevel_rows rows;
  likelihood response;
  size_t dim, extra_at;
  // A point's column for each of the `dim` parameters, or SIZE_MAX if it is `held` at a value.
  const size_t *column;
  const double *held;
  size_t terms, integrated_terms; // the integrated ones come first
  const term *term;
  size_t blocks;
  double flops; // for a point
  int threads;
} multilevel;

static void read_terms(multilevel *model, options data) {
  multilevel_rows *m = &model->rows;
  model->terms = option_length(data, "terms");
  term *terms = ALLOC(term, model->terms);
  size_t *term_end = ALLOC(size_t, (model->terms * MOST_TERM_SIZE));
  for (size_t k = 0; k < model->terms; k++) {
    const term t = terms[k] = read_term(option_element(option_list(data, "terms"), k), model->dim);
    if (t.levels == 0) {
      option_require(model->integrated_terms++ == k);
      for (size_t a = 0; a < t.size; a++)
        term_end[m->depth + a] = m->depth + t.size;
      m->depth += t.size;
    }
    m->width += t.size;
    m->sampled += t.levels * t.size;
  }
  model->term = terms;
  m->term_end = term_end;
}

static uint32_t *read_effects(const multilevel_rows *m, options data, size_t integrated) {
  const double *given = option_numbers(data, "effect", m->rows * m->width);
  uint32_t *effect = ALLOC(uint32_t, (m->rows * m->width));
  option_require(integrated <= m->rows * m->depth && integrated < UINT32_MAX);
  for (size_t row = 0, k = 0; row < m->rows; row++)
    for (size_t a = 0; a < m->width; a++, k++) {
      option_require(given[k] >= 0 && given[k] < (double)(a < m->depth ? integrated : m->sampled));
      effect[k] = (uint32_t)given[k];
    }
  return effect;
}

static void read_columns(multilevel *model, options data, size_t columns) {
  const bool all = !option_given(data, "held");
  const options held = option_list(data, "held");
  model->dim = all ? columns : option_length(held, "point");
  size_t *column = ALLOC(size_t, model->dim);
  for (size_t j = 0; j < model->dim; j++)
    column[j] = all ? j : SIZE_MAX;
  model->column = column;
  if (all)
    return;
  model->held = option_numbers(held, "point", model->dim);
  const size_t count = option_length(held, "to");
  const double *to = option_numbers(held, "to", count), *from = option_numbers(held, "from", count);
  for (size_t k = 0; k < count; k++) {
    option_require(to[k] >= 0 && to[k] < (double)model->dim && from[k] >= 0 &&
                   from[k] < (double)columns);
    column[(size_t)to[k]] = (size_t)from[k];
  }
}

static const double *outcome_signs(const likelihood *l) {
  if (strcmp(l->family->name, "binomial") != 0 || l->link != LINK_LOGIT)
    return NULL;
  double *sign = ALLOC(double, l->rows);
  for (size_t row = 0; row < l->rows; row++) {
    sign[row] = 2 * l->y[row] - 1;
    if (l->weight[row] != 1 || fabs(sign[row]) != 1)
      return NULL;
  }
  return sign;
}

static bool has_one_loading(const multilevel_rows *m) {
  if (m->depth == 0 || m->term_end[0] > 1)
    return false;
  for (size_t row = 1; row < m->rows; row++)
    if (m->z[row * m->width] != m->z[0])
      return false;
  return true;
}

static multilevel *read_multilevel(options data, size_t columns) {
  multilevel *model = ALLOC(multilevel, 0);
  const bool has_extra = option_given(data, "extra_at");
  *model = (multilevel){.response = read_likelihood(option_list(data, "likelihood"), has_extra),
                        .extra_at = has_extra ? option_count(data, "extra_at") : 0,
                        .threads = 1};
  multilevel_rows *m = &model->rows;
  const size_t rows = m->rows = model->response.rows, integrated = option_count(data, "integrated");
  read_columns(model, data, columns);
  option_require(rows > 0 && model->extra_at < model->dim);
  read_terms(model, data);
  m->coefficients = option_length(data, "design") / rows;
  m->points = option_count(data, "points");
  option_require(m->coefficients <= model->dim && m->points <= UINT16_MAX);
  m->offset = option_numbers(data, "offset", rows);
  m->design = option_numbers(data, "design", rows * m->coefficients);
  m->z = option_numbers(data, "z", rows * m->width);
  m->effect = read_effects(m, data, integrated);
  m->response = &model->response;
  m->add_terms = model->response.family->add_terms;
  m->sign = outcome_signs(m->response);
  m->one_loading = has_one_loading(m);
  m->working = option_numbers(data, "working", rows);
  m->precision = option_numbers(data, "precision", rows);
  m->order = eliminate(m, integrated);
  model->blocks = min_size(min_size(blocks_in(rows, LEAST_BLOCK_ROWS), MOST_BLOCKS),
                           m->depth > 0 ? m->order.clusters : rows);
  model->flops = FLOPS_PER_TERM * ((double)rows * (1 + pow((double)m->points, (double)m->depth)) +
                                   (double)m->order.first_entry[integrated]);
  return model;
}

// Up to PASS_POINTS points, in tiles of one vector's width.
typedef struct {
  const multilevel *model;
  points at;
  size_t width, tiles;
  bool gradient;
  double *input, *output, *draw, *work;
  double *point, *by_point, *factor, *by_factor;
  double offset[PASS_POINTS]; // of the log likelihood, from outside the kernel
  double extra[PASS_POINTS];
  uint64_t key[PASS_POINTS];
} pass;

static size_t io_length(const multilevel *model) {
  return value_place(&model->rows) + 1;
}

static size_t kernel_work(const multilevel *model) {
  return padded(multilevel_work_length(&model->rows) * simd_best()->families.width);
}

static size_t work_length(const multilevel *model) {
  return PASS_POINTS * io_length(model) * (1 + model->blocks) + 2 * padded(model->dim) +
         (size_t)2 * MOST_TERM_SIZE * MOST_TERM_SIZE + kernel_work(model) + SIMD_MAX_WIDTH;
}

// Point i's lane of arrays that have `length` vectors for each tile.
static double *lane_of(const pass *p, double *arrays, size_t length, size_t i) {
  return arrays + i / p->width * length * p->width + i % p->width;
}

static void get_point(const pass *p, size_t i) {
  const multilevel *model = p->model;
  for (size_t j = 0; j < model->dim; j++)
    p->point[j] =
        model->column[j] == SIZE_MAX ? model->held[j] : points_column(p->at, model->column[j])[i];
}

static void load_point(pass *p, size_t i) {
  const multilevel *model = p->model;
  const multilevel_rows *m = &model->rows;
  const size_t step = p->width;
  double *input = lane_of(p, p->input, io_length(model), i);
  get_point(p, i);
  // The digits of a point that was drawn at random serve as its own random numbers. So the inner
  // points are fresh for each draw, and yet a point always has the same value.
  p->key[i] = hash_of(p->point, model->dim, 1);
  p->offset[i] = 0;
  for (size_t j = 0; j < m->coefficients; j++)
    input[j * step] = p->point[j];
  input[extra_place(m) * step] = p->extra[i] = p->point[model->extra_at];
  double *block = input + loading_place(m) * step, *sampled = input + sampled_place(m) * step;
  for (const term *t = model->term; t < model->term + model->terms; t++) {
    if (!term_factor(t, p->point, p->factor))
      p->offset[i] = -INFINITY;
    if (t->levels > 0) {
      p->offset[i] += sampled_effects(t, p->point, p->factor, sampled, step);
      sampled += t->levels * t->size * step;
      continue;
    }
    for (size_t b = 0; b < t->size; b++)
      for (size_t a = 0; a < t->size; a++)
        block[(a + b * m->depth) * step] = p->factor[a + b * t->size];
    block += t->size * (m->depth + 1) * step;
  }
}

static pass new_pass(const multilevel *model, points at, double *work) {
  const size_t width = simd_best()->families.width, length = io_length(model);
  pass p = {.model = model, .at = at, .width = width, .tiles = blocks_in(at.n, width)};
  const size_t bytes = SIMD_MAX_WIDTH * sizeof(double);
  p.input = work + (bytes - (uintptr_t)work % bytes) / sizeof(double);
  p.output = p.input + PASS_POINTS * length;
  p.point = p.output + PASS_POINTS * length * model->blocks;
  p.by_point = p.point + padded(model->dim);
  p.factor = p.by_point + padded(model->dim);
  p.by_factor = p.factor + (size_t)MOST_TERM_SIZE * MOST_TERM_SIZE;
  p.work = p.by_factor + (size_t)MOST_TERM_SIZE * MOST_TERM_SIZE;
  fill(p.input, p.tiles * length * width, 0);
  for (size_t i = 0; i < at.n; i++)
    load_point(&p, i);
  // Spare lanes repeat the last point, so that they take no more of Newton's steps than it does.
  const double *last = lane_of(&p, p.input, length, at.n - 1);
  for (size_t i = at.n; i < p.tiles * width; i++)
    for (size_t j = 0; j < length; j++)
      lane_of(&p, p.input, length, i)[j * width] = last[j * width];
  return p;
}

static void run_block(const void *context, size_t index, size_t thread) {
  const pass *p = context;
  const multilevel *model = p->model;
  const multilevel_rows *m = &model->rows;
  const size_t tile = index / model->blocks, block = index % model->blocks;
  const size_t length = io_length(model) * p->width;
  const size_t units = m->depth > 0 ? m->order.clusters : m->rows;
  const multilevel_task job = {.first = units * block / model->blocks,
                               .end = units * (block + 1) / model->blocks,
                               .input = p->input + tile * length,
                               .key = p->key + tile * p->width,
                               .output = p->output + index * length,
                               .gradient = p->gradient,
                               .draw =
                                   p->draw ? p->draw + tile * m->order.effects * p->width : NULL,
                               .work = p->work + thread * kernel_work(model)};
  fill(job.output, length, 0);
  simd_best()->families.integrate_groups(m, &job);
}

// Leaves each tile's totals in its first block.
static void run_pass(const pass *p) {
  const multilevel *model = p->model;
  const int team = threads_for(model->threads, model->flops * (double)(p->tiles * p->width));
  parallel_for(team, p->tiles * model->blocks, run_block, p);
  const size_t length = io_length(model) * p->width;
  for (size_t tile = 0; tile < p->tiles; tile++) {
    double *total = p->output + tile * model->blocks * length;
    for (size_t block = 1; block < model->blocks; block++)
      simd_best()->add_product(total, 1, total + block * length, NULL, length);
  }
}

static const double *output_of(const pass *p, size_t i) {
  return lane_of(p, p->output, io_length(p->model) * p->model->blocks, i);
}

static void store_gradient(const pass *p, size_t i, double by_extra, double *by_column) {
  const multilevel *model = p->model;
  const multilevel_rows *m = &model->rows;
  const size_t step = p->width;
  const double *output = output_of(p, i);
  get_point(p, i);
  double *gradient = p->by_point;
  fill(gradient, model->dim, 0);
  for (size_t j = 0; j < m->coefficients; j++)
    gradient[j] = output[j * step];
  if (model->response.extras > 0)
    gradient[model->extra_at] = by_extra + output[extra_place(m) * step];
  const double *block = output + loading_place(m) * step;
  const double *sampled = output + sampled_place(m) * step;
  for (const term *t = model->term; t < model->term + model->terms; t++) {
    fill(p->by_factor, t->size * t->size, 0);
    if (t->levels > 0) {
      term_factor(t, p->point, p->factor);
      sampled_gradient(t, p->point, p->factor, sampled, step, p->by_factor, gradient);
      sampled += t->levels * t->size * step;
    } else {
      for (size_t b = 0; b < t->size; b++)
        for (size_t a = b; a < t->size; a++)
          p->by_factor[a + b * t->size] = block[(a + b * m->depth) * step];
      block += t->size * (m->depth + 1) * step;
    }
    term_gradient(t, p->point, p->by_factor, gradient);
  }
  fill(by_column, p->at.dim, 0);
  for (size_t j = 0; j < model->dim; j++)
    if (model->column[j] != SIZE_MAX)
      by_column[model->column[j]] = gradient[j];
}

// Either result may be NULL.
static void differentiate(const void *context, points at, double *value, double *gradient,
                          double *work) {
  const multilevel *model = context;
  for (size_t first = 0; first < at.n; first += PASS_POINTS) {
    pass p = new_pass(model, points_rows(at, first, PASS_POINTS), work);
    p.gradient = gradient != NULL;
    run_pass(&p);
    double by_extra[PASS_POINTS] = {0};
    add_normalisers(&model->response, p.extra, p.at.n, p.offset, gradient ? by_extra : NULL);
    for (size_t i = 0; i < p.at.n; i++) {
      const double own = output_of(&p, i)[value_place(&model->rows) * p.width];
      if (value)
        value[first + i] = zero_if_undefined(own + p.offset[i]);
      if (gradient)
        store_gradient(&p, i, by_extra[i], gradient + (first + i) * at.dim);
    }
  }
}

static void evaluate(const void *context, points at, double *out, double *work) {
  differentiate(context, at, out, NULL, work);
}

compiled model_multilevel(options data, size_t dim) {
  multilevel *model = read_multilevel(data, dim);
  return (compiled){.on_main = evaluate,
                    .gradient_on_main = model->rows.points > 0 ? differentiate : NULL,
                    .context = model,
                    .work_length = work_length(model),
                    .grain = SIMD_MAX_WIDTH,
                    .own_threads = &model->threads};
}

// From point i's u to b = L u. The rows say which effects belong together.
static void store_effects(const pass *p, size_t i, points draws) {
  const multilevel_rows *m = &p->model->rows;
  const size_t step = p->width, integrated = m->order.effects;
  const double *u = lane_of(p, p->draw, integrated, i);
  const double *input = lane_of(p, p->input, io_length(p->model), i);
  for (size_t row = 0; row < m->rows; row++) {
    const uint32_t *effect = m->effect + row * m->width;
    for (size_t a = 0; a < m->depth; a++) {
      if (row > 0 && effect[a] == (effect - m->width)[a])
        continue;
      double sum = 0;
      for (size_t b = 0; b <= a; b++)
        sum += input[(loading_place(m) + a + b * m->depth) * step] * u[effect[b] * step];
      points_column(draws, effect[a])[i] = sum;
    }
  }
  for (size_t j = 0; j < m->sampled; j++)
    points_column(draws, integrated + j)[i] = input[(sampled_place(m) + j) * step];
}

void draw_effects(options data, points at, int threads, points draws) {
  multilevel *model = read_multilevel(data, at.dim);
  const size_t integrated = model->rows.order.effects;
  option_require(draws.n == at.n && draws.dim == integrated + model->rows.sampled);
  model->threads = threads_for(threads, INFINITY);
  const size_t length = padded(work_length(model) * (size_t)model->threads);
  double *work = ALLOC(double, (length + PASS_POINTS * integrated + SIMD_MAX_WIDTH));
  for (size_t first = 0; first < at.n; first += PASS_POINTS) {
    pass p = new_pass(model, points_rows(at, first, PASS_POINTS), work);
    const points some = points_rows(draws, first, PASS_POINTS);
    p.draw = p.input + length;
    for (size_t j = 0; j < integrated; j++)
      for (size_t i = 0; i < p.tiles * p.width; i++)
        lane_of(&p, p.draw, integrated, i)[j * p.width] =
            points_column(some, j)[min_size(i, some.n - 1)];
    run_pass(&p);
    for (size_t i = 0; i < some.n; i++)
      store_effects(&p, i, some);
    R_CheckUserInterrupt();
  }
}
