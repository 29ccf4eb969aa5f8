#' Equally weighted draws from a fit
#'
#' Picks draws in proportion to their weights, for tools that cannot use weights. Resampling adds
#' noise and repeats some draws, so take estimates from the fit itself where you can. Each call
#' picks afresh, whereas [as.matrix()][ais_fit] always gives the same draws.
#'
#' @param fit An [ais_fit].
#' @param n A whole number: how many draws to return. More than the effective sample size adds
#'   little.
#' @param resampler A string: `"systematic"`, `"stratified"`, `"residual"` or `"multinomial"`. The
#'   last picks independently; the others repeat fewer draws.
#' @return A numeric matrix with `n` rows, in random order, and a column for each parameter.
#' @examples
#' fit <- ais(function(x) dgamma(x, 3, log = TRUE), c(rate = 1), lower = 0)
#' hist(ais_resample(fit, 1000))
#' @export
ais_resample <- function(fit, n = 1000, resampler = "systematic") {
  fit <- check_fit(fit, needs = "some")
  check_count(n, "n", least = 0)
  check_choice(resampler, "resampler", resamplers)
  fit$draws$x[resampled_rows(fit, n, resampler), , drop = FALSE]
}

resamplers <- c("systematic", "stratified", "residual", "multinomial")

resampled_rows <- function(fit, n, resampler) {
  check_storage(n, ncol(fit$draws$x), "Lower `n`.")
  weight <- positive_weights(fit)
  # Draws are stored in a regular pattern, with which evenly spaced picks could fall into step.
  shuffled <- sample.int(length(weight))
  picks <- shuffled[.Call(C_resample, weight[shuffled], n, resampler)]
  picks[sample.int(n)]
}
