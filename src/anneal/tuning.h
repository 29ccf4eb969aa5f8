// The numbers that decide how a normal approximation and its pivot map are fitted.
#ifndef ADAPTIS_ANNEAL_TUNING_H
#define ADAPTIS_ANNEAL_TUNING_H

enum {
  MOST_NUMBERS = 1 << 18, // in a fit; beyond it, a move would cost more than most gradients do
  BLOCK = 32,             // directions sought at once, beyond as many as have been found
  POWER_STEPS = 3,        // of power or subspace iteration
  MOST_ITERATIONS = 10,   // of blocks, and of Newton's method
  DRAWS_PER_AXIS = 4,     // the fewest from which a variance or a coefficient is estimated
  HELD_OUT_PARTS = 3,     // one of which judges the directions that the others propose,
  HELD_OUT_BATCHES = 8    // by the spread between this many batches
};
static const double SIGNIFICANT_SES = 2.5; // by which a log stretch must differ from 0
static const double CLEAR_RATIO = 2;       // more than the errors of a rough estimate explain
static const double NEGLIGIBLE = 0.03; // a relative change; as a stretch, 0.002 in var(log weight)
static const double ROUNDING = 1e-12;  // a relative spread that may be rounding error alone

// Draws run out at BULK_SDS from their mean. A pivot's square has levelled off there, and its
// linear term does within LEVELLING_SDS more. Saved maps depend on both.
static const double BULK_SDS = 3.5, LEVELLING_SDS = 2;

#endif
