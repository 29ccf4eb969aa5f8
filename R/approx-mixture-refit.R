# What to do when the final draws expose mass that the mixture nearly missed.

least_refitting_draws <- function() 2 * first_round[["least"]]

# The draws from the present proposal on the free scale, if their weights vary far more than
# expected, and they are enough beside the earlier ones that refits are few.
surprising_draws <- function(run) {
  rows <- seq_along(run$draws$log_weight)
  rows <- rows[draws_folded(run) + rows > run$final$start]
  if (length(rows) < max(least_refitting_draws(), run$final$start / 2) || is_improper(run)) {
    return(NULL)
  }
  weighed <- .Call(C_normalise, run$draws$log_weight[rows])
  variance <- length(rows) / weighed$ess - 1
  is_lopsided <- max(weighed$weight)^2 * weighed$ess >= surprising_top_share
  if (weighed$ess == 0 || !is_surprising(variance, run$final$variance) && !is_lopsided) {
    return(NULL)
  }
  rows <- rows[is.finite(rowSums(run$draws$x[rows, , drop = FALSE]))]
  x <- unconstrain(run$draws$x[rows, , drop = FALSE], run$target$box)
  source <- .Call(C_rough_log_density, next_proposal(run$engine), x, run$control$threads)
  list(x = x, log_weight = run$draws$log_weight[rows], log_source = source, variance = variance)
}

# Refits the proposal for the draws to come. Every draw keeps the weight that it was given, so the
# evidence stays unbiased. Dropping draws because some were heavy would bias it downwards, which is
# kept for a new mode, or for when they are worthless and the alternative is no answer at all.
refit_if_surprised <- function(run) {
  # A refit cannot be stopped by the clock, and is of no use without time for the draws after it.
  made <- draws_made(run)
  pool <- if (evals_in_time(run) > made) surprising_draws(run)
  if (is.null(pool)) {
    return(run)
  }
  if (is_surprising(pool$variance, 0)) {
    run <- probe_draw(run, pool$x[which.max(pool$log_weight), , drop = FALSE])
    if (run$stage != "estimate") {
      return(run)
    }
  }
  refitted <- refit_mixture(run, run$mixture, pool)["fitted"]
  run$mixture <- with_refit(run$mixture, replace(run$mixture, "fitted", refitted))
  if (weigh_banked(run)$ess * variance_level[["hopeless"]] >= made || evals_left(run) <= 2 * made ||
    sum(run$mixture$restarts) >= patience) {
    return(freeze_proposal(run, max(pool$variance, variance_level[["poor"]])))
  }
  run$audit$done <- setdiff(run$audit$done, "chains")
  plan <- run$mixture
  plan$variances <- c(plan$variances, max(pool$variance, variance_level[["hopeless"]]))
  plan[c("restarts", "mend_until", "resting")] <- list(
    sum(plan$restarts) + 1, length(plan$variances) + mending_rounds, FALSE
  )
  plan$best <- NULL
  to_stage(adapt_from(run, plan), "fit")
}
