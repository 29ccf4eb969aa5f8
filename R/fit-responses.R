# A regression's responses given its linear predictors `eta`, which have a row for each of the draws
# `x` and a column for each of the data's `rows`.

inverse_link <- function(model, eta) {
  own <- model$linkinv
  if (!is.null(own)) {
    # It may differ by row, so it gets one whole linear predictor at a time.
    return(t(matrix(apply(eta, 1, own), ncol(eta))))
  }
  link <- model$likelihood$link
  array(if (link == "log") exp(eta) else stats::make.link(link)$linkinv(c(eta)), dim(eta))
}

response_means <- function(model, eta, x) {
  switch(model$likelihood$family,
    ordinal = category_chances(model, eta, x),
    censored = if (model$logged) exp(eta) else eta,
    inverse_link(model, eta)
  )
}

# The distribution function of a latent error, or with `inverse` its quantiles.
latent_error <- function(model, x, inverse = FALSE) {
  if (isTRUE(model$df > 0)) {
    return(if (inverse) stats::qt(x, model$df) else stats::pt(x, model$df))
  }
  link <- model$likelihood$link
  if (model$likelihood$family == "ordinal" && model$likelihood$y[1, 2] < 0) link <- "loglog"
  functions <- switch(link,
    logit = c(stats::plogis, stats::qlogis),
    probit = c(stats::pnorm, stats::qnorm),
    cauchit = c(stats::pcauchy, stats::qcauchy),
    cloglog = c(function(z) -expm1(-exp(z)), function(p) log(-log1p(-p))),
    loglog = c(pgumbel, qgumbel)
  )
  functions[[1 + inverse]](x)
}

# An array of draws by rows by categories.
category_chances <- function(model, eta, x) {
  below <- unlist(lapply(model$extra, function(name) latent_error(model, x[, name] - eta)))
  chances <- c(below, rep(1, length(eta))) - c(numeric(length(eta)), below)
  array(chances, c(dim(eta), length(model$levels)), list(NULL, NULL, model$levels))
}

censored_scales <- function(model, x, stratum) {
  model$known_scale %||% x[, model$extra, drop = FALSE][, stratum, drop = FALSE]
}

# A binomial response is a number of successes, and a category is its number.
simulate_responses <- function(model, eta, x, rows) {
  family <- model$likelihood$family
  if (family %in% c("ordinal", "censored")) {
    error <- latent_error(model, stats::runif(length(eta)), inverse = TRUE)
    if (family == "censored") {
      return(response_means(model, eta + censored_scales(model, x, rows$stratum) * error, x))
    }
    return(Reduce(`+`, lapply(model$extra, function(name) eta + error > x[, name]), 1))
  }
  mu <- inverse_link(model, eta)
  n <- length(mu)
  size <- rep(rows$size, each = nrow(eta))
  extra <- c(x[, model$extra])
  array(dim = dim(eta), suppressWarnings(as.double(switch(family,
    binomial = stats::rbinom(n, round(size), mu),
    poisson = stats::rpois(n, mu),
    negative.binomial = stats::rnbinom(n, size = extra, mu = mu),
    gaussian = stats::rnorm(n, mu, extra / sqrt(size)),
    Gamma = stats::rgamma(n, extra * size, extra * size / mu),
    inverse.gaussian = draw_inverse_gaussian(mu, extra * size)
  ))))
}

# By Michael, Schucany and Haas (1976): one of two roots, whose product is mu^2.
draw_inverse_gaussian <- function(mu, lambda) {
  half <- mu * stats::rnorm(length(mu))^2 / (2 * lambda)
  ratio <- 1 + half + sqrt(half * (half + 2))
  mu * ifelse(stats::runif(length(mu)) < ratio / (1 + ratio), 1 / ratio, ratio)
}

# What the weights of a likelihood are: each row's "size", which is its precision or its number of
# trials, or its "repeats".
weights_role <- function(likelihood) {
  is_proportion <- likelihood$family == "binomial" && is.null(likelihood$trials) &&
    any(likelihood$y > 0 & likelihood$y < 1)
  continuous <- likelihood$family %in% c("gaussian", "Gamma", "inverse.gaussian")
  if (continuous && !isTRUE(likelihood$repeated) || is_proportion) "size" else "repeats"
}

# Each row's number of trials or its precision, or else 1.
row_sizes <- function(likelihood) {
  ones <- rep(1, length(likelihood$weight))
  likelihood$trials %||% if (weights_role(likelihood) == "size") likelihood$weight else ones
}

# How many observations each of those rows stands for. A fraction counts as one whole row.
row_repeats <- function(likelihood) {
  repeats <- likelihood$weight / row_sizes(likelihood)
  if (is_whole(repeats)) round(repeats) else rep(1, length(repeats))
}

# The sizes of new rows: the `weights` given, or else what the model's call finds in `newdata`.
new_sizes <- function(model, newdata, weights) {
  likelihood <- model$likelihood
  code <- if (weights_role(likelihood) == "size") model$weights_call
  if (!is.null(likelihood$trials)) code <- model$formula[[2]]
  if (is.null(weights) && is.language(code) && all(all.vars(code) %in% names(newdata))) {
    weights <- with_newdata(rowSums(cbind(eval(code, newdata, environment(model$formula)))))
  }
  if (is.null(weights) && all(row_sizes(likelihood) == 1)) weights <- 1
  check_sizes(weights, likelihood$family == "binomial", nrow(newdata))
  rep_len(weights, nrow(newdata))
}

check_sizes <- function(weights, are_trials, rows) {
  what <- if (are_trials) "number of trials" else "weight"
  if (is.null(weights)) {
    abort_argument("weights", sprintf("give each new row's %s, which `newdata` does not", what))
  }
  known <- weights[!is.na(weights)]
  check_numbers(
    weights, is.finite(known) & known >= 0 & (!are_trials || is_whole(known)), "weights",
    sprintf("give each new row's %s", what), c(1, rows)
  )
}

# One set of responses in which each censored one is drawn from where it is known to lie.
completed_responses <- function(model, eta, x) {
  ends <- model$likelihood$y[, 1:2, drop = FALSE]
  scale <- c(censored_scales(model, x, model$stratum[model$kept]))
  levels <- latent_error(model, (ends - c(eta)) / scale)
  level <- stats::runif(nrow(ends), levels[, 1], levels[, 2])
  value <- c(eta) + scale * latent_error(model, level, inverse = TRUE)
  nearest <- ifelse(is.finite(ends[, 1]), ends[, 1], ends[, 2])
  response_means(model, ifelse(is.finite(value) & ends[, 1] < ends[, 2], value, nearest), x)
}
