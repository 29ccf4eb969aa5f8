skip_if_not_installed("lme4")

days <- transform(lme4::sleepstudy, f = factor(Days %/% 4), v = sin(seq_along(Days)), w = 0:2)
vague <- ais_prior(. ~ norm(0, 300), sd ~ exp(0.03), sigma ~ exp(0.03))
weak <- ais_prior(. ~ norm(0, 2.5), sd ~ exp(1))
sick <- cbind(incidence, size - incidence) ~ period + (1 | herd)

test_that("a fit whose parts do not give its own likelihood is refused", {
  misread <- function(model, prior, maker) {
    pattern <- sprintf("`%s\\(\\)` that adaptis can rebuild.*Its log likelihood is", maker)
    expect_refused(as_ais_target(model, prior), pattern)
  }
  for (reml in c(TRUE, FALSE)) {
    moved <- model <- lme4::lmer(Reaction ~ Days + (Days | Subject), days, REML = reml)
    moved@beta[2] <- moved@beta[2] + 1
    misread(moved, vague, "lmer")
    recorded <- c("dev", "ldL2")
    model@devcomp$cmp[recorded] <- model@devcomp$cmp[recorded] + 0.01
    misread(model, vague, "lmer")
  }
  for (points in c(0, 1, 5)) {
    model <- lme4::glmer(sick, lme4::cbpp, binomial, nAGQ = points)
    expect_s3_class(as_ais_target(model, weak), "ais_target")
    model@beta[2] <- model@beta[2] + 0.1
    misread(model, weak, "glmer")
  }
  model <- rough_glmer(Reaction ~ Days + (1 | Subject), days, Gamma("log"))
  model@u <- rev(model@u)
  misread(model, ais_prior(. ~ norm(), sd ~ exp(), shape ~ exp()), "glmer")
})

test_that("a fit that counts other parameters than were read is refused", {
  fit <- read_lme4(lme4::lmer(Reaction ~ Days + (Days | Subject), days))
  fit$terms <- split_diagonal(fit$terms, "diag")
  expect_refused(multilevel_target(fit, vague), "It has 6 parameters, and adaptis finds 5")
})

test_that("singular, unconverged, extreme and profiled fits pass the checks", {
  slopes <- Reaction ~ Days + (Days | Subject)
  stopped <- lme4::lmerControl("bobyqa", optCtrl = list(maxfun = 3))
  models <- without_notes(list(
    lme4::lmer(v ~ (Days + f | Subject), days), lme4::lmer(slopes, days, weights = w),
    lme4::lmer(slopes, days, control = stopped),
    lme4::lmer(1e4 * as.numeric(Subject) * (1 + Days) + v ~ Days + (Days | Subject), days)
  ))
  for (model in models) expect_s3_class(as_ais_target(model, vague), "ais_target")
  stopped <- lme4::glmerControl(optCtrl = list(maxfun = 4))
  model <- without_notes(lme4::glmer(sick, lme4::cbpp, binomial, control = stopped))
  expect_s3_class(as_ais_target(model, weak), "ais_target")
  model <- lme4::glmer(cbind(incidence, size - incidence) ~ (1 | herd), lme4::cbpp, binomial)
  before <- read_lme4(model)$terms
  without_notes(profile(model, 1))
  expect_equal(read_lme4(model)$terms, before)
})

test_that("the structures and scaling of lme4 2.0 are read or refused by name", {
  # Two models are the same if their densities agree at a point that neither was fitted at.
  expect_same_model <- function(...) {
    targets <- lapply(without_notes(list(...)), \(x) without_notes(as_ais_target(x, vague)))
    expect_identical(targets[[1]]$names, targets[[2]]$names)
    expect_equal(targets[[1]]$init, targets[[2]]$init, tolerance = 1e-3)
    point <- 1.1 * targets[[2]]$init
    expect_equal(ais_log_density(targets[[1]], point), ais_log_density(targets[[2]], point))
  }
  apart <- lme4::lmer(Reaction ~ Days + (1 | Subject) + (0 + Days | Subject), days)
  expect_same_model(lme4::lmer(Reaction ~ Days + (Days || Subject), days), apart)
  if (utils::packageVersion("lme4") >= "2.0") {
    expect_same_model(lme4::lmer(Reaction ~ Days + diag(Days | Subject), days), apart)
    refused <- function(formula, pattern) {
      expect_refused(as_ais_target(without_notes(lme4::lmer(formula, days)), vague), pattern)
    }
    refused(Reaction ~ cs(0 + f | Subject), "structure `cs\\(\\)`")
    refused(Reaction ~ ar1(0 + f | Subject), "structure `ar1\\(\\)`")
    refused(Reaction ~ diag(0 + f | Subject, hom = TRUE), "`hom = TRUE`")

    scaled <- function(formula) {
      lme4::lmer(formula, days, control = lme4::lmerControl(autoscale = TRUE))
    }
    for (slopes in c("Days + f", "Days", "Days + I(2 * Days) + v")) {
      formula <- as.formula(paste("Reaction ~ (1 | Subject) +", slopes))
      expect_same_model(scaled(formula), lme4::lmer(formula, days))
    }
    model <- scaled(Reaction ~ Days + f + (1 | Subject))
    expect_equal(as_ais_target(model, vague)$regression$estimate, unname(lme4::fixef(model)))
    expect_refused(as_ais_target(scaled(Reaction ~ 0 + Days + (1 | Subject))), "without an inter")
  }
})

test_that("a dot in the formula stands for the other columns", {
  withr::local_seed(1)
  model <- lme4::lmer(Reaction ~ . - Subject + (1 | Subject), lme4::sleepstudy)
  prior <- ais_prior((Intercept) ~ 250, Days ~ 10, sd ~ 30, sigma ~ 30)
  expect_silent(fit <- ais(model, prior, ess = 100))
  expect_equal(c(predict(fit, data.frame(Days = 2), re.form = NA, n = 1)), 270)
  expect_true(is.finite(predict(fit, data.frame(Days = 2, Subject = "new"), n = 1)))
})

test_that("a number is the same group, whatever its type", {
  withr::local_seed(2)
  for (type in c(as.integer, as.double)) {
    data <- data.frame(id = type(rep(c(5, 1e5, 2e5), each = 4)), a = 1:2, y = rnorm(12))
    model <- without_notes(lme4::lmer(y ~ (1 | id / a), data))
    fit <- ais(model, ais_prior(. ~ 0, sd ~ 1, sigma ~ 1), ess = 100)
    at <- function(id) unname(predict(fit, data.frame(id = id, a = 1), n = 3))
    for (id in list(c(1e5, 3e5), c(100000L, 300000L), c("100000", "300000"))) {
      expect_equal(at(id), cbind(predict(fit, n = 3)[, 5], at(3e5)))
    }
  }
})

test_that("`re.form` can name a term whose columns another term has too", {
  withr::local_seed(3)
  model <- without_notes(lme4::lmer(Reaction ~ (v | Subject) + (1 | f), days))
  fit <- ais(model, ais_prior(. ~ 0, sd ~ 9, sigma ~ 30, cor ~ 0), ess = 100)
  at <- function(data, form) predict(fit, data, re.form = form, n = 3)
  new <- days[1:2, ]
  expect_equal(at(new["f"], ~ (1 | f)) + at(new, ~ (v | Subject)), at(new, NULL))
})
