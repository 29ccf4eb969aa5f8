// Hamiltonian moves that keep normal^(1 - t) density^t invariant.
//
// They work in the normal's standard coordinates z. Its part of the flow is a rotation of z and the
// momentum, which is solved exactly, and the gap between the two log densities kicks in between
// (Shahbaba, Lan, Johnson and Neal 2014). So steps can be long wherever the normal fits. Without
// kicks, one rotation is the preconditioned Crank-Nicolson move of Cotter et al. (2013).
#ifndef ADAPTIS_HAMILTONIAN_H
#define ADAPTIS_HAMILTONIAN_H

#include <stdint.h>

#include "anneal/normal.h"
#include "core/target.h"

// Here `density` always gives values when asked. Unless it `kicks`, its `gradient` is NULL.
typedef struct {
  const low_rank_normal *normal;
  double log_peak; // of the normal
  gradient_function density;
  bool kicks;
} dynamics;

typedef struct {
  size_t n;
  double *z, *force; // one chain after another; the force is the gap's gradient
  double *height;    // the log density
  double *gap;       // that, less the normal's
} chain_set;

typedef struct {
  double temperature;
  size_t leaps;
  const double *step; // for each chain, before jitter
  // Each chain's random numbers are a function of its key, so none depends on the others.
  const uint64_t *key;
  bool settled; // if so, an implausible momentum ends a path as divergent
} trajectory;

typedef struct {
  double acceptance; // the probability that the move had
  bool moved, diverged;
  size_t row; // of the end of its path, in the last batch that `density` was given
} move_outcome;

chain_set chain_set_new(size_t n, size_t dim);

// Fills in everything else from z.
void start_chains(const dynamics *d, chain_set chains);

void hamiltonian_move(const dynamics *d, chain_set chains, trajectory path, move_outcome *outcome);

#endif
