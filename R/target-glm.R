#' @rdname as_ais_target
#' @export
as_ais_target.glm <- function(x, prior, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  model <- read_glm(x)
  family <- families[[model$likelihood$family]]
  names <- c(colnames(model$design), family$extra)
  if (anyDuplicated(names)) {
    abort_argument("x", sprintf("have a name of its own for each of %s", format_names(names)))
  }
  check_dim(length(names))
  prior <- match_prior(prior, complete_names(names, "x"), dispersion = family$extra)
  target <- if (is.null(model$inverse)) {
    log_likelihood <- regression_function(model$likelihood, model$design, model$offset)
    new_target(log_likelihood, list(), TRUE, length(names), names)
  } else {
    new_target(own_link_log_likelihood, list(model = model), TRUE, length(names), names)
  }
  start <- x$coefficients[!is.na(x$coefficients)]
  if (!is.null(family$extra)) {
    target <- add_bounds(target, stats::setNames(0, family$extra), Inf)
    start <- c(start, family$from_dispersion(x$deviance / nrow(model$design)))
  }
  target <- set_prior(target, prior)
  target$dispersion <- family$extra
  target$observed <- model$likelihood$y
  target$caveats <- likelihood_caveats(model$likelihood)
  set_start(target, start)
}

# What the likelihood needs, for the rows of positive weight.
read_glm <- function(x) {
  # Subclasses have penalties, survey designs or parameters that a plain glm knows nothing of.
  if (class(x)[1] != "glm" || !is.list(x) || !inherits(x$family, "family")) {
    abort_argument("x", paste("come from `glm()` itself, not be", describe(x)))
  }
  if (!x$family$family %in% glm_family_names) {
    abort_argument("x", sprintf(
      "have one of the families %s, not `%s`", format_names(glm_family_names), x$family$family
    ), if (startsWith(x$family$family, "quasi")) "A quasi family has no likelihood.")
  }
  if (is.null(x$y)) abort_argument("x", "be fitted with `y = TRUE`")
  parts <- read_glm_frame(x)
  kept <- x$prior.weights > 0
  link <- read_glm_link(x, kept)
  design <- parts$design[kept, , drop = FALSE]
  rownames(design) <- NULL
  likelihood <- new_likelihood(
    x$family$family, link$name, x$y[kept], x$prior.weights[kept], parts$trials[kept]
  )
  list(
    likelihood = likelihood, design = design, offset = parts$offset[kept], inverse = link$inverse
  )
}

glm_family_names <- c("binomial", "poisson", "gaussian", "Gamma", "inverse.gaussian")

# A link that is not the standard one of its name may differ by row, so it is called as glm() calls
# it: on one whole linear predictor, with the rows of zero weight too. Its means then
# stand in for the linear predictor.
read_glm_link <- function(x, kept) {
  inverse <- x$family$linkinv
  eta <- unname(x$linear.predictors)
  agree <- function(a, b) isTRUE(try(all.equal(c(a), c(b), check.names = FALSE), silent = TRUE))
  if (!agree(inverse(eta), x$fitted.values)) {
    abort_argument("x", "have a link that gives its fitted values", "Has the link's data changed?")
  }
  standard <- function(eta) agree(stats::make.link(x$family$link)$linkinv(eta), inverse(eta))
  if (standard(eta) && standard(eta / 2 + 1)) {
    return(list(name = x$family$link))
  }
  list(name = "identity", inverse = by_column(inverse, x$family$valideta, eta, kept))
}

by_column <- function(inverse, valid, fitted, kept) {
  list(inverse, valid, fitted, kept) # A lazy argument would keep the whole glm.
  function(eta) {
    vapply(seq_len(ncol(eta)), FUN.VALUE = numeric(nrow(eta)), function(j) {
      fitted[kept] <- eta[, j]
      if (is.null(valid) || isTRUE(valid(fitted))) inverse(fitted)[kept] else eta[, j] * NaN
    })
  }
}

# A fit without its model frame looks for its data again, and they may have gone or changed.
read_glm_frame <- function(x) {
  known <- !is.na(x$coefficients)
  offset <- as.double(x$offset %||% numeric(length(x$y)))
  parts <- tryCatch(error = function(error) NULL, {
    design <- stats::model.matrix(x)[, known, drop = FALSE]
    response <- stats::model.response(stats::model.frame(x))
    eta <- c(design %*% x$coefficients[known]) + offset
    if (isTRUE(all.equal(eta, as.double(x$linear.predictors)))) {
      list(design = design, offset = offset, trials = if (NCOL(response) == 2) rowSums(response))
    }
  })
  if (is.null(parts)) {
    abort_argument("x", "have the data that it was fitted to", "Fit it with `model = TRUE`.")
  }
  if (ncol(parts$design) == 0) abort_argument("x", "have at least one coefficient")
  if (!all(known)) {
    warn("aliased", sprintf(
      "The model leaves out %s, which `glm()` could not tell from the other terms.",
      format_names(names(x$coefficients)[!known])
    ))
  }
  parts
}

# A link of the user's own is called in R, on about 2 MB of linear predictors at a time.
own_link_log_likelihood <- function(x, model) {
  coefficients <- seq_len(ncol(model$design))
  size <- max(2^18 %/% nrow(model$design), 1)
  value <- numeric(nrow(x))
  for (first in seq(1, nrow(x), by = size)) {
    rows <- first:min(first + size - 1, nrow(x))
    eta <- tcrossprod(model$design, x[rows, coefficients, drop = FALSE]) + model$offset
    mu <- array(suppressWarnings(model$inverse(eta)), dim(eta))
    value[rows] <- log_likelihood_at(model$likelihood, t(mu), x[rows, -coefficients])
  }
  value
}
