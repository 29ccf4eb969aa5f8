// Minimises the loss of a map_fit with L-BFGS, preconditioned by the Fisher information.
#include <float.h>
#include <math.h>

#include <R_ext/Applic.h>
#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "fit/map_fit.h"
#include "fit/map_rotation.h"

static double chain_factor(const transport_map *b, size_t t) {
  return b->term[t].kind >= TERM_LEFT ? power_slope(b->coefficient[t]) : 1;
}

// The optimiser's variables are the changes in the parameters, whitened by the Fisher information.
// Under the mixture that is block diagonal, with a block for each position, and one for each
// weight. Each column of a rotation is given a block too, though that is only roughly right.
typedef struct {
  size_t size;
  double *factor;
} block;

typedef struct {
  map_fit *fit;
  size_t count, blocks;
  block *block;
  double *start, *step, *gradient, *best;
  double unit;  // the length of a natural-gradient step, which the optimiser's first step then is
  double ridge; // the start counts as a few draws
  double lowest;
  bool at_best; // the fit is up to date with `best`
} search;

// `context` points to a block for each position.
static void add_information(const patch *p, position_terms at, const void *context) {
  const block *own = (const block *)context + at.index;
  for (const patch_sheet *s = p->sheet; s < p->sheet + p->sheets; s++) {
    const sheet scores = patch_work(p, s, at.thread);
    for (size_t t = 0; t < own->size; t++) {
      float *score = sheet_column(scores, t);
      const factors of = term_factors(s, p->map->term[at.first + t], s->root_mass, score);
      simd_best()->single.add_product(score, NULL, 1, of, scores.n);
    }
    simd_best()->single.add_cross_products(scores, scores, own->size, own->factor);
  }
}

static size_t rotation_columns(const transport_map *b) {
  return b->rotation ? b->dim : 0;
}

static size_t parameter_count(const transport_map *b) {
  return b->count + b->dim * rotation_columns(b) + 1;
}

// One for each position of the map, then for each column of its rotation.
static void fisher_blocks(const patch *p, block *out) {
  const transport_map *b = p->map;
  for (size_t j = 0, first = 0; j < b->dim; first += out[j++].size) {
    const size_t size = map_position_end(b, first) - first;
    out[j] = (block){size, new_filled(size * size, 0)};
  }
  patch_each_position(p, add_information, out);
  double *of_rotation = b->rotation ? rotation_information(p) : NULL;
  for (size_t j = 0; j < rotation_columns(b); j++)
    out[b->dim + j] = (block){b->dim, of_rotation + j * b->dim * b->dim};
  double total = 0;
  for (const patch_sheet *s = p->sheet; s < p->sheet + p->sheets; s++)
    total += simd_best()->single.dot((factors){s->root_mass, s->root_mass, NULL, NULL}, s->table.n);
  for (block *own = out; own < out + b->dim + rotation_columns(b); own++) {
    for (size_t j = 0; j < own->size; j++)
      own->factor[j + j * own->size] += FISHER_RIDGE * total + 1e-6;
    if (!cholesky(own->factor, own->size))
      own->factor = new_identity(own->size);
  }
}

// Parameters run component by component: its coefficients, its rotation, then its log weight.
static search search_new(map_fit *f) {
  const mixture *m = f->m;
  search s = {.fit = f, .block = ALLOC(block, (m->size * (2 * m->dim + 1))), .unit = 1};
  for (size_t k = 0; k < m->size; k++)
    s.count += parameter_count(f->patches[k].map);
  s.start = ALLOC(double, s.count);
  map_fit_weigh_masses(f);
  for (size_t k = 0, at = 0; k < m->size; k++) {
    const transport_map *b = f->patches[k].map;
    copy(s.start + at, b->coefficient, b->count);
    at += b->count;
    copy(s.start + at, b->rotation, b->dim * rotation_columns(b));
    at += b->dim * rotation_columns(b);
    s.start[at++] = log(m->weight[k]);
    fisher_blocks(&f->patches[k], s.block + s.blocks);
    s.blocks += b->dim + rotation_columns(b);
    s.block[s.blocks++] = (block){1, new_filled(1, sqrt(m->weight[k] + 1e-3))};
  }
  s.step = ALLOC(double, s.count);
  s.gradient = ALLOC(double, s.count);
  s.best = new_filled(s.count, 0);
  s.ridge = PRIOR_DRAWS * (double)m->size / f->sample->ess;
  s.lowest = INFINITY;
  return s;
}

static void move_to(const search *s, const double *variables) {
  copy(s->step, variables, s->count);
  for (size_t i = 0, at = 0; i < s->blocks; at += s->block[i++].size)
    solve_lower_transposed(s->block[i].factor, s->step + at, s->block[i].size);
  mixture *m = s->fit->m;
  for (size_t k = 0, at = 0; k < m->size; k++, at++) {
    transport_map *b = s->fit->patches[k].map;
    for (size_t t = 0; t < b->count; t++, at++)
      b->coefficient[t] = s->start[at] + s->unit * s->step[at];
    for (size_t t = 0; t < b->dim * rotation_columns(b); t++, at++)
      b->rotation[t] = s->start[at] + s->unit * s->step[at];
    if (b->rotation)
      map_set_rotation(b, b->rotation);
    m->weight[k] = exp(fmin(fmax(s->start[at] + s->unit * s->step[at], -30), 30));
  }
  mixture_set_total(m, 1);
}

typedef struct {
  const patch *patch;
  double *sums; // by sheet and parameter
} gradient_job;

// The pulls times the log density's derivative by each parameter.
static void sum_sheet(const void *context, size_t index, size_t thread) {
  const single_kernels *single = &simd_best()->single;
  const gradient_job *job = context;
  const transport_map *b = job->patch->map;
  const patch_sheet *s = &job->patch->sheet[index];
  double *sums = job->sums + index * parameter_count(b);
  const sheet work = patch_work(job->patch, s, thread);
  for (size_t t = 0; t < b->count; t++)
    sums[t] = single->dot(term_factors(s, b->term[t], s->pull, work.x), s->table.n);
  const double pull = single->dot((factors){s->pull, s->table.x, NULL, NULL}, s->table.n);
  if (b->rotation)
    rotation_sums(b, s, pull, work, sums + b->count);
  sums[parameter_count(b) - 1] = pull;
}

static void component_gradient(const patch *p, double *gradient) {
  const void *mark = scratch_open();
  const size_t count = parameter_count(p->map);
  const gradient_job job = {p, ALLOC(double, (count * p->sheets))};
  parallel_for(p->threads, p->sheets, sum_sheet, &job);
  fill(gradient, count, 0);
  for (size_t i = 0; i < p->sheets; i++)
    simd_best()->add_product(gradient, -1, job.sums + i * count, NULL, count);
  for (size_t t = 0; t < p->map->count; t++)
    gradient[t] *= chain_factor(p->map, t);
  scratch_close(mark);
}

// Of the loss, at the point that the fit is up to date with.
static void find_gradient(const search *s) {
  const map_fit *f = s->fit;
  const double total_pull = f->sample->log_source ? 1 - LOSS_CONTROL : 1;
  double *gradient = s->gradient;
  for (size_t k = 0; k < f->m->size; k++) {
    component_gradient(&f->patches[k], gradient);
    gradient += parameter_count(f->patches[k].map);
    gradient[-1] += total_pull * f->m->weight[k];
  }
  for (size_t i = 0, at = 0; i < s->blocks; at += s->block[i++].size)
    solve_lower(s->block[i].factor, s->gradient + at, s->block[i].size);
}

// lbfgsb() asks for the gradient straight after each value, and cannot take an infinite one.
static double objective(int n, double *variables, void *context) {
  search *s = context;
  const double size = squared_length(variables, (size_t)n);
  double loss = s->lowest;
  if (size > 0) {
    R_CheckUserInterrupt();
    move_to(s, variables);
    s->at_best = false;
    map_fit_update(s->fit);
    loss = s->fit->loss + s->ridge * s->unit * s->unit * size / 2;
    find_gradient(s);
  }
  if (!isfinite(loss) || !all_finite(s->gradient, s->count)) {
    fill(s->gradient, s->count, 0);
    return s->lowest + 1e3;
  }
  if (loss < s->lowest) {
    s->lowest = loss;
    s->at_best = true;
    copy(s->best, variables, s->count);
  }
  return loss;
}

// NOLINTNEXTLINE(readability-non-const-parameter): the signature is lbfgsb()'s.
static void gradient(int n, double *variables, double *out, void *context) {
  const search *s = context;
  for (int i = 0; i < n; i++)
    out[i] = s->unit * (s->gradient[i] + s->ridge * s->unit * variables[i]);
}

void map_fit_optimise(map_fit *f) {
  const double loss = f->loss;
  const void *mark = scratch_open();
  search s = search_new(f);
  find_gradient(&s);
  s.unit = fmin(sqrt(squared_length(s.gradient, s.count)), 1);
  s.lowest = loss;
  s.at_best = true;
  if (isfinite(loss) && all_finite(s.gradient, s.count) && s.unit > 0) {
    int *unbounded = ALLOC(int, s.count), failed = 0, values = 0, gradients = 0;
    memset(unbounded, 0, s.count * sizeof(int));
    double *variables = new_filled(s.count, 0), *unused = new_filled(s.count, 0), lowest = 0;
    char message[100];
    // Stop when a step gains less than this; lbfgsb() measures it relative to the loss.
    const double gain = fmax(LEAST_STEP_GAIN * s.unit * s.unit, FLT_EPSILON) / fmax(fabs(loss), 1);
    lbfgsb((int)s.count, QUASI_NEWTON_STEPS, variables, unused, unused, unbounded, &lowest,
           objective, gradient, &failed, &s, gain / DBL_EPSILON, 0, &values, &gradients,
           QUASI_NEWTON_STEPS, message, 0, 1);
    if (!s.at_best) {
      move_to(&s, s.best);
      map_fit_update(f);
    }
  }
  scratch_close(mark);
}
