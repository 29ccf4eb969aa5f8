#' Efficient importance sampling
#'
#' Fits a normal log density to that of the target \eqn{\pi}{pi}, by weighted least squares at draws
#' from the last fit q. The next fit has the \eqn{\mu}{mu} and \eqn{\Sigma}{Sigma} that minimise
#' \deqn{\sum_i w_i \{\log \pi(x_i) - c - \log N(x_i; \mu, \Sigma)\}^2, \qquad w = \pi(x) / q(x),}{
#' sum_i w_i (log pi(x_i) - c - log N(x_i; mu, Sigma))^2,   w = pi(x) / q(x),}
#' with c free. Every iteration transforms the same random numbers, so that the fits can converge,
#' and the search stops if they do. A normal target is recovered in one iteration.
#'
#' The regression has `p = (d + 1) * (d + 2) / 2` terms for d parameters, and costs `draws * p^2`.
#' Its weights are tempered while their effective sample size is below 2p. In a direction where the
#' fit has no peak, the proposal doubles its width instead. There is a warning if the last iteration
#' needed either.
#'
#' @inheritParams ais_samplers
#' @param proposal An [ais_mixture()] with one component, to start from. A Student-t keeps its
#'   degrees of freedom and takes the fitted covariance as its scale matrix, which is safer than a
#'   normal where the target has heavy tails.
#' @param iterations A whole number: the most regressions to make.
#' @param draws A whole number: how many draws for each. By default 1000, or 10p if that is more.
#' @return An [ais_mixture()] with one component, for [ais_is()] or any named sampler.
#' @references Richard and Zhang (2007). Efficient high-dimensional importance sampling. *Journal of
#'   Econometrics* 141(2). Reviewed in Tokdar and Kass (2010), \doi{10.1002/wics.56}.
#' @family fixed-proposal methods
#' @examples
#' normal <- function(x) sum(dnorm(x, c(5, -3), c(0.1, 2), log = TRUE))
#' proposal <- ais_eis(normal, ais_mixture(c(a = 0, b = 0)), iterations = 1)
#' proposal$location
#' ais_evidence(ais_is(normal, proposal, 200))
#' @export
ais_eis <- function(target, proposal, iterations = 10, draws = NULL, control = ais_control()) {
  setup <- read_single(target, proposal, "full")
  q <- setup$proposal
  terms <- choose(q$dim + 2, 2)
  draws <- draws %||% max(1000, 10 * terms)
  check_count(iterations, "iterations")
  check_count(draws, "draws", least = 3 * terms)
  check_storage(draws, terms, "Use `ais_laplace()` for this many parameters.")
  check_control(control)
  evaluator <- new_evaluator(setup$target, control)
  standard <- ais_mixture(numeric(q$dim), df = q$df)
  z <- draw_from(standard, draws)
  ess <- 2 * terms
  fitted <- with_point_in_errors(
    evaluator, .Call(C_fit_by_eis, evaluator, q, z, log_density_of(standard, z), iterations, ess)
  )
  check_positive_draws(fitted$positive, ess)
  warn_if_rejected(evaluator)
  if (fitted$strained) warn_unsettled()
  new_mixture(fitted$proposal, q$names)
}
