#include "proposal/sobol.h"

#include "core/hash.h"
#include "core/random.h"
#include "core/threads.h"

struct sobol_stream {
  const uint32_t *basis; // the binary digits of each point in turn
  size_t digits, width;  // how many points it has, and their coordinates
  uint64_t seed;
  size_t batches;
  bool paired;        // every second draw of a component mirrors the one before through its centre
  size_t position;    // of the next draw
  double *cumulative; // of the component weights
  size_t *dealt;      // draws so far, by batch and component
  size_t components;
  chi_cache *chi;
};

static uint64_t reverse_bits(uint64_t x) {
  x = ((x >> 1) & 0x5555555555555555U) | ((x & 0x5555555555555555U) << 1);
  x = ((x >> 2) & 0x3333333333333333U) | ((x & 0x3333333333333333U) << 2);
  x = ((x >> 4) & 0x0f0f0f0f0f0f0f0fU) | ((x & 0x0f0f0f0f0f0f0f0fU) << 4);
  return __builtin_bswap64(x);
}

// Owen's (1995) nested scramble by hashing (Laine and Karras 2011). With the digits reversed,
// each step changes a digit by a function of the earlier digits alone, so strata stay strata.
// The last step makes the result exactly uniform.
static double scramble(uint32_t point, uint64_t key) {
  const uint64_t a = derive(key, 0), b = derive(key, 1), c = derive(key, 2);
  uint64_t x = reverse_bits((uint64_t)point << 32);
  x ^= x * (a << 1);
  x = (x + b) * ((c >> 32 | c << 32) | 1);
  x ^= x * ((b >> 32 | b << 32) << 1);
  x = (x + (a >> 32)) * ((a >> 16) | 1);
  return to_unit(reverse_bits(x ^ key));
}

// The sequence is linear in the binary digits of its index.
static uint32_t coordinate_of(const sobol_stream *stream, uint64_t index, size_t j) {
  uint32_t point = 0;
  for (; index > 0; index &= index - 1)
    point ^= stream->basis[(size_t)__builtin_ctzll(index) * stream->width + j];
  return point;
}

// A rotated van der Corput sequence keeps every component's count near its share at all times.
static uint64_t level_at(const sobol_stream *stream, size_t batch, uint64_t turn) {
  return reverse_bits(turn) + derive(derive(stream->seed, batch), 0);
}

static size_t component_at(const sobol_stream *stream, uint64_t level) {
  return pick_index(stream->cumulative, stream->components, to_unit(level));
}

// The highest level that goes to component k or an earlier one. Level 0 must be one that does.
static uint64_t last_level(const sobol_stream *stream, size_t k) {
  uint64_t level = 0;
  for (uint64_t bit = (uint64_t)1 << 63; bit > 0; bit >>= 1)
    level |= component_at(stream, level | bit) <= k ? bit : 0;
  return level;
}

// How many of a batch's first `turns` have a level of at most `last`. They fall into an aligned
// block for each binary digit of `turns`, and within a block the levels are evenly spaced.
static size_t turns_up_to(const sobol_stream *stream, size_t batch, uint64_t turns, uint64_t last) {
  size_t count = 0;
  while (turns > 0) {
    const int digit = __builtin_ctzll(turns);
    turns &= turns - 1;
    const uint64_t lowest = level_at(stream, batch, turns) & (UINT64_MAX >> digit);
    if (lowest <= last)
      count += 1 + (digit > 0 ? (last - lowest) >> (64 - digit) : 0);
  }
  return count;
}

// What deal() would have counted on its way to the stream's position.
static void count_dealt(sobol_stream *stream) {
  const size_t batches = stream->batches, size = stream->components;
  memset(stream->dealt, 0, batches * size * sizeof(size_t));
  for (size_t k = component_at(stream, 0); k < size; k++) {
    const uint64_t last = last_level(stream, k);
    for (size_t batch = 0; batch < batches; batch++) {
      const size_t turns = (stream->position + batches - 1 - batch) / batches;
      const size_t count = turns_up_to(stream, batch, turns, last);
      stream->dealt[batch * size + k] += count;
      if (k + 1 < size)
        stream->dealt[batch * size + k + 1] -= count;
    }
  }
}

sobol_stream *sobol_stream_new(const mixture *m, points basis, uint64_t seed, size_t batches,
                               bool paired, size_t position) {
  uint32_t *digits = ALLOC(uint32_t, (basis.n * basis.dim));
  for (size_t i = 0; i < basis.n; i++)
    for (size_t j = 0; j < basis.dim; j++)
      digits[i * basis.dim + j] = (uint32_t)(points_column(basis, j)[i] * 0x1p32);
  sobol_stream *stream = ALLOC(sobol_stream, 0);
  *stream = (sobol_stream){.basis = digits,
                           .digits = basis.n,
                           .width = basis.dim,
                           .seed = seed,
                           .batches = batches,
                           .paired = paired,
                           .position = position,
                           .cumulative = new_cumulative(m->weight, m->size),
                           .dealt = ALLOC(size_t, (batches * m->size)),
                           .components = m->size,
                           .chi = chi_cache_new()};
  count_dealt(stream);
  return stream;
}

typedef struct {
  size_t component, row;
  uint64_t key;
} ticket;

static ticket deal(sobol_stream *stream) {
  const size_t batch = stream->position % stream->batches;
  const size_t k =
      component_at(stream, level_at(stream, batch, stream->position / stream->batches));
  stream->position++;
  return (ticket){k, stream->dealt[batch * stream->components + k]++,
                  derive(derive(stream->seed, batch), k + 1)};
}

enum { BLOCK = 4096, CHUNK = 128, FLOPS_PER_NORMAL = 300 };

typedef struct {
  const sobol_stream *stream;
  const ticket *tickets;
  size_t n;
  double *uniforms;
  double *values; // for each ticket, its normals and then one uniform
} normals_job;

// Normal quantiles do not enter R.
static void make_normals(const void *context, size_t index, UNUSED size_t thread) {
  const normals_job *job = context;
  const bool paired = job->stream->paired;
  const size_t dim = job->stream->width - 1, digits = job->stream->digits;
  for (size_t i = index * CHUNK; i < min_size((index + 1) * CHUNK, job->n); i++) {
    const ticket next = job->tickets[i];
    double *u = job->uniforms + i * (dim + 1);
    const uint64_t row = paired ? next.row / 2 : next.row, pass = row >> digits;
    for (size_t j = 0; j <= dim; j++)
      u[j] = scramble(coordinate_of(job->stream, row - (pass << digits), j),
                      derive(next.key, pass * (dim + 1) + j));
    for (size_t j = 0; paired && next.row % 2 == 1 && j < dim; j++)
      u[j] = 1 - u[j];
  }
  const size_t first = index * CHUNK * (dim + 1);
  const size_t end = min_size((index + 1) * CHUNK, job->n) * (dim + 1);
  normal_quantiles(job->uniforms + first, end - first, job->values + first);
  for (size_t last = first + dim; last < end; last += dim + 1)
    job->values[last] = job->uniforms[last];
}

void sobol_draw(sobol_stream *stream, const mixture *m, points out, int *component, int threads) {
  const void *mark = scratch_open();
  const size_t width = m->dim + 1;
  ticket *tickets = ALLOC(ticket, min_size(BLOCK, out.n));
  double *uniforms = ALLOC(double, (min_size(BLOCK, out.n) * width));
  double *values = ALLOC(double, (min_size(BLOCK, out.n) * width));
  for (size_t first = 0; first < out.n; first += BLOCK) {
    const size_t n = min_size(BLOCK, out.n - first);
    for (size_t i = 0; i < n; i++)
      tickets[i] = deal(stream);
    parallel_for(threads_for(threads, (double)(n * width) * FLOPS_PER_NORMAL), blocks_in(n, CHUNK),
                 make_normals, &(normals_job){stream, tickets, n, uniforms, values});
    for (size_t i = 0; i < n; i++) {
      draw_from_normals(m, tickets[i].component, values + i * width, stream->chi);
      points_set(out, first + i, values + i * width);
      component[first + i] = (int)tickets[i].component;
    }
  }
  finish_draws(m, component, out);
  scratch_close(mark);
}
