#' Train a sampling policy by policy gradients
#'
#' The method of El-Laham and Bugallo (2021). A normal proposal is an agent whose state is its mean
#' and log variances. A linear-Gaussian policy picks actions, and linear dynamics turn them into the
#' next state. Both are learnt by batch REINFORCE with RMSprop, from episodes of importance
#' sampling. [ais_pcis()] then samples with the result.
#'
#' Training takes about two million evaluations by default, and ends at one normal proposal with
#' uncorrelated coordinates. To get an answer, [ais()] is far cheaper: see
#' `vignette("policy-gradient")`.
#'
#' @section Rewards:
#' | `reward` | Rewards a proposal by |
#' |---|---|
#' | `"pooled_variance"` | Minus the log of the weights' mean square, from all episodes' draws |
#' | `"variance"` | Minus the weights' mean square, from its own draws: the paper's equation 38 |
#' | `"elbo"` | The mean log weight, R_E. It needs a target that is positive everywhere |
#'
#' `"variance"` is highest when a proposal misses the target altogether, so it often collapses.
#' `"elbo"` gives proposals that are too narrow, unless `lambda` times a `penalty` is subtracted:
#' `"precision"` is the mean of `1 / sd^4` in standardised units, and `"pareto_k"` is the Pareto k
#' of the proposal's own weights.
#'
#' @section Settings:
#' `recipe` gives these their values, and any can be set by name in `...`. The paper's recipe often
#' fails to converge. In both, the state holds log variances where the paper's holds variances.
#'
#' | Setting | Meaning | `"stable"` | `"paper"` |
#' |---|---|---|---|
#' | `episodes` | Episodes in a gradient step | 128 | 240 |
#' | `iterations` | Iterations in an episode | 5 | 40 |
#' | `draws` | Draws in an iteration | 16; for `"variance"` or Pareto k, 100 | 250 |
#' | `discount` | Of later rewards, from 0 to 1 | 0 | 1 |
#' | `by_iteration` | A baseline for each iteration? Else equation 53 | `TRUE` | `FALSE` |
#' | `rate` | Learning rate of the policy's intercepts | 0.1 | 0.003 |
#' | `slope_share` | Rate of all other parameters, as a share of that | 0.06 | 1 |
#' | `half_life` | Steps after which the rates have halved | 100 | `Inf` |
#' | `centre_states` | Learn slopes about the mean state? | `TRUE` | `FALSE` |
#' | `average` | Return a running average of the parameters? | `TRUE` | `FALSE` |
#' | `max_gain` | Cap on the norm of the map from state to state | 0.9 | `Inf` |
#' | `least_variance` | Floor on the policy's variance | 0.05 | 0 |
#' | `noise` | Variance of the dynamics in training | 0.05 | 0.05 |
#' | `tolerance` | Stop when the return changes by less | 0 | 0.005 |
#' | `standardize` | Shift and scale the target first? | `TRUE` | `FALSE` |
#' | `backtrack` | Go back when training diverges? | `TRUE` | `FALSE` |
#'
#' The paper gives no learning rate. The target is standardised by the quantiles of a short run of
#' [ais()], whose evaluations count as training. If that run is unreliable, up to two longer ones
#' follow. An isotropic proposal gets one scale for all parameters. In standardised units, episodes
#' start with means between -5 and 5 and variances between 1 and 25, and means are held within 100
#' of zero and log variances within 10.
#'
#' @section Updates:
#' The state moves as in [ais_pcis()], with the variance `noise`. If \eqn{g} is the gradient of
#' those moves' log densities, weighted by the returns less their baseline, and \eqn{v} is a running
#' mean of \eqn{g^2}, step \eqn{j} adds
#' \deqn{\frac{r \, 3^{-s}}{1 + j / h} \, \frac{g}{\sqrt{v}}}{r 3^-s / (1 + j / h) * g / sqrt(v)}
#' to a parameter. Here \eqn{r} is its rate, \eqn{h} is `half_life` and \eqn{s} counts the setbacks.
#'
#' With `backtrack`, the mean rewards of every ten steps are compared with the best ten so far. The
#' pooled reward is first credited for the mass that its draws found. If all are lower, and their
#' median by over 3, or if a step overflows, that is a setback: training goes back to the policy
#' that began the best ten. There are at most seven, and lost steps count towards `steps`.
#'
#' @param target A target as for the [named samplers][ais_samplers], which is evaluated in large
#'   batches. Or an [ais_policy], to train it further with its own settings.
#' @param init Where to look for the target, as for [ais()]. By default its prior, or else zero if
#'   it knows how many parameters it has.
#' @param ... Settings, by name: see Settings.
#' @param steps A whole number: the gradient steps to take. By default 200, or 600 with over 30
#'   parameters or a precision penalty over 30, or 5,000 for the paper's recipe.
#' @param reward,penalty Strings: see Rewards. `penalty` may also be `"none"`.
#' @param lambda A non-negative number: the strength of the penalty.
#' @param covariance A string: `"diagonal"` or `"isotropic"`.
#' @param recipe A string: `"stable"` or `"paper"`.
#' @param control A list from [ais_control()].
#' @return An [ais_policy], with a warning if training diverged or collapsed. After an error or an
#'   interrupt, [ais_recover()] returns the policy so far.
#' @references El-Laham and Bugallo (2021). Policy gradient importance sampling for Bayesian
#'   inference. *IEEE Transactions on Signal Processing* 69.
#' @family policy functions
#' @examples
#' target <- ais_example("twisted_gaussian")
#' policy <- ais_train_policy(target, steps = 30)
#' policy <- ais_train_policy(policy, steps = 20)
#' policy
#' ais_evidence(ais_pcis(target, policy, iterations = 100, draws = 250))
#' @export
ais_train_policy <- function(target, init = NULL, ..., steps = NULL, reward = "pooled_variance",
                             penalty = "none", lambda = 10, covariance = "diagonal",
                             recipe = "stable", control = ais_control()) {
  changes <- exact_dots()
  check_control(control)
  if (!is.null(steps)) check_count(steps, "steps", most = 1e8)
  if (!missing(target) && inherits(target, "ais_policy")) {
    target <- check_policy(target, "target")
    if (!all(names(match.call())[-1] %in% c("target", "steps", "control"))) {
      abort("argument", "A policy keeps its settings. Give only `steps` and `control` with one.")
    }
    return(train_further(target, steps, control))
  }
  target <- as_target(target)
  settings <- read_training(recipe, reward, penalty, lambda, changes)
  check_that(lambda, missing(lambda) || penalty != "none", "lambda", "come with a `penalty`")
  check_choice(covariance, "covariance", c("diagonal", "isotropic"))
  problem <- \() describe_problem("policy", target, list(settings, covariance, steps), control)
  if (!is.null(control$checkpoint) && file.exists(writable_path(control$checkpoint))) {
    saved <- read_checkpoint(control$checkpoint)
    check_same_outline(control$checkpoint, saved, problem())
    # Its pilot run is not repeated. The function is this call's, so that a change is noticed.
    policy <- saved$snapshot$policy
    parts <- c("log_density", "args", "prior")
    policy$target[parts] <- target[parts]
    return(train_until(policy, control, problem()))
  }
  policy <- new_policy(target, init, settings, covariance, control)
  policy$planned <- steps %||% default_steps(policy, recipe)
  train_until(policy, control, problem())
}

default_steps <- function(policy, recipe) {
  strong <- policy$settings$penalty == "precision" && policy$settings$lambda > 30
  if (recipe == "paper") 5000 else if (strong || policy$target$dim > 30) 600 else 200
}

# `steps` is NULL to finish a stopped run, or to double a finished one.
train_further <- function(policy, steps, control) {
  done <- policy$training$done
  policy$planned <- done + (steps %||% if (policy$planned > done) policy$planned - done else done)
  settings <- policy[c("settings", "training", "planned")]
  train_until(policy, control, describe_problem("policy", policy$target, settings, control))
}

abort_no_reward <- function(settings, step) {
  if (settings$reward == "elbo") {
    abort(
      "support", sprintf("The target was zero at a draw in step %d, so the ELBO is -Inf.", step),
      "Use `reward = \"pooled_variance\"`, or write the target without bounds."
    )
  }
  abort(
    "support", sprintf("Training collapsed: the target was zero at every draw of step %d.", step),
    "Use `standardize = TRUE`, with an `init` at which the target is positive."
  )
}

without_warnings <- function(code) suppressWarnings(code, classes = "adaptis_warning")

# A short run shows what the policy is worth.
try_policy <- function(policy, control) {
  target <- policy$target
  without_warnings(fit_with_policy(target, target$names, policy, 100, 50, 1, 1e-6, control))
}

# The effective size is that of truncated weights: one stray draw does not make a collapse.
summarise_trial <- function(draws) {
  weighed <- weigh_draws(draws)
  n <- length(weighed$weight)
  ess <- .Call(C_normalise, log(pmin(weighed$weight, 1 / sqrt(n))))$ess
  list(ess = ess, log_z = weighed$log_z, se = weighed$se, draws = n)
}

training_problems <- function(policy, overflowed) {
  trial <- policy$trial
  remedy <- "Try more `steps`, a lower `rate`, or the default recipe and reward."
  if (overflowed || is.null(resting_state(policy))) {
    return(c(training = paste("Training diverged: the policy's proposals do not settle.", remedy)))
  }
  known <- policy$pilot_log_z
  if (trial$ess < 20 || isTRUE(trial$log_z < known - 1 - 4 * trial$se)) {
    c(training = sprintf(
      "Training collapsed, or has far to go: %s trial draws had an effective size of %.1f%s. %s",
      format_count(trial$draws), trial$ess,
      if (is.na(known)) "" else sprintf(", and %.2g of the evidence", exp(trial$log_z - known)),
      remedy
    ))
  }
}
