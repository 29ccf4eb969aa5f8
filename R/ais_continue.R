#' Continue a run
#'
#' Adds draws to a fit, or finishes one that was stopped. No earlier evaluation is repeated, except
#' one to check that the target still gives the same values. A finished [ais()] fit goes on
#' from its proposal, and drops its old draws only if they prove to have missed a mode or much mass.
#' If it is unreliable, a new run with a larger `max_evals` is the better remedy.
#'
#' @param fit An [ais_fit], which may have come from [readRDS()] or [ais_recover()].
#'   Or a finished [ais_filtered] object, which takes only `y`.
#' @param ... Not used. The arguments after it must be named.
#' @param ess A positive number: the effective sample size to reach, old draws included. By default
#'   a stopped run keeps its goal. A finished one aims for twice what it has, or for its old goal if
#'   that is higher, or spends `max_evals` if only that is given.
#' @param max_evals A positive number: the most evaluations that this call may add. By default a
#'   stopped run has what was left of its budget, and a finished one the same budget again.
#' @param iterations A whole number: how many iterations to add to a fit from one of the
#'   [named samplers][ais_samplers], which take this in place of `ess` and `max_evals`. By default a
#'   stopped run is finished, and a finished one doubled.
#' @param control A list from [ais_control()]. By default, the fit's own without its `checkpoint`,
#'   which belongs to the call that made it, and without a `tolerance` that has been met or that
#'   `ess` replaces. Give a smaller `tolerance` to go on to that.
#' @param y For a filter, the observations that follow its last, in the form that [ais_filter()]
#'   was given. Its functions see `t` count on.
#' @return A new [ais_fit] with the old draws and the new, or the filter of the whole series.
#' @examples
#' fit <- ais(function(x) -sum(abs(x)^3), c(0, 0), ess = 1000)
#' ais_evidence(fit)
#' ais_evidence(ais_continue(fit, ess = 20000))
#' @export
ais_continue <- function(fit, ..., ess = NULL, max_evals = NULL, iterations = NULL,
                         control = NULL, y = NULL) {
  if (!missing(fit) && is_filtered(fit)) {
    check_no_dots(...)
    check_unused(mget(c("ess", "max_evals", "iterations", "control")), "for a filter")
    check_that(y, !is.null(y), "y", "hold the new observations")
    return(finish_filter(resume_filter(fit, y)))
  }
  check_unused(list(y = y), "unless the fit comes from `ais_filter()`")
  fit <- check_fit(fit, needs = "summaries")
  check_no_dots(...)
  check_not_combined(fit)
  if (!all(c("state", "engine") %in% names(fit))) abort_damaged("the state of the run")
  fit <- as_sampled(fit)
  fit[names(fit$reweighted$original)] <- fit$reweighted$original
  control <- control %||% own_control(fit, new_goal = !is.null(ess))
  check_control(control, honours_tolerance = identical(fit$method, "ais"))
  check_can_fold_on(fit, control)
  check_reportable(fit$target, control)
  if (is_named_fit(fit)) {
    check_unused(list(ess = ess, max_evals = max_evals), "for this sampler. Use `iterations`")
    return(continue_named(fit, resume_run(fit, control), iterations))
  }
  check_unused(list(iterations = iterations), "unless the fit comes from a named sampler")
  if (is_tempered(fit)) {
    check_unused(list(ess = ess, max_evals = max_evals), "for this sampler, which adds `draws`")
    return(continue_tempered(fit, resume_run(fit, control)))
  }
  continue_ais(fit, resume_run(fit, control), ess, max_evals)
}

# A tolerance holds until it has been met, or another goal is set.
own_control <- function(fit, new_goal) {
  control <- without_checkpoint(fit$control)
  if (!is.null(fit$state[["tolerance"]]) && (new_goal || fit$finished && reached_goal(fit))) {
    control["tolerance"] <- list(NULL)
  }
  control
}

continue_ais <- function(fit, run, ess, max_evals) {
  state <- fit$state
  if (fit$finished) {
    doubled <- max(2 * fit$diagnostics$ess, if (is.null(state$tolerance)) state$ess)
    ess <- ess %||% if (is.null(max_evals) || identical(max_evals, Inf)) doubled else Inf
  }
  ess <- ess %||% state$ess
  left <- if (fit$finished) state$max_evals else max(state$last_eval - evals_used(run), 1)
  max_evals <- max_evals %||% left
  check_positive(ess, "ess")
  goal <- read_goal(ess, run$control)
  check_goal(goal$ess, max_evals)
  if (state$stage %in% c("start", "explore")) check_budget(max_evals, fit$target$dim)
  check_goal_fits(goal$ess, nrow(fit$draws$x) + max_evals, fit$target$dim, run$control)

  state$ess <- goal$ess
  state$tolerance <- goal$tolerance
  if (!is.null(state$final)) {
    run$draws <- approximation_of(state)$raw_draws(fit)
    state$final$most <- NULL
  }
  run$state <- with_budget(state, run$evaluator, max_evals)
  if (evals_left(run) > 0) check_same_target(run, fit)
  finish_ais(run)
}
