#' Policy controlled importance sampling
#'
#' Samples with a policy from [ais_train_policy()], using mixture weights (Algorithms 1 and 2 of the
#' paper). A normal proposal's state s holds its mean and log variances, in standardised units. It
#' starts at random, and before each iteration takes an action u:
#' \deqn{u \sim N(a_0 + A s, e^{b_0 + b^T s} I), \qquad s' \sim N(C s + D u, v I).}{
#' u ~ N(a_0 + A s, exp(b_0 + b^T s) I),   s' ~ N(C s + D u, v I).}
#' The policy never sees the draws, so it suits only the target that it was trained on.
#'
#' With several `proposals` this is MPCIS. They all go to the same place and differ only by noise,
#' so it is not a way to find several modes.
#'
#' @inheritParams ais_samplers
#' @param policy An [ais_policy].
#' @param proposals A whole number: how many proposals.
#' @param noise A non-negative number: the variance v of the dynamics.
#' @return An [ais_fit]. Its [ais_diagnostics()] give the policy's `training_evals` beside the
#'   sampler's `evals`, and it prints both. [ais_continue()] adds iterations.
#' @inheritSection ais_samplers Notation
#' @inherit ais_train_policy references
#' @family policy functions
#' @family named samplers
#' @examples
#' target <- ais_example("twisted_gaussian")
#' policy <- ais_train_policy(target, steps = 50)
#' ais_evidence(ais_pcis(target, policy, iterations = 100, draws = 25, proposals = 10))
#' @export
ais_pcis <- function(target, policy, iterations, draws, proposals = 1, noise = 1e-6,
                     control = ais_control()) {
  target <- as_target(target)
  policy <- check_policy(policy, "policy")
  check_count(proposals, "proposals")
  check_non_negative(noise, "noise")
  dim <- policy$target$dim
  if (!is.null(target$dim) && target$dim != dim) {
    abort_argument("policy", sprintf(
      "be trained on a target of %s, like this one, not %d", count_of(target$dim, "parameter"), dim
    ))
  }
  names <- policy$target$names
  if (!is.null(target$names) && !identical(target$names, names)) {
    if (!identical(names, default_names(dim))) {
      abort_argument("target", paste("name, in order, the policy's", format_names(names)))
    }
    names <- target$names
  }
  check_storage(proposals, 8 * dim, "Lower `proposals`.")
  fit_with_policy(target, names, policy, iterations, draws, proposals, noise, control)
}

fit_with_policy <- function(target, names, policy, iterations, draws, proposals, noise, control) {
  settings <- policy$settings
  location <- matrix(settings$centre, proposals, length(names), TRUE, list(NULL, names))
  start <- widen_mixture(ais_mixture(location, sd = rbind(settings$scale)), "diagonal")
  recipe <- list(
    move = c(
      list(name = "pcis", parameters = policy$training$averaged, noise = noise),
      settings[c("size", "centre", "scale")]
    ),
    weigh = weighting_step("mixture"), training_evals = policy$evals, problems = policy$problems
  )
  memory <- numeric(proposals * settings$size)
  run_population("pcis", read_setup(target, start), recipe, iterations, draws, control, memory)
}

check_non_negative <- function(x, name) {
  check_that(x, is_number(x) && is.finite(x) && x >= 0, name, "be a non-negative number")
}

cat_training <- function(found) {
  if (!is.null(found$training_evals)) {
    cat(sprintf("Training took %s.\n", count_of(found$training_evals, "more evaluation")))
  }
}
