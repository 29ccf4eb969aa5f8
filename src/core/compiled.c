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

static size_t in_grains(const schedule *s, size_t n) {
  return s->density.grain > 0 ? blocks_in(n, s->density.grain) * s->density.grain : n;
}

static void evaluate_alone(const schedule *s, points at, double *out) {
  for (size_t first = 0; first < at.n; first += COMPILED_CHUNK)
    s->density.on_main(s->density.context, points_rows(at, first, COMPILED_CHUNK), out + first,
                       s->work);
}

typedef struct {
  const schedule *s;
  points at;
  double *out;
  size_t chunk;
} shared_slice;

static void evaluate_chunk(const void *context, size_t index, size_t thread) {
  const shared_slice *job = context;
  const compiled *f = &job->s->density;
  const size_t first = index * job->chunk;
  f->on_any(f->context, points_rows(job->at, first, job->chunk), job->out + first,
            job->s->work + f->work_length * thread);
}

// Returns the number of threads used.
static int evaluate_together(schedule *s, points at, double *out, int team) {
  size_t chunk = in_grains(s, whole_within(TURN / s->cost, COMPILED_CHUNK));
  if (chunk > SIMD_MAX_TILE / 2)
    chunk = blocks_in(chunk, SIMD_MAX_TILE) * SIMD_MAX_TILE;
  team = parallel_for(team, blocks_in(at.n, chunk), evaluate_chunk,
                      &(shared_slice){s, at, out, chunk});
  if (s->density.on_any == s->density.on_main)
    return team;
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
  return team;
}

static void evaluate(void *context, points at, double *out) {
  schedule *s = context;
  for (size_t first = 0; first < at.n;) {
    const points some = points_rows(at, first, in_grains(s, s->slice));
    const double n = (double)some.n, start = clock_seconds();
    const bool shared = s->spent > WARM_UP && some.n > 1;
    int team = shared ? threads_for_seconds(s->threads, n * s->cost) : 1;
    if (team == 1)
      evaluate_alone(s, some, out + first);
    else
      team = evaluate_together(s, some, out + first, team);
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
