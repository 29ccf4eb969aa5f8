# Targets of many parameters. Each is vectorised, and its value carries its gradient.

with_gradient <- function(value, gradient) structure(value, gradient = unname(gradient))

large_target <- function(f, dim, ...) ais_target(f, dim = dim, vectorized = TRUE, ...)

# Independent logs of gamma variables, whose evidence is 1.
log_gammas <- function(x, shape = 2) {
  with_gradient(rowSums(shape * x - exp(x)) - ncol(x) * lgamma(shape), shape - exp(x))
}

# Group effects u ~ N(0, tau), each seen once as y ~ N(u, 1), with tau ~ Exp(1) first. If they are
# not `centred`, the parameters are u / tau.
grouped_problem <- function(y, centred) {
  size <- length(y)
  f <- function(x) {
    tau <- x[, 1]
    z <- x[, -1, drop = FALSE] / tau^centred
    misfit <- t(y - t(z * tau))
    value <- -tau - rowSums(z^2 + misfit^2) / 2 - size * (log(2 * pi) + centred * log(tau))
    with_gradient(value, if (centred) {
      cbind((rowSums(z^2) - size) / tau - 1, misfit - z / tau)
    } else {
      cbind(rowSums(misfit * z) - 1, misfit * tau - z)
    })
  }
  tau <- seq(0.0005, 12, by = 0.001)
  height <- -tau - sum(y^2) / (2 + 2 * tau^2) - size * log(2 * pi * (1 + tau^2)) / 2
  mass <- exp(height - max(height))
  list(
    target = large_target(f, size + 1, lower = c(0, rep(-Inf, size))), init = c(1, y / 2),
    log_z = max(height) + log(0.001 * sum(mass)),
    mean = c(weighted.mean(tau, mass), y * weighted.mean(tau^(1 + centred) / (1 + tau^2), mass))
  )
}

was_annealed <- function(fit) !is.null(ais_diagnostics(fit)$annealing)

# Standard errors come from a few dozen chains, and there are many means to compare.
expect_annealed <- function(fit, log_z, mean = NULL, most_se = 0.05) {
  expect_true(was_annealed(fit))
  expect_identical(ais_diagnostics(fit)$problems, character())
  chains <- ais_diagnostics(fit)$annealing$chains
  evidence <- ais_evidence(fit)
  expect_lt(evidence$se, most_se)
  expect_within_se(evidence$log_z - log_z, evidence$se, chains)
  if (!is.null(mean)) {
    table <- suppressWarnings(summary(fit), classes = "adaptis_warning_heavy_tail")
    limit <- qt(false_alarm / (2 * nrow(table)), chains - 1, lower.tail = FALSE)
    expect_lt(max(abs(table$mean - mean) / table$mcse_mean), limit)
  }
}
