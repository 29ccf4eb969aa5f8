#include <R_ext/Random.h>

#include "bridge/entry.h"
#include "core/hash.h"

static uint64_t key_of(SEXP numbers) {
  return hash_of(doubles_from_r(numbers, length_of(numbers)), length_of(numbers), 1);
}

SEXP call_hash(SEXP numbers) {
  return Rf_ScalarReal(to_unit(key_of(numbers)));
}

// A number in (0, 1) for each row.
SEXP call_hash_rows(SEXP x) {
  const points at = points_from_r(x);
  SEXP hashes = PROTECT(new_doubles(at.n));
  double *hash = REAL(hashes);
  for (size_t i = 0; i < at.n; i++)
    hash[i] = to_unit(hash_of(at.x + i, at.dim, at.stride));
  UNPROTECT(1);
  return hashes;
}

// The first element of .Random.seed holds the uniform, normal and sample() kinds, two digits each.
// The user's last two are kept, but for normal kinds whose state is not all in the seed.
static int stream_kind(int kind) {
  enum { FIELD = 100 };
  const int normal = kind / FIELD % FIELD;
  if (normal == BOX_MULLER || normal == USER_NORM)
    kind += (INVERSION - normal) * FIELD;
  return kind - kind % FIELD + LECUYER_CMRG;
}

// A list with a value of .Random.seed for each label: a random place in the cycle of L'Ecuyer's
// (1999) generator. With 2^191 places, no two streams overlap.
SEXP call_stream_seeds(SEXP source, SEXP labels) {
  enum { WORDS = 6, LARGEST_WORD = 2147483646 };
  const uint64_t root = key_of(source);
  const size_t n = length_of(labels);
  const double *label = doubles_from_r(labels, n);
  SEXP seeds = PROTECT(Rf_allocVector(VECSXP, (R_xlen_t)n));
  for (size_t i = 0; i < n; i++) {
    int *seed = INTEGER(SET_VECTOR_ELT(seeds, (R_xlen_t)i, new_integers(1 + WORDS)));
    const uint64_t key = derive_from_number(root, label[i]);
    seed[0] = stream_kind((int)REAL(source)[0]);
    for (size_t word = 1; word <= WORDS; word++)
      seed[word] = 1 + (int)(derive(key, word) % LARGEST_WORD);
  }
  UNPROTECT(1);
  return seeds;
}
