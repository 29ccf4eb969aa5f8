test_that("a parameter hides a variable of its name, and the formulas may come in any order", {
  tau <- 5
  expect_message(
    prior <- ais_prior(theta ~ norm(0, tau), tau ~ exp(1)), "`tau` means the parameter",
    class = "adaptis_message_shadowed"
  )
  x <- cbind(theta = c(1, -2, 0), tau = c(0.5, 3, -1))
  expect_equal(ais_log_density(prior, x), c(dnorm(c(1, -2), 0, c(0.5, 3), TRUE) - c(0.5, 3), -Inf))
  set.seed(1)
  draws <- ais_draw(prior, 2000)
  expect_distributed(draws[, "theta"] / draws[, "tau"], pnorm)
  expect_distributed(draws[, "tau"], pexp)
  expect_identical(dim(ais_draw(prior, 0)), c(0L, 2L))
  fit <- ais(ais_posterior(\(p) dnorm(1.5, p[, "theta"], log = TRUE), prior, vectorized = TRUE))
  expect_right(fit, log(integrate(\(t) dexp(t) * dnorm(1.5, 0, sqrt(1 + t^2)), 0, Inf)$value))
})

test_that("functions and list elements of a parameter's name are not the parameter", {
  settings <- list(sd = 2)
  expect_silent(prior <- ais_prior(sd ~ exp(settings$sd), b ~ norm(0, sd(c(1, 3, 5)) * sd)))
  expect_equal(ais_log_density(prior, c(1, 1)), dexp(1, 2, TRUE) + dnorm(1, 0, 2, TRUE))
})

test_that("arguments may be vectors of parameters, or functions that take one draw at a time", {
  least <- 0.5
  twice <- function(x) if (x > 0) 2 * x else 1
  prior <- ais_prior(
    s[1:2] ~ exp(), b[1:2] ~ norm(c(1, -1), s * least), x[1] ~ norm(sum(b), max(s[1], least)),
    x[2:3] ~ norm(x[1:2], twice(b[2]))
  )
  least <- 100
  by_hand <- function(p) {
    sd <- c(p[1:2] / 2, max(p[1], 0.5), rep(if (p[4] > 0) 2 * p[4] else 1, 2))
    sum(dnorm(p[3:7], c(1, -1, p[3] + p[4], p[5:6]), sd, TRUE)) - p[1] - p[2]
  }
  set.seed(1)
  x <- ais_draw(prior, 50)
  expect_equal(ais_log_density(prior, x), unname(apply(x, 1, by_hand)))
})

test_that("truncation and the support follow the parents", {
  prior <- ais_prior(m ~ norm(0, 20), x ~ norm(m, 1), lower = c(x = 0))
  m <- c(-30, 0, 4)
  expected <- dnorm(m, 0, 20, TRUE) + dnorm(0.1, m, 1, TRUE) - pnorm(m, log.p = TRUE)
  expect_equal(ais_log_density(prior, cbind(m, x = 0.1)), expected)
  set.seed(1)
  draws <- ais_draw(prior, 2000)
  log_above <- pnorm(draws[, "m"] - draws[, "x"], log.p = TRUE) - pnorm(draws[, "m"], log.p = TRUE)
  expect_distributed(exp(log_above), punif)

  nested <- ais_prior(top ~ gamma(2, 1), x ~ unif(0, top))
  expect_identical(c(nested$lower, nested$upper), c(0, 0, Inf, Inf))
  expect_equal(ais_log_density(nested, cbind(top = 2, x = c(1, 3))), c(-2, -Inf))
  expect_distributed(ais_draw(nested, 2000)[, "x"], pexp)
})

test_that("a user's family may depend on a parameter if it is vectorised", {
  dramp <- function(x, top) ifelse(x > 0 & x < top, 2 * x / top^2, 0)
  pramp <- function(q, top) pmin(pmax(q / top, 0), 1)^2
  qramp <- function(p, top) top * sqrt(p)
  prior <- ais_prior(a ~ unif(2, 3), x ~ ramp(a), lower = c(x = 1))
  expect_equal(ais_log_density(prior, cbind(a = c(2.1, 2.5), x = 2)), log(4 / (c(2.1, 2.5)^2 - 1)))
  set.seed(1)
  draws <- ais_draw(prior, 1000)
  expect_distributed((draws[, "x"]^2 - 1) / (draws[, "a"]^2 - 1), punif)
  qramp <- function(p, top) max(top) * sqrt(p)
  expect_refused(ais_prior(a ~ unif(2, 3), x ~ ramp(a)), "vectorised")
})

test_that("cycles, impossible arguments and copulas over dependent priors are refused", {
  expect_refused(ais_prior(a ~ norm(b, 1), b ~ norm(a, 1)), "`a` depends on `b` depends on `a`")
  expect_refused(ais_prior(z ~ norm(a, 1), a ~ norm(a, 1)), "cycle: `a` depends on `a`")
  expect_refused(ais_prior(b[1:2] ~ norm(), x ~ norm(b[3], 1)), "no parameter `b\\[3\\]`")
  expect_refused(ais_prior(b[1:2] ~ norm(), x ~ norm(b, 1)), "2 values for 1 parameter")
  expect_refused(ais_prior(s ~ unif(-2, -1), x ~ norm(0, s)), "not valid")
  signed <- ais_prior(s ~ norm(0, 1), x ~ norm(0, s))
  expect_refused(ais_draw(signed, 100), "not a distribution at s = -")
  expect_refused(ais_log_density(signed, c(-1, 0)), "not a distribution at s = -1")
  expect_refused(ais(ais_posterior(\(p) 0, signed)), "not a distribution")
  expect_refused(ais_prior(s ~ exp(), x ~ norm(0, s), correlation = 0.5), "leave out `x`")
  joined <- matrix(c(1, 0.6, 0.6, 1), 2, dimnames = list(c("a", "b"), NULL))
  prior <- ais_prior(a ~ norm(), b ~ norm(), x ~ norm(a - b, 1), correlation = joined)
  expected <- sum(dnorm(c(1, 2, 0), c(0, 0.6, -1), c(1, 0.8, 1), TRUE))
  expect_equal(ais_log_density(prior, c(1, 2, 0)), expected)
})

test_that("a rare event may have dependent inputs", {
  set.seed(1)
  inputs <- ais_prior(x ~ norm(m, s), m ~ norm(0, 1), s ~ unif(0.5, 1))
  found <- ais_rare(\(p) p[, "x"] - 6, inputs, vectorized = TRUE, max_evals = 10000)
  truth <- integrate(\(s) 2 * pnorm(-6 / sqrt(1 + s^2)), 0.5, 1, abs.tol = 0)$value
  expect_true(found$reliable)
  expect_within_se(found$estimate - truth, found$se, 16)
})

test_that("a model's prior may depend on its dispersion, or on a hyperparameter", {
  set.seed(1)
  y <- c(scale(mtcars$mpg))
  x <- cbind(1, scale(mtcars$wt))
  model <- glm(y ~ x[, 2])
  log_marginal <- function(s, tau) {
    root <- chol(s^2 * diag(32) + tau^2 * tcrossprod(x))
    sum(dnorm(backsolve(root, y, transpose = TRUE), log = TRUE) - log(diag(root)))
  }
  over <- function(f, to) log(integrate(Vectorize(\(v) exp(f(v) + 30)), 0.01, to)$value) - 30
  fit <- ais(model, ais_prior(. ~ norm(0, 2 * sigma), sigma ~ norm(0, 1)), ess = 3000)
  expect_right(fit, over(\(s) log_marginal(s, 2 * s) + log(2 * dnorm(s)), 3))
  wider <- ais_reweight(fit, prior = ais_prior(. ~ norm(0, 3 * sigma), sigma ~ exp(1)))
  expect_right(wider, over(\(s) log_marginal(s, 3 * s) - s, 3))
  expect_refused(ais_reweight(fit, prior = ais_prior(. ~ norm(0, s), s ~ exp())), "not add `s`")

  ridge <- ais(model, ais_prior(. ~ norm(0, tau), tau ~ gamma(4, 4), sigma ~ 0.5), ess = 3000)
  expect_identical(names(coef(ridge)), c("(Intercept)", "x[, 2]", "tau"))
  expect_right(ridge, over(\(tau) log_marginal(0.5, tau) + dgamma(tau, 4, 4, log = TRUE), 9))
  moved <- ais_reweight(ridge, prior = ais_prior(. ~ norm(0, 1)))
  expect_within_se(ais_evidence(moved)$log_z - log_marginal(0.5, 1), ais_evidence(moved)$se, 16)
  sigma <- 3
  expect_message(
    same <- ais_reweight(fit, prior = ais_prior(. ~ norm(0, 2 * sigma))), "means the parameter",
    class = "adaptis_message_shadowed"
  )
  expect_equal(weights(same), weights(fit))
})

test_that("a conditional prior has its own value and gradient where a target's is compiled", {
  prior <- ais_prior(a ~ norm(b, tau), tau ~ exp(2), b ~ norm(0, tau))
  x <- cbind(a = c(1, -2, 0.5), tau = c(0.7, 3, 1), b = c(0.2, 1, 4))
  truth <- with(as.data.frame(x), rbind(
    (b - a) / tau^2, ((a - b)^2 + b^2) / tau^3 - 2 / tau - 2, (a - 2 * b) / tau^2
  ))
  for (rows in list(1:3, 2)) {
    found <- distribution_gradients(prior)(x[rows, , drop = FALSE])
    expect_equal(found$value, ais_log_density(prior, x)[rows], ignore_attr = TRUE)
    expect_equal(found$gradient, truth[, rows, drop = FALSE], tolerance = 1e-6)
  }
})
