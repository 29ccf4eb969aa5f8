#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "core/threads.h"
#include "models/models.h"
#include "regression/families.h"

#define NAME(name) #name,
#define BUILDER(name) model_##name,
static const char *const NAMES[] = {MODELS(NAME) "pointer", NULL};
static compiled (*const BUILDERS[])(options data, size_t dim) = {MODELS(BUILDER) model_pointer};

static compiled build_model(SEXP model, size_t dim) {
  return BUILDERS[option_from_r(field(model, "name"), NAMES)]((options){model}, dim);
}

static batch_function model_from_r(SEXP model, size_t dim, int threads) {
  return compiled_batches(build_model(model, dim), threads);
}

static gradient_function gradient_from_r(SEXP model, size_t dim, int threads) {
  const gradient_function f = compiled_gradients(build_model(model, dim), threads);
  require_sound(f.call != NULL, "a compiled gradient");
  return f;
}

typedef struct {
  batch_function model;
  SEXP evaluator;
} vetted;

// NaN and Inf go to the same R function as they do from a target written in R.
static void call_and_vet(void *context, points at, double *out) {
  const vetted *v = context;
  v->model.call(v->model.context, at, out);
  size_t valid = 0;
  while (valid < at.n && out[valid] < INFINITY)
    valid++;
  if (valid == at.n)
    return;
  SEXP x = set_variable(v->evaluator, "point", points_to_r(at));
  Rf_setAttrib(x, R_DimNamesSymbol, variable(v->evaluator, "dimnames"));
  set_variable(v->evaluator, "result", doubles_to_r(out, at.n));
  copy(out, doubles_from_r(call_package("vet_result", v->evaluator, R_NilValue), at.n), at.n);
}

batch_function compiled_from_r(SEXP evaluator, size_t dim) {
  SEXP model = Rf_getAttrib(variable(evaluator, "log_density"), Rf_install("model"));
  if (!Rf_inherits(model, "adaptis_model"))
    return (batch_function){NULL, NULL};
  const int threads = Rf_asInteger(call_package("threads_for_model", evaluator, R_NilValue));
  vetted *v = ALLOC(vetted, 0);
  *v = (vetted){model_from_r(model, dim, threads), evaluator};
  return (batch_function){call_and_vet, v};
}

gradient_function compiled_gradient_from_r(SEXP evaluator, SEXP model, size_t dim) {
  return gradient_from_r(model, dim,
                         Rf_asInteger(call_package("threads_for_model", evaluator, R_NilValue)));
}

SEXP call_allow_threads(void) {
  threads_allow();
  return R_NilValue;
}

SEXP call_model_log_density(SEXP model, SEXP x, SEXP threads) {
  const points at = points_from_r(x);
  const batch_function f = model_from_r(model, at.dim, Rf_asInteger(threads));
  SEXP out = PROTECT(new_doubles(at.n));
  f.call(f.context, at, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_model_gradient(SEXP model, SEXP x) {
  const points at = points_from_r(x);
  const gradient_function f = gradient_from_r(model, at.dim, 1);
  SEXP out = PROTECT(new_matrix(at.dim, at.n));
  f.call(f.context, at, NULL, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_log_likelihood(SEXP object, SEXP eta, SEXP extra, SEXP pointwise) {
  const points extras = points_from_r(extra);
  const likelihood l = read_likelihood((options){object}, extras.dim);
  const points at = points_of_dim(eta, l.rows);
  require_sound(extras.n == at.n, "a matrix");
  const bool by_row = Rf_asLogical(pointwise) == 1;
  SEXP out = PROTECT(by_row ? new_matrix(at.n, l.rows) : new_doubles(at.n));
  log_likelihood_at(&l, at, extras, by_row, REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_draw_effects(SEXP model, SEXP x, SEXP noise, SEXP threads) {
  SEXP draws = PROTECT(points_to_r(points_from_r(noise)));
  draw_effects((options){model}, points_from_r(x), Rf_asInteger(threads), points_from_r(draws));
  UNPROTECT(1);
  return draws;
}
