# How ais() divides its evaluations between the stages.

evals_used <- function(run) run$evaluator$evals

# For a record, or for the state of a run that has yet to begin.
with_budget <- function(state, evaluator, evals) {
  state$last_eval <- evaluator$last_eval <- evaluator$evals + floor(evals)
  state
}

# Once the target has failed, some are held back to look into that.
evals_left <- function(run) {
  evaluator <- run$evaluator
  reserve <- if (evaluator$nan_count > 0) border_halvings else 0
  max(evaluator$last_eval - evaluator$evals - reserve, 0)
}

# What is left, which is finite even when the budget is not.
evals_spare <- function(run) {
  spare <- min(evals_left(run), most_draws(run$target$dim))
  timely <- if (run$control$time_limit < Inf) max(evals_in_time(run), least_final_draws())
  min(spare, timely)
}

# The evaluation count after spending a `portion` of what is left, or of `most`.
after_share <- function(run, share, most = Inf) {
  evals_used(run) + floor(portion[[share]] * min(evals_spare(run), most))
}

# What a hard target may take, beside the goal.
hard_effort <- function(run) hard_evals_per_ess * run$ess

# The value of a tuning constant that grows with the number of parameters.
for_dim <- function(constant, dim) constant[["base"]] + constant[["per_dim"]] * dim
