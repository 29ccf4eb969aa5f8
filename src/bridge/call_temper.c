// Runs the tempering loop on a state: the plain list that new_particles() describes.
#include "bridge/entry.h"
#include "bridge/r_selection.h"
#include "bridge/r_target.h"
#include "bridge/unfinished.h"
#include "sequential/tempering.h"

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

// The user's kernel. It says nothing of its acceptance.
static double user_step(void *function, const tempered_density *d, particles now) {
  const size_t n = now.x.n;
  SEXP from = PROTECT(points_to_r(now.x));
  SEXP call = PROTECT(Rf_lang3(function, from, PROTECT(Rf_ScalarReal(*d->temperature))));
  const points moved = points_of_dim(PROTECT(Rf_eval(call, R_BaseEnv)), now.x.dim);
  require_sound(moved.n == n, "a matrix");
  double *log_target = ALLOC(double, n), *log_reference = ALLOC(double, n);
  d->log_reference.call(d->log_reference.context, moved, log_reference);
  target_evaluate(d->target, moved, log_target);
  points_copy(now.x, moved);
  copy(now.log_target, log_target, n);
  copy(now.log_reference, log_reference, n);
  UNPROTECT(4);
  return NAN;
}

// A Hamiltonian move costs many evaluations, so it comes beside one of the others, not in its
// place.
static void set_kernels(tempering *s, SEXP settings, points x) {
  const int *moves = integers_from_r(field(settings, "moves"), MOVE_KINDS);
  if (!Rf_isNull(field(settings, "kernel"))) {
    s->kernels[s->kernel_count++] = (kernel){field(settings, "kernel"), NULL, user_step};
    s->fewest_sweeps = s->most_sweeps = 1;
    return;
  }
  if (moves[MOVE_RANDOM_WALK] || moves[MOVE_DIFFERENTIAL] || moves[MOVE_INDEPENDENT])
    s->kernels[s->kernel_count++] = metropolis_kernel(moves, x.n, x.dim);
  if (s->density.reference_derivative.call) {
    require_sound(s->density.target->derivative.call != NULL, "the gradient");
    s->kernels[s->kernel_count++] = hamiltonian_kernel(x.dim);
  }
}

// The temperatures that are still ahead, or the last again.
static void set_schedule(tempering *s, SEXP ladder) {
  s->most_stages = length_of(ladder);
  s->schedule = doubles_from_r(ladder, s->most_stages);
  require_sound(s->schedule[s->most_stages - 1] == 1, "the ladder");
  for (; s->most_stages > 1 && *s->schedule <= *s->density.temperature; s->most_stages--)
    s->schedule++;
}

// Stages are pushed on to a pairlist, newest first.
static void report_stage(void *state, stage done) {
  const bool known = !isnan(done.acceptance);
  const double row[] = {done.temperature, done.ess_share, known ? done.sweeps : NAN,
                        done.acceptance, known ? done.memory : NAN};
  SEXP entry = PROTECT(doubles_to_r(row, sizeof row / sizeof row[0]));
  set_field(state, "reports", Rf_cons(entry, field(state, "reports")));
  UNPROTECT(1);
}

SEXP call_temper(SEXP evaluator, SEXP state, SEXP settings) {
  state = PROTECT(Rf_duplicate(state));
  offer_unfinished(evaluator, state);
  const target *t = target_from_r(evaluator);
  const points x = points_of_dim(field(state, "x"), t->dim);
  const selection rule = selection_from_r(field(settings, "selection"));
  require_sound(rule.kind != SELECT_PERM, "the selection rule");
  population p = population_from_r(field(settings, "selection"), x.n);
  p.log_weight = doubles_from_r(field(state, "log_weight"), x.n);
  const double *sweeps = doubles_from_r(field(settings, "sweeps"), 2);
  tempering s = {.density = {t, doubles_from_r(field(state, "temperature"), 1),
                             reference_from_r(field(settings, "reference"), t->dim),
                             gradient_function_from_r(field(settings, "reference_gradients"))},
                 .ess_share = Rf_asReal(field(settings, "ess_share")),
                 .most_stages = (size_t)Rf_asInteger(field(settings, "most_stages")),
                 .fewest_sweeps = (size_t)sweeps[0],
                 .most_sweeps = (size_t)sweeps[1],
                 .memory = Rf_asReal(field(settings, "memory")),
                 .last_eval = Rf_asReal(field(settings, "last_eval")),
                 .rule = &rule,
                 .population = &p,
                 .report = report_stage,
                 .context = state};
  set_kernels(&s, settings, x);
  if (length_of(field(settings, "ladder")) > 0)
    set_schedule(&s, field(settings, "ladder"));
  temper(&s, (particles){x, doubles_from_r(field(state, "log_target"), x.n),
                         doubles_from_r(field(state, "log_reference"), x.n), p.log_weight,
                         .half = p.islands > 1 ? p.start[p.islands / 2] : x.n / 2});
  UNPROTECT(1);
  return state;
}
