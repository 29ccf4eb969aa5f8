#' Convert a fit for posterior and bayesplot
#'
#' `posterior::summarise_draws()` and bayesplot ignore weights without saying so, and would describe
#' the proposal. So by default these give the equally weighted draws of [as.matrix()][ais_fit]. That
#' adds noise and repeats: take estimates and their errors from [summary()][summary.ais_fit]. R-hat
#' says nothing about such draws, so converting an unreliable fit gives a warning.
#'
#' @param x An [ais_fit].
#' @param n A whole number: how many draws to return. By default 4,000.
#' @param weighted `TRUE` or `FALSE`. If `TRUE`, every draw of positive weight is returned as it is,
#'   with its `.log_weight`.
#' @inheritParams ais_resample
#' @param ... Not used.
#' @return A `draws` object with one chain. `as_draws()` gives a `draws_matrix`.
#' @examplesIf requireNamespace("posterior", quietly = TRUE)
#' fit <- ais(function(x) sum(dgamma(x, c(2, 9), log = TRUE)), c(a = 1, b = 1), lower = 0)
#' posterior::summarise_draws(posterior::as_draws_df(fit), "mean", "sd")
#' head(weights(posterior::as_draws_df(fit, weighted = TRUE)))
#' @name posterior-methods
NULL

draws_method <- function(format) {
  force(format)
  function(x, n = NULL, weighted = FALSE, resampler = "systematic", ...) {
    check_no_dots(...)
    fit <- check_fit(x, "x", needs = "some")
    check_flag(weighted, "weighted")
    check_choice(resampler, "resampler", resamplers)
    if (weighted) {
      check_unused(list(n = n), "when `weighted` is TRUE")
      rows <- positive_weights(fit) > 0
      points <- cbind(fit$draws$x, .log_weight = fit$draws$log_weight)[rows, , drop = FALSE]
    } else {
      points <- shared_draws(fit, read_draw_count(n), resampler)
    }
    if (any(colnames(points) %in% c(".chain", ".iteration", ".draw"))) {
      abort_argument("x", "have no parameter called `.chain`, `.iteration` or `.draw`")
    }
    warn_if_unreliable(fit)
    getExportedValue("posterior", format)(posterior::as_draws_matrix(points))
  }
}

# nolint start: object_name_linter.

#' @rdname posterior-methods
#' @exportS3Method posterior::as_draws
as_draws.ais_fit <- draws_method("as_draws")

#' @rdname posterior-methods
#' @exportS3Method posterior::as_draws_matrix
as_draws_matrix.ais_fit <- draws_method("as_draws_matrix")

#' @rdname posterior-methods
#' @exportS3Method posterior::as_draws_df
as_draws_df.ais_fit <- draws_method("as_draws_df")

#' @rdname posterior-methods
#' @exportS3Method posterior::as_draws_array
as_draws_array.ais_fit <- draws_method("as_draws_array")

#' @rdname posterior-methods
#' @exportS3Method posterior::as_draws_list
as_draws_list.ais_fit <- draws_method("as_draws_list")

#' @rdname posterior-methods
#' @exportS3Method posterior::as_draws_rvars
as_draws_rvars.ais_fit <- draws_method("as_draws_rvars")

# nolint end
