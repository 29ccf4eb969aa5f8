// Rao-Blackwellised mixture population Monte Carlo (Cappe et al. 2008): one weighted EM step.
#include "engine/learning.h"
#include "engine/steps.h"
#include "fit/em.h"

void step_mpmc(run *r, UNUSED options o) {
  option_require(r->proposal.shape == SHAPE_FULL);
  const draws newest = run_newest(r);
  const double *weight = new_learning_weights(r, newest, newest.log_proposal, 1);
  if (any_positive(weight, newest.x.n))
    plain_em_step(&r->proposal, newest.x, newest.log_proposal, weight, r->threads);
}
