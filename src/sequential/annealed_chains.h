// Independent Hamiltonian chains that follow a fixed schedule from a normal approximation. A
// chain's random numbers are a hash of its stream and step, so a run can be cut between any steps,
// and its chains dealt to workers.
#ifndef ADAPTIS_ANNEALED_CHAINS_H
#define ADAPTIS_ANNEALED_CHAINS_H

#include "mcmc/hamiltonian.h"

typedef struct {
  size_t steps;
  const double *temperature, *step, *leapfrog_steps;
  const int *keep;
  double first;     // how many steps came before these
  double rate, aim; // for tuning each chain's step to an acceptance; a rate of 0 freezes it
  double longest;   // step that it may be tuned to
  bool settled;
} schedule;

// The first four have a row for each chain and a column for each step. The rest have a row for each
// chain at each step that is kept, and `gradient` is optional.
typedef struct {
  double *height, *gap, *acceptance, *diverged;
  points x, gradient;
} chain_records;

// Where the target has several modes, each has a normal and chains of its own. These see the target
// times their normal's share of the sum of the normals, so that the parts add up to the whole.
typedef struct {
  const target *target;
  const low_rank_normal *normals; // the chains' own comes first
  size_t normal_count, n;
  double *z, *force;    // one chain after another
  double *height, *gap; // the log target, and that less the log of the normal
  double *temperature, *log_weight, *step_factor;
  const double *stream;
} annealed_chains;

void anneal_chains(annealed_chains chains, schedule plan, chain_records records);

// For a series of `chains` equal parts: its autocorrelation time, by Geyer's (1992) initial
// positive sequence, and the share of its variance that lies between the chains.
void chain_mixing(const double *value, size_t n, size_t chains, double *time, double *between);

#endif
