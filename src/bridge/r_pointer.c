#include "bridge/r_pointer.h"

#include <math.h>

#include "bridge/entry.h"

#include <adaptis.h>

// NaN either side of a point, so that an index a little out of range is an error, not a number.
enum { MARGIN = 8 };

typedef struct {
  adaptis_log_density *on_main, *on_any;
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

// NULL for anything else, and for a pointer that has been saved and read back.
static adaptis_log_density *function_in(SEXP pointer) {
  if (TYPEOF(pointer) != EXTPTRSXP || R_ExternalPtrTag(pointer) != Rf_install(ADAPTIS_POINTER_TAG))
    return NULL;
  return (adaptis_log_density *)(void (*)(void))R_ExternalPtrAddrFn(pointer);
}

SEXP call_is_density_pointer(SEXP pointer) {
  return Rf_ScalarLogical(function_in(pointer) != NULL);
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
  SEXP pointer = PROTECT(call_package("density_pointer", model.list, R_NilValue));
  user->on_main = function_in(pointer);
  option_require(user->on_main != NULL);
  user->on_any = function_in(R_ExternalPtrProtected(pointer));
  UNPROTECT(1);
  compiled density = thread_safe(evaluate_on_main, user, MARGIN + dim + MARGIN);
  if (user->on_any != user->on_main)
    density.on_any = user->on_any ? evaluate_on_any : NULL;
  return density;
}
