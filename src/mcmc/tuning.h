// The numbers that decide MCMC moves.
#ifndef ADAPTIS_MCMC_TUNING_H
#define ADAPTIS_MCMC_TUNING_H

// Step sizes.
static const double WALK_ACCEPTANCE = 0.3, HAMILTONIAN_ACCEPTANCE = 0.84; // that they are tuned to
static const double TUNING_DAMPING = 2; // the present tuning counts as this many proposals
static const double JITTER = 0.3; // the share by which a step varies, and the size of a short one

// Hamiltonian paths.
static const double DIVERGENT_ERROR = 100; // in the energy
static const double MOST_LEAPFROG_STEPS = 32;

// Proposals that are fitted to particles.
static const double REFIT_DISTANCE = 0.25; // that the density may move, in sds of the log weights
// Of the proposals, for each kind of move, each cluster, jumps between modes and short steps.
static const double LEAST_SHARE = 1.0 / 16;
enum {
  MOST_CLUSTERS = 24,
  MOST_LOST_CLUSTERS = 4, // whose components are kept after their particles have gone
  BINS = 32               // between which a cluster can be cut
};

#endif
