# Targets whose density rises without end, so that their mass has no last place to be.

# With no mode to lean on, the proposal must have shown that it follows the target to its end.
is_unfollowed_funnel <- function(run, beyond = 0) {
  variances <- run$mixture$variances
  newest <- utils::tail(variances, funnel_rounds[["least"]] / 2)
  reached <- length(variances) >= funnel_rounds[["least"]] && sum(beyond) < most_beyond &&
    mean(newest < 2 * variance_level[["poor"]]) >= 1 / 2
  !reached && (is_funnel(run) || run$search$unbounded && !is_improper(run))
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
  reach <- (neck_of(run$search) - quantiles[2, ]) / (quantiles[3, ] - quantiles[1, ])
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

# While adapting, with a margin for the final draws, which are narrower.
is_funnel_unfinished <- function(run) {
  draws <- engine_draws(run)
  is_unfollowed_funnel(run, surprising_ratio * mass_beyond_neck(run, draws, weigh_draws(draws)))
}

mass_beyond_neck <- function(run, draws, weighed) {
  has_neck <- is_funnel(run) && !is.null(neck_of(run$search))
  if (has_neck && weighed$ess > least_ess) mass_beyond_draws(run, draws, weighed$weight)
}
