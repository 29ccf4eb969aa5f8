skip_on_cran() # too slow for its time limit

skip_if_not_installed("glmmTMB")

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

days <- transform(lme4::sleepstudy, f = factor(Days %/% 4), v = sin(seq_along(Days)))
vague <- ais_prior(. ~ norm(0, 300), sd ~ exp(0.03), sigma ~ exp(0.03))

test_that("a fit that is not what its TMB object computes is refused", {
  model <- tmb_fit(incidence ~ period + (1 | herd), lme4::cbpp, poisson)
  misread <- function(model, finding) {
    expect_refused(as_ais_target(model, ais_prior(. ~ norm(), sd ~ exp())), finding)
  }
  relinked <- model
  relinked$modelInfo$family <- poisson("sqrt")
  misread(relinked, "`glmmTMB\\(\\)` that adaptis can rebuild.*Its log likelihood is")
  model$obj$env$data$offset[1] <- 0.1
  misread(model, "Its log likelihood is")
  model <- tmb_fit(Reaction ~ cs(0 + f | Subject), days)
  names(model$modelInfo$reStruc$condReStruc[[1]]$blockCode) <- "diag"
  expect_refused(as_ais_target(model, vague), "adaptis can rebuild")
})

test_that("REML, singular, unconverged and saved fits are read, and left as they were", {
  stopped <- glmmTMB::glmmTMBControl(optCtrl = list(iter.max = 2))
  models <- list(
    tmb_fit(Reaction ~ Days + (Days | Subject), days, REML = TRUE),
    tmb_fit(v ~ (Days + f | Subject), days),
    tmb_fit(Reaction ~ Days + (Days | Subject), days, control = stopped),
    unserialize(serialize(tmb_fit(Reaction ~ (1 | Subject), days), NULL))
  )
  for (model in models) {
    last <- model$obj$env$last.par
    expect_s3_class(as_ais_target(model, vague), "ais_target")
    expect_identical(model$obj$env$last.par, last)
  }
  # Counts that vary less than a Poisson's send theta towards infinity.
  model <- tmb_fit(Days %% 2 ~ (1 | Subject), days, glmmTMB::nbinom2)
  expect_length(as_ais_target(model, ais_prior(. ~ norm(), sd ~ exp(), theta ~ exp()))$names, 3)
})

test_that("sparse designs and bases in a group's term predict as glmmTMB does", {
  withr::local_seed(5)
  formula <- Reaction ~ poly(Days, 2) + f * poly(v, 2) + (poly(Days, 2) | Subject)
  coding <- list(f = "contr.sum")
  dense <- tmb_fit(formula, days, contrasts = coding)
  sparse <- tmb_fit(formula, days, contrasts = coding, sparseX = c(cond = TRUE))
  beta <- glmmTMB::fixef(dense)$cond
  values <- Map(\(name, value) as.formula(call("~", as.name(name), value)), names(beta), beta)
  prior <- ais_prior(c(unname(values), sd ~ 30, sigma ~ 25))
  fit <- ais(sparse, prior, ess = 100)
  rows <- c(3, 29, 100)
  fixed_part <- c(glmmTMB::getME(dense, "X")[rows, ] %*% beta)
  expect_equal(c(predict(fit, days[rows, ], re.form = NA, n = 1)), fixed_part)
  expect_equal(predict(fit, days[rows, ], n = 5), predict(fit, n = 5)[, rows])
})

test_that("the options of later versions are read or refused by name", {
  formula <- Reaction ~ Days + (Days + v | Subject)
  plain <- as_ais_target(tmb_fit(formula, days), vague)
  expect_length(plain$names, 9)
  if ("full_cor" %in% names(formals(glmmTMB::glmmTMBControl))) {
    model <- tmb_fit(formula, days, control = glmmTMB::glmmTMBControl(full_cor = FALSE))
    expect_equal(as_ais_target(model, vague)$init, plain$init)
    model <- tmb_fit(Reaction ~ homdiag(0 + f | Subject), days)
    expect_refused(as_ais_target(model, vague), "`homdiag\\(\\)`")
  }
})
