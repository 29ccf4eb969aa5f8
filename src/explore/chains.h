// Markov chains on the fringe of a target, where a proposal may not cover it.
#ifndef ADAPTIS_CHAINS_H
#define ADAPTIS_CHAINS_H

#include "core/target.h"
#include "proposal/mixture.h"

typedef struct {
  points x;
  double *log_target, *score;
} chain_states;

// Where the score, power * log target - log reference, is above `least_score`.
typedef struct {
  mixture reference;
  double power, least_score;
} fringe;

// The chains of all the fringes move together, so that the target gets one batch for each sweep.
typedef struct {
  const target *target;
  const mixture *fitted; // shapes the moves
  const fringe *fringe;
  size_t fringes, chains_each, sweeps;
} chain_plan;

// Each block of `path` has a row for each chain, fringe by fringe. The first holds their starts,
// and every sweep of moves fills the next.
void run_chains(const chain_plan *plan, chain_states path);

#endif
