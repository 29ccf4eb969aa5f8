// Drawing schemes: how an iteration's draws are dealt among the components.
#include "core/random.h"
#include "engine/steps.h"
#include "proposal/sobol.h"

static void apply_sobol(run *r, void *settings) {
  const draws newest = run_newest(r);
  sobol_draw(settings, &r->proposal, newest.x, newest.component, r->threads);
}

// The weights of the components must not change while the stream is in use.
step prepare_sobol(run *r, options o) {
  const size_t width = r->proposal.dim + 1, digits = option_length(o, "basis") / width;
  const size_t batches = option_count(o, "batches");
  option_require(digits <= 32 && batches > 0 && r->proposal.size > 0);
  const double *basis = option_numbers(o, "basis", digits * width);
  const double *halves = option_numbers(o, "seed", 2);
  const uint64_t seed = (uint64_t)(halves[0] * 0x1p32) << 32 | (uint64_t)(halves[1] * 0x1p32);
  const bool paired = option_given(o, "paired") && option_number(o, "paired") == 1;
  return (step){apply_sobol,
                sobol_stream_new(&r->proposal,
                                 points_of(new_copy(basis, digits * width), digits, width), seed,
                                 batches, paired, option_count(o, "position"))};
}

size_t proposal_count(const run *r, options o) {
  const size_t count =
      option_given(o, "distributions") ? option_length(o, "distributions") : r->proposal.size;
  option_require(count > 0);
  return count;
}

// R's distributions are each asked once for all their draws.
static void draw_from_distributions(options o, draws newest) {
  for (size_t k = 0; k < option_length(o, "distributions"); k++) {
    size_t count = 0;
    for (size_t i = 0; i < newest.x.n; i++)
      count += (size_t)newest.component[i] == k;
    if (count == 0)
      continue;
    const points x = points_new(count, newest.x.dim);
    option_call(o, "draw_for_engine", points_new(count, 0), k, x.x, count * x.dim);
    for (size_t j = 0; j < x.dim; j++)
      for (size_t i = 0, taken = 0; i < newest.x.n; i++)
        if ((size_t)newest.component[i] == k)
          points_column(newest.x, j)[i] = points_column(x, j)[taken++];
  }
}

enum { UNIFORMS_AT_ONCE = 4096 };

// What draw_at_random() gives for uncorrelated normals, a coordinate at a time.
static void draw_uncorrelated(const mixture *m, draws newest) {
  const size_t dim = m->dim, block = UNIFORMS_AT_ONCE / dim;
  const size_t sds = scale_length(m->shape, dim);
  double u[UNIFORMS_AT_ONCE], z[UNIFORMS_AT_ONCE];
  for (size_t first = 0; first < newest.x.n; first += block) {
    const draws some = draws_rows(newest, first, block);
    random_uniforms(u, some.x.n * dim);
    normal_quantiles(u, some.x.n * dim, z);
    for (size_t j = 0; j < dim; j++) {
      const double *location = m->location + j, *sd = m->scale + (sds > 1 ? j : 0);
      double *x = points_column(some.x, j);
      for (size_t i = 0; i < some.x.n; i++) {
        const size_t k = (size_t)some.component[i];
        x[i] = location[k * dim] + sd[k * sds] * z[i * dim + j];
      }
    }
  }
}

static void draw_as_dealt(const run *r, options o, draws newest) {
  if (option_given(o, "distributions"))
    draw_from_distributions(o, newest);
  else if (r->proposal.shape != SHAPE_FULL && uniforms_per_draw(&r->proposal) == newest.x.dim &&
           newest.x.dim <= UNIFORMS_AT_ONCE)
    draw_uncorrelated(&r->proposal, newest);
  else
    draw_at_random(&r->proposal, newest.component, newest.x, r->chi);
}

// All the draws of one component, then of the next: equally many, or the `counts` given.
void step_in_turn(run *r, options o) {
  const draws newest = run_newest(r);
  const size_t size = proposal_count(r, o), each = newest.x.n / size;
  const double *counts = option_given(o, "counts") ? option_numbers(o, "counts", size) : NULL;
  size_t i = 0;
  for (size_t k = 0; k < size; k++)
    for (size_t left = counts ? (size_t)counts[k] : each; left > 0 && i < newest.x.n; left--)
      newest.component[i++] = (int)k;
  option_require(i == newest.x.n);
  draw_as_dealt(r, o, newest);
}

// Each draw picks its component independently, by weight.
void step_at_random(run *r, options o) {
  const draws newest = run_newest(r);
  const size_t size = proposal_count(r, o);
  const double *weight = r->proposal.size == size ? r->proposal.weight : new_filled(size, 1);
  resample(RESAMPLE_MULTINOMIAL, weight, size, newest.component, newest.x.n);
  draw_as_dealt(r, o, newest);
}

// Rounds of one draw from every component, each round shuffled afresh.
void step_in_random_order(run *r, options o) {
  const draws newest = run_newest(r);
  const size_t size = proposal_count(r, o);
  double *u = ALLOC(double, newest.x.n);
  random_uniforms(u, newest.x.n);
  for (size_t i = 0; i < newest.x.n; i++) {
    const size_t place = i % size, swap = i - place + (size_t)(u[i] * (double)(place + 1));
    newest.component[i] = newest.component[swap];
    newest.component[swap] = (int)place;
  }
  draw_as_dealt(r, o, newest);
}
