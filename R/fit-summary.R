#' Posterior summaries
#'
#' All of these use the draws' weights. Quantiles interpolate between the midpoints of the sorted
#' draws' weights.
#'
#' @section Heavy tails:
#' Draws always have a mean and an sd, even when the posterior has none, as under a Cauchy tail. So
#' `summary()`, `coef()`, `vcov()`, `print()` and [ais_expect()] give `NA`, and say why, when the
#' outer quantiles spread as under a tail probability no steeper than `1 / x^1.25` (for the mean) or
#' `1 / x^2.6` (for the sd). This sees only as far out as the draws reach, and needs an effective
#' sample size of some thousands.
#'
#' @param x,object An [ais_fit].
#' @param probs Numbers between 0 and 1: the probabilities of the quantiles.
#' @param parm A character or numeric vector: which parameters. By default, all.
#' @param level A number between 0 and 1: the posterior probability of the interval.
#' @param type A string: `"equal-tailed"`, or `"hdi"` for the shortest interval, which is the one of
#'   highest density if the parameter has one mode. Its ends are noisier than quantiles.
#' @param ... Not used.
#' @return
#' * `summary()`: a data frame with a row for each parameter, and the columns `variable`, `mean`,
#'   `sd`, `mcse_mean` (the standard error of `mean`), and one for each of `probs`, which by default
#'   are `q5`, `median` and `q95`.
#' * `coef()`: the posterior means, as a named vector.
#' * `vcov()`: the posterior covariance matrix.
#' * `quantile()`: a matrix with a row for each parameter and a column for each probability.
#' * `confint()`: the same for the ends of credible intervals.
#' @examples
#' fit <- ais(function(x) sum(dgamma(x, c(2, 9), log = TRUE)), c(a = 1, b = 1), lower = 0)
#' summary(fit)
#' vcov(fit)
#' confint(fit, "b", level = 0.9)
#' qgamma(c(0.05, 0.95), 9)
#' confint(fit, "b", level = 0.9, type = "hdi")
#' @export
summary.ais_fit <- function(object, ..., probs = c(0.05, 0.5, 0.95)) {
  object <- check_fit(object, "object", needs = "summaries")
  warn_if_ignored(..., harmless = c("maxsum", "digits"))
  check_probabilities(probs, "probs")
  means <- parameter_means(object)
  warn_if_heavy(means, colnames(object$draws$x), sd = TRUE)
  summary_table(object, means, unique(c(probs)))
}

summary_table <- function(fit, means, probs = c(0.05, 0.5, 0.95)) {
  means <- without_heavy(means)
  quantiles <- quantile(fit, probs)
  quantiles <- lapply(seq_along(probs), function(k) quantiles[, k])
  names(quantiles) <- ifelse(probs == 0.5, "median", sprintf("q%.7g", 100 * probs))
  columns <- list(
    variable = colnames(fit$draws$x), mean = means$mean, sd = means$sd, mcse_mean = means$se
  )
  new_estimates(c(columns, quantiles), fit)
}

#' @rdname summary.ais_fit
#' @export
coef.ais_fit <- function(object, ...) {
  object <- check_fit(object, "object", needs = "summaries")
  warn_if_ignored(..., harmless = "complete")
  means <- parameter_means(object)
  warn_if_heavy(means, colnames(object$draws$x))
  stats::setNames(without_heavy(means)$mean, colnames(object$draws$x))
}

#' @rdname summary.ais_fit
#' @export
vcov.ais_fit <- function(object, ...) {
  object <- check_fit(object, "object", needs = "summaries")
  warn_if_ignored(..., harmless = "complete")
  x <- object$draws$x
  covariance <- object$digest$covariance %||% .Call(C_weighted_covariance, x, weights(object))
  if (object$diagnostics$ess == 0) covariance[] <- NA
  missing <- parameter_means(object)$missing
  warn_if_heavy(list(missing = missing), colnames(x), sd = TRUE)
  covariance[missing > 0, ] <- covariance[, missing > 0] <- NA
  dimnames(covariance) <- list(colnames(x), colnames(x))
  covariance
}

#' @rdname summary.ais_fit
#' @export
quantile.ais_fit <- function(x, probs = c(0.05, 0.25, 0.5, 0.75, 0.95), ...) {
  x <- check_fit(x, "x", needs = "summaries")
  check_probabilities(probs, "probs")
  check_no_dots(...)
  table <- t(if (is.null(x$digest)) {
    .Call(C_weighted_quantiles, x$draws$x, weights(x), as.double(probs))
  } else {
    running_quantiles(x$digest, as.double(probs))
  })
  table[is.nan(table)] <- NA
  dimnames(table) <- list(colnames(x$draws$x), sprintf("%.7g%%", 100 * probs))
  table
}

#' @rdname summary.ais_fit
#' @export
confint.ais_fit <- function(object, parm = NULL, level = 0.95, ..., type = "equal-tailed") {
  object <- check_fit(object, "object", needs = "summaries")
  check_level(level, "level")
  check_no_dots(...)
  check_choice(type, "type", c("equal-tailed", "hdi"))
  chosen <- select_parameters(object, parm, "parm")
  if (type == "hdi") {
    return(shortest_intervals(object, level)[chosen, , drop = FALSE])
  }
  table <- quantile(object, (1 + c(-level, level)) / 2)[chosen, , drop = FALSE]
  colnames(table) <- sub("%", " %", colnames(table), fixed = TRUE)
  table
}

# The mass below a shortest interval is sought in this many steps. The widths are nearly flat around
# the least, so they are first averaged over this many steps either side.
hdi_steps <- 200
hdi_smoothing <- 30

shortest_intervals <- function(fit, level) {
  below <- seq(0, 1 - level, length.out = hdi_steps + 1)
  ends <- quantile(fit, c(below, pmin(below + level, 1)))
  steps <- seq_along(below)
  # The window narrows towards the ends, where a density that is highest at a bound has its least.
  reach <- pmin(hdi_smoothing, (steps - 1) %/% 2, (length(steps) - steps) %/% 2)
  intervals <- t(apply(ends, 1, function(own) {
    total <- cumsum(c(0, own[-steps] - own[steps]))
    best <- which.min((total[steps + reach + 1] - total[steps - reach]) / (2 * reach + 1))[1]
    own[best + c(0, length(steps))]
  }))
  dimnames(intervals) <- list(rownames(ends), c("lower", "upper"))
  intervals
}

select_parameters <- function(fit, which, name) {
  names <- colnames(fit$draws$x)
  which <- which %||% names
  known <- if (is.numeric(which)) seq_along(names) else if (is.character(which)) names
  check_that(
    which, length(which) > 0 && !is.null(known) && all(which %in% known), name,
    paste("pick from the parameters", format_names(names))
  )
  match(which, known)
}
