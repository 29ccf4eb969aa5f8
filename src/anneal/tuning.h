// The numbers that decide single Hamiltonian moves, and how a normal approximation is fitted. Those
// of whole runs are in R/auto-tuning-anneal.R.
#ifndef ADAPTIS_ANNEAL_TUNING_H
#define ADAPTIS_ANNEAL_TUNING_H

// Moves.
static const double LEAST_JITTER = 0.7, JITTER_RANGE = 0.6; // so that no path is periodic
static const double SHORT_SHARE = 0.06, SHORT_JITTER = 0.3; // a few steps fit a funnel's neck
static const double LONGEST_STEP = 1.5707963267948966;      // a quarter turn forgets everything
static const double SHORTEST_STEP = 1e-100;                 // which can still grow again
static const double DIVERGENT_ERROR = 100;                  // in the energy
static const double SPEED_SDS = 10, SPEED_ALLOWANCE = 100;  // of the squared momentum

// Fitting.
enum {
  MOST_RANK = 256,      // beyond it, a move would cost more than most gradients do
  FIRST_BLOCK = 16,     // directions sought at once: enough for the few that distort the scales,
  MOST_BLOCK = 128,     // and doubled up to this, while they are worth having
  WHOLE_BLOCK = 64,     // this few dimensions are searched all at once
  MOST_BLOCKS = 7,      // reach the most rank
  POWER_STEPS = 3,      // of subspace iteration; later blocks find what it leaves
  DRAWS_PER_AXIS = 4,   // for a covariance within a block
  HELD_OUT_PARTS = 3,   // one of which judges the directions that the others propose,
  HELD_OUT_BATCHES = 8, // by the spread between this many batches
  LEAST_HELD_OUT = 3 * HELD_OUT_BATCHES
};
static const double SIGNIFICANT_SES = 2.5;    // that a log stretch must differ from 0 by
static const double LEAST_LOG_STRETCH = 0.03; // adds 0.002 to the variance of the log weights
static const double WORTHWHILE_BLOCK = 0.05;  // in the sum of squared log stretches
static const double MOST_SCALE_PER_SD = 30;   // a constant gradient suggests an infinite scale
static const double RIDGE = 1e-9;             // of the mean variance, for draws that repeat

#endif
