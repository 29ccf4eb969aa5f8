// Daisee (Lu, Rainforth, Zhou, van de Meent and Teh 2018): uniform draws from the cells of a grid,
// each chosen by an optimistic estimate of its mass. The memory holds every cell's number of draws,
// then the log of the sum of the target over them.
#include <math.h>

#include "core/random.h"
#include "core/weights.h"
#include "engine/steps.h"

// q_a is proportional to Z_a + c tau sqrt(log t / N_a), with tau in units of the mean Z_a.
static double *new_cell_chances(const run *r, options o) {
  const size_t cells = r->memory_length / 2;
  const double *count = r->memory, *log_sum = count + cells;
  double *chance = new_filled(cells, 1 / (double)cells);
  if (*r->done == 0)
    return chance;
  for (size_t a = 0; a < cells; a++)
    chance[a] = log_sum[a] - log(count[a]);
  normalise(chance, cells, chance);
  const double boost = sqrt(4.14 * log2(2 * exp(1))) * option_number(o, "boost") / (double)cells;
  const double log_t = log(run_draws_made(r));
  for (size_t a = 0; a < cells; a++)
    chance[a] += boost * sqrt(log_t / count[a]);
  const double total = sum_of(chance, cells);
  for (size_t a = 0; a < cells; a++)
    chance[a] /= total;
  return chance;
}

// The first iteration draws once from every cell. The first coordinate's slices vary fastest.
void step_daisee_draws(run *r, options o) {
  option_require(r->memory_length >= 2);
  const draws newest = run_newest(r);
  const size_t n = newest.x.n, dim = newest.x.dim;
  const double *lower = option_numbers(o, "lower", dim), *width = option_numbers(o, "width", dim);
  const double *slices = option_numbers(o, "slices", dim);
  for (size_t i = 0; i < n; i++)
    newest.component[i] = (int)i;
  if (*r->done > 0)
    resample(RESAMPLE_MULTINOMIAL, new_cell_chances(r, o), r->memory_length / 2, newest.component,
             n);
  double *u = ALLOC(double, (n * dim));
  random_uniforms(u, n * dim);
  for (size_t i = 0; i < n; i++) {
    double cell = newest.component[i];
    for (size_t j = 0; j < dim; j++) {
      points_column(newest.x, j)[i] =
          lower[j] + width[j] * (fmod(cell, slices[j]) + u[i * dim + j]);
      cell = floor(cell / slices[j]);
    }
  }
}

void step_daisee(run *r, options o) {
  const draws newest = run_newest(r);
  const size_t cells = r->memory_length / 2;
  const double *chance = new_cell_chances(r, o), log_volume = option_number(o, "log_volume");
  double *count = r->memory, *log_sum = count + cells;
  for (size_t i = 0; i < newest.x.n; i++) {
    const size_t a = (size_t)newest.component[i];
    option_require(a < cells);
    newest.log_proposal[i] = log(chance[a]) - log_volume;
    count[a]++;
    log_sum[a] = log_add(log_sum[a], newest.log_target[i]);
  }
  *r->proposal_evals += (double)newest.x.n;
}
