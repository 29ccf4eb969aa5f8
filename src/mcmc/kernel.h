// MCMC kernels that keep reference^(1 - t) target^t invariant, and the parts that they share.
#ifndef ADAPTIS_KERNEL_H
#define ADAPTIS_KERNEL_H

#include <math.h>

#include "core/rmath.h"
#include "core/target.h"

typedef struct {
  const target *target;
  double *temperature;
  batch_function log_reference;
  gradient_function reference_derivative; // only for Hamiltonian moves
} tempered_density;

// Each half of the particles is moved by proposals that are fitted to the other. One fitted to the
// particles that it moves would not keep the density invariant, and would bias the evidence.
typedef struct {
  points x;
  double *log_target, *log_reference, *log_weight;
  double *memory; // each one's correlation with where it was when the temperature last rose
  size_t half;    // the first row of the second half
} particles;

typedef struct {
  void *self;
  void (*tune)(void *self, const tempered_density *d, particles now); // optional: fits proposals
  // Tries one move of each particle, tunes the step size, and returns the acceptance rate.
  double (*step)(void *self, const tempered_density *d, particles now);
} kernel;

typedef enum { MOVE_RANDOM_WALK, MOVE_DIFFERENTIAL, MOVE_INDEPENDENT, MOVE_KINDS } move_kind;

// These two leave particles of weight zero alone. The first mixes the allowed kinds of move.
kernel metropolis_kernel(const int allowed[MOVE_KINDS], size_t n, size_t dim);
kernel hamiltonian_kernel(size_t dim);

typedef struct {
  size_t *row, n;
} row_list;

// The rows from `first` up to `end` whose value is above -Inf: all of them if `log_value` is NULL.
row_list living_rows(const double *log_value, size_t first, size_t end);

// Those of the half that `side`, 0 or 1, is not in.
row_list other_half(particles now, int side);

static inline void points_copy_row(points to, size_t i, points from, size_t k) {
  for (size_t j = 0; j < to.dim; j++)
    points_column(to, j)[i] = points_column(from, j)[k];
}

// The Metropolis-Hastings rule for a uniform `u`. It refuses NaN.
static inline bool accepts(double log_odds, double u) {
  return log_odds >= 0 || log(u) < log_odds;
}

// The log of the tempered density at row k of `to`, over that at row i of `now`.
double log_density_ratio(double temperature, particles now, size_t i, particles to, size_t k);

// Moves particle i to row k of `to`, if the rule accepts.
bool accept_move(particles now, size_t i, particles to, size_t k, double log_odds, double u);

// One Robbins-Monro update of the log step, where `surplus` is the acceptance less its aim.
double tuned_step(double step, double surplus, double rate, double longest);

// The rate for an update that rests on so many proposals.
double tuning_rate(double proposals);

// Preconditioned Crank-Nicolson (Cotter et al. 2013): z <- sqrt(1 - step^2) z + step noise, which
// keeps a standard normal invariant. The noise is rotated too, as a momentum is.
void crank_nicolson(double *z, double *noise, size_t n, double step);

// Differential evolution (ter Braak 2006): adds to x a multiple of the gap between two different
// rows of `others`, which two uniforms pick.
void add_difference(double *x, double step, points others, const double *u);

#endif
