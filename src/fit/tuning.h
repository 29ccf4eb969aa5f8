// The numbers that decide how ais() fits its proposal. A divergence is a chi-squared one: the
// variance of the normalised weights. A loss is about half a divergence.
#ifndef ADAPTIS_FIT_TUNING_H
#define ADAPTIS_FIT_TUNING_H

// The draws that are fitted.
enum {
  LEAST_FIT_ESS = 20,           // weights are tempered until they are worth this many draws,
  FIT_ESS_PER_DIM = 10,         // plus this many for each parameter, which pins down a location
  LEAST_FIT_DRAWS = 2500,       // larger samples are thinned to this many,
  FIT_DRAWS_PER_PARAMETER = 10, // plus this many for each parameter of the mixture
  REGRESSION_DRAWS = 3000       // the newest draws suffice to regress on the log density
};
static const double MOST_FINE_WORK = 4e6; // caps a finer goal's draws x a component's parameters
static const double MOST_TEMPERED_SHARE = 0.25; // tempering to a larger ESS erases the signal
static const double TEST_SHARE = 0.25;          // held out to judge rivals
static const double THINNING_FLOOR = 0.2;       // of the thinned draws are picked evenly, for cover
static const double MOST_THINNING_EXCESS = 10;  // an underweighted draw is favoured up to this
// Below 1, so that a proposal cannot hide mass where there are no draws. Tempered weights say less.
static const double LOSS_CONTROL = 0.95, TEMPERED_LOSS_CONTROL = 0.7, REGRESSION_CONTROL = 0.98;
static const double LEAST_LOSS_GAIN = 1e-6;  // below it, rounding decides
static const double REGRESSION_POWER = 0.25; // flat enough for draws of no weight to count
static const double REGRESSION_GAIN = 1e-3;  // that a new term must bring in that regression

// Rivals. Each must save a share of the loss, and needs some draws for each parameter.
static const double MAP_MARGIN = 0.05, MAP_DRAWS = 0.5; // a map starts as the plain fit itself
static const double ROTATION_MARGIN = 0.2, ROTATION_DRAWS = 2; // a rotation can follow noise
static const double SPLIT_MARGIN = 0.08, SPLIT_DRAWS = 3;      // a component costs time ever after
static const double MOST_MARGIN_DIVERGENCE = 0.5; // a poorer fit does not raise the margins further
static const double HOPELESS_MARGIN = 0.6;    // a new rotation so far behind is not fitted further
static const double SAFE_REFIT_DRAWS = 5;     // with fewer, even a refit must prove itself
static const double FAIR_DIVERGENCE = 0.05;   // below it, a simple mixture is not started afresh
static const double POOR_DIVERGENCE = 0.2;    // above it, any may be, and may be rotated
static const double TERM_GAIN = 0.005;        // a new term must save this share of the divergence,
static const double TERM_GAIN_OF_GOAL = 0.01; // and of the divergence that is good enough
static const double CHILD_SHARE = 0.2; // a new component takes this much of its parent's weight
static const double CHILD_STEP = 0.5;  // and goes this far towards the draw that asked for it

// Tails. Draws say little about them, so lighter ones must clearly win, and heavier need not.
static const double DF_PER_DRAW = 4; // at most, so that a handful cannot call for a normal's
static const double LIGHTER_TAIL_RATIO = 0.95, HEAVIER_TAIL_RATIO = 1.02;

// Defensive components.
static const double LEAST_DEFENSIVE_SHARE = 1.0 / 128; // the final proposal's, if the fit is good
static const double ENVELOPE_DF = 5, ENVELOPE_WIDENING = 2.5; // to bound weights off the fit
static const double COPY_REACH = 0.8; // a copy's draws lie about this many sds further out

// The plain family.
enum {
  EM_STEPS = 4,          // the next round's draws are worth more than further steps
  MOST_EXTRA_PLAIN = 12, // beyond this, maps are the cheaper way
  RIDGE_COMPONENTS = 3   // a single mode that needs this many is taken for a ridge
};
static const double TRAVEL_DF = 5;          // heavy tails while the target is still far off
static const double MOST_TRAVEL_GROWTH = 9; // of a variance, beyond what the draws show
static const double OUTWARD_TILT = 0.7, MOST_OUTWARD_SDS = 6; // mild, as it acts in all directions

// The mapped family.
enum {
  MOST_MAPPED_DIM = 60,    // fitting takes time cubic in the dimension
  MOST_EXTRA_MAPPED = 6,   // each costs as much as the first
  QUASI_NEWTON_STEPS = 10, // preconditioned, these come close to the optimum
  FIRST_STEPS = 2,         // before any terms are chosen, only the linear part is corrected
  QUASI_NEWTON_MEMORY = 8,
  HUBS = 3,             // the first positions, which may multiply the others
  NEW_PER_KIND = 2,     // terms at once, since the score tests ignore each other
  NEW_BUMPS = 5,        // at once, since each overlaps only its neighbours
  SIGNIFICANT_CHI2 = 7, // a test at about 1%
  LEAST_MAPPED_DF = 20, // a map compounds its base's tails, and would send draws absurdly far
  FIRST_MAPPED_DF = 60  // nearly normal, so that the map's own tails do the work
};
static const double MAPPED_COPY_SHARE = 0.75; // the envelope seldom reaches the end of a curve
static const double MAP_STEP = 0.4,
                    LOG_MOST_MAP_STEP = 1.5;     // of a child, which must stay on a ridge
static const double MOST_CHILD_LOG_SCALE = 5;    // further out, an offset says nothing of the way
static const double LEAST_RESPONSIBILITY = 0.01; // below it, a component ignores a draw
static const double LEAST_STEP_GAIN = 0.003;     // of the first step's, below which fitting stops
static const double PRIOR_DRAWS = 2;             // that each component's start counts as
static const double FISHER_INFLATION = 1.002, FISHER_RIDGE = 0.01; // damp nearly collinear terms
static const double VARYING_SCALE = 0.1; // a smaller coefficient leaves offset and shift the same
static const double LEAST_VARIATION = 1e-4;     // of a new term's square; less is lost in rounding
static const double FIRST_BUMP_GAIN = 0.05;     // a wave gives more, and a steady bend less
static const double NEED_PENALTY = 0.7;         // below 1, so that a hub goes first in a tie
static const double LEAST_MOMENT_CONTROL = 0.8; // a weaker control adds noise to third moments
static const double SUMMARY_ESS = 10, SUMMARY_ESS_PER_DIM = 3; // for a stable covariance
// A lead is a coordinate on which others depend with a coefficient above these.
static const double STRETCHED_LEAD = 0.15, TILTED_LEAD = 0.4;
static const double LEAD_STRETCH = 0.6; // of the log scale of a copy's leads, in all
static const double COPY_FLARE = 1.2;   // in log scale for each sd of a lead, to span a missed bend
static const double MOST_COPY_TAIL = 0.5; // a copy's other tails are at most slightly light
static const double MOST_LEAD_SDS = 7;    // no mass that matters lies beyond

#endif
