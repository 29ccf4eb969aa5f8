#' @rdname as_ais_target
#' @export
as_ais_target.nls <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, "nls", "nls")
  model <- read_nls(x)
  parts <- model[c("curve", "places", "linear", "coefficients", "kept", "likelihood")]
  target <- likelihood_target(saved_function("nls"), model, list(model = parts))
  limits <- Map(nls_limit, list(x$call$lower, x$call$upper), c(-Inf, Inf), length(model$estimate))
  target <- add_bounds(target, limits[[1]], limits[[2]])
  start <- c(model$estimate, sqrt(x$m$deviance() / sum(model$kept)))
  regression_target(target, model, prior, start, nls_defaults(x, model))
}

# The bounds of the "port" algorithm, and none for `sigma`.
nls_limit <- function(limit, none, size) {
  c(rep_len(as.double(unlist(limit) %||% none), size), none)
}

# The `curve` is the formula's right side as a function of the parameters, each of which may be a
# vector, at its `places`. With "plinear" it gives columns for the `linear` parameters.
read_nls <- function(x) {
  formula <- stats::formula(x)
  places <- environment(x$m$getPars)$ind
  if (length(all.vars(formula[[2]])) == 0 || any(all.vars(formula[[2]]) %in% names(places))) {
    abort_argument("x", "have a response on the left of its formula, with no parameter in it")
  }
  data <- as.list(x$m$getEnv())
  data <- data[intersect(names(data), setdiff(all.vars(formula), names(places)))]
  env <- list2env(data, parent = environment(formula))
  y <- as.double(x$m$lhs())
  weight <- as.double(x$weights %||% rep(1, length(y)))
  estimate <- stats::coef(x)
  model <- list(
    predictor = saved_function("nls_rows"), formula = formula, na.action = x$na.action,
    extra = "sigma", coefficients = names(estimate), estimate = unname(estimate), places = places,
    curve = as.function(c(lapply(places, function(place) NULL), formula[[3]]), env),
    linear = setdiff(seq_along(estimate), unlist(places)), labels = as.character(seq_along(y)),
    y = y, weight = weight, kept = weight > 0, weights_call = x$call$weights, data = data,
    likelihood = new_likelihood("gaussian", "identity", y[weight > 0], weight[weight > 0])
  )
  means <- try(nls_means(model, t(model$estimate), length(y)), silent = TRUE)
  if (!is.numeric(means) || !is_near(means, rep_len(x$m$fitted(), length(y)))) {
    abort_argument("x", "have a formula that gives its fitted values", "Has a function changed?")
  }
  check_read_count(c(model$coefficients, model$extra), attr(stats::logLik(x), "df"), "nls")
  check_read_deviance(model$likelihood, means[model$kept], stats::deviance(x), "nls")
  model
}

# A row for each point, of the curve's `size` values.
nls_means <- function(model, x, size, curve = model$curve) {
  dimnames(x) <- NULL
  at_row <- function(i) {
    value <- do.call(curve, lapply(model$places, function(place) x[i, place]))
    if (length(model$linear) > 0) value <- as.matrix(value) %*% x[i, model$linear]
    if (length(value) == 1) rep(value, size) else as.double(value)
  }
  t(matrix(suppressWarnings(vapply(seq_len(nrow(x)), at_row, numeric(size))), size))
}

nls_log_likelihood <- function(x, model) {
  unlist(in_blocks(nrow(x), length(model$kept), function(rows) {
    means <- nls_means(model, x[rows, , drop = FALSE], length(model$kept))
    log_likelihood_at(model$likelihood, means[, model$kept, drop = FALSE], x[rows, ncol(x)])
  }))
}

nls_rows <- function(model, newdata, ...) {
  check_no_dots(...)
  curve <- model$curve
  size <- nrow(newdata) %||% length(model$labels)
  if (!is.null(newdata)) {
    variables <- setdiff(all.vars(body(curve)), names(model$places))
    check_variables(variables, newdata, environment(curve), model)
    newdata <- lapply(stats::setNames(nm = intersect(variables, names(newdata))), function(name) {
      with_fitted_levels(newdata[[name]], get0(name, environment(curve)), name)
    })
    environment(curve) <- list2env(newdata, parent = environment(curve))
  }
  list(link = function(x) {
    with_newdata(nls_means(model, x[, model$coefficients, drop = FALSE], size, curve))
  })
}

# `b[group]` goes by a factor's codes, which must mean what they did in the fit.
with_fitted_levels <- function(new, old, name) {
  if (!is.factor(old)) {
    return(new)
  }
  if (!all(new %in% c(levels(old), NA))) {
    abort_argument("newdata", sprintf("have no new level of `%s`", name))
  }
  factor(as.character(new), levels(old))
}
