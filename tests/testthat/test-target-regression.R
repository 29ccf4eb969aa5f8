awkward_cars <- function() {
  data <- transform(mtcars, cyl = factor(cyl), w = rep(c(1, 0, 2.5, 0.4), 8), row.names = NULL)
  data$wt[7] <- NA
  data
}

test_that("lm() keeps its rows, weights, offsets, contrasts and bases", {
  data <- awkward_cars()
  model <- lm(
    mpg ~ poly(hp, 2) + cyl * scale(wt) + offset(drat), data,
    subset = gear < 5, weights = w, offset = qsec / 5, contrasts = list(cyl = "contr.sum"),
    na.action = na.exclude
  )
  estimate <- c(coef(model), sqrt(deviance(model) / nobs(model)))
  expect_equal(log_likelihood_of(model, estimate), c(logLik(model)))
  fit <- fit_at(model, estimate)
  expect_equal(fitted(fit), fitted(model))
  expect_equal(residuals(fit), residuals(model))
  expect_equal(predict(fit, n = 1)[1, ], fitted(model))
  expect_identical(nobs(fit), nobs(model))
  expect_identical(formula(fit), formula(model))
  expect_identical(sigma(fit), estimate[[9]])
  new <- transform(data[c(30, 7, 28), ], cyl = as.character(cyl))
  expect_equal(predict(fit, newdata = new, n = 2)[2, ], predict(model, new))
  expect_equal(predict(fit, new[1, ], "response", n = 1)[1, ], predict(model, new[1, ]))
  expect_identical(unname(is.na(simulate(fit)$sim_1)), is.na(data$wt + 0 / data$w)[data$gear < 5])
  anova <- aov(mpg ~ cyl, data)
  estimate <- c(coef(anova), sqrt(deviance(anova) / 32))
  expect_equal(log_likelihood_of(anova, estimate), c(logLik(anova)))
})

test_that("glm.nb() has its own likelihood, with `theta`", {
  skip_if_not_installed("MASS")
  data <- transform(MASS::quine, w = rep(1:2, 73), years = rep(1:2, each = 73))
  models <- list(
    MASS::glm.nb(Days ~ Sex + Age + offset(log(years)), data, weights = w),
    MASS::glm.nb(Days ~ Sex, data, link = sqrt)
  )
  for (model in models) {
    estimate <- c(coef(model), model$theta)
    expect_equal(log_likelihood_of(model, estimate), c(logLik(model)))
    found <- predict(fit_at(model, estimate), data[c(3, 99), ], "response", n = 1)
    expect_equal(found[1, ], predict(model, data[c(3, 99), ], type = "response"))
  }
  expect_identical(as_ais_target(model)$names, c("(Intercept)", "SexM", "theta"))
})

test_that("nls() has its own likelihood, for each algorithm", {
  data <- transform(Puromycin, w = rep_len(c(1, 2, 0, 0.5), 23))
  data$conc[2] <- NA
  saturating <- function(x, half) x / (half + x)
  models <- list(
    nls(rate ~ SSmicmen(conc, Vm, K), data, weights = w, na.action = na.exclude),
    nls(rate ~ Vm[state] * saturating(conc, K), data, list(Vm = c(200, 160), K = 0.05)),
    nls(rate ~ cbind(1, conc / (K + conc)), data, list(K = 0.1), algorithm = "plinear"),
    nls(rate ~ Vm * conc / (K + conc), data, list(Vm = 200, K = 0.1), algorithm = "port", lower = 0)
  )
  new <- data.frame(conc = c(0.3, 2), state = factor("untreated", levels(data$state)))
  for (model in models) {
    estimate <- c(coef(model), sqrt(deviance(model) / nobs(model)))
    expect_equal(log_likelihood_of(model, estimate), c(logLik(model)))
    fit <- fit_at(model, estimate)
    expect_equal(unname(fitted(fit)), c(fitted(model)))
    expect_equal(c(predict(fit, droplevels(new), n = 1)), c(predict(model, new)))
    expect_identical(nobs(fit), nobs(model))
  }
  expect_refused(predict(fit, data.frame(dose = 1)), "column `conc`")
  half <- as_ais_target(model, ais_prior(. ~ norm(0, 100), sigma ~ exp(1)))$prior
  expect_equal(ais_log_density(half, c(1, 1, 1)), 2 * log(2 * dnorm(1, 0, 100)) - 1)
  expect_refused(as_ais_target(nls(~ rate - a, data, list(a = 1))), "response")
  saturating <- function(x, half) x
  expect_refused(as_ais_target(models[[2]]), "function changed")
})

test_that("a curve that is linear has the evidence of the linear model", {
  set.seed(1)
  model <- nls(dist ~ b * speed, cars, list(b = 1))
  fit <- ais(model, ais_prior(b ~ norm(0, 2), sigma ~ 15), ess = 1000)
  root <- chol(4 * tcrossprod(cars$speed) + diag(225, 50))
  z <- backsolve(root, cars$dist, transpose = TRUE)
  expect_right(fit, sum(dnorm(z, log = TRUE) - log(diag(root))))
})

test_that("survreg() has its own likelihood, for each distribution and kind of censoring", {
  skip_if_not_installed("survival")
  Surv <- survival::Surv # nolint: object_name_linter.
  strata <- survival::strata
  data <- transform(survival::lung[1:90, ], w = rep(1:3, 30), time = time / 100)
  data$from <- replace(data$time, 1:10, NA)
  data$to <- replace(data$time * rep(c(1, 1.5), 45), 11:25, NA)
  by_dist <- lapply(row.names(survreg_errors), function(dist) {
    survival::survreg(Surv(from, to, type = "interval2") ~ age, data, w, dist = dist)
  })
  others <- list(
    survival::survreg(Surv(time, status, type = "left") ~ offset(age / 90), data, scale = 2),
    survival::survreg(Surv(time, status) ~ age, data, dist = "t", parms = 7),
    survival::survreg(Surv(time, status) ~ strata(sex, age > 60) + ph.ecog, data),
    survival::survreg(
      Surv(time, status) ~ strata(sex) + poly(age, 2) + factor(ph.ecog > 0), data,
      na.action = na.exclude
    )
  )
  for (model in c(by_dist, others)) {
    estimate <- c(coef(model), if (model$idf > 1) model$scale)
    expect_equal(log_likelihood_of(model, estimate), c(logLik(model)))
  }
  set.seed(1)
  fit <- fit_at(model, estimate)
  expect_equal(unname(fitted(fit)), unname(predict(model)))
  expect_identical(unname(is.na(residuals(fit))), data$status == 1 | is.na(data$ph.ecog))
  new <- data[7:8, ]
  means <- predict(model)[7:8]
  times <- predict(fit, new, "prediction", n = 2000)
  expect_distributed(times[, 1], pweibull, 1 / model$scale[[new$sex[1]]], means[[1]])
  expect_refused(predict(fit, transform(new, sex = 3)), "stratum")
  both <- as_ais_target(model, ais_prior(. ~ norm(), scale ~ exp(2)))$prior
  expect_identical(both$names[5:6], c("scale[sex=1]", "scale[sex=2]"))

  refused <- function(model, pattern) expect_refused(as_ais_target(model), pattern)
  refused(survival::survreg(Surv(time, status) ~ age, data, robust = TRUE), "robust")
  refused(survival::survreg(Surv(time, status) ~ survival::pspline(age), data), "survreg.penal")
  own <- survival::survreg.distributions$weibull
  refused(survival::survreg(Surv(time, status) ~ age, data, dist = own), "distributions")
  data$sex <- rev(data$sex)
  refused(model, "Its log likelihood is .* data changed")
})

test_that("exponential times with censoring have their evidence by quadrature", {
  skip_if_not_installed("survival")
  set.seed(1)
  data <- survival::aml
  model <- survival::survreg(survival::Surv(time, status) ~ 1, data, dist = "exponential")
  joint <- \(b) exp(80 - sum(data$status) * b - sum(data$time) * exp(-b)) * dt((b - 3) / 2, 3) / 2
  fit <- ais(model, ais_prior(. ~ student_t(3, 3, 2)), ess = 1000)
  expect_right(fit, log(integrate(joint, 1, 7, rel.tol = 1e-9)$value) - 80)
})

test_that("polr() has its own likelihood and chances, for each method", {
  skip_if_not_installed("MASS")
  set.seed(1)
  data <- transform(MASS::housing, Freq = replace(Freq, 5, 0), Infl = replace(Infl, 9, NA))
  contrasts(data$Infl) <- contr.sum(3)
  for (method in c("cauchit", "probit", "cloglog", "logistic", "loglog")) {
    formula <- Sat ~ Infl + offset((Cont == "High") / 4)
    model <- MASS::polr(formula, data, Freq, start = c(0, 0, -1, 1), method = method)
    estimate <- c(coef(model), model$zeta)
    # polr() cuts its errors off at 100, which a Cauchy's pass.
    chances <- fitted(model)[cbind(1:71, as.integer(data$Sat[-9]))]
    own <- if (method == "cauchit") sum(data$Freq[-9] * log(chances)) else c(logLik(model))
    expect_equal(log_likelihood_of(model, estimate), own)
    fit <- fit_at(model, estimate)
    expect_equal(fitted(fit), fitted(model))
    counts <- tabulate(predict(fit, data[1, ], "prediction", n = 3000))
    expect_gt(chisq.test(counts, p = fitted(model)[1, ])$p.value, false_alarm)
  }
  expect_identical(nobs(fit), nobs(model))
  expect_identical(dim(predict(fit, data[1:2, ], "response", n = 4)), c(4L, 2L, 3L))
  expect_identical(levels(simulate(fit)$sim_1), levels(data$Sat))
  expect_equal(unname(rowSums(residuals(fit))), numeric(71))
  expect_refused(as_ais_target(model, ais_prior(Low | Medium ~ 0)), "fix none of")
})

test_that("the prior of cutpoints is renormalised to their order", {
  skip_if_not_installed("MASS")
  set.seed(1)
  y <- factor(rep(c("a", "b", "c"), c(4, 7, 3)))
  model <- MASS::polr(y ~ 1)
  # Logistic cutpoints make the chances uniform on the simplex.
  fit <- ais(model, ais_prior(zeta ~ logis()), ess = 3000)
  expect_silent(expect_right(fit, log(2) + sum(lfactorial(c(4, 7, 3))) - lfactorial(16)))
  unequal <- ais_reweight(fit, prior = ais_prior(a | b ~ norm(-1, 1), b | c ~ norm(0.5, 1)))
  grid <- expand.grid(a = seq(-6, 6, 0.05), b = seq(-6, 6, 0.05))
  height <- with(grid, plogis(a)^4 * pmax(plogis(b) - plogis(a), 0)^7 * plogis(-b)^3) *
    dnorm(grid$a, -1) * dnorm(grid$b, 0.5)
  expect_silent(expect_right(unequal, log(sum(height) * 0.05^2 / pnorm(1.5 / sqrt(2)))))
})

test_that("subclasses and families with another likelihood are refused by name", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("mgcv")
  refused <- function(model, pattern) expect_refused(ais(model), pattern)
  refused(MASS::rlm(dist ~ speed, cars), "<rlm>")
  refused(mgcv::gam(dist ~ speed, data = cars), "<gam>")
  refused(lm(cbind(mpg, hp) ~ wt, mtcars), "<mlm>")
  refused(glm(carb ~ wt, quasipoisson, mtcars), "quasipoisson")
  refused(glm(carb ~ wt, MASS::negative.binomial(2), mtcars), "glm.nb")
  curve <- nls(dist ~ b * speed, cars, list(b = 1))
  refused(structure(curve, class = c("nlrob", "nls")), "<nlrob>")
})

test_that("the prior may come second, and an `init` that is named stays one", {
  model <- glm(am ~ wt, binomial, mtcars)
  prior <- ais_prior(. ~ norm(0, 10))
  run <- function(...) withr::with_seed(1, ais(..., ess = 200))
  expect_identical(run(model, prior)$draws, run(model, prior = prior)$draws)
  wide <- ais_mixture(c(0, 0), sd = 20)
  expect_identical(run(model, wide, prior = prior)$state$covering, wide)
  expect_output(print(run(model, init = wide)), "Default priors")
  expect_refused(ais(model, . ~ norm(0, 1)), "Write `ais_prior\\(. ~ norm\\(0, 1\\)\\)`")
})

test_that("a term stands for its coefficients, and no others", {
  data <- transform(warpbreaks, tension2 = seq_along(breaks))
  model <- glm(breaks ~ wool * tension + tension2, poisson, data)
  prior <- ais_prior(. ~ norm(0, 1), wool:tension ~ 0, tension ~ norm(0, 2), tensionH ~ norm(0, 3))
  target <- as_ais_target(model, prior)
  expect_identical(target$names, c("(Intercept)", "woolB", "tensionM", "tensionH", "tension2"))
  expect_equal(ais_log_density(target$prior, 1:5), sum(dnorm(1:5, 0, c(1, 1, 2, 3, 1), TRUE)))
})

test_that("a wide regression has the gradient of its density, whatever its prior", {
  set.seed(1)
  x <- matrix(rnorm(60 * 21, 0.5, 0.2), 60)
  y <- rpois(60, 5) + 1
  w <- runif(60, 0.5, 2)
  ridge <- ais_prior(. ~ norm(0, tau), tau ~ exp(1), x3 ~ 0.1, shape ~ exp(0.1))
  targets <- list(
    as_ais_target(lm(y ~ x, weights = w)), as_ais_target(glm(y ~ x, poisson), ais_prior(x2 ~ 0.3)),
    as_ais_target(glm(cbind(y, 4) ~ x, binomial("probit")), ais_prior(. ~ norm(0.2, 3))),
    as_ais_target(glm(y ~ x, Gamma("log"), weights = w), ridge)
  )
  for (target in targets) {
    points <- rbind(target$init, target$init * 1.01, target$init * 0.98)
    target <- resolve_target(target, points)
    evaluator <- new_evaluator(target, ais_control())
    set_derivatives(evaluator, target)
    differences <- apply(points, 1, function(point) {
      steps <- diag(1e-6, length(point))
      (ais_log_density(target, t(point + steps)) - ais_log_density(target, t(point - steps))) / 2e-6
    })
    expect_equal(free_gradients(evaluator, points), differences, tolerance = 1e-5)
    values <- distribution_gradients(target$prior)(points)$value
    expect_equal(values, ais_log_density(target$prior, points))
  }
  prior <- ais_prior(b[1:12] ~ norm(1:12, 2), a ~ norm(sd = 3, 1), lower = c(`b[12]` = 12))
  expected <- sum(dnorm(c(2:13, 0), c(1:12, 1), c(rep(2, 12), 3), TRUE)) + log(2)
  expect_equal(ais_log_density(prior, rbind(c(2:13, 0), c(Inf, 3:13, 0))), c(expected, -Inf))
})
