#' Fits in bridgesampling's functions
#'
#' `logml()`, `bf()` and `post_prob()` take fits, and the last two also take results of
#' `bridge_sampler()` after the first fit. They treat fits as [ais_compare()] does, which adds
#' standard errors.
#'
#' @param x,x1 An [ais_fit].
#' @param x2 An [ais_fit], or a result of `bridge_sampler()`. One with several `repetitions` counts
#'   as their median.
#' @param ... For `post_prob()`, more objects like `x2`. Otherwise not used.
#' @param log `TRUE` or `FALSE`: give the logarithm of the Bayes factor?
#' @param prior_prob A numeric vector, as in [ais_compare()].
#' @param model_names A character vector with a label for each model, or `NULL`.
#' @return `logml()` gives the log evidence, `bf()` a list whose `bf` is the Bayes factor in favour
#'   of `x1`, and `post_prob()` a named vector of probabilities.
#' @examplesIf requireNamespace("bridgesampling", quietly = TRUE)
#' prior <- ais_prior(. ~ norm(0, 2.5))
#' weight <- ais(glm(am ~ scale(wt), binomial, mtcars), prior = prior, ess = 2000)
#' power <- ais(glm(am ~ scale(hp), binomial, mtcars), prior = prior, ess = 2000)
#' bridgesampling::logml(weight)
#' bridgesampling::bf(weight, power)
#' bridgesampling::post_prob(weight, power)
#' @name bridgesampling-methods
NULL

# nolint start: object_name_linter.

#' @rdname bridgesampling-methods
#' @exportS3Method bridgesampling::logml
logml.ais_fit <- function(x, ...) {
  check_no_dots(...)
  unname(log_evidences(list(x), model_labels("", list(substitute(x))), "x"))
}

#' @rdname bridgesampling-methods
#' @exportS3Method bridgesampling::bf
bf.ais_fit <- function(x1, x2, log = FALSE, ...) {
  check_no_dots(...)
  check_flag(log, "log")
  check_that(x2, TRUE, "x2", "be an `ais_fit` or a `bridge`")
  labels <- model_labels(c("", ""), list(substitute(x1), substitute(x2)))
  log_z <- unname(log_evidences(list(x1, x2), labels, "x2"))
  structure(bridgesampling::bf(log_z[1], log_z[2], log = log), model_names = labels)
}

#' @rdname bridgesampling-methods
#' @exportS3Method bridgesampling::post_prob
post_prob.ais_fit <- function(x, ..., prior_prob = NULL, model_names = NULL) {
  models <- list(x, ...)
  if (length(models) < 2) abort_argument("...", "hold at least one more fit")
  check_that(
    model_names, is.null(model_names) ||
      is.character(model_names) && length(model_names) == length(models),
    "model_names", "hold a string for each model"
  )
  calls <- as.list(substitute(list(x, ...)))[-1]
  labels <- model_labels(model_names %||% names_or_blank(models), calls)
  log_prior <- log(read_prior_prob(prior_prob, labels))
  log_z <- log_evidences(models, labels, "...")
  stats::setNames(.Call(C_normalise, log_z + log_prior)$weight, labels)
}

# nolint end

log_evidences <- function(models, labels, name) {
  ours <- !vapply(models, inherits, NA, c("bridge", "bridge_list"))
  models[ours] <- lapply(models[ours], check_fit, name, needs = "summaries")
  log_z <- numeric(length(models))
  evidence <- comparable_evidences(stats::setNames(models, labels)[ours])
  log_z[ours] <- evidence$log_z
  log_z[!ours] <- vapply(models[!ours], function(model) bridgesampling::logml(model), 0)
  if (!all(is.finite(log_z))) {
    lacking <- format_names(labels[!is.finite(log_z)])
    abort("argument", sprintf("There is no finite log evidence for %s.", lacking))
  }
  log_z
}
