// The linear-Gaussian policy and linear dynamics of El-Laham and Bugallo (2021), Section VI:
//
//   u ~ N(a0 + A theta, exp(b0 + b'theta) I)   (29)
//   theta' ~ N(C theta + D u, noise I)         (32)
//
// A state theta describes a normal proposal in standardised units: its mean, then one log variance
// or one for each coordinate. States, actions and draws are all rows of `points`.
#ifndef ADAPTIS_POLICY_H
#define ADAPTIS_POLICY_H

#include "engine/options.h"

typedef struct {
  size_t dim, size;             // of a draw, and of a state
  const double *centre, *scale; // a draw is centre + scale * its standardised value
} policy_space;

// Views of one vector, in this order. Matrices are column-major, size by size.
typedef struct {
  size_t size;
  double *a0, *b0, *a, *b, *c, *d;
} policy;

static const double POLICY_MOST_MEAN = 100, POLICY_MOST_LOG_VARIANCE = 10;

policy_space policy_space_from(options o, size_t dim);
size_t policy_length(size_t size);
policy policy_of(double *values, size_t size);

// One step of many episodes. The noises are as drawn, before any state was clamped.
typedef struct {
  points before, action, after;
  points action_noise, state_noise; // standard normal
  double *action_sd;
  double state_sd;
} transitions;

// Room for n transitions, beside the states that they start from and lead to.
transitions transitions_new(points before, points after, double noise);

void draw_first_states(const policy_space *space, points states);
void policy_advance(const policy *p, const policy_space *space, const transitions *t);

// Adds the scores (30), (31), (35) and (36), weighted by `advantage`, to `gradient`. The slopes of
// the policy are scored in states measured from `origin`.
void add_scores(const transitions *t, const double *advantage, const double *origin,
                const policy *gradient);

// Fills `gain` with C + D A, which takes one state to the next when there is no noise.
void policy_gain(const policy *p, double *gain);

// Makes component k of a diagonal mixture the proposal of state k. Call mixture_prepare() after.
void states_to_proposals(const policy_space *space, points states, const mixture *m);

#endif
