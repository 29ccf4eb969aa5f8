// Markov chains on regions of a target that a proposal may not cover.
#ifndef ADAPTIS_CHAINS_H
#define ADAPTIS_CHAINS_H

#include "mcmc/kernel.h"
#include "proposal/mixture.h"

// Where the score, power * log target - log reference, is above `least_score`.
typedef struct {
  mixture reference;
  double power, least_score;
} chain_region;

// The chains of all the regions move together, so that the target gets one batch for each sweep.
typedef struct {
  const target *target;
  const mixture *fitted; // shapes the moves
  const chain_region *region;
  size_t regions, chains_each, sweeps;
} chain_plan;

// Each block of rows has one for each chain, region by region. The first block of `x` and
// `log_target` holds the starts, and every sweep fills the next.
void run_chains(const chain_plan *plan, points x, double *log_target, double *score);

#endif
