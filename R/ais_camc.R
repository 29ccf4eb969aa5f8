#' Convex adaptive Monte Carlo
#'
#' CAMC (Ryu and Boyd 2014). The variance of the weights is convex in the natural parameters of one
#' normal proposal, its precision matrix and that matrix times its mean. They follow its projected
#' stochastic gradient, with the step `rate / sqrt(j)` in iteration `j`.
#'
#' Parameters are measured in units of the first proposal, and the weights are divided by their
#' running mean, so neither the target's units nor its constant matter. The default `rate` falls
#' with the dimension, because noise in each entry of the precision matrix adds up.
#'
#' @inheritParams ais_vapis
#' @param proposal An [ais_mixture()] with one normal component.
#' @param draws A whole number: how many draws in each iteration.
#' @param sd_range Two positive numbers, either side of 1: the projection keeps the proposal's sd in
#'   every direction between these multiples of the first one's.
#' @inherit ais_samplers return
#' @seealso [ais_samplers] for costs and standard errors.
#' @examples
#' target <- ais_target(function(x) rowSums(dnorm(x, 2, log = TRUE)), vectorized = TRUE)
#' ais_camc(target, ais_mixture(c(0, 0), sd = 3), iterations = 200, draws = 100)
#' @export
ais_camc <- function(target, proposal, iterations, draws, rate = 1 / (proposal$dim + 1),
                     rmsprop = TRUE, sd_range = c(0.01, 3), control = ais_control()) {
  setup <- read_single(target, proposal)
  check_normal(proposal)
  check_that(
    sd_range,
    is_finite_numbers(sd_range) && length(sd_range) == 2 &&
      all(sd_range[1] > 0, sd_range[1] <= 1, sd_range[2] >= 1),
    "sd_range", "be two positive numbers, either side of 1"
  )
  setup$proposal <- widen_mixture(setup$proposal, "full")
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
