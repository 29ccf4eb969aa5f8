// Adaptive multiple importance sampling: Bugallo et al. (2017), Table IV.
#include "engine/learning.h"
#include "engine/steps.h"

// The moments of all draws so far. Modified AMIS uses the newest alone, with standard weights.
void step_amis(run *r, options o) {
  option_require(r->proposal.size == 1);
  const bool modified = option_number(o, "modified") != 0;
  const draws rows = modified ? run_newest(r) : run_so_far(r);
  const double *weight = modified ? new_standard_weights(r, rows, 1)
                                  : new_learning_weights(r, rows, rows.log_proposal, 1);
  match_moments(&r->proposal, 0, rows.x, weight,
                (scale_shape)option_choice(o, "covariance", COVARIANCE_FORMS));
}
