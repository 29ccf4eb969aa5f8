rough_fit <- function(model, ...) ais(model, ..., ess = 500)

expect_other_data <- function(a, b, pattern) {
  expect_refused(ais_compare(rough_fit(a), rough_fit(b)), pattern, "data")
}

expect_same_data <- function(a, b) expect_silent(ais_compare(rough_fit(a), rough_fit(b)))

test_that("evidences of different data are refused", {
  withr::local_seed(1)
  expect_other_data(lm(Temp ~ Wind, airquality), lm(Temp ~ Ozone, airquality), "153 and 116 obs")
  expect_other_data(lm(mpg ~ wt, mtcars), lm(qsec ~ wt, mtcars), "responses differ")
  binary <- data.frame(y = rep(0:1, 10))
  expect_other_data(
    glm(y ~ 1, binomial, binary, subset = -1), glm(y ~ 1, binomial, binary, subset = -3), "rows"
  )
  counts <- data.frame(k = c(7, 12, 3, 9, 15), n = c(20, 25, 18, 22, 30))
  model <- glm(k ~ 1, poisson, counts)
  expect_other_data(model, update(model, weights = n), "repeats its row")
  expect_other_data(model, lm(k ~ 1, counts), "density .* probability")
  expect_other_data(glm(k / n ~ 1, binomial, counts, n), lm(k / n ~ 1, counts), "density")
  skip_if_not_installed("survival")
  censored <- survival::survreg(survival::Surv(futime, fustat) ~ 1, survival::ovarian)
  expect_other_data(censored, lm(futime ~ 1, survival::ovarian), "censored")
})

test_that("other models of the same observations are accepted", {
  withr::local_seed(2)
  counts <- data.frame(k = c(7, 12, 3, 9, 15), n = c(20, 25, 18, 22, 30))
  binomial <- glm(cbind(k, n - k) ~ 1, binomial, counts)
  expect_same_data(binomial, glm(k ~ offset(log(n)), poisson, counts))
  expect_same_data(binomial, glm(I(1 - k / n) ~ 1, "binomial", counts, n))
  expect_same_data(
    glm(k ~ 1, poisson, counts, weights = rep(2, 5)), glm(k ~ 1, poisson, rbind(counts, counts))
  )
  expect_same_data(lm(mpg ~ wt, mtcars), glm(mpg ~ wt, Gamma, mtcars[order(mtcars$hp), ]))
  expect_same_data(lm(dist ~ speed, cars), lm(dist ~ speed, cars, weights = 1 / speed))
  expect_same_data(lm(log(dist) ~ speed, cars), lm(log(dist) ~ 1, cars))
})

test_that("transformed responses are compared with their Jacobians", {
  withr::local_seed(3)
  data <- transform(airquality, Ozone = replace(Ozone, 3, NA))
  y <- na.omit(data$Ozone)
  box_cox <- function(y, power) (y^power - 1) / power
  fits <- lapply(FUN = rough_fit, list(
    log = lm(log(Ozone) ~ Wind, data), root = lm(sqrt(Ozone) ~ Wind, data),
    own = lm(box_cox(Ozone, 0.3) ~ Wind, data), inverse = lm(I(1 / Ozone) ~ Wind, data),
    scaled = lm(scale(Ozone) ~ Wind, data), plain = lm(Ozone ~ Wind, data)
  ))
  slopes <- list(1 / y, 0.5 / sqrt(y), y^-0.7, y^-2, 0 * y + 1 / sd(y), 1)
  own <- vapply(unname(fits), function(fit) ais_evidence(fit)$log_z, 0)
  wanted <- own + vapply(slopes, function(slope) sum(log(slope)), 0)
  expect_message(table <- ais_compare(fits), "all of `Ozone`", class = "adaptis_message_jacobian")
  expect_equal(table$log_z, wanted)
  expect_output(print(table), "Log Jacobians")
  expect_equal(suppressMessages(ais_compare(fits[1:2]))$log_z, wanted[1:2])
  # A change of units is no change of model.
  expect_within_se(diff(table$log_z[5:6]), sqrt(sum(table$se_log_z[5:6]^2)), 16)

  expect_other_data(lm(count ~ 1, InsectSprays), lm(sqrt(count) ~ 1, InsectSprays), "finite slope")
  expect_other_data(lm(mpg ~ 1, mtcars), lm(I(mpg / mean(mpg)) ~ 1, mtcars), "responses differ")
  expect_other_data(lm(mpg ~ 1, mtcars), lm(I((mpg - 20)^2) ~ 1, mtcars), "of one sign")
})

test_that("a response of several columns is one of the first, given the others", {
  withr::local_seed(7)
  fit <- function(formula) {
    rough_fit(lm(formula, mtcars), ais_prior(. ~ norm(0, 30), sigma ~ exp(0.1)))
  }
  table <- suppressMessages(ais_compare(fit(I(mpg - wt) ~ 1), fit(mpg ~ offset(wt))))
  expect_within_se(min(table$log_bf), max(table$se_log_bf), 16)
  expect_refused(ais_compare(fit(I(mpg / wt) ~ 1), fit(I(hp / wt) ~ 1)), "differ", "data")
  expect_other_data(lm(I(mpg - wt) ~ 1, mtcars), lm(mpg ~ wt, mtcars), "offset")
})

test_that("a model whose data cannot be found borrows the other's response", {
  withr::local_seed(8)
  fits <- lapply(lapply(list(log(mpg) ~ wt, mpg ~ wt), lm, data = mtcars), rough_fit)
  table <- suppressMessages(ais_compare(fits))
  expect_equal(table$log_z[1], ais_evidence(fits[[1]])$log_z - sum(log(mtcars$mpg)))
})

test_that("rows that were numbered afresh must match by place, or by distinct responses", {
  withr::local_seed(9)
  numbered <- function(data) `row.names<-`(data, NULL)
  sorted <- numbered(mtcars[order(mtcars$hp), ])
  expect_same_data(lm(qsec ~ wt, mtcars), lm(qsec ~ wt, sorted))
  expect_other_data(glm(am ~ 1, binomial, numbered(mtcars)), glm(am ~ 1, binomial, sorted), "rows")
  of <- function(trials) glm(cbind(carb, trials - carb) ~ 1, binomial, mtcars)
  expect_other_data(of(10), of(100), "trials")
})

test_that("every class finds the variable behind its response", {
  withr::local_seed(6)
  skip_if_not_installed("lme4")
  skip_if_not_installed("glmmTMB")
  data <- transform(lme4::sleepstudy, Days = replace(Days, 5, NA))
  plain <- rough_fit(lm(Reaction ~ Days, data))
  models <- list(
    lm(log(data$Reaction) ~ data$Days), nls(log(Reaction) ~ a + b * Days, data, c(a = 5, b = 0)),
    lme4::lmer(log(Reaction) ~ Days + (1 | Subject), data),
    glmmTMB::glmmTMB(log(Reaction) ~ Days + (1 | Subject), data)
  )
  for (fit in lapply(models, rough_fit)) {
    table <- suppressMessages(ais_compare(fit, plain))
    expect_equal(table$log_z[1], ais_evidence(fit)$log_z - sum(log(data$Reaction[-5])))
  }
})

test_that("a censored response gets a Jacobian only where it is exact", {
  withr::local_seed(4)
  skip_if_not_installed("survival")
  fit <- function(formula, dist) {
    model <- survival::survreg(formula, survival::ovarian, dist = dist, model = TRUE)
    rough_fit(model, ais_prior(. ~ norm(6, 3), scale ~ exp(1)))
  }
  table <- suppressMessages(ais_compare(
    fit(survival::Surv(futime, fustat) ~ 1, "lognormal"),
    fit(survival::Surv(log(futime), fustat) ~ 1, "gaussian")
  ))
  expect_within_se(min(table$log_bf), max(table$se_log_bf), 16)
})

test_that("an evidence that has no meaning is NA, and cannot be compared", {
  withr::local_seed(5)
  model <- glm(count ~ spray, poisson, InsectSprays)
  fit <- rough_fit(update(model, weights = rep(0.5, 72)))
  expect_warning(evidence <- ais_evidence(fit), "not whole", class = "adaptis_warning_evidence")
  expect_identical(c(evidence$log_z, evidence$se), c(NA_real_, NA_real_))
  expect_output(print(fit), "There is no evidence.*not whole")
  expect_true(all(is.na(ais_running(fit)$.log_z)))
  expect_false(anyNA(summary(fit)))
  expect_refused(ais_compare(fit, rough_fit(model)), "`fit`: .*not whole", "evidence")
  withr::local_pdf(NULL)
  expect_silent(plot(fit, type = "convergence"))
})
