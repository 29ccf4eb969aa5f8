#' Population Monte Carlo
#'
#' Each proposal's next mean is a resampled draw, \eqn{\mu_n' = y_n}{mu_n' = y_n}, where
#' \deqn{\Pr(y_n = x_i) = W_i}{Pr(y_n = x_i) = W_i}
#' over all the iteration's draws, or with local resampling over proposal n's own. Unless a `move`
#' changes them, the scales stay fixed, each with its own proposal.
#'
#' | Variant | Settings |
#' |---|---|
#' | Standard PMC (Cappe et al. 2004) | `draws = 1, weighting = "standard"` |
#' | DM-PMC, GR-PMC (Elvira et al. 2017) | `draws = 1`, and `draws` above 1 |
#' | LR-PMC (the same) | `draws` above 1, `resampling = "local"` |
#' | D-kernel PMC (Douc et al. 2007) | `kernels`, `weighting = "standard"` |
#' | SL-PMC (Elvira and Chouzenoux 2019) | `move = "langevin", resampling = "local"` |
#' | GIS (Schuster 2015) | `move = "gradient"`, with either weighting |
#' | SG-PMC (El-Laham and Bugallo 2019) | `move = "mmse"` or `"kl"` |
#'
#' D-kernel PMC, SL-PMC and GIS follow summaries of their papers, and may differ in detail.
#'
#' @section D-kernel PMC:
#' Each proposal is a mixture of the `kernels` \eqn{k_j}, with weights that all proposals share:
#' \deqn{q_n(x) = \sum_j \alpha_j k_j(x - \mu_n), \qquad \alpha_j' = \sum_{i \in I_j} W_i,}{
#' q_n(x) = sum_j alpha_j k_j(x - mu_n),   alpha_j' = sum_(i in I_j) W_i,}
#' where \eqn{I_j} holds the draws that kernel j made. A kernel that wins no weight is lost. The
#' fit's proposals have a component for every mean and kernel, with the kernels varying fastest.
#'
#' @section Moves:
#' Here r is `rate`, and g and H are the log target's gradient and Hessian, as in [ais_gapis()].
#' * `"langevin"` halves \eqn{\theta}{theta} from 1 until this move does not lower the target:
#'   \deqn{\Sigma' = -\theta H(y)^{-1}, \qquad \mu' = y + \Sigma' g(y) / 2.}{
#'   Sigma' = -theta H(y)^-1,   mu' = y + Sigma' g(y) / 2.}
#'   Where -H is not positive definite, or 20 halvings fail, the mean is y, with its starting scale.
#' * `"gradient"` moves each resampled or starting mean before iteration t:
#'   \deqn{\mu' = y + r t^{-3/2} g(y), \qquad \Sigma' = 2.38^2 (C + 10^{-6} D) / d.}{
#'   mu' = y + r t^(-3/2) g(y),   Sigma' = 2.38^2 (C + 1e-6 D) / d.}
#'   C is the covariance of every y resampled so far, and the diagonal D holds the first proposal's
#'   starting variances. The scales change only after `warmup` iterations.
#' * `"mmse"` and `"kl"` need global resampling. With s = r if `implicit`, or else 0, they are
#'   \deqn{\mu' = \mu + r (y - \mu) / (1 + s), \qquad \mu' = \mu + r (\Sigma + s I)^{-1} (y - \mu).
#'   }{mu' = mu + r (y - mu) / (1 + s),   mu' = mu + r (Sigma + s I)^-1 (y - mu).}
#'
#' @inherit ais_samplers params return
#' @param weighting A string: `"mixture"` or `"standard"` weights.
#' @param resampling A string. `"global"` picks N means from all the draws. `"local"` picks each
#'   proposal's from its own, which keeps the population diverse.
#' @param resampler A string, for global resampling: `"multinomial"`, `"systematic"`,
#'   `"stratified"` or `"residual"`.
#' @param kernels `NULL`, or an [ais_mixture()] whose locations are all zero. It replaces the scales
#'   of `proposal`, and needs global resampling and no `move`.
#' @param move A string: `"none"`, `"langevin"`, `"gradient"`, `"mmse"` or `"kl"`.
#' @param rate Non-negative numbers, for the last three moves: the learning rate, in every iteration
#'   or in each; the last then holds.
#' @param warmup A whole number, for `move = "gradient"`.
#' @param implicit,rmsprop `TRUE` or `FALSE`, for SG-PMC: use the implicit step, which is stable at
#'   any rate? Or rescale the gradient, as in [ais_vapis()]?
#' @inheritSection ais_samplers Notation
#' @references
#' * Cappe, Guillin, Marin and Robert (2004). Population Monte Carlo. *Journal of Computational and
#'   Graphical Statistics* 13(4). \doi{10.1198/106186004X12803}
#' * Douc, Guillin, Marin and Robert (2007). Convergence of adaptive mixtures of importance sampling
#'   schemes. *Annals of Statistics* 35(1). \doi{10.1214/009053606000001154}
#' * El-Laham and Bugallo (2019). Stochastic gradient population Monte Carlo. *IEEE Signal
#'   Processing Letters*.
#' * Elvira and Chouzenoux (2019). Langevin-based strategy for efficient proposal adaptation in
#'   population Monte Carlo. *IEEE ICASSP*. \doi{10.1109/ICASSP.2019.8682284}
#' * Elvira, Martino, Luengo and Bugallo (2017). Improving population Monte Carlo: alternative
#'   weighting and resampling schemes. *Signal Processing* 131. \doi{10.1016/j.sigpro.2016.07.012}
#' * Schuster (2015). Gradient importance sampling. \doi{10.48550/arXiv.1507.05781}
#' @family named samplers
#' @examples
#' start <- ais_mixture(matrix(runif(200, -4, 4), 100), sd = 5)
#' ais_pmc(ais_example("five_modes"), start, iterations = 100, draws = 5, resampling = "local")
#'
#' # The weights of three random walks, after five iterations.
#' walks <- ais_mixture(matrix(0, 3, 2), sd = c(0.1, 2, 20), df = 5)
#' fit <- ais_pmc(ais_example("five_modes"), start, 5, draws = 20, kernels = walks) |>
#'   suppressWarnings()
#' proportions(ais_proposals(fit, iter = 6)[[1]]$weights[1:3])
#' @export
ais_pmc <- function(target, proposal, iterations, draws = 1, weighting = "mixture",
                    resampling = "global", resampler = "multinomial", kernels = NULL,
                    move = "none", rate = 0.5, warmup = 5, implicit = FALSE, rmsprop = FALSE,
                    transform = NULL, control = ais_control()) {
  setup <- read_population(target, proposal)
  check_choice(resampling, "resampling", c("global", "local"))
  check_choice(resampler, "resampler", resamplers)
  recipe <- list(
    weigh = weighting_step(weighting, c("mixture", "standard")), transform = transform,
    adapt = list(name = "pmc", local = resampling == "local", resampler = resampler)
  )
  check_move(move, c(
    rate = !missing(rate), warmup = !missing(warmup), implicit = !missing(implicit),
    rmsprop = !missing(rmsprop)
  ))
  if (!is.null(kernels)) {
    if (move != "none" || resampling != "global") {
      abort_argument("kernels", "be used with global resampling and no `move`")
    }
    return(run_dkernel(setup, recipe, kernels, iterations, draws, control))
  }
  if (move %in% c("mmse", "kl")) {
    recipe$adapt <- sgpmc_step(recipe$adapt, move, rate, implicit, rmsprop)
    memory <- numeric(length(proposal$location))
    return(run_population("pmc", setup, recipe, iterations, draws, control, memory))
  }
  if (move != "none") {
    setup$proposal <- widen_mixture(setup$proposal, "full")
    recipe$move <- pmc_move(setup, move, rate, warmup)
  }
  memory <- numeric(if (move == "gradient") sum(setup$target$dim^(0:2)) else 0)
  run_population("pmc", setup, recipe, iterations, draws, control, memory)
}

move_options <- list(
  none = NULL, langevin = NULL, gradient = c("rate", "warmup"),
  mmse = c("rate", "implicit", "rmsprop"), kl = c("rate", "implicit", "rmsprop")
)

check_move <- function(move, given) {
  check_choice(move, "move", names(move_options))
  for (option in setdiff(names(which(given)), move_options[[move]])) {
    takers <- names(Filter(function(options) option %in% options, move_options))
    abort_argument("move", sprintf(
      "be %s when `%s` is given", paste0("\"", takers, "\"", collapse = " or "), option
    ))
  }
}

sgpmc_step <- function(resampling, move, rate, implicit, rmsprop) {
  check_flag(implicit, "implicit")
  if (resampling$local) abort_argument("resampling", "be \"global\" for this `move`")
  if (implicit && isTRUE(rmsprop)) abort_argument("rmsprop", "be FALSE with an implicit step")
  gradient_step(
    "sgpmc", rate, rmsprop,
    kl = move == "kl", implicit = implicit, resampler = resampling$resampler
  )
}

pmc_move <- function(setup, move, rate, warmup) {
  rate <- read_schedule(rate, "rate")
  check_count(warmup, "warmup")
  name <- if (move == "langevin") "slpmc" else "gis"
  settings <- list(name = name, start = setup$proposal, rate = rate, warmup = warmup)
  c(settings, derivative_settings(setup))
}

run_dkernel <- function(setup, recipe, kernels, iterations, draws, control) {
  check_made_by(kernels, "kernels", "ais_mixture")
  if (any(kernels$location != 0)) abort_argument("kernels", "have all its locations at zero")
  kernels <- align_mixture(kernels, setup$target, "kernels")
  size <- length(setup$proposal$weights)
  count <- length(kernels$weights)
  check_storage(size, length(kernels$scale), "Use fewer proposals or kernels.")
  setup$proposal <- new_mixture(list(
    location = setup$proposal$location[rep(seq_len(size), each = count), , drop = FALSE],
    shape = kernels$shape, scale = rep(kernels$scale, size), df = rep(kernels$df, size),
    weights = rep(kernels$weights / size, size)
  ), setup$target$names)
  recipe$draw <- list(name = "kernel_draws", kernels = count)
  if (recipe$weigh$name == "standard") {
    recipe$weigh <- list(name = "kernel_weights", kernels = count)
  }
  recipe$adapt[c("name", "kernels")] <- list("dkernel", count)
  run_population("pmc", setup, recipe, iterations, draws, control, size = size)
}
