// Two lanes in portable vector C: SSE2 on x86-64, NEON on ARM.
#define WIDTH 2
#define TARGET
#include "simd/vector.h"

INLINE vec vec_fma(vec a, vec b, vec c) {
  return a * b + c;
}

INLINE vec vec_max(vec a, vec b) {
  return vec_select((lanes)(a > b), a, b);
}

INLINE fvec fvec_max(fvec a, fvec b) {
  const flanes larger = (flanes)(a > b);
  return (fvec)((larger & (flanes)a) | (~larger & (flanes)b));
}

INLINE vec vec_sqrt(vec a) {
  return (vec){__builtin_sqrt(a[0]), __builtin_sqrt(a[1])};
}

// Compilers take roots one lane at a time. Halving the exponent's bits gives a first guess of the
// reciprocal, and Newton's steps the rest.
INLINE fvec fvec_sqrt(fvec a) {
  const fvec half = a * 0.5F;
  fvec y = (fvec)(0x5f375a86U - ((flanes)a >> 1));
  y *= 1.5F - half * y * y;
  y *= 1.5F - half * y * y;
  return a * y * (1.5F - half * y * y);
}

#include "simd/kernels.h"

const simd_kernels simd_baseline = KERNELS("baseline");
