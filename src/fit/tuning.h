// The numbers that decide how ais() fits its proposal. A divergence is a chi-squared one: the
// variance of the normalised weights. A loss is about half a divergence.
#ifndef ADAPTIS_FIT_TUNING_H
#define ADAPTIS_FIT_TUNING_H

// The draws that are fitted.
enum {
  AMPLE_DRAWS = 10,   // for each parameter, to estimate it well
  SCARCE_DRAWS = 2,   // for each parameter, to estimate it at all
  LEAST_FIT_ESS = 20, // on top of those for the parameters
  FIT_DRAWS = 2500    // larger samples are thinned to this many, plus those for the parameters
};
static const double MOST_TEMPERED_SHARE = 0.25; // tempering to a larger ESS erases the signal
static const double TEST_SHARE = 0.25;          // held out to compare mixtures
static const double LOSS_CONTROL = 0.95;     // below 1, so that no mass can hide between the draws
static const double REGRESSION_POWER = 0.25; // flat enough for draws of no weight to count

// Making the mixture more elaborate.
enum { MOST_EXTRA_COMPONENTS = 8 };        // beyond one for each mode; each costs time ever after
static const double MARGIN = 0.08;         // the share of the loss that a new form must save,
static const double TERM_GAIN = 0.005;     // and of the divergence that a map's new term must
static const double POOR_DIVERGENCE = 0.2; // above it, any map may be started afresh or rotated
static const double SPLIT_STEP = 0.5;      // of the way to the draw that is worst fitted

// Tails and defensive components.
static const double LIGHTER_TAIL_RATIO = 0.95; // draws say little of tails, so light ones must win
static const double LEAST_DEFENSIVE_SHARE = 1.0 / 128; // the final proposal's, if the fit is good
static const double HEAVY_DF = 5, WIDENING = 2.5; // to reach mass that the draws have not shown
static const double WIDENED_SHARE = 0.75; // of the defensive weight, for maps that follow a curve
static const double WIDENED_REACH = 0.8;  // whose draws lie about this many sds further out

// Steps of one refit.
enum {
  EM_STEPS = 4,            // the next round's draws are worth more than further steps
  QUASI_NEWTON_STEPS = 10, // preconditioned, these come close to the optimum
};

// Transport maps.
enum {
  MOST_MAPPED_DIM = 60, // fitting takes time cubic in the dimension
  INTERACTING = 3,      // the first positions, whose products with later ones may be terms
  NEW_TERMS = 3,        // of each kind at once, since the score tests ignore each other
  SIGNIFICANT_CHI2 = 7, // a test at about 1%
  LEAST_MAPPED_DF = 20, // a map compounds its base's tails, and would send draws absurdly far
  FIRST_MAPPED_DF = 60  // nearly normal, so that the map's own tails do the work
};
static const double LEAST_RESPONSIBILITY = 0.01; // below it, a component ignores a draw
static const double LEAST_STEP_GAIN = 0.003;     // of the first step's, below which fitting stops
static const double PRIOR_DRAWS = 2;             // that each component's start counts as
static const double FISHER_RIDGE = 0.01;         // damps nearly collinear terms
static const double LEAST_VARIATION = 1e-4;      // of a new term's square; less is lost in rounding
static const double FIRST_BUMP_GAIN = 0.05;      // a wave gives more, and a steady bend less
static const double REVERSE_PENALTY = 0.7; // below 1, so that a tie goes to the best connected

// A parent is a coordinate on which others depend, with a nonlinear term's coefficient above this.
static const double PARENT_STRENGTH = 0.4;
static const double PARENT_STRETCH = 0.6; // of the log scales of a widened map's parents, in all
static const double FLARE = 1.2;          // in log scale for each sd of a parent, past the bumps
static const double MOST_SDS = 7;         // no mass that matters lies beyond

#endif
