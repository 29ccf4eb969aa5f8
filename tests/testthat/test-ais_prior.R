test_that("truncated priors are renormalised", {
  prior <- ais_prior(mu ~ norm(1, sd = 5), tau ~ cauchy(0, 5), lower = c(tau = 0))
  expect_equal(
    ais_log_density(prior, cbind(tau = c(2, -1), mu = 3)),
    c(dnorm(3, 1, 5, log = TRUE) + log(2 * dcauchy(2, 0, 5)), -Inf)
  )
  set.seed(1)
  tau <- ais_draw(prior, 10000)[, "tau"]
  expect_distributed(tau, function(x) 2 * pcauchy(x, 0, 5) - 1)
  expect_output(print(prior), "tau ~ cauchy(0, 5) truncated to (0, Inf)", fixed = TRUE)
})

test_that("an interval far in either tail keeps its mass", {
  set.seed(2)
  for (limits in list(c(20, 21), c(-21, -20), c(-0.5, 2))) {
    prior <- ais_prior(x ~ norm(), lower = limits[1], upper = limits[2])
    density <- function(x) exp(ais_log_density(prior, x))
    expect_equal(integrate(density, limits[1], limits[2])$value, 1, tolerance = 1e-6)
    x <- ais_draw(prior, 4000)
    truth <- integrate(function(x) x * density(x), limits[1], limits[2])$value
    expect_centred(x, truth)
  }
})

test_that("a family's support becomes the bounds", {
  prior <- ais_prior(a ~ gamma(2, 1), b ~ unif(-1, 3), c ~ beta(2, 2), d ~ gamma(0.001, 0.001))
  expect_identical(prior$lower, c(0, -1, 0, 0))
  expect_identical(prior$upper, c(Inf, 3, 1, Inf))
})

test_that("a user's own family works, without log arguments", {
  dramp <- function(x, top) ifelse(x > 0 & x < top, 2 * x / top^2, 0)
  pramp <- function(q, top) pmin(pmax(q / top, 0), 1)^2
  qramp <- function(p, top) top * sqrt(p)
  height <- 4
  prior <- ais_prior(list(`b[1]` ~ ramp(height), b[2] ~ ramp(top = 2)), lower = 1)
  height <- 100
  expect_identical(prior$names, c("b[1]", "b[2]"))
  expect_equal(ais_log_density(prior, c(2, 1.5)), log(0.25 / (15 / 16) * 0.75 / 0.75))
})

test_that("bad priors are refused", {
  expect_refused(ais_prior(a ~ gauss(0, 1)), "dgauss")
  expect_refused(ais_prior(a ~ norm(0, -1)), "not valid")
  expect_refused(ais_prior(a ~ norm(1:3, 1)), "single parameter")
  expect_refused(ais_draw(ais_prior(a ~ norm(b, 1)), 1), "'b' not found")
  expect_refused(ais_prior(a ~ pois(3)), "continuous")
  expect_refused(ais_prior(a ~ pois(1e8)), "continuous")
  expect_refused(ais_prior(a ~ norm(), a ~ norm()), "once")
  expect_refused(ais_prior(~ norm()), "formulas")
  expect_refused(ais_prior(), "formula")
  expect_refused(ais_prior(a ~ exp(), upper = -1), "below `upper`")
  expect_refused(ais_prior(a ~ exp(), lower = c(b = 0)), "`b`")
})

test_that("mistakes get a message that shows the right form", {
  shows <- function(code, text) expect_refused(code, paste0("\\Q", text, "\\E"))
  shows(ais_prior(b = norm(0, 1)), "`b ~ norm(0, 1)`")
  shows(ais_prior(a ~ norm(), tau = exp(1)), "`tau ~ exp(1)`")
  shows(ais_prior(b = normal(0, 1)), "`b ~ normal(0, 1)`")
  shows(ais_prior(b = 1), "`b ~ 1`")
  shows(ais_prior(b ~ unif(1, 1)), "`b ~ 1`")
  shows(ais_prior(b ~ norm(2, 0)), "`b ~ 2`")
  shows(ais_prior(b ~ unif(2, 1)), "`unif(min, max)`")
  shows(ais_prior(b ~ t(3, 0, 2.5)), "`student_t(3, 0, 2.5)`")
  shows(ais_prior(b ~ t(3, scale = 2)), "`student_t(3, scale = 2)`")
  shows(ais_prior(b ~ exp(1, 2)), "`exp(rate)`")
  shows(ais_prior(b ~ dnorm(0, 1)), "`norm(mean, sd)`")
  shows(ais_prior(b ~ Gamma(2, 1)), "`gamma(shape, rate, scale)`")
  shows(ais_prior(b ~ half_cauchy(0, 1)), "`lower`")
  shows(ais_prior(b ~ norm), "`norm(mean, sd)`")
  shows(ais_prior(b ~ 2 * exp(1)), "one family")
  shows(ais_prior(b[] ~ norm()), "`b[1:6]`")
  shows(ais_prior(b[c(0.5, 1)] ~ norm()), "whole numbers")
  shows(ais_prior(b[1:3] ~ norm(1:2, 1)), "one for each")
  expect_refused(ais_prior(b[1:1e9] ~ norm()), "limit", "limit")
})

test_that("t() with two numbers is refused, with both right forms", {
  expect_refused(ais_prior(b ~ t(3, 2.5)), "student_t\\(3, 0, 2.5\\).*t\\(3, ncp = 2.5\\)")
  expect_equal(ais_log_density(ais_prior(a ~ t(3, ncp = 2.5)), 1), dt(1, 3, ncp = 2.5, log = TRUE))
})

test_that("an index on the left makes a vector", {
  size <- 3
  prior <- ais_prior(b[1:size] ~ norm(c(0, 10, 20), 2), c(u, v) ~ exp(), lower = c(b = 0))
  expect_identical(prior$names, c("b[1]", "b[2]", "b[3]", "u", "v"))
  means <- c(0, 10, 20)
  expect_equal(ais_log_density(prior, 1:5), sum(log(dnorm(1:3, means, 2) / pnorm(means / 2))) - 9)
  expect_output(print(ais_prior(b[1:6] ~ norm(0, 1))), "^<ais_prior>\n  b\\[1:6\\] ~ norm[^\n]*$")
  expect_output(print(ais_prior(b[1:2] ~ norm(), lower = c(0, -Inf))), "b[2] ~ norm", fixed = TRUE)
  square <- ais_prior(w[1:2, 1:2] ~ norm())
  expect_identical(square$names, c("w[1,1]", "w[2,1]", "w[1,2]", "w[2,2]"))
  terms <- ais_prior(x[, 1] ~ norm(), x[kept] ~ norm(), m[1, 2] ~ norm())
  expect_identical(terms$names, c("x[, 1]", "x[kept]", "m[1, 2]"))
  joined <- ais_prior(b[1:2] ~ norm(), correlation = 0.6)
  expect_equal(ais_log_density(joined, c(1, 2)), dnorm(1, log = TRUE) + dnorm(2, 0.6, 0.8, TRUE))
})

test_that("a prior that an earlier release saved is the one that is made now", {
  saved <- read_fixture("prior-0.2.rds")
  prior <- ais_prior(a ~ gumbel(1, 2), b ~ cauchy(0, 5), lower = c(b = 0), correlation = 0.3)
  expect_equal(ais_log_density(saved$prior, saved$x), saved$log_density)
  expect_equal(ais_log_density(prior, saved$x), saved$log_density)
  expect_identical(lapply(prior$margins, names), lapply(saved$prior$margins, names))
  expect_identical(names(prior), names(saved$prior))
  expect_identical(capture.output(saved$prior), capture.output(prior))
  expect_identical(dim(ais_draw(saved$prior, 2)), c(2L, 2L))
  narrower <- ais_reweight(saved$fit, prior = ais_prior(. ~ norm(0, 2)))
  expect_true(ais_diagnostics(narrower)$reliable)
  expect_gt(ais_diagnostics(ais_continue(saved$fit))$ess, ais_diagnostics(saved$fit)$ess)
})
