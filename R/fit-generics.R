#' Tidy summaries of a fit
#'
#' Methods for the `tidy()` and `glance()` of generics and broom.
#'
#' @param x An [ais_fit].
#' @param conf.int `TRUE` or `FALSE`: add credible intervals?
#' @param conf.level A number between 0 and 1: their posterior probability.
#' @param exponentiate `TRUE` or `FALSE`: give `exp()` of the estimates and of the intervals' ends,
#'   as for odds ratios? The errors then follow by the delta method. Of a regression's parameters,
#'   only the coefficients are changed.
#' @param conf.method A string: `"quantile"` for equal tails, or `"HPDinterval"` for the shortest.
#' @param ... Not used. There is a warning for those that other methods of `tidy()` act on.
#' @return A data frame.
#' * `tidy()` has a row for each parameter: `term`, the posterior mean as `estimate`, the posterior
#'   sd as `std.error`, the mean's Monte Carlo error `mcse`, and if asked `conf.low` and
#'   `conf.high`. It warns if the fit is unreliable.
#' * `glance()` has one row: `log_z` and `se_log_z` from [ais_evidence()], and `ess`, `pareto_k`,
#'   `evals` and `reliable` from [ais_diagnostics()].
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- ais(glm(am ~ scale(wt), binomial, mtcars), prior = ais_prior(. ~ norm(0, 2.5)))
#' generics::tidy(fit, conf.int = TRUE)
#' generics::glance(fit)
#' @name generics-methods
NULL

# nolint start: object_name_linter.

# Table makers pass options meant for other methods, so only these get a warning.
tidy_options <- c(
  "effects", "component", "robust", "estimate.method", "conf.type", "scales", "pars", "parameters"
)

#' @rdname generics-methods
#' @exportS3Method generics::tidy
tidy.ais_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ..., exponentiate = FALSE,
                         conf.method = "quantile") {
  check_flag(conf.int, "conf.int")
  check_flag(exponentiate, "exponentiate")
  check_choice(conf.method, "conf.method", c("quantile", "HPDinterval"))
  warn_if_ignored(..., harmless = setdiff(c("...", ...names()), tidy_options))
  check_level(conf.level, "conf.level")
  table <- summary.ais_fit(x)
  columns <- list(
    term = table$variable, estimate = table$mean, std.error = table$sd, mcse = table$mcse_mean
  )
  if (conf.int) {
    type <- if (conf.method == "quantile") "equal-tailed" else "hdi"
    ends <- unname(confint(x, level = conf.level, type = type))
    columns[c("conf.low", "conf.high")] <- list(ends[, 1], ends[, 2])
  }
  warn_if_unreliable(x)
  table <- list2DF(columns)
  if (exponentiate) exponentiated(table, x$target[["regression"]]$coefficients) else table
}

exponentiated <- function(table, coefficients) {
  rows <- table$term %in% (coefficients %||% table$term)
  values <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
  table[rows, values] <- exp(table[rows, values])
  errors <- c("std.error", "mcse")
  table[rows, errors] <- table[rows, errors] * table$estimate[rows]
  table
}

#' @rdname generics-methods
#' @exportS3Method generics::glance
glance.ais_fit <- function(x, ...) {
  evidence <- ais_evidence(x)
  list2DF(c(
    list(log_z = evidence$log_z, se_log_z = evidence$se),
    x$diagnostics[c("ess", "pareto_k", "evals", "reliable")]
  ))
}

# nolint end
