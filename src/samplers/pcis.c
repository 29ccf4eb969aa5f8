// Policy controlled importance sampling: El-Laham and Bugallo (2021), Algorithms 1 and 2. A trained
// policy moves each proposal, whatever was drawn. The run's memory holds their states.
#include "engine/steps.h"
#include "policy/policy.h"

void step_pcis(run *r, options o) {
  option_require(r->proposal.shape == SHAPE_DIAGONAL);
  const policy_space space = policy_space_from(o, r->proposal.dim);
  const size_t n = r->proposal.size, size = space.size, length = policy_length(size);
  const points states = points_of(run_memory(r, n * size), n, size);
  const policy rule = policy_of(new_copy(option_numbers(o, "parameters", length), length), size);
  const transitions move = transitions_new(states, points_new(n, size), option_number(o, "noise"));
  if (*r->done == 0)
    draw_first_states(&space, states);
  policy_advance(&rule, &space, &move);
  points_copy(states, move.after);
  states_to_proposals(&space, states, &r->proposal);
  mixture_prepare(&r->proposal);
}
