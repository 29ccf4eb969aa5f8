#' @rdname as_ais_target
#' @export
as_ais_target.glm <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, "glm", "glm")
  if (!inherits(x$family, "family") || !x$family$family %in% glm_family_names) {
    name <- toString(x$family$family)
    abort_argument(
      "x", sprintf("have one of the families %s, not `%s`", format_names(glm_family_names), name),
      if (startsWith(name, "quasi")) "A quasi family has no likelihood.",
      if (grepl("poisson|Negative", name)) "For overdispersed counts, use `MASS::glm.nb()`."
    )
  }
  glm_target(x, x$family$family, prior, "glm")
}

#' @rdname as_ais_target
#' @export
as_ais_target.lm <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, c("lm", "aov"), "lm")
  x$y <- with_model_data(stats::model.response(stats::model.frame(x), "numeric"))
  with_model_data(stopifnot(is_near(x$y, x$fitted.values + x$residuals)))
  x$prior.weights <- x$weights %||% rep(1, length(x$y))
  x$deviance <- stats::deviance(x)
  x[c("family", "linear.predictors")] <- list(stats::gaussian(), x$fitted.values)
  glm_target(x, "gaussian", prior, class(x)[1])
}

#' @rdname as_ais_target
#' @export
as_ais_target.negbin <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, "negbin", "glm.nb")
  check_installed("MASS")
  glm_target(x, "negative.binomial", prior, "glm.nb")
}

glm_target <- function(x, family, prior, maker) {
  if (is.null(x[["y"]])) abort_argument("x", "be fitted with `y = TRUE`")
  frame <- with_model_data(stats::model.frame(x))
  x <- with_model_data(with_lost_coefficients(x, frame, x$linear.predictors))
  model <- with_model_data(read_glm(x, frame, family))
  if (length(model$coefficients) == 0) abort_argument("x", "have at least one coefficient")
  check_glm(x, model, maker)
  target <- if (is.null(model$linkinv)) {
    linear_target(model)
  } else {
    inverse <- saved_function(
      "link_by_column",
      inverse = model$linkinv, valid = x$family$valideta, fitted = unname(x$linear.predictors),
      kept = model$kept
    )
    own <- list(
      likelihood = model$likelihood, design = kept_design(model), offset = model$offset[model$kept],
      inverse = inverse
    )
    likelihood_target(saved_function("own_link"), model, list(model = own))
  }
  extra <- if (!is.null(model$extra)) {
    x[["theta"]] %||% families[[family]]$from_dispersion(x$deviance / sum(model$kept))
  }
  regression_target(target, model, prior, c(model$estimate, extra), glm_defaults(model, x$family))
}

read_glm <- function(x, frame, family) {
  model <- read_design(x, frame)
  stopifnot(is_near(estimated_predictor(model), x$linear.predictors))
  response <- stats::model.response(frame)
  trials <- if (NCOL(response) == 2) rowSums(response)
  kept <- unname(x$prior.weights > 0)
  model[c("y", "kept", "outcomes")] <- list(as.double(x$y), kept, levels(response))
  model <- c(model, read_glm_link(x))
  link <- if (is.null(model$linkinv)) x$family$link else "identity"
  model$likelihood <- new_likelihood(family, link, x$y[kept], x$prior.weights[kept], trials[kept])
  model$extra <- families[[family]]$extra
  model
}

# The means come from the fit's own link, which keeps them off their limits, as logLik() has them.
# read_glm_link() has compared that link with the compiled one.
check_glm <- function(x, model, maker) {
  own <- suppressWarnings(stats::logLik(x))
  check_read_count(c(model$coefficients, model$extra), attr(own, "df") + x$restored, maker)
  likelihood <- replace(model$likelihood, "link", "identity")
  means <- x$family$linkinv(estimated_predictor(model))[model$kept]
  if (!is.null(families[[likelihood$family]]$from_dispersion)) {
    size <- abs(likelihood$y) + if (x$family$link == "identity") predictor_size(model) else 0
    return(check_read_deviance(likelihood, means, x$deviance, maker, size))
  }
  y <- likelihood$y
  weight <- likelihood$weight
  theta <- x[["theta"]]
  # Without trials of their own, binomial weights are rounded by logLik(). It is not finite if a row
  # of zero weight is no count.
  rounded <- likelihood$family == "binomial" && !any(likelihood$trials > 1) && !likelihood$whole
  if (is.null(theta) && (rounded || !is.finite(own))) {
    own <- log_likelihood_at(likelihood, t(y)) - x$deviance / 2
  }
  # glm.nb() takes differences of terms of this size.
  cancelling <- if (!is.null(theta)) sum(weight * (theta + y) * log1p(theta + y)) else 0
  tolerance <- tolerance_with(term_rounding * cancelling, own)
  check_read_likelihood(log_likelihood_at(likelihood, t(means), theta), own, maker, tolerance)
}

glm_family_names <- c("binomial", "poisson", "gaussian", "Gamma", "inverse.gaussian")

# A link that is not the standard one of its name may differ by row, so it is called as glm() calls
# it: on one whole linear predictor, with the rows of zero weight too. Its means then
# stand in for the linear predictor.
read_glm_link <- function(x) {
  inverse <- x$family$linkinv
  eta <- unname(x$linear.predictors)
  agree <- function(a, b) isTRUE(try(all.equal(c(a), c(b), check.names = FALSE), silent = TRUE))
  if (!agree(inverse(eta), x$fitted.values)) {
    abort_argument("x", "have a link that gives its fitted values", "Has the link's data changed?")
  }
  standard <- function(eta) agree(stats::make.link(x$family$link)$linkinv(eta), inverse(eta))
  if (standard(eta) && standard(eta / 2 + 1)) {
    return(NULL)
  }
  alone <- function() vapply(eta, inverse, 0)
  list(linkinv = inverse, link_by_row = !agree(suppressWarnings(alone()), inverse(eta)))
}

by_column <- function(inverse, valid, fitted, kept, eta) {
  vapply(seq_len(ncol(eta)), FUN.VALUE = numeric(nrow(eta)), function(j) {
    fitted[kept] <- eta[, j]
    if (is.null(valid) || isTRUE(valid(fitted))) inverse(fitted)[kept] else eta[, j] * NaN
  })
}

# A link of the user's own is called in R, on about 2 MB of linear predictors at a time.
own_link_log_likelihood <- function(x, model) {
  coefficients <- seq_len(ncol(model$design))
  unlist(in_blocks(nrow(x), nrow(model$design), function(rows) {
    eta <- tcrossprod(model$design, x[rows, coefficients, drop = FALSE]) + model$offset
    mu <- array(suppressWarnings(model$inverse(eta)), dim(eta))
    log_likelihood_at(model$likelihood, t(mu), x[rows, -coefficients])
  }))
}
