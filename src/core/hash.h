// Numbers that look random but are fixed by their input, on every platform.
#ifndef ADAPTIS_HASH_H
#define ADAPTIS_HASH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

// The SplitMix64 mixer (Steele, Lea and Flood 2014), used to derive one key from another.
static inline uint64_t derive(uint64_t key, uint64_t label) {
  uint64_t x = key + (label + 1) * 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31);
}

static inline uint64_t derive_from_number(uint64_t key, double label) {
  uint64_t bits = 0;
  memcpy(&bits, &label, sizeof bits);
  return derive(key, bits);
}

// Strictly inside (0, 1).
static inline double to_unit(uint64_t digits) {
  return ((double)(int64_t)(digits >> 12) + 0.5) * 0x1p-52;
}

// Of n numbers that lie `stride` apart. Platforms differ in the bits of a NaN.
static inline uint64_t hash_of(const double *x, size_t n, size_t stride) {
  uint64_t key = 0;
  for (size_t i = 0; i < n; i++)
    key = isnan(x[i * stride]) ? derive(key, 1) : derive_from_number(key, x[i * stride]);
  return key;
}

#endif
