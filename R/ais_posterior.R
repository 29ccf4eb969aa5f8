#' Combine a likelihood and a prior
#'
#' The result carries its prior, so [ais()] needs no starting point, and the evidence is the
#' model's marginal likelihood. The likelihood is never called where the prior is zero.
#'
#' @param log_likelihood A function giving the log likelihood, constants included. Its first
#'   argument is a named numeric vector.
#' @param prior A distribution from [ais_prior()], [ais_mixture()] or [ais_distribution()]. It
#'   supplies the parameters' names and bounds.
#' @param ... Further arguments to `log_likelihood`.
#' @inheritParams ais_target
#' @return A list of class `ais_target`.
#' @examples
#' model <- ais_posterior(
#'   function(p, y) sum(dpois(y, p["rate"], log = TRUE)),
#'   prior = ais_prior(rate ~ gamma(2, 1)),
#'   y = discoveries
#' )
#' ais(model)
#' @export
ais_posterior <- function(log_likelihood, prior, ..., vectorized = FALSE) {
  args <- exact_dots()
  check_function(log_likelihood, "log_likelihood")
  prior <- check_distribution(prior, "prior")
  names <- names(prior[["fixed"]]) %||% prior$names
  dim <- if (is.null(names)) prior$dim else length(names)
  set_prior(new_target(log_likelihood, args, vectorized, dim, names), prior)
}
