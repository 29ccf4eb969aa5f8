// Chains that follow a programme of temperatures and moves, each on its own. With a fixed programme
// and draws from the normal, this is the annealed importance sampling of Neal (2001).
#ifndef ADAPTIS_ANNEALING_H
#define ADAPTIS_ANNEALING_H

#include "anneal/hamiltonian.h"

// Where the target has several modes, each has a normal and chains of its own. These see the target
// times their normal's share of the sum of the normals, so that the parts add up to the whole.
typedef struct {
  const target *target;
  const low_rank_normal *normal, *others;
  size_t other_count;
} target_part;

dynamics dynamics_of(const target_part *part);

typedef struct {
  size_t steps;
  const double *temperature, *step, *leaps;
  const int *keep;
  double first;     // how many steps came before these
  double rate, aim; // for tuning each chain's step to an acceptance; a rate of 0 freezes it
  double longest;   // step that it may be tuned to
  bool settled;
} programme;

typedef struct {
  chain_set now;
  double *temperature; // one for all
  double *log_weight, *step_factor;
  const double *stream; // the seed of each chain's random numbers
} annealed_chains;

// The first four have a row for each chain and a column for each step. The rest have a row for each
// chain at each step that is kept, and `gradient` is optional.
typedef struct {
  double *height, *gap, *acceptance, *diverged;
  points x, gradient;
} chain_records;

void run_programme(const dynamics *d, programme p, annealed_chains chains, chain_records records);

// For a series of `chains` equal parts: its autocorrelation time, by Geyer's (1992) initial
// positive sequence, and the share of its variance that lies between the chains.
void chain_mixing(const double *value, size_t n, size_t chains, double *time, double *between);

#endif
