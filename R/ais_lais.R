#' Layered adaptive importance sampling
#'
#' The means of the proposals are N independent random-walk Metropolis chains on the target. Each
#' iteration moves the chains, then draws around them. The draws never affect the chains, whose
#' states [ais_proposals()] returns. The scales stay fixed.
#'
#' @inheritParams ais_samplers
#' @param weighting A string: the denominator of a draw's weight. `"mixture"` is the spatial
#'   mixture, of the N current proposals. `"temporal"` mixes all J proposals of the draw's own
#'   chain, and `"full"` all NJ proposals. `"standard"` is the one that made the draw. As the chains
#'   ignore the draws, the evidence is unbiased with all four.
#' @param mcmc_steps A whole number: how many Metropolis steps each chain takes in an iteration. A
#'   run costs `(draws + mcmc_steps) * N * iterations` evaluations, and N at the starting points.
#' @param step_sd Positive numbers: the standard deviations of a normal step, in any form that
#'   [ais_mixture()] takes for `sd`. If `NULL`, each chain steps with its own proposal.
#' @inherit ais_samplers return
#' @references Martino, Elvira, Luengo and Corander (2017). Layered adaptive importance sampling.
#'   *Statistics and Computing* 27.
#' @seealso [ais_samplers] for costs and standard errors.
#' @examples
#' start <- ais_mixture(matrix(runif(100, -20, 20), 50), sd = 2)
#' ais_lais(ais_example("five_modes"), start, iterations = 200, draws = 2, step_sd = 8)
#' @export
ais_lais <- function(target, proposal, iterations, draws = 1, weighting = "mixture",
                     mcmc_steps = 1, step_sd = NULL, control = ais_control()) {
  setup <- read_population(target, proposal)
  most_steps <- most_draws(setup$target$dim) %/% length(proposal$weights)
  check_count(mcmc_steps, "mcmc_steps", most = most_steps)
  walk <- setup$proposal
  if (!is.null(step_sd)) {
    # Unnamed values follow the order in which the user gave the proposal.
    location <- proposal$location
    colnames(location) <- proposal$names %||% walk$names
    walk <- tryCatch(ais_mixture(location, sd = step_sd), adaptis_error_argument = function(error) {
      abort("argument", sub("`sd`", "`step_sd`", conditionMessage(error), fixed = TRUE))
    })
    walk <- align_mixture(walk, setup$target, "step_sd")
  }
  walk$location[] <- 0
  recipe <- list(
    move = list(name = "lais", steps = mcmc_steps, walk = walk), weigh = weighting_step(weighting)
  )
  run_population("lais", setup, recipe, iterations, draws, control, numeric(length(walk$weights)))
}
