# Takes a policy through its planned steps.

# `problem` is only evaluated if there is a checkpoint.
train_until <- function(policy, control, problem) {
  evaluator <- new_evaluator(policy$target, control)
  snapshot <- if (!is.null(control$checkpoint)) open_checkpoint(evaluator, control, problem)
  snapshot <- snapshot %||%
    list(policy = policy, evals = policy$evals, nan_count = 0, end = "trained")
  list2env(snapshot[c("evals", "nan_count")], evaluator)
  run <- list2env(list(evaluator = evaluator, training = snapshot$policy$training))
  run$end <- snapshot$end
  if (control$progress) start_progress(evaluator, environment())
  on.exit(save_checkpoint(evaluator$dispatcher))
  keeping_work(so_far = trained_so_far(policy, run, FALSE), {
    in_time <- within_time(evaluator, control$time_limit, take_steps(policy, run))
    if (run$end == "no reward") abort_no_reward(policy$settings, run$training$done + 1)
    if (in_time) {
      trial <- try_policy(trained_so_far(policy, run, TRUE), inner_control(control))
      add_evals(evaluator, trial$diagnostics$evals)
    }
  })
  warn_if_rejected(evaluator)
  if (!in_time) {
    warn_out_of_time(control, evaluator$evals, "Give the policy to `ais_train_policy()` to go on.")
    return(remember_stopped(trained_so_far(policy, run, FALSE)))
  }
  judge_policy(trained_so_far(policy, run, TRUE), trial, run$end == "overflowed")
}

judge_policy <- function(policy, trial, overflowed) {
  policy$trial <- summarise_trial(trial$draws)
  policy$problems <- training_problems(policy, overflowed)
  warn_of_problems(policy$problems, "policy")
  policy
}

trained_so_far <- function(policy, run, finished) {
  salvage(run$evaluator)
  policy$training <- with_room(run$training, 0)
  policy$evals <- run$evaluator$evals
  policy$problems <- if (!finished) c(training = "Training was stopped early.")
  if (finished) policy$planned <- run$training$done
  policy
}

# The records of the steps done, and room for `more`.
with_room <- function(training, more) {
  for (record in c("returns", "merits")) {
    training[[record]] <- c(training[[record]][seq_len(training$done)], numeric(more))
  }
  training
}

keep_training <- function(run, stretch) {
  run$training <- stretch$training
  stretch
}

# Trains one stretch of steps at a time, which also keeps a checkpoint's cache short.
take_steps <- function(policy, run) {
  evaluator <- run$evaluator
  each <- prod(unlist(policy$settings[c("episodes", "iterations", "draws")]))
  left <- function() policy$planned - run$training$done
  set_progress(evaluator, "Training", evaluator$evals + each * left())
  backtrack <- isTRUE(policy$settings$backtrack)
  repeat {
    now <- trained_so_far(policy, run, FALSE)
    take_snapshot(evaluator, list(
      policy = now, evals = now$evals, nan_count = evaluator$nan_count, end = run$end
    ))
    if (run$end != "trained" || left() == 0) break
    to_review <- stretch_steps - now$training$done %% stretch_steps
    state <- with_room(now$training, min(to_review, left()))
    if (backtrack) state <- open_stretch(state)
    settings <- policy$settings
    settings$rate <- settings$rate * setback_factor^length(state$setbacks)
    stretch <- with_point_in_errors(evaluator, advance(
      run, keep_training, .Call(C_train_policy, evaluator, settings, state)
    ))
    list2env(if (backtrack) review_stretch(stretch, settings) else stretch, run)
  }
}
