// What ais_compile() builds around a snippet. It writes the quoted files beside a copy of this one.
#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <R.h>
#include <Rmath.h>

#include "adaptis.h"

// The variants that leave the signal mask alone need no system call.
#ifdef _WIN32
#define sigjmp_buf jmp_buf
#define sigsetjmp(buffer, save) setjmp(buffer)
#define siglongjmp longjmp
#endif

static __thread sigjmp_buf *adaptis_way_out;

// Comes before anything that may enter R. Among threads it abandons the point, with NaN, and
// adaptis evaluates that point again from the main thread.
static inline void adaptis_need_main_thread(void) {
  if (adaptis_way_out)
    siglongjmp(*adaptis_way_out, 1);
}

__attribute__((noinline)) static adaptis_log_density adaptis_snippet;

static double adaptis_among_threads(const double *x, int dim, const adaptis_array *data) {
  sigjmp_buf way_out;
  if (sigsetjmp(way_out, 0)) {
    adaptis_way_out = NULL;
    return NAN;
  }
  adaptis_way_out = &way_out;
  const double value = adaptis_snippet(x, dim, data);
  adaptis_way_out = NULL;
  return value;
}

SEXP adaptis_snippet_pointer(SEXP stateless) {
  SEXP pointer = PROTECT(adaptis_pointer(adaptis_snippet, 0));
  if (Rf_asLogical(stateless) == 1)
    R_SetExternalPtrProtected(pointer, adaptis_pointer(adaptis_among_threads, 0));
  UNPROTECT(1);
  return pointer;
}

__attribute__((noinline)) static adaptis_gradient adaptis_slope;

static void adaptis_slope_among_threads(const double *x, int dim, const adaptis_array *data,
                                        double *grad) {
  sigjmp_buf way_out;
  if (sigsetjmp(way_out, 0)) {
    grad[0] = NAN;
  } else {
    adaptis_way_out = &way_out;
    adaptis_slope(x, dim, data, grad);
  }
  adaptis_way_out = NULL;
}

SEXP adaptis_slope_pointer(SEXP stateless) {
  SEXP pointer = PROTECT(adaptis_gradient_pointer(adaptis_slope, 0));
  if (Rf_asLogical(stateless) == 1)
    R_SetExternalPtrProtected(pointer, adaptis_gradient_pointer(adaptis_slope_among_threads, 0));
  UNPROTECT(1);
  return pointer;
}

#undef LENGTH
#define LENGTH(name) adaptis_length_of_##name
#define NROW(name) adaptis_nrow_of_##name
#define NCOL(name) adaptis_ncol_of_##name

// Each of these would otherwise compile, and give wrong numbers.
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic error "-Wabsolute-value"
#pragma GCC diagnostic error "-Warray-bounds"
#pragma GCC diagnostic error "-Wimplicit-function-declaration"
#pragma GCC diagnostic error "-Wimplicit-int"
#pragma GCC diagnostic error "-Wincompatible-pointer-types"
#pragma GCC diagnostic error "-Wint-conversion"
#pragma GCC diagnostic error "-Wreturn-type"
#pragma GCC diagnostic error "-Wuninitialized"

// After the pragmas, so that an older compiler is as strict with the guards as a newer one.
#include "guards.h"

#include "functions"

static double adaptis_snippet(const double *x, const int dim, const adaptis_array *adaptis_data) {
#include "data"
  {
#include "code"
  }
}

static void adaptis_slope(const double *x, const int dim, const adaptis_array *adaptis_data,
                          double *adaptis_grad) {
#include "data"
  {
    double *const grad = adaptis_grad;
#include "gradient"
  }
}
