#include "core/compiled.h"

#include <math.h>

#include <R_ext/Utils.h>

#include "core/threads.h"

// In seconds: between looks for an interrupt, a thread's turn, and before the cost is trusted.
static const double SLICE = 0.1, TURN = 3e-5, WARM_UP = 1e-4;

// The clock decides only who evaluates a point, never its value.
typedef struct {
  compiled density;
  int threads;
  double *work;
  size_t slice;       // points to take next
  double cost, spent; // seconds for a point on one thread, and for all so far
} schedule;

static size_t whole_within(double count, size_t most) {
  return count >= (double)most ? most : count > 1 ? (size_t)count : 1;
}

static void evaluate_alone(const schedule *s, points at, double *out) {
  for (size_t first = 0; first < at.n; first += COMPILED_CHUNK)
    s->density.on_main(s->density.context, points_rows(at, first, COMPILED_CHUNK), out + first,
                       s->work);
}

static void evaluate_together(schedule *s, points at, double *out, int team) {
  const compiled f = s->density;
  size_t chunk = whole_within(TURN / s->cost, COMPILED_CHUNK);
  if (chunk > SIMD_MAX_TILE / 2)
    chunk = (chunk + SIMD_MAX_TILE - 1) / SIMD_MAX_TILE * SIMD_MAX_TILE;
  OMP(parallel for num_threads(team) schedule(dynamic))
  for (size_t first = 0; first < at.n; first += chunk)
    f.on_any(f.context, points_rows(at, first, chunk), out + first,
             s->work + f.work_length * (size_t)thread_index());
  (void)team;
  if (f.on_any == f.on_main)
    return;
  size_t left = 0;
  for (size_t i = 0; i < at.n; i++) {
    if (!isnan(out[i]))
      continue;
    evaluate_alone(s, points_rows(at, i, 1), out + i);
    R_CheckUserInterrupt();
    left++;
  }
  if (2 * left > at.n)
    s->threads = 1;
}

static void evaluate(void *context, points at, double *out) {
  schedule *s = context;
  for (size_t first = 0; first < at.n;) {
    const points some = points_rows(at, first, s->slice);
    const double n = (double)some.n, start = clock_seconds();
    const bool shared = s->spent > WARM_UP && some.n > 1;
    const int team = shared ? threads_for_seconds(s->threads, n * s->cost) : 1;
    if (team == 1)
      evaluate_alone(s, some, out + first);
    else
      evaluate_together(s, some, out + first, team);
    const double seconds = fmax(clock_seconds() - start, 1e-9), cost = seconds * team / n;
    // One wait for a busy processor should not make a cheap density look dear.
    s->cost = s->spent > 0 ? fmin(cost, 4 * s->cost) : cost;
    s->spent += seconds;
    s->slice = whole_within(fmax(SLICE * n / seconds, 2.0 * s->threads),
                            min_size(32 * s->slice, TARGET_MAX_BATCH));
    first += some.n;
    if (first < at.n)
      R_CheckUserInterrupt();
  }
}

batch_function compiled_batches(compiled density, int threads) {
  enum { CACHE_LINES = 16 }; // doubles that keep the threads' workspaces apart
  schedule *s = ALLOC(schedule, 0);
  threads = density.on_any ? threads_for(threads, INFINITY) : 1;
  density.work_length += CACHE_LINES;
  *s = (schedule){.density = density,
                  .threads = threads,
                  .work = ALLOC(double, (density.work_length * (size_t)threads)),
                  .slice = 1};
  return (batch_function){evaluate, s};
}
