// Runs the tempering loop on a state: the plain list that new_particles() describes.
#include "bridge/entry.h"
#include "bridge/r_selection.h"
#include "bridge/r_target.h"
#include "bridge/unfinished.h"
#include "explore/tempering.h"

typedef struct {
  SEXP settings, state;
} r_tempering;

static void mixture_reference(void *m, points at, double *out) {
  mixture_log_density(m, at, out, 1);
}

static batch_function reference_from_r(SEXP reference, size_t dim) {
  if (Rf_isFunction(reference))
    return (batch_function){call_on_points, reference};
  mixture *m = ALLOC(mixture, 0);
  *m = mixture_from_r(reference);
  require_sound(m->dim == dim, "a mixture");
  return (batch_function){mixture_reference, m};
}

static void call_kernel(void *context, points x, double temperature) {
  SEXP kernel = field(((r_tempering *)context)->settings, "kernel");
  SEXP from = PROTECT(points_to_r(x));
  SEXP call = PROTECT(Rf_lang3(kernel, from, PROTECT(Rf_ScalarReal(temperature))));
  const points moved = points_of_dim(PROTECT(Rf_eval(call, R_BaseEnv)), x.dim);
  require_sound(moved.n == x.n, "a matrix");
  points_copy(x, moved);
  UNPROTECT(4);
}

// Stages are pushed on to a pairlist, newest first.
static void report_stage(void *context, stage done) {
  const r_tempering *r = context;
  SEXP entry = PROTECT(NEW_LIST("stage", "x", "log_target", "log_reference"));
  const double row[] = {done.temperature, done.ess_share, done.sweeps, done.acceptance,
                        done.memory};
  set_field(entry, "stage", doubles_to_r(row, sizeof row / sizeof row[0]));
  if (Rf_asLogical(field(r->settings, "keep")) == 1) {
    set_field(entry, "x", Rf_duplicate(field(r->state, "x")));
    set_field(entry, "log_target", Rf_duplicate(field(r->state, "log_target")));
    set_field(entry, "log_reference", Rf_duplicate(field(r->state, "log_reference")));
  }
  set_field(r->state, "reports", Rf_cons(entry, field(r->state, "reports")));
  UNPROTECT(1);
}

static const double *ladder_from_r(SEXP ladder) {
  const size_t n = length_of(ladder);
  if (n == 0)
    return NULL;
  const double *rungs = doubles_from_r(ladder, n);
  require_sound(rungs[n - 1] == 1, "the ladder");
  return rungs;
}

SEXP call_temper(SEXP evaluator, SEXP state, SEXP settings) {
  state = PROTECT(Rf_duplicate(state));
  offer_unfinished(evaluator, state);
  const target *t = target_from_r(evaluator);
  const points x = points_of_dim(field(state, "x"), t->dim);
  const double *sweeps = doubles_from_r(field(settings, "sweeps"), 2);
  tempering s = {.density = {t, reference_from_r(field(settings, "reference"), t->dim),
                             doubles_from_r(field(state, "temperature"), 1),
                             gradient_function_from_r(field(settings, "reference_gradients"))},
                 .now = {x, doubles_from_r(field(state, "log_target"), x.n),
                         doubles_from_r(field(state, "log_reference"), x.n)},
                 .ladder = ladder_from_r(field(settings, "ladder")),
                 .ess_share = Rf_asReal(field(settings, "ess_share")),
                 .most_stages = (size_t)Rf_asInteger(field(settings, "most_stages")),
                 .fewest_sweeps = (size_t)sweeps[0],
                 .most_sweeps = (size_t)sweeps[1],
                 .memory = Rf_asReal(field(settings, "memory")),
                 .last_eval = Rf_asReal(field(settings, "last_eval")),
                 .context = &(r_tempering){settings, state},
                 .kernel = Rf_isNull(field(settings, "kernel")) ? NULL : call_kernel,
                 .report = report_stage};
  require_sound(!s.density.reference_derivative.call || t->derivative.call, "the gradient");
  const int *moves = integers_from_r(field(settings, "moves"), MOVE_KINDS);
  for (int kind = 0; kind < MOVE_KINDS; kind++)
    s.moves[kind] = moves[kind] != 0;

  const selection rule = selection_from_r(field(settings, "selection"));
  population p = population_from_r(field(settings, "selection"), x.n);
  require_sound(rule.kind != SELECT_PERM, "the selection rule");
  p.log_weight = doubles_from_r(field(state, "log_weight"), x.n);
  temper(&s, &p, &rule);
  UNPROTECT(1);
  return state;
}
