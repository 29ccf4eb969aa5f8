# A prior for any of the models here, given the names of their extra parameters.
wide_prior <- function(...) {
  ais_prior(c(. ~ norm(0, 5), lapply(c(...), \(name) as.formula(paste(name, "~ exp(1)")))))
}

read_quietly <- function(model, ...) {
  suppressWarnings(as_ais_target(model, wide_prior(...)), classes = "adaptis_warning_aliased")
}

expect_read <- function(model, ...) {
  expect_s3_class(read_quietly(suppressWarnings(model), ...), "ais_target")
}

expect_misread <- function(model, maker, finding, ...) {
  pattern <- sprintf("(?s)`%s\\(\\)` that adaptis can rebuild.*%s", maker, finding)
  expect_error(read_quietly(model, ...), pattern, class = "adaptis_error_argument", perl = TRUE)
}

tampered <- function(model, part, change) replace(model, part, list(change(model[[part]])))

cars <- transform(mtcars, w = rep(c(0, 1, 2.5, 3), 8), grade = factor(gear))

test_that("a linear or generalised linear model that disagrees with itself is refused", {
  for (maker in c("lm", "aov")) {
    model <- match.fun(maker)(mpg ~ wt, cars)
    expect_misread(tampered(model, "rank", \(rank) rank + 1), maker, "4 parameters", "sigma")
    # A change in a covariate is lost in the size of such a response.
    model <- match.fun(maker)(I(mpg + 1e9) ~ wt, cars)
    model$model$wt <- rev(model$model$wt)
    expect_misread(model, maker, "log likelihood", "sigma")
  }
  model <- glm(carb ~ wt, poisson, cars)
  expect_misread(tampered(model, "y", rev), "glm", "log likelihood")
  expect_misread(tampered(model, "prior.weights", \(w) 2 * w), "glm", "log likelihood")
  expect_misread(tampered(model, "rank", \(rank) rank - 1), "glm", "1 parameter")
  model <- suppressWarnings(glm(am ~ wt, binomial, cars, weights = w))
  expect_misread(tampered(model, "y", rev), "glm", "log likelihood")
  for (family in c("gaussian", "Gamma", "inverse.gaussian")) {
    model <- glm(mpg ~ wt, family, cars, weights = w)
    expect_misread(tampered(model, "y", rev), "glm", "log likelihood", families[[family]]$extra)
  }
})

test_that("trials that have changed since the fit are noticed", {
  data <- data.frame(k = c(3, 8, 5, 12), n = c(10, 14, 9, 20))
  model <- glm(cbind(k, n - k) ~ 1, binomial, data, model = FALSE)
  expect_read(model)
  data$n <- 2 * data$n
  expect_misread(model, "glm", "log likelihood")
})

test_that("a curve that disagrees with itself is refused", {
  model <- nls(mpg ~ a * exp(-b * wt), cars, list(a = 40, b = 0.3), weights = w)
  expect_misread(tampered(model, "weights", rev), "nls", "log likelihood", "sigma")
})

test_that("fits from MASS that disagree with themselves are refused", {
  skip_if_not_installed("MASS")
  model <- MASS::glm.nb(hp ~ wt, cars)
  expect_misread(tampered(model, "theta", \(theta) 2 * theta), "glm.nb", "log likelihood", "theta")
  expect_misread(tampered(model, "rank", \(rank) rank + 1), "glm.nb", "4 parameters", "theta")
  for (method in c("logistic", "cauchit")) {
    model <- MASS::polr(grade ~ qsec, cars, method = method)
    expect_misread(replace(model, "method", "probit"), "polr", "log likelihood")
    expect_misread(tampered(model, "zeta", \(zeta) zeta + 0.1), "polr", "log likelihood")
    expect_misread(replace(model, "edf", 4), "polr", "4 parameters")
  }
})

test_that("a survival model that disagrees with itself is refused", {
  skip_if_not_installed("survival")
  model <- survival::survreg(survival::Surv(mpg, am) ~ wt, cars)
  expect_misread(replace(model, "dist", "lognormal"), "survreg", "log likelihood", "scale")
  expect_misread(replace(model, "idf", 1), "survreg", "3 parameters")
})

test_that("sound fits pass, however odd", {
  line <- data.frame(x = 2001:2012, y = 3 * (1:12), k = rep(0:1, each = 6))
  expect_read(lm(y ~ x + I(x^2), line), "sigma")
  expect_read(lm(I(0 * y) ~ x, line), "sigma")
  expect_read(aov(mpg ~ wt + I(2 * wt) + offset(hp), cars, weights = w), "sigma")
  expect_read(glm(y ~ x, Gamma("identity"), line), "shape")
  expect_read(glm(y ~ x, inverse.gaussian("identity"), line), "lambda")
  expect_read(glm(mpg ~ wt, Gamma, cars, weights = w, maxit = 1), "shape")
  expect_read(glm(carb ~ wt + offset(log(hp)), poisson(power(1 / 3)), cars, weights = w))
  expect_read(glm(I(carb + (w == 0) / 2) ~ wt, poisson, cars, weights = w))
  expect_read(glm(cbind(carb, gear) ~ wt, binomial, cars, weights = w))
  for (link in c("logit", "probit", "cloglog", "cauchit")) {
    expect_read(glm(k ~ x, binomial(link), line))
    expect_read(glm(am ~ wt, binomial(link), cars, weights = w))
    # The link keeps the last row's chance of failure from falling below the machine's precision.
    expect_read(glm(c(k[-12], 0) ~ 0 + x + offset(50 * k), binomial(link), line))
  }
  unsure <- list(warnOnly = TRUE)
  expect_read(nls(y ~ a * (x - b), line, list(a = 2, b = 1999), unsure), "sigma")
  expect_read(nls(mpg ~ exp(-b * wt), cars, list(b = 0.3), unsure, "plinear", weights = w), "sigma")
  bounded <- nls(mpg ~ a / wt, cars, list(a = 9), unsure, "port", weights = w, upper = 20)
  expect_read(bounded, "sigma")
})

test_that("sound fits from MASS and survival pass", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("survival")
  expect_read(MASS::glm.nb(gear ~ wt, cars, weights = w), "theta")
  expect_read(MASS::glm.nb(I(1e11 * hp) ~ wt, cars), "theta")
  for (method in names(polr_links)) {
    expect_read(MASS::polr(grade ~ qsec + I(2 * qsec), cars, weights = w, method = method))
  }
  strata <- survival::strata
  times <- survival::Surv(cars$mpg, cars$am)
  expect_read(survival::survreg(times ~ wt + I(2 * wt) + strata(vs), cars), "scale")
  expect_read(survival::survreg(times ~ wt + offset(vs), cars, weights = w + 1, scale = 2))
  expect_read(survival::survreg(times ~ wt, cars, maxiter = 1), "scale")
  expect_read(survival::survreg(times ~ wt, cars, control = list(iter.max = 2)), "scale")
  # So far from the data, survreg() puts a floor on each row's log likelihood.
  far <- survival::survreg(times ~ wt, cars, dist = "gaussian", init = c(1e3, 0, 0), maxiter = 0)
  expect_read(far, "scale")
  cars$mpg <- rev(cars$mpg)
  times <- survival::Surv(cars$mpg, cars$am)
  expect_refused(read_quietly(far, "scale"), "data that it was fitted to")
})

test_that("a coefficient that the search lost is kept, and an aliased one is not", {
  lost <- lm(mpg ~ wt + disp + I(2 * wt), cars, tol = 0.25)
  expect_identical(names(which(is.na(coef(lost)))), c("disp", "I(2 * wt)"))
  expect_warning(
    value <- log_likelihood_of(lost, c(30, -3, 0.01, 2), wide_prior("sigma")),
    "leaves out `I\\(2 \\* wt\\)`,",
    class = "adaptis_warning_aliased"
  )
  expect_equal(value, with(cars, sum(dnorm(mpg, 30 - 3 * wt + 0.01 * disp, 2, log = TRUE))))
  expect_refused(read_quietly(update(lost, model = FALSE), "sigma"), "model = TRUE")
  # The working weights of the zeros are too small beside the others for glm() to see `x`.
  data <- data.frame(y = c(0, 0, 5, 7), x = c(0, 0, 1, 1))
  lost <- glm(y ~ x, poisson, data, weights = c(1e-30, 1e-30, 1, 1))
  expect_true(anyNA(coef(lost)))
  expect_identical(read_quietly(lost)$names, c("(Intercept)", "x"))
  expect_identical(read_quietly(update(lost, weights = x))$names, "(Intercept)")
  skip_if_not_installed("MASS")
  cars$heavy <- as.double(seq_len(32) > 6)
  cars$w <- ifelse(cars$heavy == 1, 1, 1e-30)
  lost <- suppressWarnings(MASS::polr(grade ~ qsec + heavy, cars, weights = w))
  expect_named(coef(lost), "qsec")
  expect_identical(read_quietly(lost)$names, c("qsec", "heavy", "3|4", "4|5"))
})

test_that("a survival model whose search did not end has the evidence of all its terms", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  # A line passes through every interval, so the likelihood has no maximum.
  data <- data.frame(x = seq(-1, 1, length.out = 8))
  data <- transform(data, lo = x - c(1, 0.4), hi = x + c(0.5, 0.9, 1.2, 0.3))
  formula <- survival::Surv(lo, hi, type = "interval2") ~ x
  model <- suppressWarnings(survival::survreg(formula, data, dist = "gaussian", maxiter = 200))
  model$coefficients[["x"]] <- NA
  grid <- expand.grid(a = seq(-3, 3, 0.05), b = seq(-3, 5, 0.1), log_scale = seq(-9, 2, 0.25))
  heights <- with(grid, {
    below <- \(ends) pnorm((rep(ends, each = length(a)) - a - outer(b, data$x)) / exp(log_scale))
    prior <- dnorm(a, 0, 5) * dnorm(b, 0, 5) * dexp(exp(log_scale)) * exp(log_scale)
    prior * exp(rowSums(log(below(data$hi) - below(data$lo))))
  })
  fit <- ais(model, wide_prior("scale"))
  expect_identical(fit$target$names, c("(Intercept)", "x", "scale"))
  # The grid is good to about 1%, since the likelihood has edges at small scales.
  evidence <- ais_evidence(fit)
  expect_lt(abs(evidence$log_z - log(sum(heights) * 0.05 * 0.1 * 0.25)), 0.01 + 5 * evidence$se)
})
