// Between R objects and the core's structures. R code has checked the user's arguments; the checks
// here only stop an object that was edited by hand from being read out of bounds.
#ifndef ADAPTIS_CONVERT_H
#define ADAPTIS_CONVERT_H

#define R_NO_REMAP
#include <Rinternals.h>

#include "proposal/mixture.h"

// Calls an R function of the package's namespace. The result is unprotected.
SEXP call_package(const char *name, SEXP first, SEXP second);

// An R function of a matrix of points, as the `call` of a batch_function.
void call_on_points(void *function, points at, double *out);

// Signals an adaptis_error unless `sound`.
void require_sound(int sound, const char *what);

// An element of a named list, or NULL if there is none.
SEXP field(SEXP list, const char *name);

// A variable of an environment. Setting one protects the value, and returns it.
SEXP variable(SEXP env, const char *name);
SEXP set_variable(SEXP env, const char *name, SEXP value);

size_t size_from_r(SEXP number);
size_t length_of(SEXP vector);
double *doubles_from_r(SEXP vector, size_t length);
int *integers_from_r(SEXP vector, size_t length);

// The position of a string among `options`, which end with NULL.
int option_from_r(SEXP string, const char *const *options);

// A view, not a copy.
points points_from_r(SEXP matrix);
points points_of_dim(SEXP matrix, size_t dim);

// A prepared copy.
mixture mixture_from_r(SEXP object);

// These return unprotected objects.
SEXP new_doubles(size_t n);
SEXP new_integers(size_t n);
SEXP new_matrix(size_t rows, size_t columns);
SEXP doubles_to_r(const double *values, size_t n);
SEXP ancestors_to_r(const int *ancestor, size_t n); // as R's indices, from 1
SEXP points_to_r(points x);
SEXP mixture_to_r(const mixture *m);

// A list with the given names, which end with "".
#define NEW_LIST(...) Rf_mkNamed(VECSXP, (const char *[]){__VA_ARGS__, ""})

// Stores a new value under an existing name, which protects it, and returns it.
SEXP set_field(SEXP list, const char *name, SEXP value);

#endif
