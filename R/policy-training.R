# Takes a policy through its planned steps.

# `problem` is only evaluated if there is a checkpoint.
train_until <- function(policy, control, problem) {
  evaluator <- new_evaluator(policy$target, control)
  snapshot <- if (!is.null(control$checkpoint)) open_checkpoint(evaluator, control, problem)
  snapshot <- snapshot %||%
    list(policy = policy, evals = policy$evals, nan_count = 0, end = "trained")
  list2env(snapshot[c("evals", "nan_count")], evaluator)
  ledger <- list2env(list(training = snapshot$policy$training, end = snapshot$end))
  if (control$progress) start_progress(evaluator, environment())
  on.exit(save_checkpoint(evaluator$dispatcher))
  collect <- function(finished) trained_so_far(policy, evaluator, ledger, finished)
  keeping_work(so_far = collect(FALSE), {
    in_time <- within_time(evaluator, control$time_limit, take_steps(policy, evaluator, ledger))
    if (ledger$end == "no reward") abort_no_reward(policy$settings, ledger$training$done + 1)
    if (in_time) {
      trial <- try_policy(collect(TRUE), inner_control(control))
      evaluator$evals <- evaluator$evals + trial$diagnostics$evals
    }
  })
  warn_if_rejected(evaluator)
  if (!in_time) {
    warn_out_of_time(control, evaluator$evals, "Give the policy to `ais_train_policy()` to go on.")
    return(remember_stopped(collect(FALSE)))
  }
  judge_policy(collect(TRUE), trial, ledger$end == "overflowed")
}

judge_policy <- function(policy, trial, overflowed) {
  policy$trial <- summarise_trial(trial$draws)
  policy$problems <- training_problems(policy, overflowed)
  if (length(policy$problems) > 0) {
    warn("unreliable", "This policy is not reliable.", wrap_bullets(policy$problems))
  }
  policy
}

trained_so_far <- function(policy, evaluator, ledger, finished) {
  policy$training <- with_room(ledger$training, 0)
  policy$evals <- evaluator$evals + 0
  policy$problems <- if (!finished) c(training = "Training was stopped early.")
  if (finished) policy$planned <- ledger$training$done
  policy
}

# The records of the steps done, and room for `more`.
with_room <- function(training, more) {
  for (record in c("returns", "merits")) {
    training[[record]] <- c(training[[record]][seq_len(training$done)], numeric(more))
  }
  training
}

# A stretch at a time, which also keeps a checkpoint's cache short.
take_steps <- function(policy, evaluator, ledger) {
  each <- prod(unlist(policy$settings[c("episodes", "iterations", "draws")]))
  left <- function() policy$planned - ledger$training$done
  set_progress(evaluator, "Training", evaluator$evals + each * left())
  backtrack <- isTRUE(policy$settings$backtrack)
  repeat {
    now <- trained_so_far(policy, evaluator, ledger, FALSE)
    take_snapshot(evaluator, list(
      policy = now, evals = now$evals, nan_count = evaluator$nan_count, end = ledger$end
    ))
    if (ledger$end != "trained" || left() == 0) break
    to_review <- stretch_steps - now$training$done %% stretch_steps
    state <- with_room(now$training, min(to_review, left()))
    if (backtrack) state <- open_stretch(state)
    settings <- policy$settings
    settings$rate <- settings$rate * setback_factor^length(state$setbacks)
    ledger$end <- with_point_in_errors(
      evaluator, .Call(C_train_policy, evaluator, settings, state, ledger)
    )
    if (backtrack) review_stretch(ledger, settings)
  }
}
