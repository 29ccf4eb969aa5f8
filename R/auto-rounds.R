# How large the rounds of adapting are, and when they end.

last_variance <- function(run) {
  variances <- run$state$adaptation$variances
  if (length(variances) > 0) variances[[length(variances)]] else 1
}

large_round <- function(run) {
  max(large_pool[["least"]], large_pool[["per_squared_dim"]] * run$target$dim^2)
}

spent_adapting <- function(run) {
  plan <- run$state$adaptation
  plan$allowance - (plan$last_eval - evals_used(run))
}

is_mending <- function(plan) length(plan$variances) < sum(plan$mend_until)

# Rounds double in size every second time.
round_size <- function(run, plan) {
  rounds <- length(plan$variances)
  first <- max(first_round * c(1, run$target$dim, length(run$state$modes)))
  first <- max(min(first, first_round_share * plan$allowance), smallest_round)
  size <- min(2^floor(log2(first) + rounds / 2), 2^ceiling(log2(2 * large_round(run))))
  if (!is.null(run$state$tolerance) && strategy_for(run)$small_rounds == 0) {
    wanted <- draws_for_goal(run, if (rounds > 0) last_variance(run) else usual_variance)
    least <- for_dim(least_round, run$target$dim) * max(length(run$state$modes), 1)
    size <- min(size, 2^round(log2(max(round_share * wanted * 2^(rounds / 2), least))))
  }
  if (is_mending(plan)) size <- min(size, mending[["size"]])
  small <- max(small_round, small_round_growth * first)
  if (rounds < strategy_for(run)$small_rounds) min(size, small) else size
}

# The final draws that another round would save, if it gained as much as the last one did.
expected_saving <- function(run, variances) {
  now <- last_variance(run)
  # A tolerance begins with rounds too small to have shown what a map can do.
  awaits_map <- !is.null(run$state$tolerance) && length(variances) == 1
  hope <- if (awaits_map) first_hope else least_hope * min(now, 1)
  gain <- min(max(log(rev(variances)[2] / now), hope, na.rm = TRUE), 1)
  wanted <- draws_for_goal(run, now)
  spare <- evals_spare(run)
  # On a fixed budget the saving is in error, which is worth as much as more draws would be.
  if (wanted >= spare) {
    return(spare * gain * now / (now + sobol_floor))
  }
  wanted - draws_for_goal(run, now * (1 - gain))
}

# Mass at the end of a ridge adds little to the variance until it has been reached. So the variance
# is believed only after some rounds, and once the ends have fitted well several times running.
is_settled <- function(run, plan) {
  strategy <- strategy_for(run)
  now <- last_variance(run)
  # A short run's final draws are as good a second opinion as another round would be.
  short <- strategy$small_rounds == 0 && min(draws_for_goal(run, now), evals_spare(run)) < short_run
  least <- max(if (short) 1 else strategy$least_rounds, if (now > poor_variance) poor_rounds)
  length(plan$variances) >= least &&
    max(rev(plan$ends)[seq_len(strategy$ends_passes)], 0, na.rm = TRUE) <= poor_variance &&
    now <= bad_variance
}

# The one rule for when to stop, which is when this gives 0. A round is made if there is room, and
# it saves more than it costs or is owed: to a hole that is being mended, to a funnel that would
# be flagged, or to a fit that has neither settled nor had its share of the effort.
next_round_size <- function(run) {
  plan <- run$state$adaptation
  size <- round_size(run, plan)
  left <- plan$last_eval - evals_used(run)
  room <- min(
    left, adapting_share * evals_spare(run), evals_in_time(run, adapting_share),
    pool_share * most_draws(run$target$dim) - nrow(run$engine$x)
  )
  if (size > room || length(plan$variances) >= strategy_for(run)$most_rounds) {
    return(0)
  }
  owed <- is_mending(plan) || strategy_for(run)$has_neck && is_unfollowed_funnel(run) ||
    !is_settled(run, plan) && spent_adapting(run) < unsettled_per_ess * run$state$ess
  if (owed || expected_saving(run, plan$variances) > size) size else 0
}
