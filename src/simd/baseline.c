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

#include "simd/kernels.h"

const simd_kernels simd_baseline = KERNELS("baseline");
