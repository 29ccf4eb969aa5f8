#include "fit/map_fit.h"

#include <math.h>

#include "core/weights.h"

static double loss_of(const weighted_sample *sample, const double *log_q, double *own) {
  double loss =
      LOSS_CONTROL / sample->power * sample_own_weights(sample, log_q, sample->power, own);
  for (size_t i = 0; i < sample->x.n; i++)
    if (sample->weight[i] > 0)
      loss -= sample->weight[i] * log_q[i];
  return loss;
}

double fitting_loss(const mixture *m, const weighted_sample *sample) {
  const void *mark = scratch_open();
  double *log_q = ALLOC(double, sample->x.n);
  mixture_rough_log_density(m, sample->x, log_q, sample->threads);
  const double loss = loss_of(sample, log_q, ALLOC(double, sample->x.n));
  scratch_close(mark);
  return loss;
}

// Components at other modes need not be evaluated, which makes a fit linear in their number.
static patch patch_of(const map_fit *f, size_t k, size_t extra, points terms) {
  const points x = f->sample->x;
  transport_map *b = map_clone(f->m->form[k], extra);
  size_t *row = ALLOC(size_t, x.n), n = 0;
  const double least = log(LEAST_RESPONSIBILITY);
  for (size_t i = 0; i < x.n; i++)
    if (terms.n == 0 || points_column(terms, k)[i] - points_column(terms, f->m->size)[i] > least)
      row[n++] = i;
  return patch_new(b, b->count + extra, row, n, f->sample->threads);
}

map_fit map_fit_new(mixture *m, const weighted_sample *sample, size_t extra) {
  const size_t n = sample->x.n;
  map_fit f = {.m = m,
               .sample = sample,
               .patches = ALLOC(patch, m->size),
               .log_q = ALLOC(double, n),
               .own = ALLOC(double, n),
               .weight = ALLOC(double, n)};
  const points terms =
      m->size > 1 ? mixture_rough_log_terms(m, sample->x, sample->threads) : points_new(0, 0);
  size_t floats = 0;
  for (size_t k = 0; k < m->size; k++) {
    f.patches[k] = patch_of(&f, k, extra, terms);
    m->form[k] = f.patches[k].map;
    floats += patch_floats(&f.patches[k]);
  }
  if (floats > sample->room->length)
    *sample->room = (fit_room){new_floats(floats + floats / 2), floats + floats / 2};
  float *room = sample->room->x;
  for (patch *p = f.patches; p < f.patches + m->size; room += patch_floats(p++))
    patch_fill(p, sample->x, room);
  map_fit_update(&f);
  return f;
}

// Component k's share of a blend of the target's weights and the mixture's own.
static const double *share_out(const map_fit *f, size_t k, double target, double own) {
  const patch *p = &f->patches[k];
  double *share = f->weight;
  if (f->m->size == 1) {
    fill(share, p->n, 1);
  } else {
    for (size_t i = 0; i < p->n; i++)
      share[i] = p->term[i] - f->log_q[p->row[i]];
    simd_best()->exp_shifted(share, p->n, 0, share);
  }
  for (size_t i = 0; i < p->n; i++)
    share[i] *= target * f->sample->weight[p->row[i]] + own * f->own[p->row[i]];
  return share;
}

static void add_component(const map_fit *f, const patch *p) {
  for (size_t i = 0; i < p->n; i++)
    f->weight[i] = f->log_q[p->row[i]];
  simd_best()->sampling.log_blend(f->weight, 0, p->term, 0, p->n);
  for (size_t i = 0; i < p->n; i++)
    f->log_q[p->row[i]] = f->weight[i];
}

void map_fit_update(map_fit *f) {
  fill(f->log_q, f->sample->x.n, -INFINITY);
  for (size_t k = 0; k < f->m->size; k++) {
    const mixture component = mixture_slice(f->m, k, 1);
    const patch *p = &f->patches[k];
    patch_update(p, &component);
    for (size_t i = 0; k == 0 && i < p->n; i++)
      f->log_q[p->row[i]] = p->term[i];
    if (k > 0)
      add_component(f, p);
  }
  f->loss = loss_of(f->sample, f->log_q, f->own);
  for (size_t k = 0; k < f->m->size; k++)
    patch_set_pulls(&f->patches[k], share_out(f, k, 1, -LOSS_CONTROL));
}

void map_fit_weigh_masses(const map_fit *f) {
  const double own = f->sample->log_source ? 0.5 : 0;
  for (size_t k = 0; k < f->m->size; k++)
    patch_set_masses(&f->patches[k], share_out(f, k, 1 - own, own));
}
