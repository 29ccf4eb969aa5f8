normal <- function(x, mean = 0, sd = 1) rowSums(dnorm(x, mean, sd, log = TRUE))

problems_of <- function(code) {
  expect_warning(fit <- code, class = "adaptis_warning_unreliable")
  ais_diagnostics(fit)$problems
}

test_that("a new prior gives the conjugate answer and calls the likelihood only to audit it", {
  withr::local_seed(1)
  y <- c(2, 0, 4)
  calls <- 0
  likelihood <- function(p) {
    calls <<- calls + 1
    sum(dpois(y, p[["rate"]], log = TRUE))
  }
  log_z <- function(a, b) a * log(b) - lgamma(a) + lgamma(a + 6) - (a + 6) * log(b + 3) - log(48)
  prior <- ais_prior(other ~ norm(3, 1), rate ~ gamma(1, 0.2))
  fit <- ais(ais_posterior(likelihood, prior), ess = 4000)
  new <- ais_reweight(fit, prior = ais_prior(rate ~ gamma(4, 3)))
  expect_right(new, log_z(4, 3), c(3, 10 / 6))
  expect_gte(ais_diagnostics(new)$evals, calls)
  expect_lt(calls, 2 * ais_diagnostics(fit)$evals)
  expect_equal(as.data.frame(new)$.log_target, ais_log_density(new$target, as.data.frame(new)))

  whole <- ais_posterior(likelihood, ais_prior(rate ~ gamma(4, 3), other ~ norm(3, 1)))
  same <- ais_reweight(fit, whole)
  expect_equal(weights(same), weights(new))
  expect_equal(coef(same), coef(new)[2:1])
  expect_gt(ais_diagnostics(same)$evals, ais_diagnostics(fit)$evals + length(weights(fit)))
  narrow <- ais_reweight(fit, prior = ais_prior(other ~ unif(2, 3)))
  expect_right(narrow, log_z(1, 0.2), c(2.5, 7 / 3.2))
  expect_refused(ais_continue(new), "changed by `ais_reweight\\(\\)`")
})

test_that("fits of every kind take new arguments or a new function", {
  withr::local_seed(2)
  target <- ais_target(normal, mean = 0, dim = 2, vectorized = TRUE)
  wide <- ais_mixture(c(0, 0), sd = 2, df = 5)
  fits <- list(
    ais(target, c(0, 0), ess = 4000), ais_amis(target, wide, 5, 1000), ais_smc(target, wide),
    ais_combine(ais_is(target, wide, 3000), ais_is(target, wide, 3000), by = "variance")
  )
  for (fit in fits) {
    expect_right(ais_reweight(fit, mean = 0.4), 0, c(0.4, 0.4), most_se = 0.06)
    narrow <- function(x, t) normal(x, sd = t) + 3
    expect_right(ais_reweight(fit, narrow, t = 0.6, vectorized = TRUE), 3, c(0, 0), most_se = 0.06)
  }
  expect_right(ais_reweight(fits[[2]], mean = 0.4, last = 3, smooth = "pareto"), 0, most_se = 0.06)
})

test_that("mass that moves away from the draws is flagged, or else right", {
  withr::local_seed(3)
  fit <- ais(normal, numeric(3), vectorized = TRUE)
  moved <- function(...) ais_reweight(fit, normal, ..., vectorized = TRUE)
  expect_right(moved(mean = 0.5), 0, rep(0.5, 3))
  for (problems in list(problems_of(moved(mean = 4)), problems_of(moved(sd = 10)))) {
    expect_match(problems[["pareto_k"]], "Run `ais\\(\\)` on the new target")
  }
  # No one weight stands out here, but their variance is infinite.
  for (sd in c(2.2, 2.5)) expect_true("pareto_k" %in% names(problems_of(moved(sd = sd))))
  expect_right(moved(), 0)
  expect_refused(ais_reweight(fit, function(x) -Inf), "zero at every draw", "support")
})

test_that("wider support is flagged when there is mass in it", {
  withr::local_seed(4)
  model <- function(prior) ais_posterior(normal, prior, vectorized = TRUE)
  half <- ais(model(ais_prior(a ~ unif(0, 20))), ess = 2000)
  wider <- ais_prior(a ~ unif(-20, 20))
  expect_named(problems_of(ais_reweight(half, prior = wider)), "support")
  expect_named(problems_of(ais_reweight(half, model(wider))), "support")
  expect_named(problems_of(ais_reweight(half, normal, vectorized = TRUE)), "support")
  expect_right(ais_reweight(half, prior = ais_prior(a ~ unif(0, 50))), -log(100))
  expect_right(ais_reweight(half, function(x) 2 * log(x) - x^2), log(sqrt(pi) / 4))
  most <- ais(model(ais_prior(a ~ unif(-2.5, 20))))
  expect_named(problems_of(ais_reweight(most, prior = wider)), "support")

  declared <- ais(normal, 1, lower = 0, vectorized = TRUE, ess = 2000)
  expect_right(ais_reweight(declared, normal, sd = 0.8, vectorized = TRUE), log(0.5))
  hidden <- ais(function(x) if (x > -1) -x^2 / 2 else -Inf, 0, ess = 2000)
  expect_named(problems_of(ais_reweight(hidden, normal, vectorized = TRUE)), "support")
  wide <- ais_mixture(0, sd = 20)
  underflows <- ais_is(function(x) log(dnorm(x)), wide, 4000)
  expect_right(ais_reweight(underflows, normal, vectorized = TRUE), 0, most_se = 0.1)
})

test_that("a simplex stays a simplex", {
  withr::local_seed(5)
  fit <- ais(function(w) log(2), c(1, 1, 1), simplex = 1:3, ess = 2000)
  expect_right(ais_reweight(fit, function(w) log(6 * w[1])), 0, c(2, 1, 1) / 4)
  expect_refused(ais_reweight(fit, ais_target(function(w) 0)), "same `simplex`")
})

test_that("requests that make no sense are refused", {
  withr::local_seed(6)
  fit <- ais(normal, c(a = 0), vectorized = TRUE, ess = 300)
  expect_refused(ais_reweight(fit, prior = ais_prior(a ~ exp(1))), "carries a prior")
  expect_refused(ais_reweight(fit, normal, prior = ais_prior(a ~ exp(1))), "ais_posterior")
  expect_refused(ais_reweight(fit, smoth = "pareto"), "`smoth`")
  expect_refused(ais_reweight(fit, 5), "`target` must be a function")
  expect_refused(ais_reweight(fit, ais_target(normal, names = "b")), "name `b`")
  expect_refused(ais_reweight(fit, function(x) NaN), "NaN", "value")
})

test_that("a new prior keeps the old one's truncation, unless it has its own", {
  withr::local_seed(21)
  likelihood <- function(x) dnorm(2, 0, x[, "tau"], log = TRUE)
  fit_with <- function(prior) ais(ais_posterior(likelihood, prior, vectorized = TRUE), ess = 2000)
  log_z <- function(lower, upper) {
    joint <- integrate(function(tau) dnorm(2, 0, tau) * dnorm(tau, 0, 2), lower, upper)$value
    log(joint / diff(pnorm(c(lower, upper), 0, 2)))
  }
  fit <- fit_with(ais_prior(tau ~ cauchy(0, 5), lower = 0, upper = 4))
  expect_right(ais_reweight(fit, prior = ais_prior(tau ~ norm(0, 2))), log_z(0, 4))
  expect_right(ais_reweight(fit, prior = ais_prior(. ~ norm(0, 2), lower = 1)), log_z(1, 4))
  expect_refused(ais_reweight(fit, prior = ais_prior(tau ~ unif(5, 6))), "no mass")

  # A family's own limit is no truncation, but the likelihood is not defined below it.
  positive <- fit_with(ais_prior(tau ~ exp(0.5)))
  expect_message(spilt <- ais_reweight(positive, prior = ais_prior(tau ~ norm(0, 2))), "below 0")
  expect_right(spilt, log_z(0, Inf))
})

test_that("a mode that the new prior creates is not missed", {
  withr::local_seed(22)
  wide <- ais(lm(temp ~ activ, beaver2), ais_prior(. ~ norm(0, 100), sigma ~ exp(1)))
  narrow <- problems_of(ais_reweight(wide, prior = ais_prior(. ~ norm(0, 1))))
  expect_match(narrow[["support"]], "About 100%")

  # The likelihood's far mode has 4% of the mass under the new prior, and none under the old.
  likelihood <- function(x) log(dnorm(x[, 1]) + dnorm(x[, 1], 30))
  near <- ais(ais_posterior(likelihood, ais_prior(a ~ norm(0, 3)), vectorized = TRUE))
  far <- problems_of(ais_reweight(near, prior = ais_prior(a ~ norm(0, 12))))
  expect_match(far[["support"]], "About [345]")
})
