#' The result of a sampler
#'
#' An `ais_fit` holds weighted draws, and what is needed to make more. It is a plain list that
#' [saveRDS()] can store. Read it through [summary()][summary.ais_fit], [ais_evidence()] and the
#' other functions that [adaptis-package] lists, not by its elements.
#'
#' The draws are weighted: a plain mean or histogram of them describes the proposal, not the target.
#'
#' @section One set of draws:
#' For a given `n`, `as.matrix()`, `as.array()`, [predict()][predict.ais_fit],
#' [loo()][regression-methods], [ranef()][multilevel-methods] and the
#' [conversions for posterior][posterior-methods] use the same equally weighted draws, with the same
#' group-level effects, in the same order. So the results of separate calls can be combined row by
#' row. The fit alone fixes these draws: R's generator neither affects them nor is moved. Those of
#' two fits are independent, except that [ais_derive()] keeps its parent's.
#'
#' If `n` is more than the effective sample size, many draws are repeats. They are then no more
#' precise than the fit. For other draws at each call, use [ais_resample()].
#'
#' @param x,object An `ais_fit`.
#' @param row.names,optional As for [as.data.frame()]; `optional` is ignored.
#' @param log `TRUE` or `FALSE`: return logarithms?
#' @param normalize `TRUE` or `FALSE`: make the weights sum to 1? Otherwise their mean estimates the
#'   evidence.
#' @param n A whole number: how many draws to return. By default 4,000.
#' @param ... Not used.
#' @return `as.data.frame()` gives a row for each draw, with the parameters and these columns:
#'   * `.log_weight`: the unnormalised log weight, `-Inf` where the target is zero;
#'   * `.log_target`: the target's log density;
#'   * `.iter`: the iteration that made the draw, which for [ais()] is its independent batch;
#'   * `.proposal`: the component of the proposal that made it.
#'
#'   `weights()` gives a numeric vector in the same order.
#'
#'   `as.matrix()` gives `n` equally weighted draws of the parameters, and warns if the fit is
#'   unreliable. `as.array()` gives them as one chain, which lets bayesplot's `mcmc_*()` functions
#'   take a fit.
#' @examples
#' fit <- ais(function(x) dgamma(x, 3, log = TRUE), c(rate = 1), lower = 0)
#' draws <- as.data.frame(fit)
#' head(draws)
#' sum(weights(fit) * draws$rate)
#' @name ais_fit
NULL

# `draws` has x, log_weight, log_target, iter and proposal, and `batch` if they are independent only
# between batches, or `round` if between a named sampler's rounds. `evidence`, if there, replaces
# the one that the weights give. `problems` are those that the sampler itself noticed.
new_fit <- function(run, draws, problems = NULL, profile = profile_of(run, draws)) {
  fit <- list(
    format_version = fit_format_version, method = run$method, draws = draws,
    diagnostics = diagnose(run, draws, problems, profile), finished = run$finished,
    target = object_in(run, "target"), control = object_in(run, "control"),
    unconstrained = run$unconstrained, state = run$state, engine = run$engine, digest = run$digest
  )
  class(fit) <- "ais_fit"
  fit
}

# Returns the fit in the present format. `needs` says which fits will do: those with "all" their
# draws, "some", or just "summaries".
check_fit <- function(fit, name = "fit", needs = "all") {
  check_that(fit, is.list(fit) && inherits(fit, "ais_fit"), name, "be an `ais_fit`")
  if (!is_number(fit$format_version)) abort_damaged("the format version")
  fit <- upgrade(check_parts(fit))
  if (is_named_fit(fit) && is.null(fit$engine %||% fit$digest)) abort_damaged("`engine`")
  if (needs == "all") check_all_draws(fit, name)
  if (needs == "some") check_some_draws(fit, name)
  fit
}

# Normalised weights, with the ESS and the log evidence that they give.
weigh_draws <- function(draws) {
  weighed <- .Call(C_normalise, draws$log_weight)
  n <- length(draws$log_weight)
  weighed$log_z <- if (n > 0) weighed$log_sum - log(n) else NA_real_
  weighed$se <- NA_real_
  if (weighed$ess > 0) weighed$se <- .Call(C_log_evidence_se, weighed$weight, units_of(draws))
  if (!is.null(draws$evidence)) weighed[names(draws$evidence)] <- draws$evidence
  weighed
}

# Labels for the groups of draws whose spread gives standard errors. NULL if each stands alone.
units_of <- function(draws) if (is.null(draws$batch)) draws$round else draws$batch

#' @rdname ais_fit
#' @export
as.data.frame.ais_fit <- function(x, row.names = NULL, # nolint: object_name_linter.
                                  optional = FALSE, ...) {
  x <- check_fit(x, "x", needs = "some")
  warn_if_ignored(..., harmless = data_frame_options)
  draws <- x$draws
  logs <- c("log_weight", "log_target")
  draws[logs] <- lapply(draws[logs], `-`, log_prior_mass(x$target))
  columns <- c(
    lapply(seq_len(ncol(draws$x)), function(j) unname(draws$x[, j])),
    draws[c("log_weight", "log_target", "iter", "proposal")]
  )
  with_row_names(list2DF(stats::setNames(columns, c(colnames(draws$x), draw_columns))), row.names)
}

# What data.frame() and its relatives pass to every method.
data_frame_options <- c("stringsAsFactors", "check.names", "fix.empty.names", "make.names")

#' @rdname ais_fit
#' @export
as.matrix.ais_fit <- function(x, n = NULL, ...) {
  x <- check_fit(x, "x", needs = "some")
  check_no_dots(...)
  draws <- shared_draws(x, read_draw_count(n, least = 0))
  warn_if_unreliable(x)
  draws
}

#' @rdname ais_fit
#' @export
as.array.ais_fit <- function(x, n = NULL, ...) {
  draws <- as.matrix.ais_fit(x, n, ...)
  array(draws, c(nrow(draws), 1, ncol(draws)), list(NULL, NULL, colnames(draws)))
}

#' @rdname ais_fit
#' @export
weights.ais_fit <- function(object, log = FALSE, normalize = TRUE, ...) {
  object <- check_fit(object, "object", needs = "some")
  check_flag(log, "log")
  check_flag(normalize, "normalize")
  check_no_dots(...)
  log_weight <- object$draws$log_weight - if (normalize) 0 else log_prior_mass(object$target)
  if (normalize && any(log_weight > -Inf)) {
    log_weight <- log_weight - max(log_weight)
    log_weight <- log_weight - .Call(C_normalise, log_weight)$log_sum
  }
  if (log) log_weight else exp(log_weight)
}
