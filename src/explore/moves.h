// Self-tuning Metropolis-Hastings moves that keep reference^(1 - t) target^t invariant.
#ifndef ADAPTIS_MOVES_H
#define ADAPTIS_MOVES_H

#include "core/target.h"
#include "explore/guide.h"
#include "proposal/draw.h"

typedef struct {
  points x;
  double *log_target, *log_reference;
} particles;

typedef struct {
  const target *target;
  batch_function log_reference;
  double *temperature;
  gradient_function reference_derivative; // given only for Hamiltonian moves
} tempered_density;

typedef enum { MOVE_RANDOM_WALK, MOVE_DIFFERENTIAL, MOVE_INDEPENDENT, MOVE_KINDS } move_kind;

// Each half of the particles is guided by the other. A proposal fitted to the very particles that
// it moves would not keep the density invariant, and would bias the evidence.
typedef struct {
  bool allowed[MOVE_KINDS];
  double step[MOVE_KINDS];  // as a share of the distance between two particles
  double worth[MOVE_KINDS]; // memory lost per proposal, lately
  size_t half;              // the first row of the second half
  guide guides[2];
  chi_cache *chi;
} mover;

mover mover_new(const bool allowed[MOVE_KINDS], size_t n, size_t half, size_t dim);

void mover_fit(mover *m, points x, const double *log_weight);

// Proposes one move for each living particle, and returns the share accepted. `memory` falls from 1
// as a particle forgets where it was.
double mover_sweep(mover *m, const tempered_density *density, particles now,
                   const double *log_weight, double *memory);

#endif
