#' Compress a fit to a few weighted points
#'
#' Cuts the draws into boxes, and replaces each box by one point with all its weight: the compressed
#' Monte Carlo of Martino and Elvira (2021). Use it to push a posterior through a costly function,
#' where it does much better than as many resampled draws.
#'
#' The box that loses most is cut next, through its mean and across its widest parameter, measured
#' in posterior standard deviations. A box of weight a and variance v loses `a * v` when its mean
#' stands for it, and `a^2 * v` when a draw does.
#'
#' @param fit An [ais_fit].
#' @param n A whole number: how many points to return. There are fewer if the fit has fewer distinct
#'   draws of positive weight.
#' @param summary A string: the point that stands for a box. `"mean"` keeps the posterior mean
#'   exactly, but understates the spread. `"draw"` picks one of its draws by weight, which on
#'   average keeps the mean of every function.
#' @return A data frame with the parameters and `.log_weight`. The mean of `exp(.log_weight)` is the
#'   fit's evidence, to rounding error.
#' @references Martino and Elvira (2021). Compressed Monte Carlo with application in particle
#'   filtering. *Information Sciences* 553.
#' @seealso [ais_resample()] for equally weighted draws.
#' @examples
#' fit <- ais(function(x) 2 * log(x) - x, c(rate = 1), lower = 0)
#' few <- ais_compress(fit, 8)
#' few
#' c(log(mean(exp(few$.log_weight))), ais_evidence(fit)$log_z)
#' @export
ais_compress <- function(fit, n, summary = "mean") {
  fit <- check_fit(fit, needs = "some")
  check_count(n, "n", most = 1e5)
  check_choice(summary, "summary", c("mean", "draw"))
  weight <- positive_weights(fit)
  x <- fit$draws$x[weight > 0, , drop = FALSE]
  weight <- weight[weight > 0]
  sd <- weighted_means(fit, fit$draws$x)$sd
  scaled <- t(t(x) / ifelse(is.finite(sd) & sd > 0, sd, 1))
  cell <- .Call(C_partition, scaled, weight, n, if (summary == "mean") 1 else 2)
  mass <- unname(rowsum(weight, cell)[, 1])
  points <- if (summary == "mean") {
    rowsum(x * (weight / mass[cell]), cell)
  } else {
    # The least of exponential variables, whose rates are the weights, is a pick by weight.
    ranked <- order(cell, log(stats::rexp(length(weight))) - log(weight))
    x[ranked[!duplicated(cell[ranked])], , drop = FALSE]
  }
  log_weight <- log(mass) + log(length(mass)) + weigh_draws(fit$draws)$log_z -
    log_prior_mass(fit$target)
  data.frame(points, .log_weight = log_weight, row.names = NULL, check.names = FALSE)
}
