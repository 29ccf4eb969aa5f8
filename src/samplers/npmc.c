// Nonlinear population Monte Carlo (Koblents and Miguez 2015): the moments of the newest draws,
// under the run's transform of their weights.
#include "engine/learning.h"
#include "engine/steps.h"

void step_npmc(run *r, options o) {
  option_require(r->proposal.size == 1);
  const draws newest = run_newest(r);
  match_moments(&r->proposal, 0, newest.x, new_learning_weights(r, newest, newest.log_proposal, 1),
                (scale_shape)option_choice(o, "covariance", COVARIANCE_FORMS));
}
