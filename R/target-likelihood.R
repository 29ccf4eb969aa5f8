# The likelihood of a response, given its linear predictor: see src/regression/families.c.

# `y` is a vector, or a matrix with a row for each response. Every `weight` is positive. A binomial
# `y` is a proportion, and `trials` is NULL unless the weights are more than its numbers of trials.
# Weights that would scale a precision repeat their rows instead if they are `repeated`.
new_likelihood <- function(family, link, y, weight, trials = NULL, repeated = FALSE) {
  storage.mode(y) <- "double"
  likelihood <- list(family = family, link = link, y = unname(y), weight = as.double(weight))
  rows <- length(weight)
  single <- if (repeated) replace(likelihood, "weight", list(rep(1, rows))) else likelihood
  parts <- families[[family]]$prepare(c(single, list(trials = trials)))
  if (repeated) parts <- list(constant = weight * parts$constant, key = weight, repeats = weight)
  if (any(parts$centred)) likelihood$centred <- as.double(parts$centred)
  key <- rep_len(parts$key %||% 0, rows)
  c(likelihood, list(
    trials = unname(trials), constant = rep_len(as.double(parts$constant), rows),
    alike = as.double(tabulate(match(key, key), rows)), whole = is_whole(parts$repeats %||% 1),
    repeated = repeated
  ))
}

# `eta` has a row for each point and a column for each response, and `extra` a row for each point.
# Gives a total for each point, or if `pointwise` a matrix like `eta`.
log_likelihood_at <- function(likelihood, eta, extra = NULL, pointwise = FALSE) {
  .Call(C_log_likelihood, likelihood, eta, matrix(as.double(extra), nrow(eta)), pointwise)
}

# The compiled log likelihood of the coefficients of `design`, followed by any extra parameters.
regression_function <- function(likelihood, design, offset) {
  compiled_function(list(
    name = "regression", likelihood = likelihood, design = design, offset = as.double(offset),
    gradient = has_slopes(likelihood)
  ))
}

# C has no derivatives for the families whose response is several numbers.
has_slopes <- function(likelihood) !is.matrix(likelihood$y)

# With few parameters, a search for a regression's mode takes half the time by differences: they
# need one call of the prior's density, which costs less than its gradient.
prefers_differences <- function(target) {
  log_density <- target$args$.held$functions$log_density %||% target$log_density
  identical(attr(log_density, "model")$name, "regression") && target$dim < many_parameters
}

# `whole` says whether the weights that repeat rows are whole numbers.
weights_caveat <- function(whole) {
  if (!whole) {
    c(weights = paste(
      "The weights are not whole numbers, so the likelihood is not a probability of the data.",
      "Give the numbers of times that the rows occurred, or leave the weights out."
    ))
  }
}

is_discrete_family <- function(family) {
  family %in% c("binomial", "poisson", "negative.binomial", "ordinal")
}

compiled_links <- c(
  "logit", "probit", "cauchit", "cloglog", "log", "identity", "sqrt", "inverse", "1/mu^2"
)

is_whole <- function(x) all(abs(x - round(x)) <= 1e-7 * pmax(abs(x), 1))

# The parts of a count's log likelihood cancel, and leave an error near 1e-14 times the count. That
# matters for one that is huge `alone`, or for the `large` ones in a huge `total`. Such a row is
# centred: its constant is its log likelihood at a mean of `y`, and C adds the difference.
centred_counts <- c(alone = 1e8, large = 1e3, total = 1e10)

is_centred <- function(count, repeats) {
  many <- sum(count * repeats) >= centred_counts[["total"]]
  count >= centred_counts[[if (many) "large" else "alone"]]
}

prepare_binomial <- function(model) {
  trials <- model$trials %||% model$weight
  mixed <- model$y > 0 & model$y < 1
  successes <- (trials * model$y)[mixed]
  if (!is_whole(c(successes, trials[mixed]))) {
    abort_argument(
      "x", "have whole numbers of successes and trials",
      "Give the response as `cbind(successes, failures)`, or the trials as `weights`."
    )
  }
  each <- replace(numeric(length(mixed)), mixed, lchoose(round(trials[mixed]), round(successes)))
  centred <- is_centred(mixed * trials, model$weight / trials)
  each[centred] <- saturated_binomial(model$y[centred], trials[centred])
  list(
    constant = model$weight / trials * each, repeats = model$weight / (model$trials %||% 1),
    centred = centred
  )
}

# The log likelihood at a mean of `y`. It counts the rarer outcome, where dbinom() keeps its digits.
saturated_binomial <- function(y, trials) {
  rarer <- round(trials * pmin(y, 1 - y))
  stats::dbinom(rarer, round(trials), rarer / trials, log = TRUE)
}

prepare_counts <- function(model) {
  if (!is_whole(model$y)) {
    abort_argument("x", "have counts as its response", "For a rate, use `offset(log(exposure))`.")
  }
  centred <- is_centred(model$y, model$weight)
  huge <- round(model$y[centred])
  each <- replace(-lfactorial(model$y), centred, stats::dpois(huge, huge, log = TRUE))
  list(
    constant = model$weight * each, repeats = model$weight, centred = centred,
    key = complex(real = model$y, imaginary = model$weight)
  )
}

# `prepare` checks the responses, and gives each row's `constant` in the log likelihood and how many
# times it `repeats`. Rows with the same `key` share the normaliser of their `extra` parameter.
families <- list(
  binomial = list(prepare = prepare_binomial),
  poisson = list(prepare = prepare_counts),
  negative.binomial = list(extra = "theta", prepare = prepare_counts),
  censored = list(prepare = function(model) list(constant = 0, repeats = model$weight)),
  ordinal = list(prepare = function(model) list(constant = 0, repeats = model$weight)),
  gaussian = list(
    extra = "sigma", from_dispersion = sqrt,
    prepare = function(model) list(constant = log(model$weight / (2 * pi)) / 2)
  ),
  Gamma = list(
    extra = "shape", from_dispersion = function(dispersion) 1 / dispersion,
    prepare = function(model) list(constant = -log(model$y), key = model$weight)
  ),
  inverse.gaussian = list(
    extra = "lambda", from_dispersion = function(dispersion) 1 / dispersion,
    prepare = function(model) list(constant = log(model$weight / (2 * pi * model$y^3)) / 2)
  )
)
