// Runs the engine on a state: the plain list that new_engine_state() describes.
#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "bridge/unfinished.h"
#include "core/summaries.h"
#include "core/weights.h"
#include "engine/steps.h"

// The rule of ais_custom(), which R runs on the newest draws.
static void apply_custom(run *r, void *settings) {
  const draws newest = run_newest(r);
  const size_t n = newest.x.n;
  SEXP seen =
      PROTECT(NEW_LIST("proposal", "x", "log_target", "log_proposal", "component", "iteration"));
  set_field(seen, "proposal", mixture_to_r(&r->proposal));
  points_copy(points_from_r(set_field(seen, "x", new_matrix(n, newest.x.dim))), newest.x);
  set_field(seen, "log_target", doubles_to_r(newest.log_target, n));
  set_field(seen, "log_proposal", doubles_to_r(newest.log_proposal, n));
  memcpy(INTEGER(set_field(seen, "component", new_integers(n))), newest.component, n * sizeof(int));
  set_field(seen, "iteration", Rf_ScalarInteger(*r->done + 1));
  r->proposal = mixture_from_r(PROTECT(call_package("apply_custom_rule", settings, seen)));
  require_sound(r->proposal.dim == newest.x.dim, "the proposals");
  r->keep_scratch = true;
  UNPROTECT(2);
}

#define NAME(name) #name,
#define STEP(name) step_##name,
#define PREPARE(name) prepare_##name,
static const char *const NAMES[] = {STEPS(NAME) PREPARED_STEPS(NAME) NULL};
static void (*const PLAIN[])(run *r, options o) = {STEPS(STEP)};
static step (*const PREPARED[])(run *r, options o) = {PREPARED_STEPS(PREPARE)};

static void apply_plain(run *r, void *settings) {
  PLAIN[option_from_r(field(settings, "name"), NAMES)](r, (options){settings});
}

static step step_from_r(SEXP settings, run *r) {
  if (Rf_isNull(settings))
    return (step){NULL, NULL};
  SEXP name = field(settings, "name");
  // The one step that needs R's own objects. All others are listed in engine/steps.h.
  if (strcmp(CHAR(Rf_asChar(name)), "custom") == 0)
    return (step){apply_custom, settings};
  const int prepared = option_from_r(name, NAMES) - (int)(sizeof PLAIN / sizeof *PLAIN);
  return prepared < 0 ? (step){apply_plain, settings} : PREPARED[prepared](r, (options){settings});
}

// A recipe is an R list that names the steps and gives their settings.
static sampler sampler_from_r(SEXP recipe, run *r) {
  SEXP transform = field(recipe, "transform");
  r->transform = (options){Rf_isNull(transform) ? NULL : transform};
  sampler s = {0};
  s.move = step_from_r(field(recipe, "move"), r);
  s.draw = step_from_r(field(recipe, "draw"), r);
  s.weigh = step_from_r(field(recipe, "weigh"), r);
  s.adapt = step_from_r(field(recipe, "adapt"), r);
  return s;
}

static const size_t *starts_from_r(SEXP state) {
  SEXP sizes = field(state, "sizes");
  const bool forgot = Rf_asReal(field(state, "forgotten")) > 0;
  const int done = Rf_asInteger(field(state, "done"));
  const size_t iterations = length_of(sizes);
  const int *size = integers_from_r(sizes, iterations);
  size_t *starts = ALLOC(size_t, iterations + 1);
  starts[0] = 0;
  for (size_t t = 0; t < iterations; t++) {
    require_sound(size[t] > 0 || (size[t] == 0 && forgot && (int)t < done), "the iteration sizes");
    starts[t + 1] = starts[t] + (size_t)size[t];
  }
  return starts;
}

static double *grow_doubles(SEXP state, const char *name, size_t kept, size_t n) {
  const double *old = doubles_from_r(field(state, name), kept);
  SEXP grown = PROTECT(new_doubles(n));
  copy(REAL(grown), old, kept);
  fill(REAL(grown) + kept, n - kept, NA_REAL);
  UNPROTECT(1);
  return REAL(set_field(state, name, grown));
}

static int *grow_integers(SEXP state, const char *name, size_t kept, size_t n) {
  const int *old = integers_from_r(field(state, name), kept);
  SEXP grown = PROTECT(new_integers(n));
  int *values = INTEGER(grown);
  for (size_t i = 0; i < n; i++)
    values[i] = i < kept ? old[i] : 0;
  set_field(state, name, grown);
  UNPROTECT(1);
  return values;
}

// Replaces the state's draws with copies that have room for every iteration.
static draws grow_draws(SEXP state, const run *r, size_t dim) {
  const size_t kept = r->starts[*r->done + (*r->phase != PHASE_NEW)], n = r->starts[r->iterations];
  const points old = points_of_dim(field(state, "x"), dim);
  require_sound(old.n == kept, "the stored draws");
  SEXP grown = PROTECT(new_matrix(n, old.dim));
  points_copy(points_from_r(grown), old);
  Rf_setAttrib(grown, R_DimNamesSymbol, Rf_getAttrib(field(state, "x"), R_DimNamesSymbol));
  const points x = points_from_r(set_field(state, "x", grown));
  UNPROTECT(1);
  return (draws){x, grow_doubles(state, "log_target", kept, n),
                 grow_doubles(state, "log_proposal", kept, n),
                 grow_integers(state, "component", kept, n)};
}

static SEXP grow_proposals(SEXP state, const run *r) {
  SEXP old = field(state, "proposals");
  require_sound(TYPEOF(old) == VECSXP && length_of(old) == (size_t)*r->done + 1, "the proposals");
  return set_field(state, "proposals", Rf_xlengthgets(old, (R_xlen_t)r->iterations + 1));
}

// NULL stands for distributions that R holds.
static mixture proposal_at(SEXP proposals, int iteration, size_t dim) {
  SEXP object = VECTOR_ELT(proposals, iteration);
  const mixture m =
      Rf_isNull(object) ? mixture_new(0, dim, SHAPE_ISOTROPIC) : mixture_from_r(object);
  require_sound(m.dim == dim, "the proposals");
  return m;
}

static bool holds(SEXP object, const char *name, const double *values, size_t n) {
  SEXP vector = field(object, name);
  return length_of(vector) == n && memcmp(REAL(vector), values, n * sizeof(double)) == 0;
}

// Most rules move only the locations, and their records then share everything else.
static SEXP proposal_to_r(const mixture *m, SEXP last) {
  if (Rf_isNull(last) || !holds(last, "weights", m->weight, m->size) ||
      !holds(last, "scale", m->scale, m->size * scale_length(m->shape, m->dim)) ||
      !holds(last, "df", m->df, m->size))
    return mixture_to_r(m);
  SEXP object = PROTECT(Rf_shallow_duplicate(last));
  const points location = points_from_r(set_field(object, "location", new_matrix(m->size, m->dim)));
  for (size_t k = 0; k < m->size; k++)
    points_set(location, k, mixture_location(m, k));
  UNPROTECT(1);
  return object;
}

typedef struct {
  SEXP proposals;
  double *memory;
  int ahead; // of the current iteration
  bool changed;
} recorder;

static void record(run *r, void *settings) {
  const recorder *to = settings;
  SEXP last = VECTOR_ELT(to->proposals, *r->done);
  SET_VECTOR_ELT(to->proposals, *r->done + to->ahead,
                 to->changed ? proposal_to_r(&r->proposal, last) : last);
  copy(to->memory, r->memory, r->memory_length);
}

static void grow_cache(evaluation_cache *j, size_t capacity) {
  j->values = grow_doubles(j->owner, "journal", j->capacity, capacity);
  j->capacity = capacity;
}

// Gives the run its own copy of everything in the state that it changes, but the proposals.
static run run_from_r(SEXP state, size_t dim, SEXP threads) {
  run r = {.threads = Rf_asInteger(threads),
           .starts = starts_from_r(state),
           .iterations = length_of(field(state, "sizes")),
           .forgotten = Rf_asReal(field(state, "forgotten")),
           .memory_length = length_of(field(state, "memory")),
           .done = grow_integers(state, "done", 1, 1),
           .phase = grow_integers(state, "phase", 1, 1),
           .proposal_evals = grow_doubles(state, "proposal_evals", 1, 1),
           .cache = {
               .capacity = length_of(field(state, "journal")), .grow = grow_cache, .owner = state}};
  require_sound(*r.done >= 0 && (size_t)*r.done < r.iterations && *r.phase >= PHASE_NEW &&
                    *r.phase <= PHASE_WEIGHTED,
                "the run's position");
  r.memory = new_copy(doubles_from_r(field(state, "memory"), r.memory_length), r.memory_length);
  grow_cache(&r.cache, r.cache.capacity);
  r.all = grow_draws(state, &r, dim);
  return r;
}

SEXP call_run_engine(SEXP evaluator, SEXP recipe, SEXP state, SEXP threads) {
  state = PROTECT(Rf_shallow_duplicate(state));
  const target *t = target_from_r(evaluator);
  run r = run_from_r(state, t->dim, threads);
  r.target = t;
  r.chi = chi_cache_new();
  SEXP proposals = grow_proposals(state, &r);
  r.proposal = proposal_at(proposals, *r.done, t->dim);

  sampler s = sampler_from_r(recipe, &r);
  double *memory = grow_doubles(state, "memory", r.memory_length, r.memory_length);
  recorder moved = {proposals, memory, 0, s.move.apply != NULL};
  recorder adapted = {proposals, memory, 1, s.adapt.apply != NULL};
  s.record_move = (step){record, &moved};
  s.record = (step){record, &adapted};
  for (int i = 0; r.history && i < *r.done; i++)
    r.history[i] = proposal_at(proposals, i, t->dim);

  offer_unfinished(evaluator, state);
  engine_run(&r, &s);
  UNPROTECT(1);
  return state;
}

static bool all_known(const double *x, size_t n) {
  for (size_t i = 0; i < n; i++)
    if (isnan(x[i]))
      return false;
  return true;
}

static void load_proposal(run *r, void *proposals) {
  r->proposal = proposal_at(proposals, *r->done, r->all.x.dim);
  r->keep_scratch = true;
}

static void tally_so_far(run *r, void *table) {
  const draws all = run_so_far(r);
  double *log_weight = ALLOC(double, all.x.n);
  log_ratios(all.log_target, all.log_proposal, all.x.n, log_weight);
  points_set(*(points *)table, (size_t)*r->done, new_tally(all.x, log_weight));
}

// Weights a state's complete iterations afresh, as if they were a whole run. Returns the new
// denominators, and if asked, a row of new_tally() for the draws as they stood after each
// iteration.
SEXP call_reweigh(SEXP recipe, SEXP state, SEXP threads, SEXP tally) {
  const points x = points_from_r(field(state, "x"));
  const size_t iterations = length_of(field(state, "sizes"));
  SEXP result = PROTECT(NEW_LIST("log_proposal", "tallies"));
  SEXP proposals = field(state, "proposals");
  int done = 0, phase = PHASE_NEW;
  double proposal_evals = 0;
  run r = {.threads = Rf_asInteger(threads),
           .all = {x, doubles_from_r(field(state, "log_target"), x.n),
                   REAL(set_field(result, "log_proposal", new_doubles(x.n))),
                   integers_from_r(field(state, "component"), x.n)},
           .starts = starts_from_r(state),
           .iterations = iterations,
           .memory_length = length_of(field(state, "memory")),
           .done = &done,
           .phase = &phase,
           .proposal_evals = &proposal_evals};
  require_sound(r.starts[iterations] == x.n && all_known(r.all.log_target, x.n) &&
                    TYPEOF(proposals) == VECSXP && length_of(proposals) > iterations,
                "the stored draws");
  r.memory = new_copy(doubles_from_r(field(state, "memory"), r.memory_length), r.memory_length);
  r.proposal = proposal_at(proposals, 0, x.dim);
  points table =
      points_from_r(set_field(result, "tallies", new_matrix(iterations, TALLY_MEANS + x.dim)));
  fill(table.x, table.n * table.dim, NA_REAL);
  const sampler s = {.move = {load_proposal, proposals},
                     .weigh = sampler_from_r(recipe, &r).weigh,
                     .record = {Rf_asLogical(tally) == 1 ? tally_so_far : NULL, &table}};
  engine_run(&r, &s);
  UNPROTECT(1);
  return result;
}
