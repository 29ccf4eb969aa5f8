// Evaluates a compiled log density across threads, in slices short enough to be interrupted.
#ifndef ADAPTIS_COMPILED_H
#define ADAPTIS_COMPILED_H

#include "core/target.h"

enum { COMPILED_CHUNK = 256 };

// For at most COMPILED_CHUNK points. A point's value must not depend on which others it is with.
typedef void chunk_function(const void *context, points at, double *out, double *work);

typedef struct {
  chunk_function *on_main;
  // Never enters R. NULL if only the main thread will do. Where it is not `on_main`, it gives NaN
  // for a point that it leaves to that.
  chunk_function *on_any;
  const void *context;
  size_t work_length;
  size_t grain; // if not 0, so many points cost no more than one
} compiled;

static inline compiled thread_safe(chunk_function *f, const void *context, size_t work_length) {
  return (compiled){.on_main = f, .on_any = f, .context = context, .work_length = work_length};
}

// Passes on whatever values the density gives, NaN and Inf included.
batch_function compiled_batches(compiled density, int threads);

#endif
