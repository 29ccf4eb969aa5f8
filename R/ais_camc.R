#' Convex adaptive Monte Carlo
#'
#' One normal proposal, with standard weights. Their variance is convex in its natural parameters
#' \eqn{S = \Sigma^{-1}}{S = Sigma^-1} and \eqn{h = S \mu}{h = S mu}, which descend its gradient:
#' \deqn{h' = h + \sum_i c_i (x_i - \mu), \qquad
#' S' = S + \sum_i c_i (\Sigma + \mu \mu^T - x_i x_i^T) / 2.}{
#' h' = h + sum_i c_i (x_i - mu),   S' = S + sum_i c_i (Sigma + mu mu^T - x_i x_i^T) / 2.}
#' Here \eqn{c_i = r (w_i / z)^2 / (K \sqrt{t})}{c_i = r (w_i / z)^2 / (K sqrt(t))}, r is `rate`,
#' and z is the mean of all weights so far. By default `rmsprop` rescales these steps.
#'
#' Coordinates are those in which the first proposal is standard, so the target's units do not
#' matter. The default `rate` falls with the dimension, as noise in the entries of S adds up.
#'
#' @inheritParams ais_vapis
#' @param proposal An [ais_mixture()] with one normal component.
#' @param draws A whole number: how many draws in each iteration.
#' @param sd_range Two positive numbers, either side of 1. After each step the eigenvalues of S are
#'   clipped, to keep the sd in every direction between these multiples of the first proposal's.
#' @inherit ais_samplers return
#' @inheritSection ais_samplers Notation
#' @references Ryu and Boyd (2014). Adaptive importance sampling via stochastic convex programming.
#'   \doi{10.48550/arXiv.1412.4845}
#' @family named samplers
#' @examples
#' target <- ais_target(function(x) rowSums(dnorm(x, 2, log = TRUE)), vectorized = TRUE)
#' ais_camc(target, ais_mixture(c(0, 0), sd = 3), iterations = 200, draws = 100)
#' @export
ais_camc <- function(target, proposal, iterations, draws, rate = 1 / (proposal$dim + 1),
                     rmsprop = TRUE, sd_range = c(0.01, 3), control = ais_control()) {
  setup <- read_single(target, proposal, "full")
  check_normal(proposal)
  check_numbers(
    sd_range, c(is.finite(sd_range), sd_range[1] > 0, sd_range[1] <= 1, sd_range[2] >= 1),
    "sd_range", "be two positive numbers, either side of 1", 2
  )
  recipe <- list(
    weigh = weighting_step("mixture"),
    adapt = gradient_step(
      "camc", rate, rmsprop,
      start = setup$proposal, sd_range = as.double(sd_range)
    )
  )
  standard <- c(numeric(proposal$dim), diag(proposal$dim))
  memory <- c(-Inf, standard, 0 * standard, standard)
  run_population("camc", setup, recipe, iterations, draws, control, memory)
}
