#' Nonlinear population Monte Carlo
#'
#' One proposal, with standard weights, takes the moments of each iteration's draws:
#' \deqn{\mu' = m(W), \qquad \Sigma' = V(W).}{mu' = m(W),   Sigma' = V(W).}
#' W is clipped by default. Estimates use the weights as they were, so `transform` adds no bias.
#'
#' @inheritParams ais_amis
#' @param draws A whole number: how many draws in each iteration.
#' @inherit ais_samplers return
#' @inheritSection ais_samplers Notation
#' @references Koblents and Miguez (2015). A population Monte Carlo scheme with transformed weights
#'   and its application to stochastic kinetic models. *Statistics and Computing* 25(2). Preprint:
#'   \doi{10.48550/arXiv.1208.5600}
#' @family named samplers
#' @examples
#' narrow <- function(x) sum(dnorm(x, 3, 0.1, log = TRUE))
#' fit <- ais_npmc(narrow, ais_mixture(c(0, 0), sd = 5), iterations = 20, draws = 400) |>
#'   suppressWarnings()
#' # The first iterations add nothing but noise.
#' ais_reweight(fit, last = 10)
#' @export
ais_npmc <- function(target, proposal, iterations, draws, covariance = "full",
                     transform = ais_transform("clip"), control = ais_control()) {
  check_choice(covariance, "covariance", shapes)
  setup <- read_single(target, proposal, covariance)
  recipe <- list(
    weigh = list(name = "standard"), adapt = list(name = "npmc", covariance = covariance),
    transform = transform
  )
  run_population("npmc", setup, recipe, iterations, draws, control)
}
