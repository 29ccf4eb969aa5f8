# How large the rounds of fitting a mixture are, and when they end.

last_variance <- function(run) {
  variances <- run$mixture$variances
  if (length(variances) > 0) variances[[length(variances)]] else 1
}

largest_round <- function(run) max(large_pool * c(1, run$target$dim^2))

spent_adapting <- function(run) run$mixture$allowance - (run$mixture$last_eval - evals_used(run))

is_mending <- function(plan) length(plan$variances) < sum(plan$mend_until)

is_funnel <- function(run) length(run$modes) == 0 && !is_improper(run)

# The variance below which a more elaborate proposal would not repay its fitting. On a fixed budget
# the errors of Sobol' points fall with it. A tolerance may need too few draws to repay any.
good_enough <- function(run) {
  if (is.null(run$tolerance)) {
    return(variance_level[[if (is.finite(run$ess)) "good" else "fine"]])
  }
  variance <- max(least_final_draws(), evals_used(run) / 2) * goal_se(run)^2
  min(max(variance, variance_level[["fine"]]), variance_level[["poor"]])
}

# Rounds double in size every second time. For a tolerance they start beside the final draws. A
# poor fit gains more from many rounds than from large ones.
round_size <- function(run) {
  plan <- run$mixture
  rounds <- length(plan$variances)
  first <- max(first_round * c(1, max(run$target$dim, 2 * length(run$modes))))
  first <- max(min(first, portion[["major"]] * plan$allowance), small_batch)
  size <- min(2^floor(log2(first) + rounds / 2), 2^ceiling(log2(largest_round(run))))
  if (!is.null(run$tolerance) && !is_funnel(run)) {
    wanted <- draws_for_goal(run, if (rounds > 0) last_variance(run) else usual_variance())
    least <- 2 * for_dim(least_points, run$target$dim) * max(length(run$modes), 1)
    size <- min(size, 2^round(log2(max(portion[["minor"]] * wanted * 2^(rounds / 2), least))))
  }
  is_stepping <- is_mending(plan) || is_funnel(run) && rounds < funnel_rounds[["small"]] ||
    rounds > 0 && last_variance(run) > variance_level[["poor"]]
  if (is_stepping) min(size, max(full_round, first / portion[["major"]])) else size
}

# The final draws that a round would save, if it gained as much on the best as the last did.
expected_saving <- function(run) {
  variances <- run$mixture$variances
  now <- last_variance(run)
  # A poor fit is hoped to gain something, and so is one whose first round was too small for a map.
  hope <- min(max(now, !is.null(run$tolerance) && length(variances) == 1), 1) / 2
  gain <- min(max(if (length(variances) > 1) log(min(utils::head(variances, -1)) / now), hope), 1)
  wanted <- draws_for_goal(run, now)
  spare <- evals_spare(run)
  # On a fixed budget the saving is in error, which is worth as much as more draws would be.
  if (wanted >= spare) {
    return(spare * gain * now / (now + 2 * variance_level[["fine"]]))
  }
  wanted - draws_for_goal(run, now * (1 - gain))
}

# Mass at the end of a ridge adds little to the variance until it has been reached. So the variance
# is believed only after some rounds, and once the ends have fitted well several times running. A
# short run's final draws are as good a second opinion as another round would be.
is_settled <- function(run) {
  now <- last_variance(run)
  short <- min(draws_for_goal(run, now), evals_spare(run)) < most_points
  least <- if (is_funnel(run)) funnel_rounds[["least"]] else if (short) 1 else 2
  newest_ends <- if (!is_funnel(run)) utils::tail(run$mixture$ends, 2)
  length(run$mixture$variances) >= max(least, if (now > variance_level[["poor"]]) patience) &&
    all(newest_ends <= variance_level[["poor"]], na.rm = TRUE) && now <= variance_level[["bad"]]
}

# To a hole that is being mended, to a funnel that would be flagged, or to a fit that has neither
# settled nor had its share of the effort.
is_round_owed <- function(run) {
  is_mending(run$mixture) || is_funnel(run) && is_funnel_unfinished(run) ||
    !is_settled(run) && spent_adapting(run) < hard_effort(run)
}

# The one rule for when to stop, which is when this gives 0. A round is made if there is room, and
# it is owed or saves more than it costs. An improper target would draw the proposal outwards for
# the whole budget.
next_round_size <- function(run) {
  plan <- run$mixture
  size <- round_size(run)
  room <- min(
    c(plan$last_eval, after_share(run, "main")) - evals_used(run),
    evals_in_time(run, portion[["main"]]),
    portion[["major"]] * most_draws(run$target$dim) - nrow(run$engine$x)
  )
  rounds <- length(plan$variances)
  if (size > room || rounds >= max(most_rounds, plan$mend_until) || is_improper(run)) {
    return(0)
  }
  if (is_round_owed(run) || expected_saving(run) > size) size else 0
}
