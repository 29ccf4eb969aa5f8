#include "simd/simd.h"

#ifdef SIMD_HAS_AVX
#include <immintrin.h>

#define WIDTH 4
#define TARGET __attribute__((target("avx2,fma")))
#include "simd/vector.h"

INLINE vec vec_fma(vec a, vec b, vec c) {
  return _mm256_fmadd_pd(a, b, c);
}

INLINE vec vec_max(vec a, vec b) {
  return _mm256_max_pd(a, b);
}

INLINE fvec fvec_max(fvec a, fvec b) {
  return _mm256_max_ps(a, b);
}

INLINE vec vec_sqrt(vec a) {
  return _mm256_sqrt_pd(a);
}

INLINE fvec fvec_sqrt(fvec a) {
  return _mm256_sqrt_ps(a);
}

#include "simd/kernels.h"

const simd_kernels simd_avx2 = KERNELS("avx2");
#endif
