// Carries particles from a reference density to the target, through reference^(1 - t) target^t.
// With resampling this is the SMC sampler of Del Moral, Doucet and Jasra (2006), and without it the
// annealed importance sampling of Neal (2001).
#ifndef ADAPTIS_TEMPERING_H
#define ADAPTIS_TEMPERING_H

#include "mcmc/kernel.h"
#include "sequential/selection.h"

// What happened at one temperature.
typedef struct {
  double temperature;
  double ess_share; // that the rise to it left, had the weights been equal before
  double sweeps, acceptance, memory;
} stage;

typedef struct {
  tempered_density density;
  kernel kernels[2]; // a sweep is one step of each
  size_t kernel_count;
  // The temperature of each stage. If NULL, each rise leaves `ess_share`, up to temperature 1.
  const double *schedule;
  double ess_share;
  size_t most_stages;
  size_t fewest_sweeps, most_sweeps;
  double memory;    // between those counts, sweeps stop once the particles' mean memory is this low
  double last_eval; // a count of the target's evaluations that is never passed
  // Optional. With a rule, tempering also stops when every weight is zero.
  const selection *rule;
  population *population; // for the rule, with the particles' log weights
  void (*report)(void *context, stage done);
  void *context;
} tempering;

// Starts from the density's temperature, and leaves there the one reached, for which the particles
// are properly weighted whenever R can unwind.
void temper(const tempering *s, particles now);

#endif
