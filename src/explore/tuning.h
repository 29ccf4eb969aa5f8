// The numbers that decide how modes are searched for. Lengths are in the local sds.
#ifndef ADAPTIS_EXPLORE_TUNING_H
#define ADAPTIS_EXPLORE_TUNING_H

// A search alternates rounds of ascent and whitening.
enum {
  MOST_ROUNDS = 25,      // a search that is still rising by then has no summit
  MOST_LEVEL_ROUNDS = 5, // without gain, it has reached a flat top or a kink
  LEAST_ITERATIONS = 10, // of a round, plus the dimension
  CAUTIOUS_ROUNDS = 3    // before the strides lengthen
};
static const double GRADIENT_TOLERANCE = 0.05; // about the distance left to the mode
static const double LEVEL_GAIN = 0.1;          // of the log density, too little to change a weight
static const double NOISE_SDS = 4;             // a difference within this many may be chance
static const double ROUNDING_MARGIN = 100;     // a sum taken in another order differs by less
static const double STRIDE = 3, STRIDE_SDS = 10; // longer steps overflow in users' code
static const double REJOIN_SHARE = 0.25;         // of a typical draw's squared distance from a mode
// In the neck of a funnel the log mass falls by this much, as the height rises for each parameter.
static const double NECK_MASS_LOSS = 10, NECK_RISE = 3;
static const double FLAT_GROWTH = 1e6; // of a scale that only rounding confines, if it is improper

static const double HIGHER_PROBE = 0.5; // a probe this much higher shows that there is no peak here
static const double FOOTHOLD_MASS_LOSS = 5; // a start with less log mass than this is of no use

// Quadratic models.
enum {
  MOST_PROBE_TRIES = 3, // for a step over which the curvature shows, and is still local
  FIRST_CREDIT = 4,     // evaluations for each parameter, so that a small Hessian comes at once
  MOST_CUTS = 3         // of coordinates that make a Hessian indefinite
};
static const double PROBE_STEP = 0.03;     // balances rounding against skewness
static const double PROBE_CHANGE = 300;    // the most that a step changes from one try to the next
static const double NOISY_STEP = 100;      // times the root of the noise, to rise above it
static const double CLEAR_CURVATURE = 100; // times the noise
static const double LOCAL_BEND = 0.1;      // of the first difference, if the second is large
static const double LEAST_SLOPE_CHANGE = 1e-12;    // of a gradient, above its rounding
static const double LEAST_LOCAL_EIGENVALUE = 1e-8; // differences are no more precise than this
static const double LEAST_SURE_EIGENVALUE = 0.01;  // a smaller one may be a flat ridge's rounding
static const double STEADY_SCALE = 2, MOST_SECANT_CHANGE = 1e4; // for a move to show the curvature
static const double SADDLE_CURVATURE = 0.01; // a weaker one would send the move too far
static const double NEAR_PEAK = 2;           // close enough for the Hessian to be worth measuring
// A move this short is the last, if the probes then find little slope and the same curvature. After
// a longer one, the Hessian's error is what most limits a short run.
static const double LAST_MOVE = 1, MOST_SLOPE_LEFT = 0.2, MOST_CURVATURE_ERROR = 0.2;

// Line searches.
enum { MOST_LINE_POINTS = 40, MOST_REFINEMENTS = 4 }; // strides can triple across 19 decades
static const double STEP_AGREEMENT = 1.2;   // within this factor, a step has found the line's peak
static const double LEAST_SHORTENING = 0.1; // since a parabola is a poor guide past a cliff
static const double LEAST_LINE_GAIN = 1e-3, WORTH_REFINING = 0.5; // in log density

enum { VALLEY_POINTS = 4 }; // between two peaks, to see whether they are one

// The audit's ascents need only come near a mode.
enum {
  ASCENT_STEPS = 25, // plus the dimension
  ASCENT_MEMORY = 6,
  MOST_LINE_TRIALS = 8,
  MOST_LEVEL_STEPS = 3
};
static const double FORWARD_STEP = 1e-6; // of the distance from the main mode
static const double LINE_SHRINK = 0.25;

// Its symmetries.
enum {
  MOST_LABELS = 40,     // as many as there may be modes
  MOST_SWAP_STRIDES = 3 // components that may lie after the two that are swapped
};

// Whitening stretches each axis until the second difference along it is near 1.
enum { MOST_PROBES = 60, NOISE_REPEATS = 8 }; // enough for any scale, and for an sd of the noise
static const double LEAST_CHANGE = 0.4, MOST_CHANGE = 2.5; // a scale within a factor of 1.6
static const double NOISY_CHANGE = 8;    // sds of the noise, so that the curvature stands out
static const double CURVED_CHANGE = 0.1; // less is a plateau, which has no curvature to use
static const double JUMP_BRACKET = 1.3;  // a narrower bracket holds a jump in the density
static const double MOST_STRETCH = 4, MOST_SHRINK = 0.01, EDGE_SHRINK = 0.1; // in one probe
static const double ENDLESS = 1e18;          // times its coordinates' size, an axis has no end
static const double LEAST_EIGENVALUE = 1e-4; // a Hessian is no more precise than this
static const double WHITE_RATIO = 5;         // eigenvalues this near 1 need no further round

// The integrability check follows rays outwards. These reach 4^14 times their first length, which
// clears a Student-t with 0.3 df. One that is still rising may have started too short.
enum { RAY_STEPS = 14, MOST_RAY_STEPS = 21 };
static const double RAY_GROWTH = 4, CLEAR_FALL = 5;

#endif
