// The Hamiltonian move of src/anneal, for particles that are tempered together.
#ifndef ADAPTIS_HAMILTONIAN_SWEEP_H
#define ADAPTIS_HAMILTONIAN_SWEEP_H

#include "anneal/normal.h"
#include "explore/moves.h"

// As with the other moves, each half of the particles takes its metric from the other.
typedef struct {
  low_rank_normal metric[2];
  size_t half; // the first row of the second half
  double step;
} hamiltonian_mover;

hamiltonian_mover hamiltonian_mover_new(size_t half, size_t dim);

void hamiltonian_mover_fit(hamiltonian_mover *m, const tempered_density *density, particles now,
                           const double *log_weight);

// As mover_sweep().
double hamiltonian_sweep(hamiltonian_mover *m, const tempered_density *density, particles now,
                         const double *log_weight, double *memory);

#endif
