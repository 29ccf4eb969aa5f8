# Stopping a run by the clock.

clock <- function() as.double(unclass(Sys.time()))

# Runs `code`, and says whether it got to its end in time. Leaving by callCC() passes any handler in
# the target or in a run nested inside it.
within_time <- function(evaluator, seconds, code) {
  now <- clock()
  evaluator$started <- list(at = now, evals = evaluator$evals)
  evaluator$deadline <- now + seconds
  on.exit(evaluator$leave <- NULL)
  callCC(function(leave) {
    evaluator$leave <- leave
    code
    TRUE
  })
}

# Making the fit takes about this long for each number in its draws, up to a share of the limit.
finishing <- c(seconds = 4e-8, most_share = 0.2)

# Brings the deadline forward by the time that the fit will take to make.
leave_time_to_finish <- function(run) {
  limit <- run$control$time_limit
  if (!is.null(run$evaluator$started)) {
    held <- NROW(run$draws$x) + NROW(run$engine$x)
    planned <- if (keeps_all(run$control)) run$state[["final"]]$draws
    reserve <- min(finishing * c(max(held, planned) * run$target$dim, limit))
    run$evaluator$deadline <- run$evaluator$started$at + limit - reserve
  }
}

is_late <- function(evaluator) clock() >= evaluator$deadline

stop_if_late <- function(evaluator) {
  if (is_late(evaluator) && !is.null(evaluator$leave)) evaluator$leave(FALSE)
}

# Also called from C, once a second and at the deadline.
attend_to_run <- function(evaluator, ...) {
  stop_if_late(evaluator)
  report_progress(evaluator)
}

# How many more evaluations fit before a share of the time limit has passed, at the rate so far. The
# first moments say too little about that rate, and a checkpoint makes the limit a mere pause.
evals_in_time <- function(run, share = 1) {
  started <- run$evaluator$started
  limit <- run$control$time_limit
  elapsed <- if (limit < Inf) clock() - (started$at %||% Inf) else 0
  if (!is.null(run$control$checkpoint) || elapsed < limit / 20) {
    return(Inf)
  }
  floor(max(share * limit - elapsed, 0) * (evals_used(run) - started$evals) / elapsed)
}

warn_out_of_time <- function(control, evals, remedy) {
  warn(
    "time",
    sprintf(
      "The time limit of %s s ended the run after %s.",
      format(control$time_limit), count_of(evals, "evaluation")
    ),
    if (is.null(control$checkpoint)) remedy else "Repeat the call to go on from the checkpoint."
  )
}
