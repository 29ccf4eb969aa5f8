#' Variational adaptive population importance sampling
#'
#' VAPIS (El-Laham, Djuric and Bugallo 2019). The means of an equally weighted normal mixture follow
#' the stochastic gradient of its divergence from the target. Each is estimated from the component's
#' own draws, with mixture weights. The scales stay fixed.
#'
#' The weights are divided by their running mean, so the target's constant does not matter.
#'
#' @inheritParams ais_samplers
#' @param proposal An [ais_mixture()] of equally weighted normal components.
#' @param rate Non-negative numbers: the learning rate, in every iteration or in each; the last then
#'   holds.
#' @param rmsprop `TRUE` or `FALSE`: divide each gradient by its running root mean square? Steps are
#'   then about `rate` long in each coordinate.
#' @param alpha A positive number: the power of the weights in the gradient. 2 minimises the
#'   variance of the evidence, and 1 the Kullback-Leibler divergence from the target.
#' @inherit ais_samplers return
#' @seealso [ais_samplers] for costs and standard errors.
#' @examples
#' start <- ais_mixture(matrix(runif(20, -5, 5), 10), sd = 2)
#' ais_vapis(ais_example("twisted_gaussian"), start, iterations = 200, draws = 25)
#' @export
ais_vapis <- function(target, proposal, iterations, draws, rate = 0.1, rmsprop = TRUE, alpha = 2,
                      control = ais_control()) {
  setup <- read_population(target, proposal)
  check_normal(proposal)
  check_that(alpha, is_number(alpha) && alpha > 0 && alpha <= 10, "alpha", "be above 0, up to 10")
  recipe <- list(
    weigh = weighting_step("mixture"), adapt = gradient_step("vapis", rate, rmsprop, alpha = alpha)
  )
  memory <- c(-Inf, numeric(length(proposal$location)))
  run_population("vapis", setup, recipe, iterations, draws, control, memory)
}
