// Scratch memory belongs to R, which frees it when the call from R returns or fails.
#ifndef ADAPTIS_MEMORY_H
#define ADAPTIS_MEMORY_H

#include <stddef.h>
#include <string.h>

#include <R_ext/Memory.h>

#include "simd/simd.h"

// One spare element keeps the pointer valid when n is 0.
#define ALLOC(type, n) ((type *)R_alloc((n) + 1, (int)sizeof(type)))

#define UNUSED __attribute__((unused))

// Frees, between the two calls, what was allocated between them.
static inline const void *scratch_open(void) {
  return vmaxget();
}

static inline void scratch_close(const void *mark) {
  vmaxset(mark);
}

static inline void fill(double *to, size_t n, double value) {
  for (size_t i = 0; i < n; i++)
    to[i] = value;
}

static inline void copy(double *to, const double *from, size_t n) {
  if (n > 0)
    memmove(to, from, n * sizeof(double));
}

static inline double *new_filled(size_t n, double value) {
  double *values = ALLOC(double, n);
  fill(values, n, value);
  return values;
}

static inline double *new_copy(const double *from, size_t n) {
  double *values = ALLOC(double, n);
  copy(values, from, n);
  return values;
}

static inline size_t min_size(size_t a, size_t b) {
  return a < b ? a : b;
}

#endif
