#' The named samplers
#'
#' The published algorithms of adaptive importance sampling, for study and comparison. To get an
#' answer with nothing to tune, use [ais()]. `vignette("choosing-a-sampler")` says what each adapts
#' and costs, and compares them. They work on the target's own scale: a draw outside its bounds gets
#' weight zero, and costs no evaluation.
#'
#' @section Notation:
#' The target \eqn{\pi}{pi} has d parameters and the integral Z, the evidence. In iteration t of J,
#' each of N proposals \eqn{q_n} makes K draws. It has the location \eqn{\mu_n}{mu_n} and the
#' covariance, or Student-t scale matrix, \eqn{\Sigma_n}{Sigma_n}. A prime marks a new value. The
#' standard weight of a draw x from \eqn{q_n}, and its mixture weight, are
#' \deqn{w = \frac{\pi(x)}{q_n(x)}, \qquad w = \frac{\pi(x)}{\sum_{j=1}^N q_j(x) / N}.}{
#' w = pi(x) / q_n(x),   w = pi(x) / (sum_j q_j(x) / N).}
#' In an update, W is w after any [ais_transform()], normalised over the draws that it uses, and
#' \deqn{m(W) = \sum_i W_i x_i, \qquad V(W) = \sum_i W_i \{x_i - m(W)\} \{x_i - m(W)\}^T.}{
#' m(W) = sum_i W_i x_i,   V(W) = sum_i W_i (x_i - m(W)) (x_i - m(W))^T.}
#'
#' @section Estimates and their bias:
#' Over the draws of all iterations, the mean of w estimates Z, and `sum(w * f(x)) / sum(w)` the
#' posterior mean of f. [ais_reweight()] gives other estimators.
#'
#' The estimate of Z is unbiased if the number of draws is set in advance, the denominators are
#' positive wherever the target is, and none depends on the draw that it weights. Standard and
#' mixture weights meet the last condition however the proposals adapt. Those of [ais_amis()] and
#' [ais_imis()] do not, nor do the temporal and full ones of [ais_custom()] if its rule uses the
#' draws. The logarithm of an unbiased estimate is too low, by about half its squared standard
#' error, and posterior means are ratios, with a bias of order one over the number of draws.
#'
#' @section Standard errors:
#' One draw from every proposal makes a round. If there are at least 30 such rounds, their spread
#' gives the standard errors. Otherwise the draws are treated as independent, which overstates the
#' error of mixture weights. Both are only approximate where weights depend on later iterations. No
#' error bar covers a mode that no proposal reached.
#'
#' @section Degenerate iterations:
#' A proposal with only zero weights to learn from stays where it is. A covariance that has
#' collapsed, or is not positive definite, is ignored, and the last one kept.
#'
#' @param target A function of a named numeric vector that gives the unnormalised log density, or a
#'   target from [ais_target()], [ais_posterior()] or [ais_example()]. Use [ais_target()] for data,
#'   bounds or a vectorised function.
#' @param proposal An [ais_mixture()] of equally weighted normal or Student-t components: the N
#'   proposals to start from.
#' @param iterations A whole number: how many iterations, J.
#' @param draws A whole number: how many draws, K, from each proposal in each iteration.
#' @param transform `NULL`, or a list from [ais_transform()] to clip or temper the weights that the
#'   adaptation learns from.
#' @param control A list from [ais_control()].
#' @return An [ais_fit]. If it cannot be trusted there is also a warning. [ais_continue()] adds
#'   iterations, or finishes a stopped run, with the same result as one unbroken run.
#' @references Bugallo, Elvira, Martino, Luengo, Miguez and Djuric (2017). Adaptive importance
#'   sampling: the past, the present, and the future. *IEEE Signal Processing Magazine* 34(4).
#'   \doi{10.1109/MSP.2017.2699226}
#' @family named samplers
#' @inherit ais_apis examples
#' @name ais_samplers
NULL

# Runs a named sampler. `setup` comes from read_setup() or one of its variants. `recipe` names the
# steps of src/engine/steps.h: `draw`, `weigh`, and any of `move` (before the draws) and `adapt`
# (after them), beside a `transform`. `sizes` has the draws in each iteration, the last repeating.
# `rounds` labels each draw of an iteration with its round. `memory` starts the rule's memory.
run_sampler <- function(method, setup, recipe, iterations, sizes, control, rounds = NULL,
                        memory = numeric()) {
  check_count(iterations, "iterations")
  check_control(control)
  if (!is.null(recipe$transform)) check_made_by(recipe$transform, "transform", "ais_transform")
  target <- setup$target
  start <- if (inherits(setup$proposal, "ais_mixture")) setup$proposal
  run <- new_run(method, target, control, list(
    recipe = recipe, start = start, sizes = sizes, rounds = rounds, memory = memory
  ))
  run$engine <- new_engine_state(start, target$dim, memory)
  colnames(run$engine$x) <- target$names
  finish_named(run, iterations)
}

# The usual case: `draws` from each component in turn.
run_population <- function(method, setup, recipe, iterations, draws, control, memory = numeric(),
                           size = length(setup$proposal$weights)) {
  check_count(draws, "draws")
  check_storage(as.double(size) * draws, setup$target$dim, "Lower `draws`.")
  recipe$draw <- recipe$draw %||% list(name = "in_turn")
  rounds <- if (size > 1) rep.int(seq_len(draws), size)
  run_sampler(method, setup, recipe, iterations, size * draws, control, rounds, memory)
}

is_named_fit <- function(fit) !is.null(fit$state[["recipe"]])

# Weightings whose denominators span iterations.
looks_back <- function(recipe) {
  recipe$weigh$name %in% c("temporal", "history") || isTRUE(recipe$weigh$looks_back)
}

weighting_step <- function(weighting, choices = c("mixture", "standard", "temporal", "full")) {
  check_choice(weighting, "weighting", choices)
  list(name = if (weighting == "full") "history" else weighting)
}
