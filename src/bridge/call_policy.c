// Trains a policy. `state` is the plain list that new_training() describes.
#include "bridge/entry.h"
#include "bridge/r_target.h"
#include "bridge/unfinished.h"
#include "policy/policy.h"
#include "policy/reinforce.h"

// Returns the new state as `training`, and how that came to an `end`.
SEXP call_train_policy(SEXP evaluator, SEXP settings, SEXP state) {
  static const char *const ENDS[] = {"trained", "settled", "no reward", "overflowed"};
  SEXP result = PROTECT(NEW_LIST("training", "end"));
  state = set_field(result, "training", Rf_duplicate(state));
  const size_t length = policy_length(size_from_r(field(settings, "size")));
  const size_t steps = length_of(field(state, "returns"));
  const training t = {doubles_from_r(field(state, "latest"), length),
                      doubles_from_r(field(state, "averaged"), length),
                      doubles_from_r(field(state, "mean_square"), length),
                      doubles_from_r(field(state, "returns"), steps),
                      doubles_from_r(field(state, "merits"), steps),
                      doubles_from_r(field(state, "done"), 1)};
  require_sound(*t.done >= 0 && *t.done <= (double)steps, "the number of steps");
  offer_unfinished(evaluator, result);
  const training_end end = train_policy(target_from_r(evaluator), (options){settings}, t, steps);
  set_field(result, "end", Rf_mkString(ENDS[end]));
  UNPROTECT(1);
  return result;
}

// One transition from each state, with the scores summed by `advantage`: for checking them.
SEXP call_policy_scores(SEXP settings, SEXP parameters, SEXP states, SEXP advantage) {
  const options o = {settings};
  const policy_space space = policy_space_from(o, option_length(o, "centre"));
  const size_t size = space.size, length = policy_length(size);
  const points before = points_of_dim(states, size);
  SEXP result = PROTECT(NEW_LIST("action", "after", "gradient"));
  const points after = points_from_r(set_field(result, "after", new_matrix(before.n, size)));
  transitions t = transitions_new(before, after, option_number(o, "noise"));
  t.action = points_from_r(set_field(result, "action", new_matrix(before.n, size)));
  const policy p = policy_of(doubles_from_r(parameters, length), size);
  policy_advance(&p, &space, &t);
  const policy gradient = policy_of(REAL(set_field(result, "gradient", new_doubles(length))), size);
  fill(gradient.a0, length, 0);
  add_scores(&t, doubles_from_r(advantage, before.n), new_filled(size, 0), &gradient);
  UNPROTECT(1);
  return result;
}
