# What to do when the final draws expose mass that the proposal nearly missed.

# The current segment's draws on the free scale, if their weights vary far more than expected.
exposing_draws <- function(run) {
  segment <- run$state$final$segment
  rows <- seq_along(run$draws$log_weight)
  rows <- rows[draws_folded(run) + rows > segment$start]
  if (length(rows) < least_exposing_draws || !strategy_for(run)$is_proper ||
    draws_banked(run) < least_segment_growth * segment$start) {
    return(NULL)
  }
  weighed <- .Call(C_normalise, run$draws$log_weight[rows])
  variance <- length(rows) / weighed$ess - 1
  as_expected <- variance < sum(unexpected_variance * c(1, segment$variance)) &&
    max(weighed$weight)^2 * weighed$ess < unexpected_top_share
  if (weighed$ess == 0 || as_expected) {
    return(NULL)
  }
  rows <- rows[is.finite(rowSums(run$draws$x[rows, , drop = FALSE]))]
  x <- unconstrain(run$draws$x[rows, , drop = FALSE], run$target$box)
  source <- .Call(C_rough_log_density, next_proposal(run$engine), x, run$control$threads)
  list(x = x, log_weight = run$draws$log_weight[rows], log_source = source, variance = variance)
}

# Dropping draws because some were heavy biases the evidence downwards. So it is kept for when
# they are worthless, and the alternative is no answer at all.
draws_are_worthless <- function(run) {
  made <- draws_made(run)
  weigh_banked(run)$ess < worthless_ess_share * made && evals_left(run) > 2 * made &&
    sum(run$state$restarts) < most_restarts
}

# Refits the proposal and starts a new segment. Every draw keeps the weight that it was given, so
# the evidence stays unbiased. Returns an outcome if the stage must be left instead.
refit_if_uncovered <- function(run) {
  # A refit cannot be stopped by the clock, and is of no use without time for the draws after it.
  pool <- if (evals_in_time(run) > draws_made(run)) exposing_draws(run)
  if (is.null(pool)) {
    return(NULL)
  }
  heaviest <- pool$x[which.max(pool$log_weight), ]
  if (pool$variance > unexpected_variance[["base"]] && reveals_mode(run, heaviest)) {
    return("new_mode")
  }
  if (draws_are_worthless(run)) {
    return("uncovered")
  }
  run$state$adaptation$core <- refit_mixture(run, run$state$adaptation, pool)$core
  variance <- max(pool$variance, refitted_variance[["segment"]])
  update_run(run, new_segment(run, run$state$final, variance, draws_banked(run)))
  NULL
}

drop_draws <- function(run) c(with_new_modes(run), list(engine = NULL, draws = NULL, digest = NULL))

adapt_again <- function(run) {
  plan <- run$state$adaptation
  pool <- exposing_draws(run)
  variances <- c(plan$variances, max(pool$variance, refitted_variance[["restart"]]))
  parts <- adapt_from(run, refit_mixture(run, plan, pool)$core, plan$anchors, variances)
  parts$state$audit <- run$state$audit %||% new_audit()
  parts$state$audit$done <- setdiff(parts$state$audit$done, "chains")
  parts$state$restarts <- sum(run$state$restarts) + 1
  parts
}
