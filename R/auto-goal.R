# What a run of ais() aims for: an effective sample size, or a `tolerance` for the standard error of
# the log evidence. With a tolerance, the state's `ess` only sets the effort of searching.

read_goal <- function(ess, control) {
  tolerance <- control[["tolerance"]]
  if (!is.null(tolerance)) ess <- draws_for_tolerance(tolerance, usual_variance)
  list(ess = ess, tolerance = tolerance)
}

# Mirrored pairs and the control variate cancel much of a small variance. And the error of Sobol'
# points falls faster than that of independent draws, once there are enough.
draws_for_tolerance <- function(tolerance, variance) {
  uncancelled <- variance * (uncancelled_share + variance) / (1 + variance)
  independent <- uncancelled / (safe_tolerance * tolerance)^2
  even <- sobol_gain[["from"]] * (independent / sobol_gain[["from"]])^sobol_gain[["power"]]
  max(min(independent, even), least_final_draws * (1 + variance))
}

# The final draws that the goal needs, if their weights have this variance.
draws_for_goal <- function(run, variance) {
  if (is.null(run$state$tolerance)) {
    return(run$state$ess * (ess_margin + variance))
  }
  draws_for_tolerance(run$state$tolerance, variance)
}

# A heavy draw raises both the estimate and its error. So a run that goes on until the error is
# small dilutes such draws, and ends too low. If the weights are uneven, the first look comes late
# enough to be the last, as a rule. That is decided by earlier draws, which cannot bias the result.
draws_before_looking <- function(run) {
  tolerance <- run$state$tolerance
  variance <- last_variance(run)
  if (is.null(tolerance) || variance < first_look[["uneven"]]) {
    return(0)
  }
  wanted <- first_look[["of_independent"]] * variance / (safe_tolerance * tolerance)^2
  min(wanted, first_look[["of_adapting"]] * spent_adapting(run))
}

# The variance below which a more elaborate proposal would not repay its fitting.
good_enough <- function(run) {
  if (is.null(run$state$tolerance)) {
    return(good_variance[[if (is.finite(run$state$ess)) "goal" else "budget"]])
  }
  draws <- max(cheap_draws * c(1, evals_used(run)))
  variance <- draws * (safe_tolerance * run$state$tolerance)^2
  min(max(variance, good_variance[["budget"]]), poor_variance)
}

# How many times the final draws so far the goal needs, or 1 if it is met. Every look at the
# standard error is a chance to stop at one that is too small, so the next look is meant to be last.
times_short <- function(run) {
  ess <- max(weigh_banked(run)$ess, 1)
  tolerance <- run$state$tolerance
  if (is.null(tolerance)) {
    return(max(min(run$state$ess / ess, if (is.finite(run$state$ess)) most_extension else Inf), 1))
  }
  excess <- max(final_se(run) / (safe_tolerance * tolerance), sqrt(least_ess / ess), na.rm = TRUE)
  if (excess <= 1) 1 else min(overshoot * excess^2, most_extension)
}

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
