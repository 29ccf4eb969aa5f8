test_that("every family and link has R's own density, row by row and in total", {
  withr::local_seed(1)
  w <- c(1, 3, 2, 3, 1)
  counts <- c(0, 3, 1, 3, 40)
  sizes <- c(0.3, 2, 1.1, 0.02, 7)
  extra <- c(0.3, 1, 2, 50, 1e4, runif(6, 0.5, 5))
  cases <- list(
    binomial = list(c(0, 1, 1, 2, 1) / w, \(y, w, mu, s) dbinom(y * w, w, mu, log = TRUE)),
    poisson = list(counts, \(y, w, mu, s) w * dpois(y, mu, log = TRUE)),
    negative.binomial = list(counts, \(y, w, mu, s) w * dnbinom(y, s, mu = mu, log = TRUE)),
    gaussian = list(sizes, \(y, w, mu, s) dnorm(y, mu, s / sqrt(w), log = TRUE)),
    Gamma = list(sizes, \(y, w, mu, s) dgamma(y, s * w, s * w / mu, log = TRUE)),
    inverse.gaussian = list(sizes, function(y, w, mu, s) {
      log(s * w / (2 * pi * y^3)) / 2 - s * w * (y - mu)^2 / (2 * mu^2 * y)
    })
  )
  mu <- matrix(runif(55, 0.001, 0.999), 11)
  for (family in names(cases)) {
    y <- cases[[family]][[1]]
    expected <- array(cases[[family]][[2]](y[col(mu)], w[col(mu)], mu, extra[row(mu)]), dim(mu))
    for (link in compiled_links) {
      likelihood <- new_likelihood(family, link, y, w)
      eta <- array(make.link(link)$linkfun(mu), dim(mu))
      expect_equal(log_likelihood_at(likelihood, eta, extra, TRUE), expected, tolerance = 1e-10)
      expect_equal(log_likelihood_at(likelihood, eta, extra), rowSums(expected), tolerance = 1e-10)
    }
  }
})

test_that("chances keep their digits far into both tails", {
  eta <- c(-1e5, -700, -40, seq(-9, 9, 0.37), 40, 600)
  cdfs <- list(logit = plogis, probit = pnorm, cauchit = pcauchy, cloglog = function(q, ...) {
    ifelse(q < -100 & list(...)$lower.tail, q, pexp(exp(q), ...))
  })
  for (link in names(cdfs)) {
    likelihood <- new_likelihood("binomial", link, 1:0, c(1, 1))
    value <- log_likelihood_at(likelihood, cbind(eta, eta), pointwise = TRUE)
    expected <- sapply(c(TRUE, FALSE), \(side) cdfs[[link]](eta, lower.tail = side, log.p = TRUE))
    expect_lt(max(abs(value - expected) / (abs(expected) + 1e-3)), 1e-12)
  }
})

test_that("a mean at its limit is certain, and one beyond it impossible", {
  at <- function(family, y, mu) {
    c(log_likelihood_at(new_likelihood(family, "identity", y, 1), cbind(mu), rep(1, length(mu))))
  }
  expect_equal(at("binomial", 1, c(-0.1, 0, 1, 1.1, NaN)), c(-Inf, -Inf, 0, -Inf, -Inf))
  expect_equal(at("binomial", 0, c(-0.1, 0, 1, 1.1, NaN)), c(-Inf, 0, -Inf, -Inf, -Inf))
  for (family in c("poisson", "negative.binomial")) {
    expect_equal(at(family, 0, c(-0.1, 0, Inf, NaN)), c(-Inf, 0, -Inf, -Inf))
    expect_equal(at(family, 2, c(-0.1, 0, Inf, NaN)), rep(-Inf, 4))
  }
})

test_that("huge counts keep their digits under every link", {
  for (size in c(1e8, 1e11, 1e13)) {
    y <- c(3, size, 3 * size)
    mu <- outer(1 + c(-3, 0, 0.5, 2) / sqrt(size), y)
    mu <- rbind(mu, 0.91 * y, 1.2 * y)
    expect_density <- function(likelihood, mu, expected, extra = NULL) {
      eta <- array(make.link(likelihood$link)$linkfun(mu), dim(mu))
      # R's own form of this link loses the digits of a small chance.
      if (likelihood$link == "cloglog") eta <- log(-log1p(-mu))
      value <- log_likelihood_at(likelihood, eta, extra, pointwise = TRUE)
      # The rounding of eta alone is up to 1e-7.
      expect_lt(max(abs(value - expected) / pmax(abs(expected), 1)), 1e-7)
      expect_equal(log_likelihood_at(likelihood, eta, extra), rowSums(value))
    }
    counts <- y[col(mu)]
    for (link in c("log", "identity", "sqrt")) {
      poisson <- 2 * dpois(counts, mu, log = TRUE)
      expect_density(new_likelihood("poisson", link, y, rep(2, 3)), mu, poisson)
      likelihood <- new_likelihood("negative.binomial", link, y, rep(2, 3))
      expect_density(likelihood, mu, poisson, rep(1e40, 6))
      for (theta in c(0.5, 40, 1e6)) {
        expected <- 2 * dnbinom(counts, theta, mu = mu, log = TRUE)
        expect_density(likelihood, mu, expected, rep(theta, 6))
      }
    }
    trials <- rep(4 * size, 3)
    for (link in c("logit", "probit", "cloglog", "log", "identity")) {
      expected <- 2 * dbinom(counts, 4 * size, mu / (4 * size), log = TRUE)
      likelihood <- new_likelihood("binomial", link, y / trials, 2 * trials, trials)
      expect_density(likelihood, mu / (4 * size), expected)
    }
  }
})

test_that("the rounding errors of many large counts do not add up", {
  y <- round(9e7 + 1e4 * qnorm(ppoints(2e4)))
  likelihood <- new_likelihood("poisson", "log", y, rep(1, 2e4))
  value <- log_likelihood_at(likelihood, t(rep(log(9e7), 2e4)))
  expect_lt(abs(value - sum(dpois(y, 9e7, TRUE))), 1e-6)
})

test_that("a few failures in a huge number of trials count as a few successes do", {
  eta <- cbind(log(c(1, 3, 8) / 1e12))
  likelihood <- new_likelihood("binomial", "logit", 1 - 3e-12, 1e12)
  # The proportion holds four digits of the failures.
  expect_equal(log_likelihood_at(likelihood, -eta), dpois(3, c(1, 3, 8), TRUE), tolerance = 1e-4)
})

test_that("the gradient at huge counts is that of R's own density", {
  y <- c(1e9, 3e9, 7)
  likelihood <- new_likelihood("negative.binomial", "log", y, rep(1, 3))
  model <- attr(regression_function(likelihood, cbind(rep(1, 3)), log(y)), "model")
  model$gradient <- TRUE
  target <- resolve_target(ais_target(compiled_function(model), vectorized = TRUE), t(1:2))
  run <- list(target = target, evaluator = new_evaluator(target, ais_control()))
  set_derivatives(run$evaluator, run$target)
  own <- function(x) sum(dnbinom(y, x[2], mu = y * exp(x[1]), log = TRUE))
  slopes <- apply(diag(1e-5, 2), 1, \(step) (own(c(0.3, 4) + step) - own(c(0.3, 4) - step)) / 2e-5)
  expect_equal(c(free_gradients(run$evaluator, t(c(0.3, 4)))), slopes, tolerance = 1e-6)
})

test_that("a model of huge counts has the evidence of Laplace's method, which is then exact", {
  withr::local_seed(1)
  y <- round(2e13 + sqrt(1e13) * qnorm(ppoints(12)))
  laplace <- function(height, eta, information) {
    sum(height) + dnorm(eta, 0, 30, log = TRUE) + log(2 * pi / information) / 2
  }
  prior <- ais_prior(. ~ norm(0, 30))
  model <- suppressWarnings(glm(y ~ 1, poisson))
  expect_right(ais(model, prior), laplace(dpois(y, mean(y), TRUE), log(mean(y)), sum(y)))
  model <- suppressWarnings(glm(cbind(y, 5e13 - y) ~ 1, binomial))
  p <- mean(y) / 5e13
  expect_right(ais(model, prior), laplace(dbinom(y, 5e13, p, TRUE), qlogis(p), sum(y) * (1 - p)))
})

test_that("huge counts in groups have the likelihood of their normal limit", {
  skip_if_not_installed("lme4")
  data <- data.frame(g = gl(6, 2), level = rep(qnorm(ppoints(6), 0, 0.3), each = 2))
  model <- lme4::glmer(round(1e3 * exp(level)) ~ (1 | g), data, poisson)
  target <- as_ais_target(model, ais_prior(. ~ norm(0, 50), sd ~ exp(1)))
  # lme4 cannot fit such counts, so they take the place of ordinary ones.
  compiled <- attr(target$log_density, "model")
  mean <- round(1e13 * exp(data$level))
  y <- mean + c(-2e6, 2e6)
  compiled[c("likelihood", "working", "precision", "points")] <- list(
    new_likelihood("poisson", "log", y, rep(1, 12)), log(y), y, 60
  )
  # The counts fix each group's mean to seven digits.
  own <- unique(mean)
  expected <- sum(dpois(y, mean, TRUE), dnorm(log(own), 30, 0.4, TRUE), log(pi / own) / 2)
  expect_equal(.Call(C_model_log_density, compiled, t(c(30, 0.4)), 1L), expected, tolerance = 1e-7)
})

test_that("a likelihood that was saved without centred rows keeps its values", {
  saved <- list(
    family = "poisson", link = "log", y = 2e8, weight = 1, constant = -lfactorial(2e8), alike = 1
  )
  expect_equal(log_likelihood_at(saved, cbind(log(2e8))), dpois(2e8, 2e8, TRUE), tolerance = 1e-6)
  expect_null(new_likelihood("poisson", "log", 1e7, 1)$centred)
})
