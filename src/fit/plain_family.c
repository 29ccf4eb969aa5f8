// The family of plain Student-t components, fitted by EM.
#include <math.h>

#include <R_ext/Utils.h>

#include "core/linalg.h"
#include "fit/em.h"
#include "fit/tuning.h"
#include "proposal/draw.h"

const proposal_family *const PROPOSAL_FAMILIES[] = {&plain_family, &mapped_family, NULL};

static void standardise(const mixture *m, size_t k, points at, points z) {
  simd_best()->whiten(m, k, at, z, ALLOC(double, at.n), ALLOC(double, simd_work_length(at.dim)));
}

// The location and scale say it all, so the form is always NULL.
static const void *widen(const void *form, __attribute__((unused)) double factor) {
  return form;
}

static const void *move_towards(const void *form, __attribute__((unused)) points at) {
  return form;
}

static size_t store(__attribute__((unused)) const void *form,
                    __attribute__((unused)) stored_field *fields) {
  return 0;
}

static bool restore(__attribute__((unused)) const stored_field *fields, size_t count,
                    __attribute__((unused)) size_t dim, const void **form) {
  *form = NULL;
  return count == 0;
}

static void refit(mixture *m, const weighted_sample *sample,
                  __attribute__((unused)) double least_gain) {
  for (int i = 0; i < EM_STEPS; i++) {
    em_step(m, sample);
    R_CheckUserInterrupt();
  }
}

// Repeats, in each direction, any widening that took the scale `before` to `after`.
static void widen_again(const double *before, double *after, size_t dim) {
  double *change = new_copy(after, dim * dim), *vectors = new_filled(dim * dim, 0);
  double *values = ALLOC(double, dim);
  for (size_t j = 0; j < dim; j++) {
    solve_lower(before, change + j * dim, dim);
    add_outer(vectors, 1, change + j * dim, dim);
  }
  if (!symmetric_eigen(vectors, dim, values) || !(values[0] > 0))
    return;
  for (size_t j = 0; j < dim; j++)
    for (size_t i = 0; i < dim; i++)
      vectors[i + j * dim] *= sqrt(values[j]) * fmin(sqrt(fmax(values[j], 1)), WIDENING);
  copy(after, before, dim * dim);
  multiply_right(after, vectors, dim);
  triangularise(after, dim);
}

// Far from the target, tempered weights say which way to move but not what shape it has. Draws can
// show that a scale is much too wide, but only that it is somewhat too narrow, so widen boldly.
static void settle(mixture *m, const mixture *before, const weighted_sample *sample,
                   double least_gain) {
  if (sample->power == 1) {
    refit(m, sample, least_gain);
    return;
  }
  *m = mixture_clone(before, before->size);
  refit(m, sample, least_gain);
  for (size_t k = 0; k < m->size; k++) {
    m->df[k] = fmin(m->df[k], HEAVY_DF);
    if (m->size == before->size)
      widen_again(mixture_scale(before, k), mixture_scale(m, k), m->dim);
  }
  mixture_prepare(m);
}

const proposal_family plain_family = {.log_density = student_log_density,
                                      .rough_log_density = student_log_density,
                                      .place = locate_and_scale,
                                      .standardise = standardise,
                                      .widen = widen,
                                      .store = store,
                                      .restore = restore,
                                      .refit = refit,
                                      .settle = settle,
                                      .move_towards = move_towards};
