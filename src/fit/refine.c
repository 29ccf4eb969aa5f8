#include "fit/refine.h"

#include <math.h>

#include "core/linalg.h"
#include "core/weights.h"
#include "fit/defensive.h"
#include "fit/divergence.h"
#include "fit/map_shape.h"
#include "fit/ridges.h"
#include "fit/tuning.h"

typedef struct {
  const refine_input *in;
  weighted_sample all, train, test;
  bool exact; // the weights are untempered and their source is known, so divergences are real
  mixture fitted;
  double divergence, test_loss;
} refinement;

static double parameters_in(size_t components, size_t dim) {
  return (double)components * ((double)dim + 1) * ((double)dim + 2) / 2;
}

static double draws_per_parameter(const refinement *f, size_t components) {
  return f->all.ess / parameters_in(components, f->fitted.dim);
}

// A fit's noise adds to the divergence as one over its draws, so a finer goal needs more of them.
static size_t draws_to_fit(const mixture *m, double fineness) {
  return (size_t)(fmax(fineness, 1) * FIT_DRAWS + AMPLE_DRAWS * parameters_in(m->size, m->dim));
}

static size_t modes_in(const refinement *f) {
  return f->in->anchors->size > 0 ? f->in->anchors->size : 1;
}

static double least_gain(const refinement *f) {
  return TERM_GAIN * fmin(f->divergence + f->in->good_enough, 1);
}

static void refit(mixture *m, const weighted_sample *sample, double gain) {
  family_of(m)->refit(m, sample, gain);
}

// A candidate fitted to the training draws replaces the mixture if it does better on the others.
// The margin is relative to the share of the draws that the mixture wastes, 1 - ESS / n.
static bool accept_if_better(refinement *f, mixture candidate, double margin) {
  const double loss = fitting_loss(&candidate, &f->test), wasted = 1 - 1 / (1 + f->divergence);
  if (!(loss < f->test_loss - margin * wasted / 2))
    return false;
  f->fitted = candidate;
  f->test_loss = loss;
  return true;
}

static void measure_divergence(refinement *f) {
  if (f->exact)
    f->divergence = chi_squared_divergence(&f->fitted, f->in->anchors, &f->all, NULL);
}

static bool is_simple(const refinement *f) {
  return f->fitted.size <= modes_in(f) + 1;
}

// Fits new maps, with one component for a single mode however many it had. That loses what maps
// with many components have learnt, so those must fit poorly.
static bool try_maps(refinement *f, bool rotated) {
  const bool poor = f->divergence >= POOR_DIVERGENCE && modes_in(f) == 1;
  if (f->fitted.dim > MOST_MAPPED_DIM ||
      (family_of(&f->fitted) == &mapped_family && !is_simple(f) && !poor))
    return false;
  const mixture start = modes_in(f) == 1 ? summarise(&f->fitted) : f->fitted;
  const weighted_sample some =
      sample_thin(&f->train, &f->fitted, draws_to_fit(&start, f->in->fineness));
  mixture candidate = fit_maps_afresh(&start, &some, least_gain(f), rotated);
  if (rotated)
    refit(&candidate, &some, least_gain(f));
  return accept_if_better(f, candidate, MARGIN);
}

// If maps along the parameters' own axes leave a poor fit, the curves may run obliquely.
static bool try_rotated_maps(refinement *f) {
  return f->exact && f->in->may_rotate && f->divergence >= POOR_DIVERGENCE && f->fitted.dim > 1 &&
         (is_simple(f) || modes_in(f) == 1) &&
         draws_per_parameter(f, modes_in(f)) >= SCARCE_DRAWS && try_maps(f, true);
}

// Maps cannot have very heavy tails, and may have been chosen before the draws showed any.
static bool try_heavier_tails(refinement *f) {
  const double least_df = family_of(&f->fitted)->least_df;
  if (!f->exact || least_df == 0 || modes_in(f) > 1)
    return false;
  mixture plain = summarise(&f->fitted);
  set_df(&plain, least_df);
  fit_df(&plain, f->in->anchors, &f->train);
  if (plain.df[0] >= least_df)
    return false;
  for (int pass = 0; pass < 2; pass++) {
    refit(&plain, &f->train, INFINITY);
    fit_df(&plain, f->in->anchors, &f->train);
  }
  return accept_if_better(f, plain, 0);
}

// Component k alone, split towards a point.
static mixture split_towards(const mixture *fitted, size_t k, points at) {
  mixture m = mixture_new(2, fitted->dim, SHAPE_FULL);
  for (; m.size < 2; m.size++)
    mixture_copy_component(&m, m.size, fitted, k);
  double *location = mixture_location(&m, 1);
  for (size_t j = 0; j < m.dim; j++)
    location[j] += SPLIT_STEP * (*points_column(at, j) - location[j]);
  m.form[1] = m.family[1]->move_towards(m.form[1], at);
  fill(m.weight, 2, 1);
  mixture_set_total(&m, 1);
  return m;
}

// The training draws, weighted by component k's responsibility for them.
static weighted_sample draws_of(const refinement *f, size_t k, const mixture *halves) {
  weighted_sample own = f->train;
  double *log_q = ALLOC(double, own.x.n), *weight = ALLOC(double, own.x.n);
  mixture_rough_log_density(&f->fitted, own.x, log_q, own.threads);
  responsibilities(&f->fitted, k, &own, log_q, weight);
  reweight_by(weight, own.weight, own.x.n);
  own.weight = weight;
  own.ess = effective_size(weight, own.x.n);
  return own.ess > 0 ? sample_thin(&own, halves, draws_to_fit(halves, f->in->fineness)) : own;
}

// Splits the component that is most responsible for the worst fitted draw. Its halves are first
// fitted to its own draws, which costs the same however many other components there are.
static void try_splitting(refinement *f) {
  if (!f->exact || f->fitted.size >= modes_in(f) + MOST_EXTRA_COMPONENTS ||
      draws_per_parameter(f, f->fitted.size + 1) < SCARCE_DRAWS)
    return;
  size_t worst = 0;
  chi_squared_divergence(&f->fitted, f->in->anchors, &f->train, &worst);
  const points at = points_rows(f->train.x, worst, 1);
  const size_t k = *likeliest_components(&f->fitted, at);
  mixture halves = split_towards(&f->fitted, k, at);
  const weighted_sample own = draws_of(f, k, &halves);
  if (own.ess == 0)
    return;
  refit(&halves, &own, least_gain(f) / f->fitted.weight[k]);
  mixture_set_total(&halves, f->fitted.weight[k]);
  mixture candidate = mixture_clone(&f->fitted, f->fitted.size + 1);
  mixture_copy_component(&candidate, k, &halves, 0);
  if (halves.size > 1)
    mixture_copy_component(&candidate, candidate.size++, &halves, 1);
  refit(&candidate, &f->train, INFINITY);
  accept_if_better(f, candidate, MARGIN);
}

// Refits on the training draws, then tries other forms. False if the mixture is best left as it
// was: with few draws for its parameters, even a refit can spoil a good start.
static bool try_growing(refinement *f, mixture before) {
  sample_split(&f->all, &f->train, &f->test);
  refit(&f->fitted, &f->train, least_gain(f));
  f->test_loss = fitting_loss(&f->fitted, &f->test);
  if (f->exact && draws_per_parameter(f, before.size) < AMPLE_DRAWS &&
      accept_if_better(f, before, 0))
    return false;
  measure_divergence(f);
  if (f->divergence > f->in->good_enough && !try_heavier_tails(f)) {
    const bool restarted = try_maps(f, false);
    if (restarted && !try_heavier_tails(f))
      measure_divergence(f);
    if (!try_rotated_maps(f) && !restarted)
      try_splitting(f);
  }
  return true;
}

static void improve(refinement *f) {
  const mixture before = mixture_clone(&f->fitted, f->fitted.size);
  const bool growing = f->divergence > f->in->good_enough && f->in->may_grow;
  if (growing && !try_growing(f, before))
    return;
  family_of(&f->fitted)->settle(&f->fitted, &before, &f->all, growing ? INFINITY : least_gain(f));
  if (f->exact)
    fit_df(&f->fitted, f->in->anchors, &f->all);
}

// Draws that miss a ridge have almost no weight, but their densities still show where it lies. With
// flattened weights the fit becomes a regression on the log density, which uses them too.
static void regress_on_log_density(mixture *m, const refine_input *in, const double *log_weight,
                                   fit_room *room) {
  const size_t first = in->x.n - min_size(in->x.n, FIT_DRAWS);
  const points newest = points_rows(in->x, first, FIT_DRAWS);
  weighted_sample flat =
      sample_new(newest, log_weight + first, in->log_source + first, REGRESSION_POWER, in->threads);
  flat.room = room;
  if (flat.ess > 0)
    refit(m, &flat, TERM_GAIN);
}

static weighted_sample tempered_sample(const refine_input *in, const double *log_weight) {
  const double enough =
      fmin(LEAST_FIT_ESS + AMPLE_DRAWS * (double)in->x.dim, MOST_TEMPERED_SHARE * (double)in->x.n);
  const double power = temper_to_ess(log_weight, in->x.n, enough, ALLOC(double, in->x.n));
  return sample_new(in->x, log_weight, in->log_source, power, in->threads);
}

static bool is_sound(const mixture *m) {
  return all_finite(m->log_constant, m->size) && all_finite(m->location, m->size * m->dim) &&
         all_finite(m->scale, m->size * m->dim * m->dim);
}

refined refine(const mixture *fitted, const refine_input *in) {
  const proposal_family *family = family_of(fitted);
  double *log_weight = new_copy(in->log_weight, in->x.n);
  const bool tilted = in->log_source && family->tilt &&
                      tilt_each_mode(fitted, in->anchors, in->x, in->tilt, log_weight);
  const weighted_sample pool = tempered_sample(in, log_weight);
  refined result = {*fitted, INFINITY, 0, false};
  if (pool.ess == 0)
    return result;
  refinement f = {.in = in,
                  .all = sample_thin(&pool, fitted, draws_to_fit(fitted, in->fineness)),
                  .exact = pool.power == 1 && in->log_source,
                  .fitted = mixture_clone(fitted, fitted->size),
                  .divergence = 1};
  if (tilted) {
    measure_divergence(&f);
    result.divergence_at_ends = f.exact ? f.divergence : INFINITY;
  }
  const bool regressed = tilted && result.divergence_at_ends > in->poor_ends;
  if (regressed)
    regress_on_log_density(&f.fitted, in, log_weight, pool.room);
  // A first mixture is plain, and its tails are a guess. Others have had theirs fitted.
  if (f.exact && family == &plain_family)
    f.divergence = fit_df(&f.fitted, in->anchors, &f.all);
  else if (!tilted || regressed)
    measure_divergence(&f);
  if (f.exact && !tilted)
    result.divergence = f.divergence;
  // A handful of draws for each component can only spoil a fair start.
  if (!f.exact || f.all.ess > least_ess(fitted->dim * fitted->size) ||
      f.divergence > POOR_DIVERGENCE)
    improve(&f);
  if (is_sound(&f.fitted))
    result.fitted = f.fitted;
  result.grew = result.fitted.size != fitted->size || family_of(&result.fitted) != family;
  return result;
}
