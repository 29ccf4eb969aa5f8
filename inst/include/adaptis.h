// Lets another package hand adaptis a compiled log density. See ?ais_compile.
#ifndef ADAPTIS_H
#define ADAPTIS_H

#include <Rinternals.h>

// One element of the `data` given to ais_compile(). A matrix is stored by column, as in R, and a
// vector has one column.
typedef struct {
  const double *values;
  int length, nrow, ncol;
} adaptis_array;

// The log density at the `dim` coordinates `x`: a finite number, or -INFINITY where the density is
// zero. `data` is in the order of the list. It must not throw, or use R's random numbers.
typedef double adaptis_log_density(const double *x, int dim, const adaptis_array *data);

// Fills in the `dim` elements of its gradient, which start at zero. The same rules apply.
typedef void adaptis_gradient(const double *x, int dim, const adaptis_array *data, double *grad);

// The numbers change with the types above.
#define ADAPTIS_POINTER_TAG "adaptis_log_density_1"
#define ADAPTIS_GRADIENT_TAG "adaptis_gradient_1"

static inline SEXP adaptis_tagged(void (*function)(void), const char *name, int thread_safe) {
  SEXP tag = Rf_install(name);
  SEXP pointer = PROTECT(R_MakeExternalPtrFn((DL_FUNC)function, tag, R_NilValue));
  // What other threads may call in its place.
  if (thread_safe)
    R_SetExternalPtrProtected(pointer, pointer);
  UNPROTECT(1);
  return pointer;
}

// What a .Call routine returns to ais_compile(). Say `thread_safe` only of a function that keeps no
// state and never enters R. Many of Rmath's functions do, to raise a warning.
static inline SEXP adaptis_pointer(adaptis_log_density *log_density, int thread_safe) {
  return adaptis_tagged((void (*)(void))log_density, ADAPTIS_POINTER_TAG, thread_safe);
}

static inline SEXP adaptis_gradient_pointer(adaptis_gradient *gradient, int thread_safe) {
  return adaptis_tagged((void (*)(void))gradient, ADAPTIS_GRADIENT_TAG, thread_safe);
}

#endif
