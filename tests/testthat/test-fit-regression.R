test_that("predictions of a normal model have their closed forms", {
  set.seed(1)
  model <- lm(dist ~ speed, cars)
  fit <- ais(model, ais_prior(. ~ norm(0, 10), sigma ~ 15), ess = 4000)
  design <- model.matrix(model)
  covariance <- solve(crossprod(design) / 225 + diag(0.01, 2))
  mean <- covariance %*% crossprod(design, cars$dist) / 225
  expect_equal(fitted(fit), (design %*% mean)[, 1], tolerance = 0.002)
  new <- data.frame(speed = c(30, 5), row.names = c("fast", "slow"))
  variance <- c(c(1, 30) %*% covariance %*% c(1, 30))
  link <- predict(fit, newdata = new, n = 400)
  expect_identical(dimnames(link), list(NULL, c("fast", "slow")))
  expect_distributed(link[, "fast"], pnorm, sum(mean * c(1, 30)), sqrt(variance))
  next_one <- predict(fit, newdata = new, type = "prediction")[, "fast"]
  expect_distributed(next_one, pnorm, sum(mean * c(1, 30)), sqrt(variance + 225))
  derived <- ais_derive(fit, \(p) p[[1]] / p[[2]])
  expect_identical(fitted(unserialize(serialize(derived, NULL))), fitted(fit))
})

test_that("a function in second place still gets `newdata` and `type`", {
  set.seed(1)
  fit <- fit_at(lm(dist ~ speed, cars), c(1, 2, 3))
  f <- function(p, newdata, type) p[["speed"]] * newdata$x + nchar(type)
  expect_identical(c(predict(fit, f, newdata = list(x = 10), type = "abc", n = 2)), c(23, 23))
})

test_that("each family simulates its own distribution, with its weights or trials", {
  set.seed(1)
  data <- data.frame(y = c(1, 2, 4), n = c(4, 5, 8))
  draws <- function(model, values, new = data.frame(n = 3), ...) {
    c(predict(fit_at(model, values), new, "prediction", n = 2000, ...))
  }
  expect_distributed(draws(lm(y ~ 1, data, weights = n), c(1, 2)), pnorm, 1, 2 / sqrt(3))
  gamma <- glm(y ~ 1, Gamma("log"), data, weights = n)
  expect_distributed(draws(gamma, c(1, 2), data.frame(z = 1), weights = 4), pgamma, 8, 8 / exp(1))
  wald <- \(x) pnorm(sqrt(6 / x) * (x / 2 - 1)) + exp(6) * pnorm(-sqrt(6 / x) * (x / 2 + 1))
  expect_distributed(draws(glm(y ~ 1, inverse.gaussian, data, weights = n), c(0.25, 2)), wald)
  expect_counts <- function(x, chances) {
    counts <- tabulate(pmin(x, length(chances)) + 1, length(chances) + 1)
    expect_gt(chisq.test(counts, p = c(chances, 1 - sum(chances)))$p.value, false_alarm)
  }
  expect_counts(draws(glm(y ~ offset(log(n)), poisson, data, weights = n), 0), dpois(0:6, 3))
  paired <- glm(cbind(y, n - y) ~ 1, binomial, data)
  expect_counts(draws(paired, 0.5, data.frame(y = 0, n = 3)), dbinom(0:2, 3, plogis(0.5)))
  share <- glm(y / n ~ 1, binomial, data, weights = n)
  expect_counts(draws(share, 0.5), dbinom(0:2, 3, plogis(0.5)))
  expect_refused(draws(paired, 0.5), "number of trials")
  expect_refused(draws(paired, 0.5, weights = 2.5), "number of trials")
  skip_if_not_installed("MASS")
  expect_counts(draws(MASS::glm.nb(Days ~ 1, MASS::quine), c(1, 2)), dnbinom(0:6, 2, mu = exp(1)))
})

test_that("simulate() gives responses in the model's form, and a seed leaves the generator alone", {
  set.seed(1)
  data <- data.frame(y = c(1, 2, 4), n = c(4, 5, 8), side = factor(c("l", "r", "l")))
  paired <- fit_at(glm(cbind(y, n - y) ~ 1, binomial, data), 0)
  expect_identical(rowSums(simulate(paired, 2)$sim_2), data$n)
  expect_identical(simulate(fit_at(glm(y / n ~ 1, binomial, data, n), 99))$sim_1, c(1, 1, 1))
  sides <- simulate(fit_at(glm(side ~ 1, binomial, data), 99))$sim_1
  expect_identical(sides, factor(rep("r", 3), c("l", "r")))
  before <- .Random.seed
  expect_identical(simulate(paired, 5, seed = 2), simulate(paired, 5, seed = 2))
  expect_identical(.Random.seed, before)
})

test_that("new data that would be misread are refused", {
  set.seed(1)
  speed <- cars$speed
  kind <- gl(2, 25)
  power <- 2
  fit <- fit_at(lm(cars$dist ~ I(speed^power) + kind), c(0, 1, 0, 1))
  expect_identical(c(predict(fit, newdata = list(speed = 3, kind = "2"), n = 1)), 9)
  expect_refused(predict(fit, data.frame(kind = kind)), "column `speed`")
  expect_refused(predict(fit, data.frame(speed = 1, kind = "3")), "new level")
  expect_refused(predict(fit, data.frame(speed = 1, kind = 2)), "type")
  expect_refused(predict(fit, newdata = 3), "data frame")
  expect_refused(predict(fit, type = "terms"), "one of")
  expect_refused(predict(fit, se.fit = TRUE), "se.fit")
  expect_refused(fitted(fit, newdata = cars), "predict")
  expect_refused(residuals(fit, type = "pearson"), "response")
})

test_that("a link of the user's own predicts, unless it differs by row", {
  set.seed(1)
  model <- glm(carb ~ wt, poisson(power(1 / 3)), mtcars)
  found <- predict(fit_at(model, coef(model)), mtcars[1:2, ], "response", n = 1)
  expect_equal(found[1, ], fitted(model)[1:2])
  link <- make.link("log")
  link[c("linkinv", "mu.eta")] <- list(\(eta) mtcars$gear * exp(eta))
  model <- glm(carb ~ wt, poisson(link), mtcars)
  fit <- fit_at(model, coef(model))
  expect_equal(fitted(fit), fitted(model))
  expect_refused(predict(fit, mtcars), "differs by row")
})

test_that("loo() agrees with exact refits, and a repeated row is several observations", {
  skip_if_not_installed("loo")
  set.seed(1)
  data <- data.frame(y = c(2, 0, 3, 4, 3, 6, 5, 9), x = -3:4 / 4, w = c(3, 2, 0, 4))
  fit <- ais(glm(y ~ x, poisson, data, weights = w), ais_prior(. ~ norm(0, 2)), ess = 4000)
  each <- data[rep(1:8, data$w), ]
  grid <- as.matrix(expand.grid(seq(-1, 3, 0.04), seq(-1.5, 3, 0.04)))
  log_lik <- dpois(each$y, exp(tcrossprod(cbind(1, each$x), grid)), log = TRUE)
  joint <- colSums(log_lik) + rowSums(dnorm(grid, 0, 2, log = TRUE))
  exact <- log(sum(exp(joint))) - log(colSums(exp(joint - t(log_lik))))
  found <- suppressWarnings(loo::loo(fit))$pointwise
  expect_within_se(found[, "elpd_loo"] - exact, found[, "mcse_elpd_loo"])
  expect_lt(max(found[, "mcse_elpd_loo"]), 0.03)
  expect_refused(loo::loo(fit, moment_match = TRUE), "moment_match")
})

test_that("pp_check() sets the responses beside simulated ones", {
  skip_if_not_installed("bayesplot")
  skip_if_not_installed("survival")
  set.seed(1)
  data <- data.frame(y = c(1, 2, 4), n = c(4, 5, 8), w = c(2, 0, 1))
  fit <- fit_at(glm(cbind(y, n - y) ~ 1, binomial, data, w), 99)
  shown <- bayesplot::pp_check(fit, "dens_overlay", ndraws = 1)$data
  expect_identical(shown$value[shown$is_y], c(1, 1, 4))
  expect_identical(shown$value[!shown$is_y], c(4, 4, 8))
  expect_s3_class(bayesplot::pp_check(fit, ndraws = 5), "ggplot")
  # With its censored times completed, a true model's data are like its simulations.
  time <- rweibull(1000, 2, exp(1))
  model <- survival::survreg(survival::Surv(pmin(time, 2), time < 2) ~ 1)
  fit <- fit_at(model, c(1, 0.5))
  expect_message(shown <- bayesplot::pp_check(fit, ndraws = 1)$data, "censored")
  expect_equal(shown$value[shown$is_y][time < 2], time[time < 2])
  expect_distributed(shown$value[shown$is_y], pweibull, 2, exp(1))
})

test_that("a fit with no model says what each method needs", {
  set.seed(1)
  fit <- ais_is(\(x) dnorm(x, log = TRUE), ais_mixture(0), 200)
  methods <- c(predict, fitted, residuals, simulate, nobs, formula, loo.ais_fit, pp_check.ais_fit)
  for (method in methods) expect_refused(method(fit), "needs the fit of a regression model")
})
