#include "simd/simd.h"

#ifdef SIMD_HAS_AVX
#include <immintrin.h>

#define WIDTH 8
#define TARGET __attribute__((target("avx512f")))
#include "simd/vector.h"

INLINE vec vec_fma(vec a, vec b, vec c) {
  return _mm512_fmadd_pd(a, b, c);
}

INLINE vec vec_max(vec a, vec b) {
  return _mm512_max_pd(a, b);
}

INLINE fvec fvec_max(fvec a, fvec b) {
  return _mm512_max_ps(a, b);
}

INLINE vec vec_sqrt(vec a) {
  return _mm512_sqrt_pd(a);
}

INLINE fvec fvec_sqrt(fvec a) {
  return _mm512_sqrt_ps(a);
}

#include "simd/kernels.h"

const simd_kernels simd_avx512 = KERNELS("avx512");
#endif
