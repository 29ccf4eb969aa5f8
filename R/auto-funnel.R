# Targets whose density rises without end, so that their mass has no last place to be.

# With no mode to lean on, the proposal must have shown that it follows the target to its end.
is_unfollowed_funnel <- function(run, beyond = 0) {
  strategy <- strategy_for(run)
  rising <- strategy$has_neck || strategy$is_proper && "no summit" %in% run$state$search$strays
  newest_first <- rev(run$state$adaptation$variances)
  good <- newest_first[seq_len(followed[["rounds"]])] < followed[["variance"]]
  reached <- length(newest_first) >= strategies$funnel$least_rounds &&
    sum(good) >= followed[["good"]] && sum(beyond) < most_beyond
  rising && !reached
}

funnel_problem <- function(run, beyond) {
  if (is_unfollowed_funnel(run, beyond)) {
    c(no_mode = paste(
      "The density rises without a mode, as in a funnel, and the draws have not reached its end.",
      "Raise `max_evals` and `ess`, or try a non-centred parameterisation."
    ))
  }
}

# Where a mode search ended: short of any mode, or at one with next to no mass.
neck_of <- function(search) search$neck %||% centres_of(search$modes)[1, ]

# The share of the mass that may lie further down the neck than the draws reach. The tail of the
# parameter that leads there is extended as an exponential, from where the draws are plentiful. Its
# shortfall is taken at several depths, since a stray draw can lie far below a missed stretch.
mass_beyond_draws <- function(run, draws, weight) {
  free <- unconstrain(draws$x, run$target$box)
  quantiles <- .Call(C_weighted_quantiles, free, weight, c(0.25, 0.5, 0.75))
  reach <- (neck_of(run$state$search) - quantiles[2, ]) / (quantiles[3, ] - quantiles[1, ])
  lead <- which.max(abs(reach))
  if (length(lead) == 0) {
    return(0)
  }
  levels <- c(tail_levels$plentiful, tail_levels$sparse)
  downwards <- sign(reach[lead]) * free[, lead, drop = FALSE]
  depth <- .Call(C_weighted_quantiles, downwards, weight, 1 - levels)
  expected <- levels[2] * (levels[2] / levels[1])^((depth - depth[2]) / (depth[2] - depth[1]))
  shortfall <- expected - levels
  max(shortfall[shortfall > clear_shortfall | levels == min(levels)], 0, na.rm = TRUE)
}

mass_beyond_neck <- function(run, draws, weighed) {
  has_neck <- strategy_for(run)$has_neck && !is.null(neck_of(run$state$search))
  if (has_neck && weighed$ess > least_ess) mass_beyond_draws(run, draws, weighed$weight)
}
