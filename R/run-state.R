# A run is the working form of a fit: an environment that the stages of a sampler update. It holds
# its target and control without their `classes`, since `$` on an object first looks for a method.
new_run <- function(method, target, control, state, unconstrained = FALSE, cache = NULL) {
  if (!is.null(control$checkpoint)) control$checkpoint <- writable_path(control$checkpoint)
  classes <- list(target = oldClass(target), control = oldClass(control))
  target <- unclass(target)
  control <- unclass(control)
  target$prior_mass <- prior_mass_of(target, control)
  list2env(parent = emptyenv(), list(
    method = method, target = target, control = control, classes = classes, state = state,
    engine = NULL, draws = NULL,
    evaluator = new_evaluator(target, control, unconstrained, cache = cache),
    unconstrained = unconstrained, finished = FALSE,
    digest = NULL, proposal_evals = NULL, out_of_time = FALSE
  ))
}

# The run's "target" or "control", as an object again.
object_in <- function(run, name) {
  object <- run[[name]]
  if (!is.object(object)) oldClass(object) <- run$classes[[name]]
  object
}

resume_run <- function(fit, control) {
  run <- new_run(fit$method, fit$target, control, fit$state, fit$unconstrained, fit$journal)
  restore_run(run, c(fit[c("state", "engine", "digest")], fit$diagnostics))
  run
}

changing_parts <- c("state", "engine", "draws", "digest", "proposal_evals")

restore_run <- function(run, snapshot) {
  for (name in changing_parts) run[[name]] <- snapshot[[name]]
  run$evaluator$evals <- snapshot$evals
  run$evaluator$nan_count <- snapshot$nan_count
}

# `update(run, value)` gives the run with the value of `code`, a call of C. If that is stopped, the
# same is done with its work so far, by salvage().
advance <- function(run, update, code) {
  evaluator <- run$evaluator
  evaluator$salvage <- function(value) keep_record(update(run, value))
  value <- code
  evaluator$salvage <- evaluator$unfinished <- NULL
  keep_record(update(run, value))
}

salvage <- function(evaluator) {
  unfinished <- evaluator$unfinished
  evaluator$unfinished <- NULL
  if (!is.null(unfinished) && !is.null(evaluator$salvage)) {
    evaluator$salvage(.Call(C_copy_unfinished, unfinished))
  }
}

# Samplers call this wherever starting again from the run's state would lead to the same result.
reach_safe_point <- function(run) {
  if (run$control$time_limit < Inf) leave_time_to_finish(run)
  if (!is.null(run$evaluator$dispatcher)) take_snapshot(run$evaluator, snapshot_of(run))
}

snapshot_of <- function(run) {
  c(
    list(method = run$method, target = object_in(run, "target")),
    mget(c("unconstrained", "finished", changing_parts), run),
    list(control = without_checkpoint(object_in(run, "control"))), evaluation_counts(run)
  )
}

# A second evaluator of the run's target, which shares its workers, checkpoint and time limit.
side_evaluator <- function(run, unconstrained = FALSE) {
  list2env(evaluation_counts(run), run$evaluator)
  run$side_evaluator <- new_evaluator(run$target, run$control, unconstrained)
  list2env(mget(c("dispatcher", "deadline", "leave"), run$evaluator), run$side_evaluator)
}

evaluation_counts <- function(run) {
  sapply(c("evals", "nan_count"), simplify = FALSE, function(count) {
    run$evaluator[[count]] + (run$side_evaluator[[count]] %||% 0)
  })
}

# Where ais() is told to look does not change what it estimates, and a tolerance decides its `ess`.
join_checkpoint <- function(run) {
  ignored <- c("candidates", "covering", if (!is.null(run$state[["tolerance"]])) "ess")
  settings <- c(run$state[!names(run$state) %in% ignored], evals_used(run))
  problem <- describe_problem(run$method, run$target, settings, run$control)
  snapshot <- open_checkpoint(run$evaluator, run$control, problem)
  if (!is.null(snapshot)) {
    restore_run(run, snapshot)
    # Saved work stays in the coordinates in which it was begun.
    run$target$box$far <- run$evaluator$box$far <- snapshot$target$box$far
  }
  reach_safe_point(run)
}

# Runs `code` with the run's checkpoint, progress bar and time limit, and returns `result(run)`.
supervise <- function(run, result, code) {
  if (!is.null(run$control$checkpoint)) join_checkpoint(run)
  if (run$control$progress) start_progress(run$evaluator, environment())
  run$finished <- keeping_work(
    within_time(run$evaluator, run$control$time_limit, with_point_in_errors(run$evaluator, code)),
    so_far = conclude(run, result)
  )
  run$out_of_time <- !run$finished
  if (run$finished) reach_safe_point(run)
  fit <- cut_prior_where_undefined(conclude(run, result))
  if (run$out_of_time) {
    remember_stopped(fit)
    warn_out_of_time(run$control, evals_used(run), "`ais_continue()` takes it further.")
  }
  warn_about(fit)
}

conclude <- function(run, result) {
  dispatcher <- run$evaluator$dispatcher
  save_checkpoint(dispatcher)
  salvage(run$evaluator)
  fit <- as_reported(shrink_fit(result(run), run))
  fit$journal <- batch_entries(dispatcher$cache)
  fit
}

# The engine's complete iterations, on the target's own scale.
engine_draws <- function(run) {
  state <- run$engine %||% new_engine_state(NULL, run$target$dim)
  state <- keep_rows(state, complete_rows(state))
  draws <- list(
    x = state$x, log_weight = .Call(C_log_ratios, state$log_target, state$log_proposal),
    log_target = state$log_target,
    iter = row_iterations(state$sizes[seq_len(state$done)]),
    proposal = state$component + 1L
  )
  if (run$unconstrained) {
    mapped <- constrain(state$x, run$target$box)
    draws$x <- mapped$x
    draws$log_target <- .Call(C_log_ratios, state$log_target, mapped$log_jacobian)
  }
  if (is.null(dimnames(draws$x)[[2]])) dimnames(draws$x) <- list(NULL, run$target$names)
  draws
}

no_draws <- function(names) {
  list(
    x = matrix(0, 0, length(names), dimnames = list(NULL, names)), log_weight = numeric(),
    log_target = numeric(), iter = integer(), proposal = integer()
  )
}
