# From the draws that ais() has banked to those of its fit.

batched_draws <- function(run) {
  draws <- run$draws
  places <- draws_folded(run) + seq_along(draws$log_weight)
  draws$iter <- draws$batch <- as.integer((places - 1) %% run$state$final$batches + 1)
  draws
}

# The log evidence, its standard error if draws were independent, and the ESS.
weigh_banked <- function(run) {
  held <- weigh_draws(run$draws)
  if (is.null(run$digest)) {
    return(held)
  }
  folded <- run$digest$groups
  parts <- rbind(folded[, 2:3], c(held$log_sum, held$ess))
  pooled <- pool_tallies(parts, nrow(parts))
  n <- draws_banked(run)
  ess <- if (pooled[1] > -Inf) pooled[2] else 0
  list(log_z = pooled[1] - log(n), se = sqrt(max(1 / ess - 1 / n, 0)), ess = ess)
}

# What can only be told from the draws themselves.
review_draws <- function(run, draws) {
  weighed <- weigh_draws(draws)
  list(
    n = nrow(draws$x), modes = mode_table(run$state$modes, run$target, draws),
    beyond = if (run$state$stage == "estimate") mass_beyond_neck(run, draws, weighed),
    problems = if (weighed$ess > 0) precision_problem(draws$x, weighed, run$target$box)
  )
}

# The review is of the most draws that were ever held at once.
fold_banked <- function(run) {
  draws <- batched_draws(run)
  review <- run$state$final$review
  if (is.null(run$digest) || nrow(draws$x) > review$n) review <- review_draws(run, draws)
  running <- folded(run, draws, draws$batch, run$state$final$batches)
  parts <- list(digest = running, draws = subset_draws(run$draws, integer()))
  update_run(run, parts, list(final = replace(run$state$final, "review", list(review))))
}

# The banked draws, with the control variate's factors in their weights.
controlled_draws <- function(run) {
  final <- run$state$final
  if (needs_folding(run, nrow(run$draws$x))) {
    fold_banked(run)
    totals <- exp(run$digest$groups[, 2] - final$pilot$log_z)
    run$digest$log_factors <- control_log_factors(final, totals)
    return(running_draws(run$digest, draws_to_keep(run$control)))
  }
  draws <- batched_draws(run)
  totals <- batch_totals(exp(draws$log_weight - final$pilot$log_z), final$batches)
  run$state$final$log_factors <- control_log_factors(final, totals)
  draws$log_weight <- draws$log_weight + run$state$final$log_factors[draws$batch]
  draws
}

final_draws <- function(run) {
  bank_draws(run)
  draws <- controlled_draws(run)
  if (is.null(run$digest)) run$state$final$review <- review_draws(run, draws)
  draws
}

# The standard error that the fit would now report.
final_se <- function(run) {
  draws <- controlled_draws(run)
  weighed <- weigh_draws(draws)
  neck <- run$state$final$review$beyond
  if (is.null(run$digest)) neck <- mass_beyond_neck(run, draws, weighed)
  allow_for_unseen(run, weighed, profile_of(run, draws, weighed), neck)$se
}

# The reverse, for continuing.
raw_draws <- function(fit) {
  draws <- fit$draws[c("x", "log_weight", "log_target", "iter", "proposal")]
  if (!is.null(fit$digest)) {
    return(subset_draws(draws, integer()))
  }
  draws$log_weight <- draws$log_weight - fit$state$final$log_factors[draws$iter]
  draws
}
