// The family of Student-t components behind transport maps, whose forms are those maps.
#include <math.h>

#include "core/linalg.h"
#include "core/summaries.h"
#include "core/weights.h"
#include "fit/divergence.h"
#include "fit/em.h"
#include "fit/map_shape.h"
#include "fit/ridges.h"
#include "fit/tuning.h"
#include "proposal/transport_map.h"

static void place(const mixture *m, __attribute__((unused)) size_t k, double stretch, double *z) {
  for (size_t j = 0; j < m->dim; j++)
    z[j] *= stretch;
}

static const void *widen(const void *form, double factor) {
  transport_map *wider = map_clone(form, 0);
  wider->spread *= factor;
  return wider;
}

static void refit(mixture *m, const weighted_sample *sample, double least_gain) {
  map_fit f = map_fit_new(m, sample, MOST_NEW_TERMS * m->dim);
  map_fit_optimise(&f);
  if (isfinite(least_gain) && add_terms(&f, least_gain) > 0)
    map_fit_optimise(&f);
}

mixture fit_maps_afresh(const mixture *start, const weighted_sample *sample, double least_gain,
                        bool rotated) {
  mixture m = mixture_clone(start, start->size);
  mixture_make_plain(&m);
  set_df(&m, fmax(m.df[0], FIRST_MAPPED_DF));
  start_maps(&m, sample, rotated);
  // Terms come first: tails that were fitted without them would hide the need for them.
  map_fit f = map_fit_new(&m, sample, MOST_NEW_TERMS * m.dim);
  add_terms(&f, least_gain);
  refit(&m, sample, least_gain);
  return m;
}

// Each component's location and scale become the moments of its share of the draws.
static void settle(mixture *m, __attribute__((unused)) const mixture *before,
                   const weighted_sample *sample, double least_gain) {
  refit(m, sample, least_gain);
  const void *mark = scratch_open();
  const size_t n = sample->x.n, dim = m->dim;
  double *log_q = ALLOC(double, n), *w = ALLOC(double, n);
  double *mean = ALLOC(double, dim), *scale = ALLOC(double, (dim * dim));
  mixture_rough_log_density(m, sample->x, log_q, sample->threads);
  for (size_t k = 0; k < m->size; k++) {
    responsibilities(m, k, sample, log_q, w);
    reweight_by(w, sample->weight, n);
    if (effective_size(w, n) < least_ess(dim))
      continue;
    weighted_covariance(sample->x, w, mean, scale);
    if (cholesky(scale, dim)) {
      copy(mixture_location(m, k), mean, dim);
      copy(mixture_scale(m, k), scale, dim * dim);
    }
  }
  drop_light_components(m);
  scratch_close(mark);
}

// A position's first two terms are its constant shift and log scale. The step is in units of that
// scale or the one at the point, whichever is less, so that the component stays on its ridge.
static const void *move_towards(const void *form, points at) {
  const simd_kernels *simd = simd_best();
  transport_map *b = map_clone(form, 0);
  const points table = points_new(1, table_width(b->dim));
  map_tabulate(simd, b, at, table);
  double shift = 0, log_scale = 0, offset = 0;
  sinh_arcsinh_input in = {.shift = &shift, .log_scale = &log_scale, .offset = &offset};
  for (size_t first = 0, end = 0; first < b->count; first = end) {
    end = map_position_end(b, first);
    map_predict(simd, b, first, end, table, &in);
    const double sds = (*in.value - shift) * exp(-log_scale) - offset;
    const double scale = exp(fmin(b->coefficient[first + 1], log_scale));
    b->coefficient[first] += SPLIT_STEP * fmin(fmax(sds, -MOST_SDS), MOST_SDS) * scale;
  }
  return b;
}

const proposal_family mapped_family = {.log_density = map_log_density,
                                       .rough_log_density = map_rough_log_density,
                                       .place = place,
                                       .finish = map_invert,
                                       .standardise = map_apply,
                                       .widen = widen,
                                       .store = map_store,
                                       .restore = map_restore,
                                       .refit = refit,
                                       .settle = settle,
                                       .move_towards = move_towards,
                                       .tilt = tilt_along_parents,
                                       .extend = stretch_parents,
                                       .least_df = LEAST_MAPPED_DF};
