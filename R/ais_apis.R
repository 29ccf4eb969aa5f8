#' Adaptive population importance sampling
#'
#' Draws are weighted against the mixture of all N proposals. After each iteration, every mean
#' moves to the mean of its own draws under their standard weights. The scales stay fixed. An
#' iteration is the paper's epoch, so `iterations` is its M and `draws` its Ta.
#'
#' @inheritParams ais_samplers
#' @param draws A whole number: how many draws from each proposal in each iteration. With 1, the
#'   means only wander.
#' @param candidates `NULL`, or an [ais_mixture()] for Markov APIS. After each iteration, steps of
#'   Sample Metropolis-Hastings then offer draws from it in place of badly placed means. That costs
#'   `N + mcmc_steps` more evaluations an iteration.
#' @param mcmc_steps A whole number: how many such steps in each iteration. By default, `draws`.
#' @inherit ais_samplers return
#' @references Martino, Elvira, Luengo and Corander (2015). An adaptive population importance
#'   sampler: learning from uncertainty. *IEEE Transactions on Signal Processing* 63(16).
#' @seealso [ais_samplers] for costs and standard errors.
#' @examples
#' target <- ais_example("five_modes")
#' start <- ais_mixture(matrix(runif(200, -20, 20), 100), sd = 3)
#' ais_apis(target, start, iterations = 100, draws = 5, candidates = ais_mixture(c(0, 0), sd = 10))
#' @export
ais_apis <- function(target, proposal, iterations, draws, candidates = NULL, mcmc_steps = NULL,
                     transform = NULL, control = ais_control()) {
  setup <- read_population(target, proposal)
  check_count(draws, "draws")
  adapt <- list(name = "apis")
  if (is.null(candidates)) {
    check_unused(list(mcmc_steps = mcmc_steps), "unless `candidates` is given")
  } else {
    check_made_by(candidates, "candidates", "ais_mixture")
    adapt$candidates <- align_mixture(candidates, setup$target, "candidates")
    adapt$steps <- mcmc_steps %||% draws
    check_count(adapt$steps, "mcmc_steps", most = most_draws(setup$target$dim) %/% 4)
  }
  recipe <- list(weigh = list(name = "mixture"), adapt = adapt, transform = transform)
  run_population("apis", setup, recipe, iterations, draws, control)
}
