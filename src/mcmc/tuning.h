// The numbers that decide MCMC moves. Those of annealed runs are in R/auto-tuning-anneal.R.
#ifndef ADAPTIS_MCMC_TUNING_H
#define ADAPTIS_MCMC_TUNING_H

// Step sizes.
static const double WALK_ACCEPTANCE = 0.3, HAMILTONIAN_ACCEPTANCE = 0.84; // that they are tuned to
static const double TUNING_DAMPING = 2;     // the present tuning counts as this many proposals
static const double JITTER_POWER = 1.0 / 3; // of a uniform: most steps are long, and a few short

// Hamiltonian paths.
static const double DIVERGENT_ERROR = 100; // in the energy
static const double MOST_LEAPFROG_STEPS = 32;

// Proposals that are fitted to particles.
static const double REFIT_DISTANCE = 0.25;  // that the density may move, in sds of the log weights
static const double LEAST_SHARE = 1.0 / 16; // for each kind of move, each cluster, and long jumps
enum {
  MOST_CLUSTERS = 24,
  MOST_LOST_CLUSTERS = 4, // whose components are kept after their particles have gone
  BINS = 32               // between which a cluster can be cut
};

#endif
