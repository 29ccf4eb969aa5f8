test_that("exact quantiles show which moments are missing", {
  missing_in <- function(q, ...) {
    c(sapply(c(3e3, 1e4, 1e6), judge_tails, quantiles = function(p) cbind(q(p, ...))))
  }
  inverse_gamma <- function(p, shape) 1 / qgamma(1 - p, shape)
  expect_equal(missing_in(qcauchy, 1e6, 1e-3), rep(2, 3))
  expect_equal(missing_in(function(p) -qcauchy(1 - p / 2)), rep(2, 3))
  expect_equal(missing_in(inverse_gamma, 0.9), rep(2, 3))
  expect_equal(missing_in(qt, 2), rep(1, 3))
  expect_equal(missing_in(qt, 4), numeric(3))
  for (sd in 1:4) expect_equal(missing_in(qlnorm, 0, sd), numeric(3))
  expect_equal(missing_in(qgamma, 0.02), numeric(3))
  expect_equal(missing_in(qpois, 0.02), numeric(3))
  for (far in c(0.002, 0.005, 0.02)) {
    expect_equal(missing_in(function(p) qnorm(p) + 50 * (p > 1 - far)), numeric(3))
  }
})

# The parameter `a` has the density `f`, beside a normal one.
fit_tail <- function(f, ..., lower = -Inf, keep = "all") {
  ais(
    function(x) f(x[, "a"], ..., log = TRUE) + dnorm(x[, "b"], log = TRUE), c(a = 1, b = 1),
    lower = c(a = lower), vectorized = TRUE, control = ais_control(keep = keep)
  )
}

expect_heavy <- function(code, pattern) {
  expect_warning(code, pattern, class = "adaptis_warning_heavy_tail")
}

test_that("whatever reports a mean that does not exist gives NA, and names its parameter", {
  withr::local_seed(1)
  inverse_gamma <- function(x, log) dgamma(1 / x, 0.5, log = TRUE) - 2 * base::log(x)
  fit <- fit_tail(inverse_gamma, lower = 0)
  for (method in list(summary, coef, vcov)) expect_heavy(method(fit), "`a` is too heavy for a mean")
  expect_heavy(ais_expect(fit, identity, vectorized = TRUE), "`a` is too heavy for a mean")
  expect_output(print(fit), "`a` is too heavy for a mean")
  expect_silent(ais_expect(fit, function(x) log(x[, "a"]), vectorized = TRUE))
  expect_silent(confint(fit))
  expect_identical(is.na(suppressWarnings(coef(fit))), c(a = TRUE, b = FALSE))
  expect_heavy(summary(fit_tail(dcauchy, lower = 0, keep = "summaries")), "too heavy for a mean")

  separated <- suppressWarnings(glm(y ~ x, binomial, list(x = c(-2, -1, 1, 2), y = c(0, 0, 1, 1))))
  expect_heavy(summary(ais(separated, ais_prior(. ~ cauchy(0, 2.5)))), "`x`.* too heavy for a mean")
})

test_that("a missing sd is told apart from a missing mean", {
  withr::local_seed(2)
  t_2 <- ais_target(function(x) dt(x[, 1], 2, log = TRUE), names = "a", vectorized = TRUE)
  fit <- ais_is(t_2, ais_mixture(0, df = 1), 5e4)
  expect_heavy(table <- summary(fit), "^The tail of `a` is too heavy for an sd")
  expect_lt(abs(table$mean), 0.2)
  expect_heavy(vcov(fit), "for an sd")
  expect_identical(table$sd, NA_real_)
  expect_silent(coef(fit))
})

test_that("long tails with moments are let be", {
  withr::local_seed(3)
  expect_silent(summary(fit_tail(dt, 5)))
  expect_silent(summary(fit_tail(dlnorm, lower = 0)))
})
