// The vector type of one build. The including file defines WIDTH and TARGET before this header,
// and after it vec_fma(), vec_sqrt(), fvec_sqrt(), vec_max(a, b) and fvec_max(a, b). The last two
// give b where a is NaN.
#ifndef ADAPTIS_VECTOR_H
#define ADAPTIS_VECTOR_H

#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) TARGET

typedef double vec __attribute__((vector_size(WIDTH * sizeof(double))));
typedef uint64_t lanes __attribute__((vector_size(WIDTH * sizeof(double))));
typedef float fvec __attribute__((vector_size(WIDTH * sizeof(double))));
typedef uint32_t flanes __attribute__((vector_size(WIDTH * sizeof(double))));

INLINE vec vec_all(double value) {
  return value - (vec){0};
}

INLINE vec vec_select(lanes mask, vec yes, vec no) {
  return (vec)((mask & (lanes)yes) | (~mask & (lanes)no));
}

INLINE vec vec_load(const double *from) {
  vec value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void vec_store(double *to, vec value) {
  memcpy(to, &value, sizeof value);
}

// The same for the first `count` lanes, if there are fewer than WIDTH. The rest load as zero.
INLINE vec vec_load_some(const double *from, size_t count) {
  if (count >= WIDTH)
    return vec_load(from);
  vec value = {0};
  memcpy(&value, from, count * sizeof(double));
  return value;
}

INLINE void vec_store_some(double *to, vec value, size_t count) {
  if (count >= WIDTH)
    vec_store(to, value);
  else
    memcpy(to, &value, count * sizeof(double));
}

// Keeps a value in a register. GCC otherwise loads it again for each use.
INLINE vec vec_hold(vec value) {
#if WIDTH > 2
  __asm__("" : "+v"(value));
#endif
  return value;
}

INLINE double vec_sum(vec value) {
  double sum = 0;
  for (int lane = 0; lane < WIDTH; lane++)
    sum += value[lane];
  return sum;
}

INLINE vec *vec_align(double *work) {
  const size_t excess = (uintptr_t)work % sizeof(vec);
  return (vec *)(work + (sizeof(vec) - excess) / sizeof(double));
}

#endif
