skip_on_cran() # too slow for its time limit

skip_if_not_installed("glmmTMB")

tmb_fit <- function(...) {
  call <- match.call()
  call[[1]] <- quote(glmmTMB::glmmTMB)
  call$se <- FALSE
  without_notes(eval(call, parent.frame()))
}

test_that("normal models from glmmTMB have its likelihood, in which weights repeat rows", {
  data <- transform(lme4::sleepstudy, w = rep(1:3, 60), week = Days %/% 3)
  models <- list(
    tmb_fit(Reaction ~ Days + offset(w) + (Days | Subject), data, weights = w),
    tmb_fit(Reaction ~ Days + diag(Days | Subject) + (1 | week), data),
    tmb_fit(Reaction ~ Days, data)
  )
  for (model in models) {
    matrices <- glmmTMB::VarCorr(model)$cond
    point <- c(glmmTMB::fixef(model)$cond, unlist(lapply(matrices, attr, "stddev")), sigma(model))
    if (length(matrices) == 1) point <- c(point, attr(matrices[[1]], "correlation")[2])
    expect_equal(multilevel_log_likelihood(model, unname(point)), c(logLik(model)))
  }
})

test_that("its other families have the likelihood that quadrature gives", {
  withr::local_seed(1)
  data <- data.frame(g = rep(1:4, 5), x = runif(20), w = rep(c(1, 2, 3, 0, 1), each = 4))
  data <- transform(data, k = rbinom(20, 6, 0.4), size = rgamma(20, 5))
  cases <- with(data, list(
    list(cbind(k, 6 - k) ~ ., binomial("probit"), \(i, eta) dbinom(k[i], 6, pnorm(eta), TRUE)),
    list(k > 2 ~ ., binomial(), \(i, eta) dbinom(k[i] > 2, 1, plogis(eta), log = TRUE)),
    list(k ~ ., poisson(), \(i, eta) dpois(k[i], exp(eta), log = TRUE)),
    list(k ~ ., glmmTMB::nbinom2(), \(i, eta) dnbinom(k[i], 3, mu = exp(eta), log = TRUE), 3),
    list(size ~ ., Gamma("log"), \(i, eta) dgamma(size[i], 3, 3 / exp(eta), log = TRUE), 3)
  ))
  for (case in cases) {
    model <- tmb_fit(update(y ~ x + offset(x^2) + (1 | g), case[[1]]), data, case[[2]], weights = w)
    rows_at <- function(rows, eta) data$w[rows] * case[[3]](rows, eta)
    truth <- by_quadrature(rows_at, 0.5 - data$x + data$x^2, data$g, \(rows) rep(1, 5), 0.16)
    found <- multilevel_log_likelihood(model, c(0.5, -1, 0.4, unlist(case[-(1:3)])))
    expect_lt(abs(found - truth), 0.01)
  }
})

test_that("a fit from glmmTMB predicts as one from lme4 does", {
  withr::local_seed(2)
  prior <- ais_prior((Intercept) ~ 250, Days ~ 10, sd ~ 9, sigma ~ 25)
  models <- list(
    tmb_fit(Reaction ~ Days + diag(Days | Subject), lme4::sleepstudy),
    lme4::lmer(Reaction ~ Days + (Days || Subject), lme4::sleepstudy)
  )
  new <- data.frame(Days = c(3, 12), Subject = c("308", "other"))
  values <- lapply(models, function(model) {
    withr::with_seed(3, predict(ais(model, prior, ess = 100), new, n = 5))
  })
  expect_equal(values[[1]], values[[2]])
})

test_that("new data get each offset once, whether it was a term or an argument", {
  withr::local_seed(4)
  data <- lme4::cbpp
  formula <- incidence ~ offset(1 / size) + (1 | herd)
  models <- list(
    tmb_fit(formula, data, poisson, offset = log(size)),
    rough_glmer(formula, data, poisson, offset = log(size))
  )
  for (model in models) {
    fit <- ais(model, ais_prior((Intercept) ~ -2, sd ~ exp(1)), ess = 200)
    expect_equal(c(predict(fit, data.frame(size = 4), re.form = NA, n = 1)), log(4) + 1 / 4 - 2)
  }
})

test_that("what glmmTMB adds is refused by name", {
  data <- transform(lme4::cbpp, time = factor(period))
  refused <- function(model, pattern) expect_refused(as_ais_target(model), pattern)
  refused(tmb_fit(incidence ~ (1 | herd), data, poisson, ziformula = ~1), "zero inflation")
  refused(tmb_fit(size ~ (1 | herd), data, dispformula = ~period), "`dispformula`")
  refused(tmb_fit(incidence ~ (1 | herd), data, glmmTMB::nbinom1), "family `nbinom1`")
  refused(tmb_fit(incidence ~ ar1(0 + time | herd), data, poisson), "`ar1\\(\\)`")
  refused(tmb_fit(incidence ~ (1 | herd), data, poisson, map = list(theta = factor(NA))), "`map`")
})
