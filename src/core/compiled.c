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

// Points, and where their results go. Either of those may be NULL.
typedef struct {
  points at;
  double *value, *gradient;
} request;

static request part_of(request r, size_t first, size_t n) {
  return (request){points_rows(r.at, first, n), r.value ? r.value + first : NULL,
                   r.gradient ? r.gradient + first * r.at.dim : NULL};
}

static void answer(const compiled *f, request r, bool on_main, double *work) {
  if (r.gradient)
    (on_main ? f->gradient_on_main : f->gradient_on_any)(f->context, r.at, r.value, r.gradient,
                                                         work);
  else
    (on_main ? f->on_main : f->on_any)(f->context, r.at, r.value, work);
}

static void evaluate_alone(const schedule *s, request r) {
  for (size_t first = 0; first < r.at.n; first += COMPILED_CHUNK)
    answer(&s->density, part_of(r, first, COMPILED_CHUNK), true, s->work);
}

typedef struct {
  const schedule *s;
  request whole;
  size_t chunk;
} shared_slice;

static void evaluate_chunk(const void *context, size_t index, size_t thread) {
  const shared_slice *job = context;
  const compiled *f = &job->s->density;
  answer(f, part_of(job->whole, index * job->chunk, job->chunk), false,
         job->s->work + f->work_length * thread);
}

// Returns the number of threads used.
static int evaluate_together(schedule *s, request r, int team) {
  const compiled *f = &s->density;
  size_t chunk = in_grains(s, whole_within(TURN / s->cost, COMPILED_CHUNK));
  if (chunk > SIMD_MAX_TILE / 2)
    chunk = blocks_in(chunk, SIMD_MAX_TILE) * SIMD_MAX_TILE;
  team = parallel_for(team, blocks_in(r.at.n, chunk), evaluate_chunk, &(shared_slice){s, r, chunk});
  if (r.gradient ? f->gradient_on_any == f->gradient_on_main : f->on_any == f->on_main)
    return team;
  size_t left = 0;
  for (size_t i = 0; i < r.at.n; i++) {
    const request one = part_of(r, i, 1);
    if (!(one.value && isnan(*one.value)) && !(one.gradient && isnan(*one.gradient)))
      continue;
    evaluate_alone(s, one);
    R_CheckUserInterrupt();
    left++;
  }
  if (2 * left > r.at.n)
    s->threads = 1;
  return team;
}

static void evaluate_in_slices(schedule *s, request whole) {
  const points at = whole.at;
  for (size_t first = 0; first < at.n;) {
    const request slice = part_of(whole, first, in_grains(s, s->slice));
    const points some = slice.at;
    const double n = (double)some.n, start = clock_seconds();
    const bool shared = s->spent > WARM_UP && some.n > 1;
    int team = shared ? threads_for_seconds(s->threads, n * s->cost) : 1;
    if (team == 1)
      evaluate_alone(s, slice);
    else
      team = evaluate_together(s, slice, team);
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

static schedule *new_schedule(compiled density, bool on_any, int threads) {
  enum { CACHE_LINES = 16 }; // doubles that keep the threads' workspaces apart
  schedule *s = ALLOC(schedule, 0);
  threads = on_any || density.own_threads ? threads_for(threads, INFINITY) : 1;
  if (density.own_threads)
    *density.own_threads = threads;
  density.work_length += CACHE_LINES;
  *s = (schedule){.density = density,
                  .threads = on_any ? threads : 1,
                  .work = ALLOC(double, (density.work_length * (size_t)threads)),
                  .slice = 1};
  return s;
}

static void evaluate(void *s, points at, double *out) {
  evaluate_in_slices(s, (request){at, out, NULL});
}

static void differentiate(void *s, points at, double *value, double *gradient) {
  evaluate_in_slices(s, (request){at, value, gradient});
}

batch_function compiled_batches(compiled density, int threads) {
  return (batch_function){evaluate, new_schedule(density, density.on_any != NULL, threads)};
}

gradient_function compiled_gradients(compiled density, int threads) {
  return (gradient_function){density.gradient_on_main ? differentiate : NULL,
                             new_schedule(density, density.gradient_on_any != NULL, threads)};
}
