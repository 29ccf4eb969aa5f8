# A control variate for the evidence (Owen and Zhou 2000).
#
# When the mixture fits well, the weights vary mostly because of the defensive components: they are
# close to Z mixture / proposal. That ratio has mean 1 exactly, so subtracting Z (ratio - 1) from
# each weight removes the variation. Z comes from the draws made while adapting, so no bias enters.

# Adds the engine's complete draws, which follow `made` earlier ones, to each batch's control total.
add_controls <- function(run, made) {
  final <- run$final
  if (final$variance >= 2 * variance_level[["poor"]]) {
    return(final$controls)
  }
  engine <- keep_rows(run$engine, complete_rows(run$engine))
  fitted <- run$mixture$fitted
  log_fitted <- .Call(C_mixture_log_density, fitted, engine$x, run$control$threads, NULL)
  excess <- expm1(log_fitted - engine$log_proposal)
  excess[is.nan(excess)] <- -1
  # A mixture has some density at its own draws, unless they lie so far out that rounding has moved
  # them off it. The ratio's mean is then not 1, and there is no control.
  excess[excess == -1 & engine$component < length(fitted$weights)] <- NaN
  final$controls + batch_totals(excess, final$batches, made)
}

# Draws are dealt to the batches in turn.
batch_totals <- function(values, batches, made = 0) {
  padded <- c(numeric(made %% batches), values, numeric(-(made + length(values)) %% batches))
  .rowSums(padded, batches, length(padded) / batches)
}

# The correction is spread over each batch's weights as a common factor, so that the evidence is
# still the mean weight, and its standard error still the spread between batches. `totals`
# are the batches' sums of weights, over the earlier estimate.
control_log_factors <- function(final, totals) {
  factors <- 1 - final$controls / totals
  if (all(is.finite(factors) & factors > 0)) log(factors) else numeric(final$batches)
}
