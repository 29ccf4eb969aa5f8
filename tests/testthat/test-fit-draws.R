braking <- function(ess = 500) {
  ais(lm(dist ~ speed, cars), ais_prior(. ~ norm(0, 10), sigma ~ 15), ess = ess)
}

test_that("every method has the draws of as.matrix(), in their order", {
  withr::local_seed(1)
  fit <- braking()
  draws <- as.matrix(fit)
  expect_identical(dim(draws), c(4000L, 2L))
  expect_identical(as.array(fit)[, 1, ], draws)
  link <- tcrossprod(draws, cbind(1, cars$speed))
  expect_equal(unname(predict(fit)), link)
  expect_equal(c(predict(fit, cars[7, ], "response")), link[, 7])
  expect_identical(c(predict(fit, \(p) p[["speed"]])), draws[, "speed"])
  expect_identical(as.matrix(ais_derive(fit, sum))[, 1:2], draws)
  skip_if_not_installed("posterior")
  expect_identical(posterior::as_draws_df(fit)$speed, draws[, "speed"])
  skip_if_not_installed("loo")
  log_lik <- t(dnorm(cars$dist, t(link), 15, log = TRUE))
  found <- suppressWarnings(loo::loo(fit))$pointwise
  expect_equal(found[, "elpd_loo"] + found[, "p_loo"], log(colMeans(exp(log_lik))))
})

test_that("the draws owe nothing to R's generator, and leave it alone", {
  withr::local_seed(2)
  fit <- braking()
  draws <- as.matrix(fit)
  there <- in_new_process(function(fit) {
    loadNamespace("adaptis")
    first <- as.matrix(fit)
    rm(".Random.seed", envir = globalenv())
    kind <- RNGkind()[1]
    suppressWarnings(RNGkind("Wichmann-Hill", "Box-Muller", "Rounding"))
    around <- function(code) {
      set.seed(1)
      list(stats::rnorm(1), code, stats::rnorm(3))
    }
    list(first = first, kind = kind, with = around(as.matrix(fit)), without = around(first))
  }, fit)
  expect_identical(there$first, draws)
  expect_identical(there$kind, "Mersenne-Twister")
  expect_identical(there$with, there$without)
})

test_that("two fits have independent draws, even from one seed", {
  fits <- lapply(c(1, 1.01), function(sd) {
    withr::with_seed(3, ais_is(\(x) dnorm(x, 0, sd, log = TRUE), ais_mixture(0, 2), 20000))
  })
  expect_within_se(cor(as.matrix(fits[[1]]), as.matrix(fits[[2]])), 1 / sqrt(4000))
})

test_that("new responses add fresh noise to those draws, and simulations pick their own", {
  withr::local_seed(4)
  fit <- braking()
  far <- data.frame(speed = 300)
  noise <- replicate(2, c(predict(fit, far, "prediction") - predict(fit, far)))
  expect_distributed(noise[, 1], pnorm, 0, 15)
  expect_within_se(cor(noise)[2], 1 / sqrt(4000))
  expect_false(identical(simulate(fit), simulate(fit)))
  expect_false(identical(ais_resample(fit), ais_resample(fit)))
})

test_that("too many predictions are refused with a remedy that works", {
  withr::local_seed(5)
  fit <- braking()
  many <- data.frame(speed = seq_len(7e4))
  expect_refused(predict(fit, many), "limit is 3,571.*`n`, or some of the rows", "limit")
  expect_identical(dim(predict(fit, many, n = 2)), c(2L, 70000L))
})

test_that("loo() has honest errors from a fit of few draws, and two fits can be stacked", {
  skip_if_not_installed("loo")
  withr::local_seed(6)
  y <- c(-1, -0.5, 0, 0.2, 0.4, 1, 1.5, 0.6, -0.2, 0.3)
  target <- as_ais_target(lm(y ~ 1), ais_prior(. ~ norm(0, 1), sigma ~ 1))
  loo_of <- function(draws) suppressWarnings(loo::loo(ais_is(target, ais_mixture(0.2, 0.4), draws)))
  runs <- replicate(100, loo_of(300)$pointwise[6, c("elpd_loo", "mcse_elpd_loo")])
  error <- runs[1, ] - dnorm(y[6], sum(y[-6]) / 10, sqrt(1.1), log = TRUE)
  # Counting all 4,000 draws would make the errors nearly four times too small.
  expect_lt(sqrt(mean(error^2) / mean(runs[2, ]^2)), 1 + se_limit() / sqrt(200))
  expect_length(loo::loo_model_weights(list(loo_of(300), loo_of(9000))), 2)
})

test_that("group-level effects are the same in every method and call", {
  skip_if_not_installed("lme4")
  withr::local_seed(7)
  data <- binary_blocks(6)
  prior <- ais_prior(. ~ norm(0, 1), sd ~ exp(2))
  fit <- ais(rough_glmer(y ~ x + (x | g) + (1 | a), data, binomial), prior, ess = 200)
  seed <- .Random.seed
  at <- function(data, ...) unname(predict(fit, newdata = data, n = 200, ...))
  new <- data.frame(x = 1:4, g = c("2", "new", "other", "new"), a = c("1.2", "p", "q", "1.2"))
  expect_equal(at(new), do.call(cbind, lapply(1:4, \(i) at(new[i, ]))))
  expect_equal(at(data[5:6, ]), at(NULL)[, 5:6])
  fixed <- at(new, re.form = NA)
  expect_equal(fixed, tcrossprod(as.matrix(fit, n = 200)[, 1:2], cbind(1, new$x)))
  by_a <- at(new, re.form = ~ (1 | a)) - fixed
  expect_equal(at(new, re.form = ~ (x | g)) + by_a, at(new))
  expect_equal(lme4::ranef(fit, n = 200)$a["1.2", 1], mean(by_a[, 1]))
  expect_identical(fitted(fit), fitted(fit))
  expect_identical(.Random.seed, seed)
  skip_if_not_installed("loo")
  found <- suppressWarnings(loo::loo(fit, n = 200))$pointwise
  chance <- colMeans(at(NULL, type = "response"))
  expect_equal(found[, "elpd_loo"] + found[, "p_loo"], dbinom(data$y, 1, chance, log = TRUE))
})

test_that("a contrast within a new group has its exact spread, and factors share no effects", {
  skip_if_not_installed("lme4")
  withr::local_seed(8)
  data <- transform(binary_blocks(6), y = rnorm(48))
  model <- without_notes(lme4::lmer(y ~ x + (x | g) + (1 | a), data))
  fit <- ais(model, ais_prior(. ~ 1, sd ~ 3, sd_g_x ~ 0.5, sigma ~ 0.1, cor ~ 0.4), ess = 100)
  at <- function(x, ...) c(predict(fit, data.frame(x = x, g = "new", a = "new"), ...))
  expect_distributed(at(1) - at(0), pnorm, 1, 0.5)
  expect_distributed(at(0), pnorm, 1, sqrt(18))
  expect_distributed(at(0, type = "prediction") - at(0), pnorm, 0, 0.1)
})

test_that("rows that share a new level, directly or not, are kept together", {
  labels <- cbind(c("a", "b", NA, "c", "a", NA), c(NA, "x", NA, NA, "x", "y"))
  expect_equal(linked_rows(labels), c(1, 1, 0, 4, 1, 6))
  values <- array(1:12, c(2, 3, 2), list(NULL, NULL, c("p", "q")))
  parts <- list(values[, c(3, 1), ], values[, 2, , drop = FALSE])
  expect_equal(join_columns(parts, c(3, 1, 2)), values)
})

test_that("rstanarm and brms predict from the same draws, for new levels too", {
  folder <- models_folder("brms")
  skip_if_not_installed("rstanarm")
  withr::local_seed(9)
  data <- data.frame(x = rnorm(24), g = factor(1:4))
  data$y <- data$x + 3 * rnorm(4)[data$g] + rnorm(24)
  saved <- file.path(folder, "levels-brms.rds")
  if (!file.exists(saved)) {
    # Debian's BH leaves the headers to the system.
    boost <- if (system.file("include", package = "BH") == "") "/usr/include"
    original <- without_notes(brms::brm(
      y ~ x + (1 | g), data,
      prior = brms::set_prior("normal(0, 2)"), chains = 1, iter = 400, refresh = 0,
      stan_model_args = list(boost_lib = boost)
    ))
    saveRDS(original, saved)
  }
  stanreg <- without_notes(
    rstanarm::stan_glmer(y ~ x + (1 | g), data, chains = 1, iter = 400, refresh = 0)
  )
  new <- data.frame(x = 1:4, g = c("new", "2", "another", "new"))
  cases <- list(
    list(stanreg, "x", list()), list(readRDS(saved), "b_x", list(allow_new_levels = TRUE))
  )
  for (case in cases) {
    fit <- without_notes(ais(case[[1]], ess = 300))
    at <- function(...) {
      unname(without_notes(do.call(predict, c(list(fit, ..., n = 500), case[[3]]))))
    }
    seed <- .Random.seed
    link <- at(new)
    expect_equal(link, do.call(cbind, lapply(1:4, \(i) at(new[i, ], "response"))))
    expect_identical(.Random.seed, seed)
    draws <- without_notes(as.matrix(fit, n = 500))
    expect_equal(link[, 4] - link[, 1], 3 * draws[, case[[2]]])
    noise <- (at(new, "prediction") - link) / draws[, "sigma"]
    expect_distributed(c(noise), pnorm)
    expect_false(identical(at(new, "prediction"), at(new, "prediction")))
  }
})
