#' Variational adaptive population importance sampling
#'
#' Draws get mixture weights, and the scales stay fixed. Each mean descends the gradient of the
#' mixture's divergence from the target, as estimated from its own draws:
#' \deqn{\mu_n' = \mu_n + \frac{r}{N K} \Sigma_n^{-1} \sum_i (w_i / z)^\alpha (x_i - \mu_n).}{
#' mu_n' = mu_n + r Sigma_n^-1 sum_i (w_i / z)^alpha (x_i - mu_n) / (N K).}
#' Here r is `rate`, and z is the mean of all weights so far, which cancels the target's constant.
#' By default `rmsprop` rescales this step.
#'
#' @inherit ais_samplers params return
#' @param proposal An [ais_mixture()] of equally weighted normal components.
#' @param rate Non-negative numbers: the learning rate, in every iteration or in each; the last then
#'   holds.
#' @param rmsprop `TRUE` or `FALSE`: divide each entry of the gradient by its running root mean
#'   square (with decay 0.9)? Each is then about 1 in size, before the learning rate applies.
#' @param alpha A positive number: the power of the weights in the gradient. 2 minimises the
#'   variance of the evidence, and 1 the Kullback-Leibler divergence from the target.
#' @inheritSection ais_samplers Notation
#' @references El-Laham, Djuric and Bugallo (2019). A variational adaptive population importance
#'   sampler. *IEEE ICASSP*, 5052-5056.
#' @family named samplers
#' @examples
#' start <- ais_mixture(matrix(runif(20, -5, 5), 10), sd = 2)
#' ais_vapis(ais_example("twisted_gaussian"), start, iterations = 200, draws = 25)
#' @export
ais_vapis <- function(target, proposal, iterations, draws, rate = 0.1, rmsprop = TRUE, alpha = 2,
                      control = ais_control()) {
  setup <- read_population(target, proposal)
  check_normal(proposal)
  check_up_to(alpha, "alpha", 10)
  recipe <- list(
    weigh = weighting_step("mixture"), adapt = gradient_step("vapis", rate, rmsprop, alpha = alpha)
  )
  memory <- c(-Inf, numeric(length(proposal$location)))
  run_population("vapis", setup, recipe, iterations, draws, control, memory)
}
