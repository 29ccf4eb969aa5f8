// Hamiltonian moves in the standard coordinates z of a normal approximation, the metric.
//
// The normal's part of the flow is a rotation of z and the momentum, which is solved exactly. The
// rest of the density kicks the momentum in between (Shahbaba, Lan, Johnson and Neal 2014), so
// steps can be long wherever the normal fits. For a target without a gradient there are no kicks,
// and one rotation is the preconditioned Crank-Nicolson move.
#ifndef ADAPTIS_HAMILTONIAN_H
#define ADAPTIS_HAMILTONIAN_H

#include <stdint.h>

#include "anneal/normal.h"
#include "mcmc/kernel.h"

// If the density has no `log_reference`, the metric is the reference. The force then leaves out the
// temperature, so it holds from one temperature to the next. Only such a metric may have a map.
typedef struct {
  const low_rank_normal *metric; // for each half of the particles
  double *z, *force;             // one particle after another
  double log_peak;               // of a metric that is the reference
  bool settled;                  // if so, an implausible momentum ends a path as divergent
  batch_function add_to_target;  // optional: adds a nearly constant term to the log target
} hamiltonian;

// Each array has an element for each particle.
typedef struct {
  row_list rows; // to move; the list is overwritten
  size_t leapfrog_steps;
  const double *step;            // before jitter
  const uint64_t *key;           // of which all the particle's random numbers are a hash
  double *acceptance, *diverged; // results: the probability that the move had, and 0 or 1
} trajectories;

// Sets x and the log reference from z, for a metric that is the reference. If asked to `evaluate`,
// also sets the log target and the force.
void hamiltonian_start(const hamiltonian *h, const tempered_density *d, particles now,
                       bool evaluate);

void hamiltonian_move(const hamiltonian *h, const tempered_density *d, particles now,
                      trajectories paths);

#endif
