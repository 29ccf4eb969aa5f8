# Quick fits of multilevel models, and their likelihoods worked out without adaptis.

# A fit only says where to start, so it need not be a good one.
rough_glmer <- function(formula, data, family, ...) {
  control <- lme4::glmerControl(calc.derivs = FALSE, check.nobs.vs.nRE = "ignore")
  call <- match.call()
  call[[1]] <- quote(lme4::glmer)
  call[c("nAGQ", "control")] <- list(0, control)
  suppressMessages(suppressWarnings(eval(call, parent.frame())))
}

tmb_fit <- function(...) {
  call <- match.call()
  call[[1]] <- quote(glmmTMB::glmmTMB)
  call$se <- FALSE
  without_notes(eval(call, parent.frame()))
}

without_notes <- function(code) suppressMessages(suppressWarnings(code))

# At the rows of `x`, or at one point.
multilevel_log_likelihood <- function(model, x, ...) {
  target <- as_ais_target(model, ...)
  x <- unname(rbind(x))
  ais_log_density(target, x) - ais_log_density(target$prior, x)
}

covariance_of <- function(sd, cor = 0) {
  correlation <- diag(length(sd))
  correlation[lower.tri(correlation)] <- cor
  outer(sd, sd) * (correlation + t(correlation) - diag(length(sd)))
}

# A column for each level of `group` and column of `z`.
effects_design <- function(group, z = 1) {
  z <- matrix(z, length(group), NCOL(z))
  do.call(cbind, lapply(unique(as.character(sort(group))), function(level) z * (group == level)))
}

normal_log_density <- function(residual, covariance) {
  factor <- chol(covariance)
  sum(dnorm(backsolve(factor, residual, transpose = TRUE), log = TRUE), -log(diag(factor)))
}

# The trapezoid rule over normal effects `b`. `log_density(eta)` takes a column for each node.
effects_grid <- function(log_density, eta, z, covariance, step = c(0.01, 0.15, 0.4)[NCOL(z)]) {
  u <- t(expand.grid(rep(list(seq(-6.8, 6.8, step)), NCOL(z))))
  b <- crossprod(chol(covariance), u)
  terms <- colSums(rbind(suppressWarnings(log_density(eta + z %*% b)), dnorm(u, log = TRUE)))
  weight <- exp(replace(terms, is.na(terms), -Inf) - max(terms, na.rm = TRUE))
  log_integral <- max(terms, na.rm = TRUE) + log(sum(weight) * step^NCOL(z))
  list(b = b, weight = weight / sum(weight), log_integral = log_integral)
}

# The sum of its log integrals over independent `blocks`. `z(rows)` is a block's design.
by_quadrature <- function(log_density, eta, blocks, z, covariance) {
  sum(vapply(split(seq_along(eta), blocks), FUN.VALUE = 0, function(rows) {
    own <- function(eta) matrix(log_density(rows, eta), length(rows))
    effects_grid(own, eta[rows], cbind(z(rows)), covariance)$log_integral
  }))
}

# Blocks of 8 binary rows. Within a block, `a` and `b` are crossed.
binary_blocks <- function(blocks) {
  data <- expand.grid(copy = 1:2, a = 1:2, b = 1:2, g = factor(seq_len(blocks)))
  data[c("a", "b")] <- lapply(data[c("a", "b")], function(own) interaction(own, data$g))
  data[c("x", "v")] <- list(runif(nrow(data), -1, 1), runif(nrow(data), -1, 1))
  eta <- data$x + rnorm(2 * blocks)[data$a] + rnorm(blocks)[data$g]
  data$y <- rbinom(nrow(data), 1, plogis(eta))
  data
}
