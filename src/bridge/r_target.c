#include "bridge/r_target.h"

#include <math.h>
#include <setjmp.h>
#include <sys/time.h>

#include <R_ext/Utils.h>

#include "core/correlations.h"

// The evaluator's `evals` is the count, to which R may add during any call. `latest` is its copy.
typedef struct {
  SEXP evaluator, name;
  double latest;
} counter;

static void count(counter *c, double evals) {
  c->latest = Rf_asReal(Rf_eval(c->name, c->evaluator)) + evals;
  if (evals > 0) {
    Rf_defineVar(c->name, PROTECT(Rf_ScalarReal(c->latest)), c->evaluator);
    UNPROTECT(1);
  }
}

// Every SEXP here is kept alive by the evaluator.
typedef struct {
  SEXP evaluator;
  SEXP call;  // to the user's function, with `point` as its first argument
  SEXP names; // of the parameters; for a vectorised function, as dimnames
  SEXP point, running;
  bool vectorized, attentive, forgiving;
  double last_report, deadline;
  counter *evals;          // NULL for the prior, which costs none
  batch_function compiled; // stands in for the R function, if it carries a model
} r_function;

// Always a new object, because the function may edit its argument or keep it.
static SEXP new_argument(const r_function *f, points at) {
  SEXP argument = PROTECT(f->vectorized ? new_matrix(at.n, at.dim) : new_doubles(at.dim));
  if (f->vectorized)
    points_copy(points_from_r(argument), at);
  else
    points_get(at, 0, REAL(argument));
  Rf_setAttrib(argument, f->vectorized ? R_DimNamesSymbol : R_NamesSymbol, f->names);
  UNPROTECT(1);
  return argument;
}

static bool is_plainly_valid(SEXP result, size_t n) {
  if (TYPEOF(result) != REALSXP || length_of(result) != n || Rf_isObject(result))
    return false;
  if (n > 1 && (size_t)Rf_nrows(result) != n)
    return false;
  const double *value = REAL(result);
  for (size_t i = 0; i < n; i++)
    if (!(value[i] < INFINITY))
      return false;
  return true;
}

// Once a second, and as soon as the deadline has passed.
static void attend_to_user(r_function *f) {
  struct timeval clock;
  gettimeofday(&clock, NULL);
  const double second = (double)clock.tv_sec;
  const bool late = second + 1e-6 * (double)clock.tv_usec > f->deadline;
  if (second == f->last_report && !late)
    return;
  f->last_report = second;
  f->deadline = late ? INFINITY : f->deadline;
  R_CheckUserInterrupt();
  if (f->attentive)
    call_package("attend_to_run", f->evaluator, R_NilValue);
}

static SEXP call_plainly(void *context) {
  const r_function *f = context;
  return R_forceAndCall(f->call, 1, f->evaluator);
}

// The signal mask is left out, since on some systems saving it takes a system call.
#ifdef _WIN32
#define sigjmp_buf jmp_buf
#define sigsetjmp(buffer, mask) setjmp(buffer)
#define siglongjmp longjmp
#endif

typedef struct {
  SEXP evaluator;
  sigjmp_buf resume;
} recovery;

static void resume_if_forgiven(void *context, Rboolean unwinding) {
  recovery *r = context;
  if (unwinding && !Rf_isNull(variable(r->evaluator, "forgiven")))
    siglongjmp(r->resume, 1);
}

// To forgive an error, with_point_in_errors() leaves values in `forgiven` and invokes a restart.
// R unwinds the user's frames, and stops here. A tryCatch() would cost more than a cheap target.
static SEXP call_forgiving(r_function *f) {
  recovery r;
  r.evaluator = f->evaluator;
  SEXP continuation = PROTECT(R_MakeUnwindCont()), result;
  if (sigsetjmp(r.resume, 0) == 0) {
    result = R_UnwindProtect(call_plainly, f, resume_if_forgiven, &r, continuation);
  } else {
    result = PROTECT(variable(r.evaluator, "forgiven"));
    set_variable(r.evaluator, "forgiven", R_NilValue);
    UNPROTECT(1);
  }
  UNPROTECT(1);
  return result;
}

// `running` tells the R side that an error, should one come, is the user's function's own.
// Returns whether the result was valid as it came.
static bool call_in_r(r_function *f, points at, double *out) {
  Rf_defineVar(f->point, PROTECT(new_argument(f, at)), f->evaluator);
  Rf_defineVar(f->running, f->call, f->evaluator);
  SEXP result = PROTECT(f->forgiving ? call_forgiving(f) : call_plainly(f));
  Rf_defineVar(f->running, R_NilValue, f->evaluator);
  const bool valid = is_plainly_valid(result, at.n);
  if (!valid) {
    set_variable(f->evaluator, "result", result);
    result = call_package("vet_result", f->evaluator, R_NilValue);
  }
  copy(out, doubles_from_r(result, at.n), at.n);
  UNPROTECT(2);
  return valid;
}

static void call_r_function(void *context, points at, double *out) {
  r_function *f = context;
  attend_to_user(f);
  if (f->evals)
    count(f->evals, (double)at.n);
  if (f->compiled.call)
    f->compiled.call(f->compiled.context, at, out);
  // R makes further calls to look into a failure.
  if ((f->compiled.call || !call_in_r(f, at, out)) && f->evals)
    count(f->evals, 0);
}

static batch_function wrap(SEXP evaluator, const char *call_name, bool vectorized, counter *evals) {
  SEXP call = variable(evaluator, call_name);
  if (Rf_isNull(call))
    return (batch_function){NULL, NULL};
  r_function *f = ALLOC(r_function, 0);
  *f = (r_function){.evaluator = evaluator,
                    .call = call,
                    .names = variable(evaluator, vectorized ? "dimnames" : "names"),
                    .point = Rf_install("point"),
                    .running = Rf_install("running"),
                    .vectorized = vectorized,
                    .evals = evals,
                    .forgiving = evals && !Rf_isNull(variable(evaluator, "on_failure")),
                    .attentive = Rf_asLogical(variable(evaluator, "progress")) == 1 ||
                                 isfinite(Rf_asReal(variable(evaluator, "deadline"))),
                    .deadline = Rf_asReal(variable(evaluator, "deadline")),
                    .last_report = Rf_asReal(variable(evaluator, "last_report"))};
  return (batch_function){call_r_function, f};
}

static void call_r_gradient(void *function, points at, double *value, double *gradient) {
  SEXP call = PROTECT(Rf_lang2(function, PROTECT(points_to_r(at))));
  SEXP result = PROTECT(Rf_eval(call, R_BaseEnv));
  copy(gradient, doubles_from_r(field(result, "gradient"), at.n * at.dim), at.n * at.dim);
  if (value)
    copy(value, doubles_from_r(field(result, "value"), at.n), at.n);
  UNPROTECT(3);
}

gradient_function gradient_function_from_r(SEXP function) {
  return (gradient_function){Rf_isFunction(function) ? call_r_gradient : NULL, function};
}

typedef struct {
  gradient_function derivative;
  r_function *density;
  double cost; // of a point, in evaluations
} attended;

static void attend_and_differentiate(void *context, points at, double *value, double *gradient) {
  const attended *a = context;
  attend_to_user(a->density);
  a->derivative.call(a->derivative.context, at, value, gradient);
  count(a->density->evals, a->cost * (double)at.n);
}

// As set_derivatives() describes them.
static void add_derivatives(target *t, SEXP evaluator) {
  SEXP given = variable(evaluator, "derivatives");
  if (Rf_isNull(given))
    return;
  SEXP model = field(given, "model");
  attended *a = ALLOC(attended, 0);
  *a = (attended){Rf_isNull(model) ? gradient_function_from_r(field(given, "own"))
                                   : compiled_gradient_from_r(evaluator, model, t->box.width),
                  t->log_density.context, Rf_asReal(field(given, "cost"))};
  require_sound(a->derivative.call && a->density, "the gradient");
  t->derivative = (gradient_function){attend_and_differentiate, a};
  t->joint = Rf_asLogical(field(given, "joint")) == 1;
  t->prior_derivative = gradient_function_from_r(field(given, "prior"));
}

static group group_from_r(SEXP members, group_kind kind, size_t width) {
  const size_t size = length_of(members);
  const int *given = integers_from_r(members, size);
  require_sound(size >= 2 && (kind != GROUP_CORRELATIONS || correlated_size(size) > 0),
                "a constraint");
  size_t *member = ALLOC(size_t, size);
  for (size_t k = 0; k < size; k++) {
    require_sound(given[k] >= 1 && (size_t)given[k] <= width, "a constraint");
    member[k] = (size_t)given[k] - 1;
  }
  return (group){member, size, kind};
}

bounds bounds_from_r(SEXP object) {
  SEXP lower = field(object, "lower"), upper = field(object, "upper");
  SEXP groups = field(object, "groups"), far = field(object, "far");
  SEXP matrices = field(object, "correlations");
  const size_t width = length_of(lower), listed = length_of(groups);
  const size_t count = listed + length_of(matrices);
  require_sound((listed == 0 || TYPEOF(groups) == VECSXP) &&
                    (count == listed || TYPEOF(matrices) == VECSXP),
                "a constraint");
  group *read = ALLOC(group, count);
  for (size_t g = 0; g < listed; g++) {
    SEXP own = VECTOR_ELT(groups, (R_xlen_t)g);
    const bool simplex = Rf_asLogical(field(own, "simplex")) == 1;
    read[g] = group_from_r(field(own, "members"), simplex ? GROUP_SIMPLEX : GROUP_ORDERED, width);
  }
  for (size_t g = listed; g < count; g++)
    read[g] = group_from_r(VECTOR_ELT(matrices, (R_xlen_t)(g - listed)), GROUP_CORRELATIONS, width);
  const bounds box = new_bounds(doubles_from_r(lower, width), doubles_from_r(upper, width),
                                Rf_isNull(far) ? new_filled(width, 0) : doubles_from_r(far, width),
                                width, read, count);
  require_sound(box.free_dim > 0, "the box");
  return box;
}

// Enough to keep a thousand workers busy.
enum { DISPATCH_BATCH = 65536 };

// A batch that is stopped will be asked for again, so it only counts once it is whole.
static void call_dispatcher(void *context, points at, double *out) {
  counter *evals = context;
  SEXP x = PROTECT(points_to_r(at));
  copy(out, doubles_from_r(call_package("dispatch_batch", evals->evaluator, x), at.n), at.n);
  count(evals, (double)at.n);
  UNPROTECT(1);
}

const target *target_from_r(SEXP evaluator) {
  const size_t dim = length_of(variable(evaluator, "names"));
  const bool vectorized = Rf_asLogical(variable(evaluator, "vectorized")) == 1;
  const bool unconstrained = Rf_asLogical(variable(evaluator, "unconstrained")) == 1;
  const bounds box = bounds_from_r(variable(evaluator, "box"));
  require_sound(box.width == dim, "the box");
  counter *evals = ALLOC(counter, 0);
  *evals = (counter){evaluator, Rf_install("evals"), 0};
  count(evals, 0);
  target *t = ALLOC(target, 0);
  *t = (target){.dim = unconstrained ? box.free_dim : dim,
                .log_density = wrap(evaluator, "density_call", vectorized, evals),
                .batch = vectorized ? TARGET_MAX_BATCH : 1,
                .log_prior = wrap(evaluator, "prior_call", true, NULL),
                .box = box,
                .unconstrained = unconstrained,
                .floor_level = Rf_asReal(variable(evaluator, "floor_level")),
                .evals = &evals->latest};
  if (!unconstrained) // the coordinates are then the parameters themselves
    t->box.logarithmic = memset(ALLOC(bool, dim), 0, dim * sizeof(bool));
  add_derivatives(t, evaluator);
  r_function *density = t->log_density.context;
  if (!Rf_isNull(variable(evaluator, "dispatcher"))) {
    t->log_density = (batch_function){call_dispatcher, evals};
    t->batch = DISPATCH_BATCH;
  } else if (density) {
    density->compiled = compiled_from_r(evaluator, dim);
  }
  return t;
}
