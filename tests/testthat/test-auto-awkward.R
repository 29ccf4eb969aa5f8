# Input that has broken other samplers, and must simply work.

quick <- function(target, init, ..., vectorized = TRUE) {
  set.seed(1)
  ais(target = target, init = init, ..., vectorized = vectorized, ess = 2000)
}

test_that("one parameter keeps its name and the matrix its shape", {
  fit <- quick(function(x) dlogis(x[, "mu"], 2, log = TRUE), c(mu = 0))
  expect_right(fit, 0, 2)
  expect_identical(dimnames(vcov(fit)), list("mu", "mu"))
  expect_identical(dimnames(ais_resample(fit, 1)), list(NULL, "mu"))
  expect_right(quick(function(x) dlogis(x[["mu"]], log = TRUE), c(mu = 1), vectorized = FALSE), 0)
})

test_that("as many points as parameters are read by row", {
  first <- NULL
  spy <- function(x) {
    first <<- first %||% x
    skewed_target(x)
  }
  expect_right(quick(spy, rbind(c(1, 2), c(3, 4))), skewed_log_z, skewed_mean)
  expect_identical(first, cbind(x1 = c(1, 3), x2 = c(2, 4)))
})

test_that("-Inf over part of the space is handled, with or without a mode inside", {
  half <- function(x) ifelse(x[, 1] > x[, 2], normal_target(x), -Inf)
  expect_right(quick(half, c(1, 0)), log(0.5), c(1, -1) / sqrt(pi))
  tail <- function(x) ifelse(x[, 1] > 2, normal_target(x), -Inf)
  expect_right(quick(tail, c(5, 3)), pnorm(-2, log.p = TRUE), c(dnorm(2) / pnorm(-2), 0))
})

test_that("a shift of the log density moves only the evidence", {
  for (shift in c(1e7, -1e7)) {
    fit <- quick(function(x) skewed_target(x) + shift, c(0, 0))
    expect_right(fit, skewed_log_z + shift, skewed_mean)
    expect_equal(sum(weights(fit)), 1, tolerance = 1e-12)
  }
})

test_that("mass piled against a bound is found", {
  expect_right(quick(function(x) dexp(x[, 1], 1e6, log = TRUE), 1, lower = 0), 0, 1e-6)
  expect_right(quick(function(x) dgamma(x[, 1], 0.1, log = TRUE), 1, lower = 0), 0, 0.1)
  u_shape <- function(x) dbeta(x[, 1], 0.5, 0.5, log = TRUE)
  expect_right(quick(u_shape, 0.5, lower = 0, upper = 1), 0, 0.5)
})

test_that("a flat top is no obstacle", {
  expect_right(quick(function(x) 0 * x[, 1], c(1, 1), lower = 0, upper = 3), log(9), c(1.5, 1.5))
  disc <- function(x) ifelse(rowSums(x^2) < 4, 0, -Inf)
  expect_right(quick(disc, c(1, 1)), log(4 * pi), c(0, 0))
  mesa <- function(x) -rowSums(pmax(abs(x) - 5, 0)^2) / 2
  expect_right(quick(mesa, c(1, 8)), 2 * log(10 + sqrt(2 * pi)), c(0, 0))
})

test_that("an init equal to the target is fine", {
  mixture <- ais_mixture(c(1, 2), sd = c(1, 3), df = 8)
  expect_right(quick(function(x) ais_log_density(mixture, x), mixture), 0, 1:2)
})

test_that("a target may draw random numbers, and gets fresh ones", {
  seen <- numeric()
  noisy <- function(x) {
    noise <- rnorm(nrow(x))
    seen <<- c(seen, noise)
    skewed_target(x) + 0.5 * noise - 0.125
  }
  expect_right(quick(noisy, c(0, 0)), skewed_log_z, skewed_mean)
  expect_identical(anyDuplicated(seen), 0L)
})

test_that("a target may edit its argument or keep it", {
  for (vectorized in c(TRUE, FALSE)) {
    kept <- list()
    meddler <- function(x) {
      kept[[length(kept) + 1]] <<- x
      value <- normal_target(rbind(x))
      x[] <- 0
      value
    }
    fit <- quick(meddler, c(1, 1), vectorized = vectorized)
    expect_right(fit, 0, c(0, 0))
    kept <- do.call(rbind, kept)
    expect_identical(kept[nrow(kept) - (nrow(fit$draws$x) - 1):0, ], fit$draws$x)
  }
})

test_that("a target may return integers or a one-column matrix", {
  steps <- function(x) -as.integer(floor(x[, 1]))
  expect_right(quick(steps, 0.5, lower = 0, upper = 3), log(sum(exp(-(0:2)))))
  expect_right(quick(function(x) cbind(skewed_target(x)), c(0, 0)), skewed_log_z)
  expect_right(quick(function(x) -x %*% x / 2, c(0, 0), vectorized = FALSE), log(2 * pi))
})

test_that("points may be integers, a data frame or a tibble, in any column order", {
  skip_if_not_installed("tibble")
  target <- ais_target(skewed_target, names = c("a", "b"), vectorized = TRUE)
  reference <- as.data.frame(quick(target, cbind(c(0, 1, 2), c(3, 1, 2))))
  frame <- data.frame(b = c(3L, 1L, 2L), a = 0:2)
  for (init in list(frame, tibble::as_tibble(frame), as.matrix(frame))) {
    expect_identical(as.data.frame(quick(target, init)), reference)
  }
  expect_right(quick(target, reference), skewed_log_z, skewed_mean)
})

test_that("bounds may be named for only some parameters", {
  fit <- quick(normal_target, c(a = 1, b = 1, c = -1), lower = c(b = 0), upper = c(c = 0))
  expect_right(fit, log(0.25), c(0, 1, -1) * sqrt(2 / pi))
})

test_that("names may be non-ASCII or look like code", {
  names <- c("\u03bc", "\u03c3 {stop()} %s")
  target <- function(x) dnorm(x[, names[1]], log = TRUE) - x[, names[2]]
  fit <- quick(target, setNames(c(0, 1), names), lower = setNames(0, names[2]))
  expect_right(fit, 0, c(0, 1))
  expect_identical(summary(fit)$variable, names)
  expect_identical(names(as.data.frame(fit))[1:2], names)
  expect_output(print(fit), "{stop()} %s", fixed = TRUE)
  error <- expect_refused(ais(function(x) NaN, setNames(0, names[2])), "NaN", "value")
  expect_match(conditionMessage(error), "{stop()} %s = 0", fixed = TRUE)
})

test_that("a start may be on a bound, or just outside the support", {
  beta <- function(x) dbeta(x[, 1], 2, 3, log = TRUE)
  for (start in 0:1) expect_right(quick(beta, start, lower = 0, upper = 1), 0, 0.4)
  shifted <- function(x) rowSums(dgamma(x - 1, 3, log = TRUE))
  expect_right(quick(shifted, c(0, 0)), 0, c(4, 4))
})

test_that("a target may call ais() itself", {
  inner <- function(scale) {
    fit <- ais(function(x) -abs(x[, 1] / scale)^2 / 2, 0, vectorized = TRUE, ess = 200)
    ais_evidence(fit)$log_z
  }
  nested <- function(x) normal_target(x) + inner(3)
  fit <- quick(nested, 0)
  expect_equal(ais_evidence(fit)$log_z, log(3 * sqrt(2 * pi)), tolerance = 0.01)
})

test_that("a peak within an sd of an undeclared edge is a mode", {
  set.seed(1)
  for (dim in c(1, 3)) {
    for (edge in c(-1, -0.5, -0.1)) {
      cut_normal <- function(x) ifelse(x[, 1] > edge, rowSums(dnorm(x, log = TRUE)), -Inf)
      fit <- ais(cut_normal, numeric(dim), vectorized = TRUE, ess = 2000)
      expect_right(fit, pnorm(-edge, log.p = TRUE))
    }
  }
})
