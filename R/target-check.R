# No reader of a fitted model is trusted: what it rebuilt must agree with the model's own account.
# That also guards against later versions of the model's package.

# Relative to the size of the log likelihood, or to 1 if that is more.
likelihood_rounding <- 1e-6

# `rebuilt` and `own` are values of the log likelihood at the same point, from the reader and from
# the model's function `maker`.
check_read_likelihood <- function(rebuilt, own, maker, tolerance = likelihood_rounding) {
  if (!isTRUE(all(abs(rebuilt - own) <= tolerance * pmax(abs(own), 1)))) {
    abort_misread(maker, sprintf(
      "Its log likelihood is %s, and adaptis gets %s.",
      format(c(own)[1], digits = 10), format(rebuilt[1], digits = 10)
    ))
  }
}

check_read_count <- function(names, own, maker) {
  if (!isTRUE(length(names) == own)) {
    abort_misread(maker, sprintf(
      "It has %s, and adaptis finds %d: %s.",
      count_of(own, "parameter"), length(names), format_names(names)
    ))
  }
}

abort_misread <- function(maker, finding) {
  abort_argument(
    "x", sprintf("be a fit from `%s()` that adaptis can rebuild", maker), finding,
    "Have its data changed since, or does it use a feature that `?as_ais_target` does not list?"
  )
}

# The relative tolerance for a model's `own` log likelihood, whose rounding error may be `doubt`.
tolerance_with <- function(doubt, own) likelihood_rounding + doubt / max(abs(own), 1)

# The rounding error of a sum of a few terms, relative to their size.
term_rounding <- 1e-14

# Residuals are judged on a scale of at least this share of the terms that they were found from.
# Otherwise those of a perfect fit, which are rounding errors, would have to agree.
least_residual_share <- 1e-8

# The terms of a linear predictor may be far larger than their sum, and so may its rounding.
predictor_size <- function(model) c(abs(kept_design(model)) %*% abs(model$estimate))

# For a family with a dispersion, which logLik() treats in several ways. At any dispersion, the
# `deviance` says how far the log likelihood at the `means` is below that at the responses.
check_read_deviance <- function(likelihood, means, deviance, maker, size = abs(likelihood$y)) {
  weight <- likelihood$weight
  variance <- getExportedValue("stats", likelihood$family)()$variance(likelihood$y)
  least <- least_residual_share^2 * mean(weight * size^2 / variance)
  dispersion <- max(deviance / length(weight), least, sqrt(.Machine$double.xmin))
  extra <- families[[likelihood$family]]$from_dispersion(dispersion)
  values <- log_likelihood_at(likelihood, rbind(c(means), likelihood$y), c(extra, extra))
  own <- values[2] - deviance / (2 * dispersion)
  # Only the Gamma's deviance is not a sum of squares, and its terms cancel.
  doubt <- if (likelihood$family == "Gamma") term_rounding * sum(weight) / dispersion else 0
  tolerance <- tolerance_with(doubt + likelihood_rounding * length(weight), own)
  check_read_likelihood(values[1], own, maker, tolerance)
}

# A fit gives no estimate for an aliased column, but nor does it where its search lost a direction.
# Only the design can tell them apart. Gives `x` with the second kind as its linear predictor `eta`
# has them, and with their number as `restored`.
with_lost_coefficients <- function(x, frame, eta, terms = x$terms, intercept = TRUE) {
  x$restored <- 0
  if (intercept && !anyNA(x$coefficients)) {
    return(x)
  }
  design <- stats::model.matrix(terms, frame, x$contrasts)
  known <- x$coefficients[!is.na(x$coefficients)]
  absent <- setdiff(colnames(design), c(names(known), "(Intercept)"[!intercept]))
  kept <- (stats::model.weights(frame) %||% rep(1, nrow(frame))) > 0
  given <- design[, names(known), drop = FALSE]
  beside <- cbind(if (!intercept) 1, given)
  lost <- independent_columns(beside[kept, , drop = FALSE], design[kept, absent, drop = FALSE])
  if (length(lost) > 0) {
    x$restored <- length(lost)
    # The predictor may not show whether such a column has changed since.
    stopifnot(!is.null(x[["model"]]) || is_near(colMeans(design), x[["means"]]))
    rest <- eta - given %*% known - (stats::model.offset(frame) %||% 0)
    rest <- replace(c(rest), !is.finite(rest), 0)
    found <- c(known, qr.coef(qr(design[, lost, drop = FALSE]), rest))
    x$coefficients <- found[intersect(colnames(design), names(found))]
  }
  x
}

# The names of the columns of `more` that add to the span of `given`, by the rule of lm().
independent_columns <- function(given, more) {
  if (ncol(more) > 0) {
    decomposed <- qr(cbind(given, more))
    places <- decomposed$pivot[seq_len(decomposed$rank)] - ncol(given)
    colnames(more)[places[places > 0]]
  }
}
