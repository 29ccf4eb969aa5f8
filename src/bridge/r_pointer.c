// The user's own compiled log density, reached through the public header.
#include <math.h>

#include "bridge/entry.h"
#include "bridge/r_target.h"

#include <adaptis.h>

// NaN either side of a point, so that an index a little out of range is an error, not a number.
enum { MARGIN = 8 };

typedef struct {
  adaptis_log_density *on_main, *on_any;
  adaptis_gradient *gradient_on_main, *gradient_on_any;
  const adaptis_array *data;
} user_density;

static void evaluate(adaptis_log_density *f, const adaptis_array *data, points at, double *out,
                     double *work) {
  fill(work, MARGIN + at.dim + MARGIN, NAN);
  for (size_t i = 0; i < at.n; i++) {
    points_get(at, i, work + MARGIN);
    out[i] = f(work + MARGIN, (int)at.dim, data);
  }
}

static void evaluate_on_main(const void *context, points at, double *out, double *work) {
  const user_density *user = context;
  evaluate(user->on_main, user->data, at, out, work);
}

static void evaluate_on_any(const void *context, points at, double *out, double *work) {
  const user_density *user = context;
  evaluate(user->on_any, user->data, at, out, work);
}

// The gradient has margins too, so that an index a little out of range harms nothing.
static void differentiate(adaptis_gradient *f, const adaptis_array *data, points at,
                          double *gradient, double *work) {
  double *x = work + MARGIN, *grad = x + at.dim + MARGIN + MARGIN;
  fill(work, 2 * (MARGIN + at.dim + MARGIN), NAN);
  for (size_t i = 0; i < at.n; i++) {
    points_get(at, i, x);
    fill(grad, at.dim, 0);
    f(x, (int)at.dim, data, grad);
    copy(gradient + i * at.dim, grad, at.dim);
  }
}

static void differentiate_on_main(const void *context, points at, double *value, double *gradient,
                                  double *work) {
  const user_density *user = context;
  if (value)
    evaluate_on_main(user, at, value, work);
  differentiate(user->gradient_on_main, user->data, at, gradient, work);
}

static void differentiate_on_any(const void *context, points at, double *value, double *gradient,
                                 double *work) {
  const user_density *user = context;
  if (value)
    evaluate_on_any(user, at, value, work);
  differentiate(user->gradient_on_any, user->data, at, gradient, work);
}

typedef void any_function(void);

// NULL for anything else, and for a pointer that has been saved and read back.
static any_function *function_in(SEXP pointer, const char *tag) {
  if (TYPEOF(pointer) != EXTPTRSXP || R_ExternalPtrTag(pointer) != Rf_install(tag))
    return NULL;
  return (any_function *)R_ExternalPtrAddrFn(pointer);
}

SEXP call_is_pointer(SEXP pointer, SEXP to_gradient) {
  const char *tag = Rf_asLogical(to_gradient) == 1 ? ADAPTIS_GRADIENT_TAG : ADAPTIS_POINTER_TAG;
  return Rf_ScalarLogical(function_in(pointer, tag) != NULL);
}

typedef struct {
  any_function *on_main, *on_any;
} addresses;

static addresses ask_for(const char *r_function, options model, const char *tag) {
  SEXP pointer = PROTECT(call_package(r_function, model.list, R_NilValue));
  any_function *on_main = function_in(pointer, tag);
  option_require(on_main != NULL);
  const addresses found = {on_main, function_in(R_ExternalPtrProtected(pointer), tag)};
  UNPROTECT(1);
  return found;
}

static const adaptis_array *arrays_from_r(SEXP list) {
  option_require(TYPEOF(list) == VECSXP);
  adaptis_array *arrays = ALLOC(adaptis_array, length_of(list));
  for (size_t k = 0; k < length_of(list); k++) {
    const options array = {VECTOR_ELT(list, (R_xlen_t)k)};
    const size_t rows = option_count(array, "nrow"), columns = option_count(array, "ncol");
    option_require((double)rows * (double)columns <= INT_MAX);
    const double *values = option_numbers(array, "padded", rows * (columns + 1) + 1);
    arrays[k] = (adaptis_array){values, (int)(rows * columns), (int)rows, (int)columns};
  }
  return arrays;
}

compiled model_pointer(options model, size_t dim) {
  option_require(option_count(model, "dim") == dim);
  user_density *user = ALLOC(user_density, 0);
  user->data = arrays_from_r(field(model.list, "data"));
  const addresses value = ask_for("density_pointer", model, ADAPTIS_POINTER_TAG);
  user->on_main = (adaptis_log_density *)value.on_main;
  user->on_any = (adaptis_log_density *)value.on_any;
  compiled density = thread_safe(evaluate_on_main, user, 2 * (MARGIN + dim + MARGIN));
  if (user->on_any != user->on_main)
    density.on_any = user->on_any ? evaluate_on_any : NULL;
  if (option_given(model, "gradient")) {
    const addresses slope = ask_for("gradient_pointer", model, ADAPTIS_GRADIENT_TAG);
    user->gradient_on_main = (adaptis_gradient *)slope.on_main;
    user->gradient_on_any = (adaptis_gradient *)slope.on_any;
    density.gradient_on_main = differentiate_on_main;
    density.gradient_on_any = value.on_any && slope.on_any ? differentiate_on_any : NULL;
  }
  return density;
}
