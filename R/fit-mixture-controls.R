# The proposals of a fixed mixture as control variates (Owen and Zhou 2000).

# The mean of `f`, or without it the evidence.
controlled_estimates <- function(fit, f = NULL, args = list(), vectorized = FALSE, log_z = NULL) {
  problem <- read_regression(fit, f, args, vectorized, log_z)
  y <- cbind(problem$weight, problem$values * problem$weight)
  line <- regress_on_proposals(problem$ratios, y)
  z <- if (is.null(log_z)) line$mean[1] else 1
  if (z <= 0) {
    abort("value", "The control variates give a negative evidence. Make more draws.")
  }
  if (is.null(f)) {
    se <- sqrt(sum(line$errors[, 1]^2)) / z
    return(new_estimates(evidence_of(fit, list(log_z = problem$log_scale + log(z), se = se)), fit))
  }
  estimate <- line$mean[-1] / z
  errors <- line$errors[, -1, drop = FALSE]
  if (is.null(log_z)) errors <- errors - outer(line$errors[, 1], estimate)
  se <- apply(errors, 2, function(error) norm(cbind(error), "F")) / z
  # As in ais_expect(): what never varied in the draws may still vary elsewhere.
  means <- weighted_means(fit, if (is.null(log_z)) problem$values else y[, -1, drop = FALSE])
  se[means$sd == 0 & (is.null(log_z) | means$mean == 0)] <- NA
  if (is.null(log_z)) {
    means[c("mean", "se")] <- list(estimate, se)
    return(expectation_table(means, colnames(problem$values), fit))
  }
  new_estimates(list(estimate = estimate, se = se), fit, colnames(problem$values))
}

# `ratios` has each proposal's density over the mixture's. `weight` is on the scale of `log_scale`.
read_regression <- function(fit, f, args, vectorized, log_z) {
  fit <- check_fit(fit)
  weigh <- if (identical(fit$method, "is") && is.null(fit$reweighted)) fit$state$recipe$weigh
  if (!identical(weigh$name, "mixture") && !identical(weigh$denominator, "all")) {
    abort_argument("fit", "come straight from `ais_is()`, with mixture weights and no `groups`")
  }
  check_function(f, "f", optional = TRUE)
  check_flag(vectorized, "vectorized")
  check_log_z(log_z)
  if (is.null(f)) check_unused(list(log_z = log_z, ... = if (length(args)) args), "without `f`")
  needed <- positive_weights(fit) > 0
  settings <- fit$state$recipe$draw
  used <- settings$counts > 0
  n <- length(needed)
  if (n < 10 * sum(used)) abort_argument("fit", "have at least ten draws for each proposal")
  check_storage(n, sum(used), "Use fewer draws or proposals.")
  known <- if (!is.null(log_z)) log_z + log_prior_mass(fit$target)
  log_scale <- known %||% weigh_draws(fit$draws)$log_z
  weight <- exp(fit$draws$log_weight - log_scale)
  check_that(log_z, all(weight < 1e100), "log_z", "be near the fit's log evidence")
  log_ratios <- vapply(which(used), function(k) {
    if (is.null(settings$distributions)) {
      log_density_of(mixture_component(fit$state$start, k), fit$draws$x)
    } else {
      log_density_for_engine(settings, fit$draws$x, k)
    }
  }, numeric(n)) - fit$engine$log_proposal[seq_len(n)]
  list(
    ratios = exp(log_ratios), weight = weight, log_scale = log_scale, used = used,
    values = if (!is.null(f)) {
      values_at(f, args, vectorized, with_fixed(fit$draws$x, fit$target[["fixed"]]), needed)
    }
  )
}

mixture_component <- function(mixture, k) {
  new_mixture(list(
    location = mixture$location[k, , drop = FALSE], shape = mixture$shape,
    scale = matrix(mixture$scale, ncol = length(mixture$df))[, k], df = mixture$df[k], weights = 1
  ))
}

# The intercept of each column of `y` on the ratios less their known mean of 1, and each draw's part
# in its error. Residuals are those of leaving the draw out, which overfitting does not shrink.
regress_on_proposals <- function(ratios, y) {
  # Ratios that differ from 1 by rounding alone would pass for a regressor.
  varied <- apply(abs(ratios - 1), 2, max) > 1e-8
  decomposed <- qr(cbind(1, ratios[, varied, drop = FALSE] - 1))
  kept <- seq_len(decomposed$rank)
  basis <- qr.Q(decomposed)[, kept, drop = FALSE]
  triangle <- qr.R(decomposed)[kept, kept, drop = FALSE]
  say <- c(basis %*% backsolve(triangle, as.double(kept == 1), transpose = TRUE))
  residual <- qr.resid(decomposed, y) / pmax(1 - rowSums(basis^2), 1e-6)
  list(mean = colSums(say * y), errors = say * residual)
}
