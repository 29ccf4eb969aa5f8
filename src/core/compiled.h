// Evaluates a compiled log density across threads, in slices short enough to be interrupted.
#ifndef ADAPTIS_COMPILED_H
#define ADAPTIS_COMPILED_H

#include <math.h>

#include "core/target.h"

enum { COMPILED_CHUNK = 256 };

// For at most COMPILED_CHUNK points. A point's value must not depend on which others it is with.
typedef void chunk_function(const void *context, points at, double *out, double *work);

// The same for the gradients, one point after another. `value` is NULL if only they are wanted.
typedef void chunk_gradient(const void *context, points at, double *value, double *gradient,
                            double *work);

typedef struct {
  chunk_function *on_main;
  // Never enters R. NULL if only the main thread will do. Where it is not `on_main`, it gives NaN
  // for a point that it leaves to that.
  chunk_function *on_any;
  const void *context;
  size_t work_length;
  size_t grain; // if not 0, so many points cost no more than one
  // Optional, and in the same way. The NaN is in the value or the gradient's first element.
  chunk_gradient *gradient_on_main, *gradient_on_any;
  // If not NULL, the functions on the main thread share out their own work. This is set to the
  // threads that they may use, and their workspace is that many times as long.
  int *own_threads;
} compiled;

static inline compiled thread_safe(chunk_function *f, const void *context, size_t work_length) {
  return (compiled){.on_main = f, .on_any = f, .context = context, .work_length = work_length};
}

// For a model that also has a thread-safe gradient. Its list in R says `gradient = TRUE`.
static inline compiled with_gradient(compiled density, chunk_gradient *f) {
  density.gradient_on_main = density.gradient_on_any = f;
  return density;
}

// In a model, NaN is an impossible parameter, or an overflow on the way to zero density.
static inline double zero_if_undefined(double log_density) {
  return log_density < INFINITY ? log_density : -INFINITY;
}

// These pass on whatever values the density gives, NaN and Inf included.
batch_function compiled_batches(compiled density, int threads);
gradient_function compiled_gradients(compiled density, int threads);

#endif
