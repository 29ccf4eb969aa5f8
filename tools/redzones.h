// Included first by tools/sanitize.R. R serves small blocks from its own pages, where
// AddressSanitizer sees no edges. This makes every block large, and poisons what follows it.
#include <R_ext/Memory.h>
#include <sanitizer/asan_interface.h>

static inline char *alloc_with_redzone(size_t count, int size) {
  const size_t bytes = count * (size_t)size, redzone = 256;
  char *block = R_alloc(bytes + redzone, 1);
  ASAN_POISON_MEMORY_REGION(block + bytes, redzone);
  return block;
}

#define R_alloc alloc_with_redzone
