# What a run of ais() aims for: an effective sample size, or a `tolerance` for the standard error of
# the log evidence. With a tolerance, the record's `ess` only sets the effort of searching.

read_goal <- function(ess, control) {
  tolerance <- control[["tolerance"]]
  if (!is.null(tolerance)) ess <- draws_for_tolerance(tolerance, usual_variance())
  list(ess = ess, tolerance = tolerance)
}

# Mirrored pairs and the control variate cancel much of a small variance. And the error of Sobol'
# points falls faster than that of independent draws, once there are enough.
draws_for_tolerance <- function(tolerance, variance) {
  uncancelled <- variance * (uncancelled_share + variance) / (1 + variance)
  independent <- uncancelled / (safe_tolerance * tolerance)^2
  even <- sobol_gain[["from"]] * (independent / sobol_gain[["from"]])^sobol_gain[["power"]]
  max(min(independent, even), least_final_draws() * (1 + variance))
}

# Of the weights from the first proposal for an ordinary posterior.
usual_variance <- function() variance_level[["poor"]] / 2

# Enough for an effective sample size that is not flagged.
least_final_draws <- function() least_ess * (1 + portion[["minor"]])

# The final draws that the goal needs, if their weights have this variance.
draws_for_goal <- function(run, variance) {
  if (is.null(run$tolerance)) {
    return(run$ess * (1 + variance_level[["fine"]] + variance))
  }
  draws_for_tolerance(run$tolerance, variance)
}

# The standard error of the log evidence at which chains stop: that of `ess` independent draws.
goal_se <- function(run) {
  if (is.null(run$tolerance)) 1 / sqrt(run$ess) else safe_tolerance * run$tolerance
}

goal_ess <- function(run) if (is.null(run$tolerance)) run$ess else 0

warn_if_short <- function(fit) {
  found <- fit$diagnostics
  if (!fit$finished || !found$reliable || reached_goal(fit)) {
    return()
  }
  shortfall <- if (is.null(fit$state$tolerance)) {
    sprintf(
      "The effective sample size is %s, short of `ess` = %s",
      format_count(floor(found$ess)), format_count(fit$state$ess)
    )
  } else {
    sprintf(
      "The standard error is %s, above `tolerance` = %s",
      format(weigh_draws(fit$draws)$se, digits = 2), format(fit$state$tolerance)
    )
  }
  warn(
    "budget", sprintf("%s, after %s.", shortfall, count_of(found$evals, "evaluation")),
    "The standard errors still hold. For smaller ones, use `ais_continue()`."
  )
}

reached_goal <- function(fit) {
  if (is.null(fit$state$tolerance)) {
    return(is.infinite(fit$state$ess) || fit$diagnostics$ess >= fit$state$ess)
  }
  isTRUE(weigh_draws(fit$draws)$se <= fit$state$tolerance)
}
