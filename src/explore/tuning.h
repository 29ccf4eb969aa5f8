// The numbers that decide how modes are searched for. Lengths are in the local sds.
#ifndef ADAPTIS_EXPLORE_TUNING_H
#define ADAPTIS_EXPLORE_TUNING_H

// A search alternates rounds of Newton's method with whitening over about an sd.
enum {
  MOST_ROUNDS = 25,     // and steps in a round, plus the dimension; after that there is no mode
  MOST_LEVEL_ROUNDS = 5 // a search that gains nothing in so many is on a flat top or a kink
};
static const double GRADIENT_TOLERANCE = 0.05; // about the distance left to the mode
static const double LEVEL_GAIN = 0.1;          // of the log density, too little to change a weight
static const double NEGLIGIBLE_LOG_MASS = 5;   // a region that is lighter by this does not matter
static const double STRIDE = 3, STRIDE_SDS = 10; // longer steps overflow in users' code
static const double REJOIN_SHARE = 0.25;         // of a typical draw's squared distance from a mode
// In the neck of a funnel the log mass falls by this much, as the height rises for each parameter.
static const double NECK_MASS_LOSS = 10, NECK_RISE = 3;
static const double FLAT_GROWTH = 1e6; // a scale that grows this much means an improper target

// Noise is the sd of repeated evaluations, or else the rounding error.
enum { NOISE_REPEATS = 8 };
static const double NOISE_SDS = 4;      // a difference within this many may be chance
static const double CLEAR_MARGIN = 100; // one this many times the noise is accurate

// Quadratic models.
enum {
  MOST_TRIES = 3,     // for the step of a finite difference, or to refine that of a line search
  FIRST_ALLOWANCE = 4 // evaluations for each parameter, so that a small Hessian comes at once
};
static const double PROBE_STEP = 0.03;       // of differences; balances rounding against skewness
static const double LEAST_EIGENVALUE = 1e-8; // differences are no more precise than this
static const double CLEAR_EIGENVALUE = 0.01; // a smaller one may be rounding error on a flat ridge
static const double NEAR_PEAK = 2;           // close enough for the Hessian to be worth measuring
static const double LAST_MOVE = 1;           // after a shorter move it need not be measured again
static const double MODEL_TOLERANCE = 0.2;   // a relative error in a step, slope or curvature

// Searches for a length: of a step along a line, or of an axis.
enum { MOST_PROBES = 60 };                               // enough for any scale
static const double MOST_STRETCH = 4, MOST_SHRINK = 100; // from one probe to the next
static const double LEAST_SHORTENING = 0.1; // since a parabola is a poor guide past a cliff
static const double WORTH_REFINING = 0.5;   // the gain in log density that is worth another probe

// Two peaks are one mode unless some of a few points between them lie this much lower.
enum { VALLEY_POINTS = 4 };
static const double VALLEY_DEPTH = 1;

// The audit's ascents need only come near a mode.
enum {
  ASCENT_STEPS = 25, // plus the dimension
  ASCENT_MEMORY = 6,
  MOST_LINE_TRIALS = 8,
  MOST_LEVEL_STEPS = 3
};
static const double FORWARD_STEP = 1e-6; // of the distance from the main mode
static const double LINE_SHRINK = 0.25;

// When the audit swaps two components of a mixture model, up to this many may lie after them.
enum { MOST_SWAP_STRIDES = 3 };

// Whitening stretches each axis until the second difference along it is near 1.
static const double MOST_CHANGE = 2.5; // within this factor, so the length is within 1.6
static const double NOISY_CHANGE = 8;  // sds of the noise, if that is more than 1
static const double ENDLESS = 1e18;    // an axis this many times its coordinates' size has no end
static const double WHITE_RATIO = 5;   // eigenvalues this near 1 need no further round

// The integrability check follows rays outwards. These reach 4^14 times their first length, which
// clears a Student-t with 0.3 df. One that is still rising may have started too short.
enum { RAY_STEPS = 14, MOST_RAY_STEPS = 21 };

#endif
