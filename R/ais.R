#' Adaptive importance sampling
#'
#' Takes a model or a log density, and returns weighted draws, posterior summaries and the log
#' evidence, with standard errors. There is nothing to tune.
#'
#' @section How it works:
#' 1. Constrained parameters are mapped to the real line, by log or logit.
#' 2. Newton searches from several starts find the modes and their scales. If they disagree
#'    or find no mode, tempered sequential Monte Carlo explores more widely.
#' 3. A mixture of Student-t densities is fitted to the target in rounds. Where it helps, transport
#'    maps let its components follow skewness, ridges and funnels. Modes that are too many to list
#'    are instead tempered from a density that covers them all.
#' 4. An audit looks for mass that the mixture misses, by methods that do not rely on its weights.
#'    What it finds is fitted too.
#' 5. The mixture \eqn{q} is frozen, with a few wider components for safety. Fresh draws are made
#'    along 16 to 31 independently scrambled Sobol' sequences, and given the weights
#'    \eqn{p(x) / q(x)} for the target \eqn{p}. Only these draws are returned. The standard errors
#'    are the spread between the sequences, with an allowance for mass that they all may miss.
#'
#' Sobol' points are spread more evenly than independent draws, so the errors are often many times
#' smaller than the effective sample size suggests. `vignette("how-ais-works")` has the details.
#'
#' @section When it stops:
#' By default, at an effective sample size of `ess`. If the evidence is what you need, give
#' `control = ais_control(tolerance = 0.01)` instead. The run then stops once the standard error of
#' the log evidence is safely below that, and fits only as good a proposal as that goal repays. It
#' may leave only a few hundred draws, and the audit is as much shorter as the run.
#' [ais_continue()] goes on to a smaller tolerance.
#'
#' For a target that takes minutes, set `max_evals` and `ess = Inf`. A few hundred evaluations give
#' the log evidence of a nearly normal posterior of up to 10 parameters to a few hundredths.
#'
#' @section Many parameters:
#' With 20 parameters or more, one importance step may be too far. `ais()` sees that from the
#' weights, and then anneals instead (Neal 2001). A pilot fits a normal approximation \eqn{q} to
#' each mode, and tunes the moves and temperatures. These are frozen, and independent chains pass
#' from \eqn{q} to the target \eqn{p} through \eqn{q^{1-t} p^t}{q^(1 - t) p^t}. Each chain then
#' stays to give many draws, which share its weight. Standard errors come from the spread between
#' chains. The call and the result are the same, and the printed fit says that it was annealed.
#'
#' * **Give a gradient**, through [ais_target()] or [ais_compile()]. Stan, TMB and regression
#'   models have their own. The moves are then Hamiltonian. Those without one need many times the
#'   evaluations, and cannot search for other modes. Up to 60 parameters they are tried only after
#'   the mixture has failed.
#' * **Give MCMC draws**, if you have 100 or more, as `init` or in a Stan fit. The approximation is
#'   fitted to them, and one short run of chains checks it in place of the pilot.
#'
#' An annealed run stops when its draws reach `ess`, allowing for autocorrelation, and the log
#' evidence has a standard error of `1 / sqrt(ess)`. A noisy target is never annealed.
#' `vignette("how-ais-works")` has errors for up to 1,000 parameters.
#'
#' @section Where the target fails:
#' `ais()` chooses remote points, where a sound function may overflow. An error, `NaN` or `Inf`
#' there counts as zero density, and one warning says how often that happened. If such a point
#' borders mass, the run stops with an error that shows it. A huge round constant, such as `-1e10`,
#' also means zero density. Each of the target's own warnings is passed on once.
#'
#' @section Limits:
#' No method can see a mode that nothing came near. If there may be distant modes, give `init` as a
#' distribution that covers them, or as points near each. A target's own prior is always searched.
#' Parameters must be continuous. For sizes, see [adaptis-package].
#'
#' @param target A function giving the full unnormalised log density, prior included; a target
#'   from [ais_target()] or [ais_posterior()]; or a [fitted model][as_ais_target]. A
#'   function's first argument is a named numeric vector. It returns a finite number, or `-Inf`
#'   where the density is zero.
#' @param init Where to look. It never changes what is being estimated. One of:
#'   * a point, as a numeric vector or list, whose names name the parameters;
#'   * a numeric matrix or data frame with one point per row;
#'   * draws from posterior, coda, rstan or an earlier fit, less `lp__`, `deviance` and whatever
#'     else the target does not name;
#'   * a distribution that covers the posterior, such as an [ais_prior()];
#'   * `NULL`, if `target` carries a prior or is a model.
#'
#'   After a regression model, an unnamed distribution here is its `prior`: `ais(model, prior)`.
#' @param ... Further arguments to the target's function, or for a model to [as_ais_target()].
#' @inheritParams ais_target
#' @param ess A positive number: stop at this effective sample size. `Inf` spends all `max_evals`.
#'   It is ignored if `control` has a `tolerance`.
#' @param max_evals A positive number: the most points at which the target may be evaluated, for
#'   any purpose. It must be at least 100, plus 20 for each parameter. Only looking into a failure
#'   among the last draws, and checking workers, can take a few more.
#' @param control A list from [ais_control()].
#' @return An [ais_fit]. If it cannot be trusted there is also a warning that says what to try.
#'   After an error or an interrupt, [ais_recover()] returns the work so far.
#' @references Neal (2001). Annealed importance sampling. *Statistics and Computing* 11(2).
#' @examples
#' # Stopping distance against speed.
#' ais(lm(dist ~ speed, cars))
#'
#' # The same model as a log density, with normal and exponential priors.
#' log_posterior <- function(p, data) {
#'   sum(dnorm(data$dist, p["a"] + p["b"] * data$speed, p["sigma"], log = TRUE)) +
#'     sum(dnorm(p[c("a", "b")], 0, 20, log = TRUE)) + dexp(p["sigma"], 0.1, log = TRUE)
#' }
#' fit <- ais(log_posterior, c(a = 0, b = 0, sigma = 1), data = cars, lower = c(sigma = 0))
#' fit
#' ais_evidence(fit)
#' plot(fit)
#' @export
ais <- function(target, init = NULL, ..., lower = -Inf, upper = Inf, simplex = NULL, ordered = NULL,
                vectorized = FALSE, ess = 10000, max_evals = 1e6, control = ais_control()) {
  args <- exact_dots()
  if (is_prior_in_second_place(target, init, args)) {
    args$prior <- init
    init <- NULL
  }
  target <- as_target(target, args, if (!missing(vectorized)) vectorized, box_only = FALSE)
  target <- add_constraints(add_bounds(target, lower, upper), simplex, ordered)
  check_control(control, honours_tolerance = TRUE)
  check_positive(ess, "ess")
  goal <- read_goal(ess, control)
  check_goal(goal$ess, max_evals)
  check_reportable(target, control)
  if (is_distribution(init)) check_same_fixed(init, target, "init")
  start <- read_init(upgrade(init), target, max_evals)
  target <- start$target
  check_budget(max_evals, target$dim)
  check_goal_fits(goal$ess, max_evals, target$dim, control)

  state <- list(
    stage = "start", ess = goal$ess, max_evals = max_evals, candidates = start$candidates,
    covering = start$covering
  )
  state$tolerance <- goal$tolerance
  run <- new_run("ais", target, control, state, unconstrained = TRUE)
  run$state <- with_budget(state, run$evaluator, max_evals)
  finish_ais(run)
}

check_goal <- function(ess, max_evals) {
  check_positive(ess, "ess")
  check_positive(max_evals, "max_evals")
  if (is.infinite(ess) && is.infinite(max_evals)) {
    abort_argument("max_evals", "be finite when `ess` is infinite")
  }
}

# A run that may anneal keeps far fewer draws than it makes evaluations.
check_goal_fits <- function(ess, evals, dim, control) {
  if (is.infinite(ess) && dim > most_mapped_dim) evals <- 0
  remedy <- "Lower `ess` or `max_evals`, or keep fewer with `ais_control(keep = )`."
  check_storage(min(ess, evals, draws_to_keep(control)), dim, remedy)
}

check_budget <- function(max_evals, dim) {
  least <- for_dim(least_evals, dim)
  if (max_evals < least) {
    abort("budget", sprintf(
      "`max_evals` is %s, too few to start. With %s it must be at least %s.",
      format_count(max_evals), count_of(dim, "parameter"), format_count(least)
    ))
  }
}

finish_ais <- function(run) {
  fit <- supervise(run, ais_result, without_repeated_warnings(pass_stages(record_of(run))))
  warn_if_short(fit)
  fit
}
