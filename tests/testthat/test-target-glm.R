vague <- ais_prior(. ~ norm(0, 10))

test_that("a normal model with weights and an offset has its closed-form evidence", {
  withr::local_seed(1)
  data <- transform(cars, w = rep(c(0, 1, 2.5, 0.4, 1), 10), shift = sqrt(speed))
  data$dist[7] <- NA
  model <- glm(dist ~ speed + offset(shift), data = data, weights = w, na.action = na.exclude)
  fit <- ais(model, prior = ais_prior(. ~ norm(0, 10), sigma ~ exp(0.1)), ess = 4000)

  used <- subset(data, w > 0 & !is.na(dist))
  design <- cbind(1, used$speed)
  joint <- Vectorize(function(sigma) {
    factor <- chol(100 * tcrossprod(design) + diag(sigma^2 / used$w))
    z <- backsolve(factor, used$dist - used$shift, transpose = TRUE)
    exp(170 + sum(dnorm(z, log = TRUE)) - sum(log(diag(factor)))) * dexp(sigma, 0.1)
  })
  expect_right(fit, log(integrate(joint, 3, 60, rel.tol = 1e-9)$value) - 170, most_se = 0.005)
  expect_named(coef(fit), c("(Intercept)", "speed", "sigma"))
  expect_equal(coef(ais_continue(unserialize(serialize(fit, NULL)))), coef(fit), tolerance = 0.01)
})

test_that("counts have the likelihood of logLik(), however they are given", {
  trials <- esoph$ncases + esoph$ncontrols
  tobacco <- as.numeric(esoph$tobgp)
  repeats <- rep(0:3, 22)
  models <- c(
    lapply(c("logit", "probit", "cauchit", "cloglog"), function(link) {
      glm(cbind(ncases, ncontrols) ~ tobacco, binomial(link), esoph)
    }),
    list(
      glm(cbind(ncases, ncontrols) ~ tobacco, binomial("log"), esoph, start = c(-2, 0.1)),
      glm(cbind(ncases, ncontrols) ~ agegp, binomial, esoph, weights = repeats),
      glm(ncases / trials ~ tobacco, binomial, esoph, weights = trials, offset = tobacco^2 / 9),
      glm(factor(ncases > 0) ~ tobacco, binomial, esoph, weights = repeats),
      glm(ncases ~ tobacco + offset(log(trials)), poisson, esoph, weights = repeats),
      glm(breaks ~ wool * tension, poisson("sqrt"), warpbreaks),
      glm(breaks ~ 0 + tension, poisson("identity"), warpbreaks)
    )
  )
  for (model in models) expect_equal(log_likelihood_of(model, coef(model)), c(logLik(model)))
})

test_that("a dispersion is a parameter, and weights scale the precision", {
  w <- rep(c(1, 3), length.out = 31)
  y <- trees$Volume
  model <- glm(Volume ~ log(Girth), Gamma("log"), trees, weights = w)
  expect_equal(
    log_likelihood_of(model, c(coef(model), 40), ais_prior(. ~ norm(0, 9), shape ~ exp(0.1))),
    sum(dgamma(y, 40 * w, 40 * w / fitted(model), log = TRUE))
  )
  model <- glm(Volume ~ log(Girth), inverse.gaussian("log"), trees)
  prior <- ais_prior(. ~ norm(0, 9), lambda ~ exp(0.001))
  expect_equal(
    log_likelihood_of(model, c(coef(model), 31 / deviance(model)), prior), c(logLik(model))
  )
  # Each row's weighted density integrates to 1.
  for (weight in c(0.5, 3)) {
    one <- function(y) {
      model <- glm(y ~ 1, inverse.gaussian("log"), weights = weight)
      exp(log_likelihood_of(model, c(0, 20), prior))
    }
    grid <- exp(seq(-2, 2, 0.1))
    expect_equal(sum(suppressWarnings(vapply(grid, one, 0)) * grid) * 0.1, 1, tolerance = 1e-4)
  }
})

test_that("tails are not flattened, and impossible means have zero density", {
  model <- glm(am ~ 1, binomial("probit"), mtcars)
  expect_equal(log_likelihood_of(model, 20), 19 * pnorm(-20, log.p = TRUE))
  expect_identical(log_likelihood_of(glm(carb ~ 1, poisson("sqrt"), mtcars), -1.7), -Inf)
  expect_identical(log_likelihood_of(glm(am ~ 1, binomial("log"), mtcars), 0.1), -Inf)
  expect_identical(log_likelihood_of(glm(am ~ 1, poisson, mtcars), 800), -Inf)
})

test_that("separated data, and estimates that the prior rules out, are no obstacle", {
  withr::local_seed(2)
  x <- c(-2, -1, 1, 3)
  model <- suppressWarnings(glm(x > 0 ~ 0 + x, binomial))
  likelihood <- Vectorize(function(b) prod(plogis(b * abs(x))))
  z <- integrate(function(b) likelihood(b) * dnorm(b, 0, 10), -Inf, Inf, rel.tol = 1e-9)$value
  expect_right(ais(model, prior = vague, ess = 2000), log(z))
  z <- integrate(likelihood, -1, 1, rel.tol = 1e-9)$value / 2
  expect_right(ais(model, prior = ais_prior(x ~ unif(-1, 1)), ess = 2000), log(z))
})

test_that("a prior is matched to the coefficients by name", {
  model <- glm(carb ~ wt + factor(cyl), poisson, mtcars)
  at <- c(0.1, 0.2, 0.3, 0.4)
  prior_at <- function(prior) {
    ais_log_density(as_ais_target(model, prior), at) - log_likelihood_of(model, at)
  }
  expected <- sum(dnorm(at, 0, c(1, 2, 3, 3), log = TRUE))
  named <- ais_prior(factor(cyl) ~ norm(0, 3), . ~ norm(0, 2), (Intercept) ~ norm(0, 1))
  expect_equal(prior_at(named), expected)
  expect_equal(prior_at(ais_mixture(numeric(4), sd = c(1, 2, 3, 3))), expected)
  backwards <- ais_mixture(rev(coef(model)) * 0, sd = c(3, 3, 2, 1))
  expect_equal(prior_at(backwards), expected)
  own <- ais_distribution(
    function(n) ais_draw(backwards, n), function(x) ais_log_density(backwards, unname(x))
  )
  expect_equal(prior_at(own), expected)

  expect_refused(ais(model, prior = ais_prior(wt ~ norm(0, 1))), "also cover `\\(Intercept\\)`")
  expect_refused(ais(model, prior = ais_prior(. ~ norm(0, 1), wgt ~ exp(1))), "It has `wgt`")
  expect_refused(ais(glm(mpg ~ wt, data = mtcars), prior = vague), "also cover `sigma`")
})

test_that("the prior of a dispersion is renormalised to positive values", {
  withr::local_seed(4)
  model <- glm(mpg ~ 1, data = mtcars)
  half <- ais_prior(. ~ norm(0, 50), sigma ~ cauchy(0, 5))
  expected <- sum(dnorm(c(mtcars$mpg, 20), c(rep(20, 32), 0), c(rep(6, 32), 50), log = TRUE)) +
    log(2 * dcauchy(6, 0, 5))
  expect_equal(ais_log_density(as_ais_target(model, half), c(20, 6)), expected)
  fit <- ais(model, prior = ais_prior(. ~ norm(0, 50), sigma ~ exp(0.1)), ess = 500)
  expect_equal(ais_log_density(ais_reweight(fit, prior = half)$target, c(20, 6)), expected)
  expect_refused(ais(model, prior = ais_prior(. ~ norm(0, 1), sigma ~ unif(-2, -1))), "positive")
})

test_that("aliased coefficients are left out with a warning", {
  model <- glm(carb ~ wt + I(2 * wt) + am, poisson, mtcars)
  expect_warning(
    value <- log_likelihood_of(model, na.omit(coef(model))), "`I\\(2 \\* wt\\)`",
    class = "adaptis_warning_aliased"
  )
  expect_equal(value, c(logLik(model)))
})

test_that("fractional repeats are flagged wherever the evidence is shown", {
  withr::local_seed(3)
  fit <- ais(glm(carb ~ 1, poisson, mtcars, weights = wt), prior = vague, ess = 500)
  expect_output(print(fit), "not whole numbers")
  expect_warning(ais_evidence(fit), "not whole numbers", class = "adaptis_warning_evidence")
  expect_true(ais_diagnostics(fit)$reliable)
})

test_that("models without a usable likelihood are refused", {
  refused <- function(model, pattern) {
    expect_refused(as_ais_target(suppressWarnings(model), vague), pattern)
  }
  refused(glm(carb ~ wt, quasipoisson, mtcars), "no likelihood")
  refused(glm(mpg ~ wt, poisson, mtcars), "counts")
  refused(glm(mpg / 40 ~ wt, binomial, mtcars), "whole numbers")
  refused(glm(am ~ wt, binomial, mtcars, y = FALSE), "y = TRUE")
  refused(glm(area ~ shape, Gamma, rock), "name of its own")
  refused(structure(glm(am ~ wt, binomial, mtcars), class = c("gam", "glm")), "itself")
  data <- mtcars
  model <- glm(am ~ wt, binomial, data, model = FALSE)
  data$wt <- rev(data$wt)
  refused(model, "data that it was fitted to")
  expect_refused(as_ais_target(list(fn = sum)), "Cannot make a target")
})

test_that("a link may differ by row, whatever it is called", {
  days <- rep(c(1, 2, 5, 9), 8)
  w <- rep(c(1, 1, 0, 2, 1), length.out = 32)
  by_row <- function(name, linkfun, linkinv) {
    structure(class = "link-glm", list(
      name = name, linkfun = linkfun, linkinv = linkinv, valideta = function(eta) all(eta < 9),
      mu.eta = function(eta) (linkinv(eta + 1e-6) - linkinv(eta - 1e-6)) / 2e-6
    ))
  }
  x <- rbind(c(1, 0.1), c(2, -0.2), c(0.5, 0))
  expect_likelihood <- function(model, log_density) {
    expected <- apply(x, 1, function(b) sum(w * log_density(b[1] + b[2] * mtcars$drat)))
    target <- as_ais_target(model, vague)
    expect_equal(ais_log_density(target, x) - ais_log_density(target$prior, x), expected)
    expect_identical(ais_log_density(target, c(10, 0)), -Inf)
  }
  for (name in list("exposure", "logit", paste("exposure", days))) {
    link <- by_row(name, function(mu) qlogis(mu^(1 / days)), function(eta) plogis(eta)^days)
    model <- glm(vs ~ drat, binomial(link), mtcars, weights = w)
    expect_likelihood(model, function(eta) dbinom(mtcars$vs, 1, plogis(eta)^days, log = TRUE))
  }
  link <- by_row("log", function(mu) log(mu / days), function(eta) days * exp(eta[1:32]))
  model <- glm(carb - 1 ~ drat, poisson(link), mtcars, weights = w)
  expect_likelihood(model, function(eta) dpois(mtcars$carb - 1, days * exp(eta), log = TRUE))
  days <- rev(days)
  expect_refused(as_ais_target(model, vague), "link's data changed")
})

test_that("a power link has the likelihood of logLik(), and none where it is not defined", {
  model <- glm(carb ~ wt, poisson(power(1 / 3)), mtcars)
  expect_equal(log_likelihood_of(model, coef(model)), c(logLik(model)))
  expect_identical(log_likelihood_of(model, c(-1, 0)), -Inf)
})

test_that("a small glm offers its gradient to Hamiltonian moves", {
  withr::local_seed(1)
  target <- as_ais_target(glm(carb ~ 1, poisson, mtcars), ais_prior(. ~ norm(1, 1)))
  joint <- Vectorize(\(b) exp(sum(dpois(mtcars$carb, exp(b), TRUE), dnorm(b, 1, 1, TRUE)) + 60))
  fit <- ais_smc(target, draws = 2000, moves = "hamiltonian")
  expect_right(fit, log(integrate(joint, 0, 2)$value) - 60, most_se = 0.1)
})
