#' Predict from a regression's fit, and check it
#'
#' Methods for an [ais_fit] of a [regression model][as_ais_target]. Rows of zero weight, and those
#' that `na.exclude` left out, are treated as the model's own methods treat them.
#'
#' @section Predictions:
#' `predict(fit, newdata, type = "link", weights = NULL, n = 4000)` gives a matrix with a row for
#' each of the fit's [shared draws][ais_fit], and a column for each row of `newdata`, which by
#' default is the model's own data. The difference of two calls is the posterior of their contrast,
#' and large data can be predicted in parts. Only the noise of a new response comes from R's
#' generator. `simulate()` and `pp_check()` pick their draws afresh.
#'
#' | `type` | Value | For `polr()` | For `survreg()` |
#' |---|---|---|---|
#' | `"link"` | The linear predictor | | |
#' | `"response"` | The mean | An array, with each category's chance | As `predict.survreg()` |
#' | `"prediction"` | A new response | The category's number | A time that is not censored |
#'
#' A binomial mean is a probability, and its prediction is a number of successes. The numbers of
#' trials, or the weights that scale a variance, come from `newdata` if it has the model's columns
#' for them, and otherwise from `weights`. For `stanreg` and `brmsfit` models, further arguments go
#' to their packages' `posterior_predict()` and its relatives. rstanarm gives all new levels of a
#' factor one effect. In a `brmsfit`, a new level's effect follows from its label, and from those of
#' any other new levels that rows link it to; with autocorrelation or `gp()` terms it follows from
#' the whole of `newdata`.
#'
#' With a function in second place, [predict()][predict.ais_fit] calls it at each draw instead.
#'
#' @param object,x An [ais_fit].
#' @param type A string. For `residuals()`, only `"response"`. For `pp_check()`, the name of one of
#'   bayesplot's `ppc_*()` functions without that prefix; by default `"bars"` for a response with
#'   few values, `"ecdf_overlay"` for a censored one and otherwise `"dens_overlay"`.
#' @param nsim,ndraws A whole number: how many sets of data to simulate. For `pp_check()` it is by
#'   default 50 for overlaid curves, 8 for a panel each, and otherwise 1,000.
#' @param seed `NULL`, or a whole number for [set.seed()]. The generator is then put back as it was.
#' @param n A whole number: how many equally weighted draws to use. By default 4,000.
#' @param ... For `loo()` and `pp_check()`, arguments to `loo::loo.matrix()` and the `ppc_*()`
#'   function. Otherwise those that `predict()` passes to the model, such as `re.form`.
#' @return
#' * `fitted()`: the posterior mean of each row's `"response"`; for ordered categories, a matrix.
#' * `residuals()`: the responses less that, with `NA` for censored ones.
#' * `simulate()`: a data frame with a column of posterior predictive responses for each simulation,
#'   in the form that the model was given them.
#' * `nobs()` and `formula()`: the model's own.
#' * `sigma()`: the posterior mean of `sigma`.
#' * `loo()`: the result of `loo::loo()`, by Pareto smoothed importance sampling (Vehtari, Gelman
#'   and Gabry 2017). A row whose weight repeats it counts as that many observations. The
#'   Monte Carlo errors allow for repeated draws.
#' * `pp_check()`: a ggplot of the responses beside simulated ones. A censored response is replaced
#'   by a draw from the model beyond its limit, which flatters the fit where most are censored.
#' @examples
#' fit <- ais(lm(dist ~ poly(speed, 2), cars), ess = 2000)
#' stopping <- predict(fit, data.frame(speed = c(10, 20)), type = "prediction")
#' apply(stopping, 2, quantile, c(0.05, 0.5, 0.95))
#' plot(fitted(fit), residuals(fit))
#' head(simulate(fit, 3))
#' @name regression-methods
NULL

regression_of <- function(fit, method, name = "object") {
  fit <- check_fit(fit, name, needs = "summaries")
  fit$target[["regression"]] %||% abort(
    "argument",
    sprintf("`%s` needs the fit of a regression model, as from `ais(glm(...))`.", method),
    "This fit has only a log density: it does not know the data, or the formula.",
    "To compute or simulate at its draws, a function `f` must be given, as in `predict(fit, f)`."
  )
}

# The model's rows, or new ones, with a function of the draws for each type of prediction. Its
# group-level effects come from the stream of `model$key`, or without one from R's generator.
rows_of <- function(model, newdata = NULL, ..., weights = NULL) {
  if (!is.null(newdata)) check_own_link(model)
  rows <- model$predictor(model, newdata, ...)
  key <- model[["key"]]
  if (!is.null(key) && !is.null(newdata) && inherits(model[["fit"]], "brmsfit")) {
    rows <- brms_shared_rows(model, newdata, key, ...)
  } else if (!is.null(key)) {
    rows <- with_shared_effects(rows, key, intersect(c("link", "response", "log_lik"), names(rows)))
  }
  rows$labels <- row.names(newdata) %||% model$labels
  if (is.null(model$likelihood) || is.null(newdata)) {
    check_unused(list(weights = weights), "unless it is for `newdata`")
  }
  link <- rows$link
  kept <- model$kept %||% TRUE
  defaults <- list(
    response = function(x) response_means(model, link(x), x),
    prediction = function(x) {
      rows$size <- if (is.null(newdata)) own_sizes(model) else new_sizes(model, newdata, weights)
      simulate_responses(model, link(x), x, rows)
    },
    log_lik = function(x) {
      eta <- if (is.null(model$linkinv)) link(x) else inverse_link(model, link(x))
      log_likelihood_at(model$likelihood, eta[, kept, drop = FALSE], x[, model$extra], TRUE)
    }
  )
  c(rows, defaults[setdiff(names(defaults), names(rows))])
}

check_own_link <- function(model) {
  if (isTRUE(model$link_by_row)) {
    abort_argument("newdata", "be left out, because the model's link differs by row")
  }
}

own_sizes <- function(model) {
  replace(rep(NA_real_, length(model$labels)), model$kept %||% TRUE, row_sizes(model$likelihood))
}

# The model of a fit, with the key that gives every method the same group-level effects.
shared_model <- function(fit, ...) {
  model <- regression_of(fit, ...)
  model$key <- stream_key(fit, "effects")
  model
}

# Equally weighted draws of all the parameters, fixed or not, which `pick` chooses.
model_draws <- function(fit, model, n, columns = length(model$labels), pick = shared_draws) {
  check_some_draws(fit)
  check_storage(
    n, columns * max(length(model$levels), 1),
    "Ask for no more draws than that. `predict()` takes `n`, or some of the rows at a time."
  )
  warn_if_unreliable(fit)
  with_fixed(pick(fit, n), fit$target[["fixed"]])
}

predict_regression <- function(fit, n, args) {
  model <- shared_model(fit, "predict(newdata = )")
  at_draws <- function(newdata = NULL, type = "link", ...) {
    check_choice(type, "type", c("link", "response", "prediction"))
    newdata <- read_newdata(newdata)
    rows <- rows_of(model, newdata, ...)
    values <- rows[[type]](model_draws(fit, model, n, length(rows$labels)))
    place <- stats::setNames(seq_along(rows$labels), rows$labels)
    if (is.null(newdata)) place <- stats::napredict(model$na.action, place)
    in_columns(values, place)
  }
  do.call(at_draws, args, quote = TRUE)
}

in_columns <- function(values, place) {
  if (is.matrix(values)) {
    return(`dimnames<-`(values[, place, drop = FALSE], list(NULL, names(place))))
  }
  `dimnames<-`(values[, place, , drop = FALSE], list(NULL, names(place), dimnames(values)[[3]]))
}

read_newdata <- function(newdata) {
  if (is.list(newdata)) newdata <- with_newdata(as.data.frame(newdata, optional = TRUE))
  check_that(
    newdata, is.null(newdata) || is.data.frame(newdata) && nrow(newdata) > 0, "newdata",
    "be a data frame with some rows"
  )
}

# Calls `f` with blocks of `count` rows that have about 2 MB in so many `columns`.
in_blocks <- function(count, columns, f) {
  size <- max(2^18 %/% columns, 1)
  lapply(unname(split(seq_len(count), (seq_len(count) - 1) %/% size)), f)
}

# Past this many draws times rows, and for models that other packages evaluate, fitted values come
# from a resample.
most_fitted_cells <- 2e7
fitted_resample <- 2000

fitted_means <- function(fit, model, ...) {
  with_stream(stream_key(fit, "fitted"), average_responses(fit, model, ...))
}

average_responses <- function(fit, model, ...) {
  rows <- rows_of(model, NULL, ...)
  weight <- weights(fit)
  x <- fit$draws$x[weight > 0, , drop = FALSE]
  weight <- weight[weight > 0]
  columns <- length(rows$labels)
  costly <- isTRUE(model$costly)
  if (nrow(x) > fitted_resample && (costly || nrow(x) / most_fitted_cells * columns > 1)) {
    x <- ais_resample(fit, fitted_resample)
    weight <- rep(1 / nrow(x), nrow(x))
  }
  x <- with_fixed(x, fit$target[["fixed"]])
  total <- 0
  in_blocks(nrow(x), if (costly) 1 else columns, function(block) {
    total <<- total + colSums(weight[block] * rows$response(x[block, , drop = FALSE]))
    NULL
  })
  warn_if_unreliable(fit)
  if (is.matrix(total)) `rownames<-`(total, rows$labels) else stats::setNames(total, rows$labels)
}

#' @rdname regression-methods
#' @export
fitted.ais_fit <- function(object, ...) {
  model <- regression_of(object, "fitted()")
  if ("newdata" %in% ...names()) {
    abort_argument("newdata", "go to `predict()`", "Use `type = \"response\"` for the means.")
  }
  positive_weights(object)
  stats::napredict(model$na.action, fitted_means(object, model, ...))
}

#' @rdname regression-methods
#' @export
residuals.ais_fit <- function(object, type = "response", ...) {
  model <- regression_of(object, "residuals()")
  check_choice(type, "type", "response")
  if (length(model$y) == 0) abort_argument("object", "have one number as each row's response")
  positive_weights(object)
  means <- fitted_means(object, model, ...)
  y <- if (is.matrix(means)) outer(model$y, seq_len(ncol(means)), `==`) else model$y
  stats::naresid(model$na.action, -(means - y))
}

#' @rdname regression-methods
#' @export
simulate.ais_fit <- function(object, nsim = 1, seed = NULL, ...) {
  model <- regression_of(object, "simulate()")
  check_count(nsim, "nsim")
  if (!is.null(seed)) check_count(seed, "seed", least = -.Machine$integer.max)
  draw <- function() {
    if (!is.null(seed)) set.seed(seed)
    rows_of(model, NULL, ...)$prediction(model_draws(object, model, nsim, pick = ais_resample))
  }
  values <- if (is.null(seed)) draw() else keeping_seed(draw())
  if (!is.matrix(values)) abort_argument("object", "have one response", "Use `predict()`.")
  place <- stats::napredict(model$na.action, stats::setNames(seq_len(ncol(values)), model$labels))
  columns <- lapply(seq_len(nsim), function(i) as_given(model, unname(values[i, place]), place))
  structure(
    stats::setNames(columns, paste0("sim_", seq_len(nsim))),
    row.names = make.unique(names(place)), class = "data.frame", seed = seed
  )
}

# Simulated responses for the rows at `place`, in the form that the model takes them.
as_given <- function(model, values, place) {
  likelihood <- model$likelihood
  if (!identical(likelihood$family, "binomial")) {
    return(if (is.null(model$levels)) values else ordered(model$levels[values], model$levels))
  }
  trials <- own_sizes(model)[place]
  if (!is.null(likelihood$trials)) {
    cbind(successes = values, failures = trials - values)
  } else if (length(model$outcomes) == 2) {
    factor(model$outcomes[values + 1], model$outcomes)
  } else {
    values / trials
  }
}

#' @rdname regression-methods
#' @export
nobs.ais_fit <- function(object, ...) {
  model <- regression_of(object, "nobs()")
  model$nobs %||% length(model$likelihood$weight)
}

#' @rdname regression-methods
#' @export
formula.ais_fit <- function(x, ...) {
  model <- regression_of(x, "formula()", "x")
  warn_if_ignored(...)
  model$formula
}

#' @rdname regression-methods
#' @export
sigma.ais_fit <- function(object, ...) {
  object <- check_fit(object, "object", needs = "summaries")
  check_no_dots(...)
  values <- c(held_values(object$target[["fixed"]]), coef.ais_fit(object))
  if (!"sigma" %in% names(values)) abort_argument("object", "have a parameter called `sigma`")
  values[["sigma"]]
}

# For each observation, its row among those of the likelihood.
observation_rows <- function(model) {
  if (is.null(model$likelihood)) {
    return(seq_along(model$labels))
  }
  rep(seq_along(model$likelihood$weight), row_repeats(model$likelihood))
}

# nolint start: object_name_linter.

#' @rdname regression-methods
#' @exportS3Method loo::loo
loo.ais_fit <- function(x, n = NULL, ...) {
  model <- shared_model(x, "loo()", "x")
  n <- read_draw_count(n, least = least_loo_draws)
  check_passed_on(list(...), c("save_psis", "cores", "is_method"))
  rows <- observation_rows(model)
  log_lik <- rows_of(model)$log_lik(model_draws(x, model, n, length(rows)))
  # A row's value is that of all its repeats.
  log_lik <- (log_lik / rep(tabulate(rows), each = n))[, rows, drop = FALSE]
  loo::loo(log_lik, r_eff = rep(shared_efficiency(x, n), length(rows)), ...)
}

#' @rdname regression-methods
#' @exportS3Method bayesplot::pp_check
pp_check.ais_fit <- function(object, type = NULL, ndraws = NULL, ...) {
  model <- regression_of(object, "pp_check()")
  type <- type %||% default_check(model)
  known <- sub("^ppc_", "", bayesplot::available_ppc())
  check_choice(type, "type", grep("^(loo|km)_|_data$", known, value = TRUE, invert = TRUE))
  plot <- getExportedValue("bayesplot", paste0("ppc_", type))
  check_passed_on(list(...), setdiff(names(formals(plot)), c("y", "yrep")))
  ndraws <- ndraws %||% default_check_draws(type)
  check_count(ndraws, "ndraws")
  observed <- observation_rows(model)
  x <- model_draws(object, model, ndraws, length(observed), ais_resample)
  rows <- rows_of(model)
  if (!is.null(rows$check)) {
    return(rows$check(x, type, ...))
  }
  data <- replicated_responses(model, rows, x, observed)
  plot(data[[1]], unname(data[[2]]), ...)
}

# nolint end

check_passed_on <- function(args, known) {
  do.call(check_no_dots, args[!names_or_blank(args) %in% known], quote = TRUE)
}

# With fewer, the tail of the importance ratios cannot be fitted.
least_loo_draws <- 100

# Bars suit a response with at most this many whole values.
most_bars <- 12

default_check <- function(model) {
  likelihood <- model$likelihood
  y <- model$y
  if (identical(likelihood$family, "binomial")) y <- likelihood$y * row_sizes(likelihood)
  discrete <- any(is_discrete_family(likelihood$family))
  if (anyNA(y)) {
    "ecdf_overlay"
  } else if (discrete && diff(range(y)) < most_bars) {
    "bars"
  } else {
    "dens_overlay"
  }
}

default_check_draws <- function(type) {
  if (grepl("overlay", type)) {
    return(50)
  }
  if (is_drawn_singly(type)) 8 else 1000
}

# Other plots summarise the simulations.
is_drawn_singly <- function(type) grepl("overlay|hist|^dens|freqpoly|boxplot|scatter$|binned", type)

# The responses of the `observed` rows, and a simulation of them for each of the draws `x`.
replicated_responses <- function(model, rows, x, observed) {
  likelihood <- model$likelihood
  kept <- which(rep_len(model$kept %||% TRUE, length(model$labels)))
  eta <- rows$link(x)
  if (anyNA(model$y[kept])) {
    inform("censored", "Each censored response is shown as a draw from where it is known to lie.")
  }
  y <- switch(likelihood$family,
    binomial = round(likelihood$y * row_sizes(likelihood)),
    censored = completed_responses(model, eta[1, kept], x[1, , drop = FALSE]),
    model$y[kept]
  )
  if (!is.null(model$linkinv)) {
    eta <- inverse_link(model, eta)
    model$linkinv <- NULL
  }
  own <- list(size = row_sizes(likelihood)[observed], stratum = rows$stratum[kept][observed])
  list(y[observed], simulate_responses(model, eta[, kept[observed], drop = FALSE], x, own))
}
