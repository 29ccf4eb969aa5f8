// Backward sampling by Metropolis-Hastings moves (Dau and Chopin 2023). It needs no bound on the
// transition density, and its cost is linear in the particles.
#ifndef ADAPTIS_BACKWARD_H
#define ADAPTIS_BACKWARD_H

#include <stddef.h>

// Writes the log density of each path's next state, were it to come from the particle `row[i]`.
typedef void backward_density(void *self, const int *row, double *log_density);

// `row` starts as the parents of n paths. Each moves among the n particles of that time, leaving
// invariant their `weight` times the transition density.
void move_backward(int *row, const double *weight, size_t n, backward_density *density, void *self);

#endif
