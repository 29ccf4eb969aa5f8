# How ais() divides its evaluations between exploring, adapting and estimating.

evals_used <- function(run) run$evaluator$evals

set_budget <- function(run, evals) {
  run$state$last_eval <- run$evaluator$last_eval <- evals_used(run) + floor(evals)
}

evals_left <- function(run) {
  evaluator <- run$evaluator
  reserve <- if (evaluator$nan_count > 0) failure_reserve else 0
  max(evaluator$last_eval - evaluator$evals - reserve, 0)
}

# What is left, which is finite even when the budget is not.
evals_spare <- function(run) {
  spare <- min(evals_left(run), most_draws(run$target$dim))
  if (run$control$time_limit < Inf) spare <- min(spare, max(evals_in_time(run), least_final_draws))
  spare
}

# The evaluation count after spending a share of what is left.
after_share <- function(run, share) evals_used(run) + floor(share * evals_spare(run))

# The same for a share of what the run is expected to spend on a `purpose`, which may be much less.
after_planned <- function(run, share, purpose, most = Inf) {
  planned <- min(evals_spare(run), planned_per_ess[[purpose]] * run$state$ess)
  evals_used(run) + floor(min(share * planned, most))
}

# The value of a tuning constant that grows with the number of parameters.
for_dim <- function(constant, dim) constant[["base"]] + constant[["per_dim"]] * dim
