// The numbers that decide single Hamiltonian moves, and how a normal approximation is fitted. Those
// of whole runs are in R/auto-tuning-anneal.R.
#ifndef ADAPTIS_ANNEAL_TUNING_H
#define ADAPTIS_ANNEAL_TUNING_H

static const double BULK_SDS = 3.5, ROUNDING = 1e-9;
// Fitting.
enum {
  MOST_NUMBERS = 1 << 18, // dim * rank; beyond it, a move would cost more than most gradients do
  FIRST_BLOCK = 16,       // directions sought at once: enough for the few that distort the scales,
  MOST_BLOCK = 128,       // and doubled up to this, while they are worth having
  WHOLE_BLOCK = 64,       // this few dimensions are searched all at once
  MOST_BLOCKS = 7,        // reach the most rank
  POWER_STEPS = 3,        // of subspace iteration; later blocks find what it leaves
  DRAWS_PER_AXIS = 4,     // for a covariance within a block
  HELD_OUT_PARTS = 3,     // one of which judges the directions that the others propose,
  HELD_OUT_BATCHES = 8,   // by the spread between this many batches
  LEAST_HELD_OUT = 3 * HELD_OUT_BATCHES
};
static const double SIGNIFICANT_SES = 2.5; // that a log stretch must differ from 0 by
static const double BLIND_SES = 6;         // without gradients, when a false one is large and stays
static const double LEAST_LOG_STRETCH = 0.03; // adds 0.002 to the variance of the log weights
static const double STRONG_LOG_STRETCH = 0.7; // a weaker one may only make up for wrong scales
static const double FULL_BLOCK =
    0.5; // with this share of its directions needed, the next is larger
static const double WORTHWHILE_BLOCK = 0.05;    // in the sum of squared log stretches
static const double MOST_SCALE_PER_SD = 30;     // a constant gradient suggests an infinite scale
static const double WHOLE_DRAWS_PER_AXIS = 1.5; // for all the directions, which settle at once
static const double LONGEST_NEWTON_STEP = 4; // squared, for each coordinate; a typical draw has 1
static const double RIDGE = 1e-9;            // of the mean variance, for draws that repeat

// Pivots.
enum {
  MOST_SCREENED = 1000,  // draws, since every pair of coordinates is compared
  DRAWS_PER_PIVOT = 50,  // for its four coefficients in each coordinate
  MOST_NEWTON_STEPS = 20 // each can change a log scale by a half
};
static const double STRAIGHT_SDS =
    3.5; // where the draws run out; the square has levelled off there,
static const double LEVELLING_SDS = 2;     // and the straight term does within this many more
static const double PIVOT_BASELINE = 0.25; // the quantile of the scores that chance explains;
static const double PIVOT_CONTRAST = 1.8;  // a pivot has this many times that,
static const double LEAST_PIVOT_SCORE =
    0.01; // and this much more: 0.04 in the log weights' variance
static const double LEAST_UNEXPLAINED = 0.05; // of a candidate's variance, by the pivots so far
static const double IMAGINARY_DRAWS = 4;      // enough to keep a stuck chain's fit finite
static const double NEWTON_TOLERANCE = 0.01;  // a step this short leaves an error of its square
static const double PIVOT_GAIN = 0.92; // the map must bring the gap's spread below this share

#endif
