#' The Student-t mixture whose weights vary least
#'
#' Finds locations, scale matrices and weights at which the weights' squared coefficient of
#' variation is least (Oh and Berger 1992, 1993). Each iteration draws a pilot from the last mixture
#' q, with weights \eqn{w = \pi(x) / q(x)}{w = pi(x) / q(x)} for the target \eqn{\pi}{pi}. Damped EM
#' steps then take the next mixture, q', to a local minimum of
#' \deqn{\sum_i w_i^2 q(x_i) / q'(x_i).}{sum_i w_i^2 q(x_i) / q'(x_i).}
#' The degrees of freedom stay fixed, and should be finite unless the target's tails are light.
#'
#' A pilot with under five effective draws for each number to be fitted has its weights tempered, so
#' that a poor start moves part of the way. There is a warning if the last pilot needed that.
#'
#' @inheritParams ais_samplers
#' @param proposal An [ais_mixture()] to start from, such as one from [ais_laplace()].
#' @param iterations A whole number: how many pilots.
#' @param draws A whole number: how many draws in each. By default 2000, or if that is more, 40 for
#'   each number to be fitted.
#' @return An [ais_mixture()] with as many components, for [ais_is()] or any named sampler.
#' @references Tokdar and Kass (2010). Importance sampling: a review. *WIREs Computational
#'   Statistics* 2(1), Section 2. \doi{10.1002/wics.56}
#' @family fixed-proposal methods
#' @examples
#' skewed <- ais_target(function(x) x - exp(x), vectorized = TRUE)
#' start <- ais_laplace(skewed, 1, df = 5)
#' ais_diagnostics(ais_is(skewed, start, 5000))$ess
#' ais_diagnostics(ais_is(skewed, ais_min_cv(skewed, start), 5000))$ess
#' @export
ais_min_cv <- function(target, proposal, iterations = 3, draws = NULL, control = ais_control()) {
  setup <- read_setup(target, proposal, "full")
  q <- setup$proposal
  unknowns <- length(q$weights) * choose(q$dim + 2, 2)
  draws <- draws %||% max(2000, 40 * unknowns)
  check_count(iterations, "iterations")
  check_count(draws, "draws", least = 10 * unknowns)
  check_storage(draws, q$dim, "Lower `draws`.")
  check_control(control)
  evaluator <- new_evaluator(setup$target, control)
  for (iteration in seq_len(iterations)) {
    pilot <- weighted_sample(evaluator, setup$target, q, draws)
    rows <- which(pilot$log_weight > -Inf)
    check_positive_draws(length(rows), 5 * unknowns)
    power <- .Call(C_tempering_power, pilot$log_weight[rows], 5 * unknowns)
    log_weight <- pilot$log_weight[rows] - max(pilot$log_weight)
    log_term <- 2 * power * log_weight + pilot$log_proposal[rows]
    q <- new_mixture(.Call(C_minimise_cv, q, pilot$x[rows, , drop = FALSE], log_term), q$names)
  }
  warn_if_rejected(evaluator)
  if (power < 1) warn_unsettled()
  q
}
