test_that("curved ridges come out right, whichever coordinate leads", {
  set.seed(1)
  ridges <- function(x) {
    normal_target(x[, c(1, 4), drop = FALSE]) + dnorm(x[, 2], x[, 4]^2, 0.2, log = TRUE) +
      dnorm(x[, 3], -2 * x[, 1]^2, 0.3, log = TRUE)
  }
  fit <- ais(ridges, numeric(4), vectorized = TRUE, ess = 5000)
  expect_right(fit, 0, c(0, 1, -2, 0), 0.004)
  # The draws made while adapting are weighed against all their proposals, mapped ones too.
  expect_lt(abs(fit$state$final$earlier$log_z), 5 * fit$state$final$earlier$se)
})

test_that("a funnel with no mode is followed down, and flagged if the budget is too small", {
  # The scale is exponential, so the density has no maximum.
  funnel <- function(x) -x[, 1] + rowSums(dnorm(x[, -1, drop = FALSE], 3, x[, 1], log = TRUE))
  run <- function(max_evals) {
    ais(funnel, c(s = 1, 0, 0, 0), lower = c(s = 0), vectorized = TRUE, max_evals = max_evals)
  }
  set.seed(2)
  fits <- replicate(4, without_warnings(run(2e5)), simplify = FALSE)
  expect_mostly_right(fits, 0, c(1, 3, 3, 3))
  for (fit in fits) expect_identical(nrow(ais_diagnostics(fit)$modes), 0L)
  expect_warning(run(2500), "funnel", class = "adaptis_warning_unreliable")
})

test_that("a funnel whose only peak is far down its neck is right", {
  funnel <- function(x) {
    rest <- dnorm(x[, -1, drop = FALSE], 0, exp(x[, 1] / 2), log = TRUE)
    dnorm(x[, 1], 0, 2.5, log = TRUE) + rowSums(rest)
  }
  set.seed(10)
  fits <- replicate(4, without_warnings(ais(funnel, rep(1, 9), vectorized = TRUE)), FALSE)
  expect_mostly_right(fits, 0)
})

test_that("a light mode's ridge is fitted as well as a heavy one's", {
  ridge <- function(x, side) {
    dnorm(x[, 1], 6 * side, 0.5, log = TRUE) + dnorm(x[, 2], log = TRUE) +
      dnorm(x[, 3], side * x[, 2]^2, 0.1, log = TRUE) + dnorm(x[, 4], x[, 3] / 2, 0.2, log = TRUE)
  }
  both <- function(x) {
    parts <- cbind(ridge(x, 1) + log(0.97), ridge(x, -1) + log(0.03))
    pmax(parts[, 1], parts[, 2]) + log1p(exp(-abs(parts[, 1] - parts[, 2])))
  }
  set.seed(11)
  fits <- replicate(4, without_warnings(ais(both, c(6, 0, 0, 0), vectorized = TRUE)), FALSE)
  expect_mostly_right(fits, 0)
})

test_that("a narrow mode with little mass is found, and the modes are reported", {
  set.seed(3)
  mixture <- ais_mixture(rbind(c(0, 0), c(6, -5)), sd = cbind(c(1, 0.1)), weights = c(98, 2))
  prior <- ais_prior(a ~ norm(0, 5), b ~ norm(0, 5))
  fit <- ais(function(x) ais_log_density(mixture, x), prior, vectorized = TRUE)
  expect_right(fit, 0, 0.02 * c(6, -5))
  truth <- data.frame(.share = c(0.98, 0.02), a = c(0, 6), b = c(0, -5))
  expect_lt(max(abs(ais_diagnostics(fit)$modes - truth)$.share), 0.002)
  expect_lt(max(abs(ais_diagnostics(fit)$modes - truth)), 0.1)
  expect_output(print(fit), "Found 2 modes, with 98%, 2% of the mass")
})

wells <- function(x) rowSums(log(0.5 * dnorm(x, -3, 0.5) + 0.5 * dlogis(x, 3, 0.3)))

test_that("starts that disagree lead to a global search, even from a bare point", {
  set.seed(4)
  fit <- ais(wells, numeric(3), vectorized = TRUE)
  expect_right(fit, 0, numeric(3))
  expect_lt(max(abs(ais_diagnostics(fit)$modes$.share - rep(1 / 8, 8))), 0.005)
})

test_that("a search that is cut short says so", {
  set.seed(5)
  expect_warning(ais(wells, numeric(4), vectorized = TRUE, max_evals = 3000), "modes were found")
})

test_that("a run stopped during the global search continues", {
  calls <- 0
  flaky <- function(x) {
    calls <<- calls + (nrow(x) > 100)
    if (calls == 5) stop("power cut")
    wells(x)
  }
  set.seed(6)
  error <- expect_refused(ais(flaky, c(0, 0), vectorized = TRUE), "power cut", "function")
  expect_identical(error$fit$state$stage, "explore")
  expect_gt(nrow(error$fit$state$global$particles$x), 100)
  calls <- 10
  expect_right(ais_continue(error$fit), 0, c(0, 0))
})

# Finishes a run whose final proposal is replaced by a poor one that was thought to be good.
finish_from <- function(target, fitted, max_evals, seed) {
  set.seed(seed)
  fit <- rewound(ais(target, c(0, 0), vectorized = TRUE, ess = 300), fitted)
  # One evaluation checks the target.
  ais_continue(fit, ess = Inf, max_evals = max_evals + 1)
}

test_that("mass that the final draws expose is fitted without biasing the evidence", {
  narrow <- ais_mixture(c(0.6, 1.8), cov = diag(c(0.25, 0.15)))
  runs <- vapply(1:60, function(seed) {
    fit <- suppressWarnings(finish_from(skewed_target, narrow, 4096, seed))
    mended <- fit$state$final$start > 0
    c(expm1(ais_evidence(fit)$log_z - skewed_log_z), mended)
  }, numeric(2))
  expect_gt(mean(runs[2, ]), 0.5)
  expect_centred(runs[1, ], 0)
})

test_that("worthless draws send the run back to adapting", {
  fit <- finish_from(skewed_target, ais_mixture(c(-1, 0), cov = diag(0.04, 2)), 20480, 7)
  expect_gte(fit$state$mixture$restarts, 1)
  expect_right(fit, skewed_log_z, skewed_mean, most_se = 0.003)
})

test_that("a gradient saves evaluations, is counted, and is checked", {
  shape <- 3 + 1:24
  counts <- 0
  target <- function(gradient) {
    ais_target(
      function(x, shape) {
        counts <<- counts + 1
        terms <- dgamma(abs(x), shape, log = TRUE)
        sum(replace(terms, 13:18, dbeta(x[13:18], shape[13:18], 5, log = TRUE)))
      },
      shape = shape, gradient = gradient,
      lower = rep(c(0, -Inf), c(18, 6)), upper = rep(c(Inf, 1, 0), c(12, 6, 6))
    )
  }
  gradient <- function(x, shape) {
    counts <<- counts + 1
    (shape - 1) / x + c(rep(-1, 12), -4 / (1 - x[13:18]), rep(1, 6))
  }
  run <- function(gradient) {
    set.seed(8)
    counts <<- 0
    ais(target(gradient), rep(c(1, 0.5, -1), c(12, 6, 6)), ess = 500)
  }
  with <- run(gradient)
  expect_right(with, 0)
  expect_identical(ais_diagnostics(with)$evals, counts)

  cost_of_search <- function(gradient) {
    run <- record_at_start(target(gradient), rep(c(1, 0.5, -1), c(12, 6, 6)))
    mode <- search_until(run, "one search", Inf)$search$modes[[1]]
    expect_equal(exp(mode$centre[1:12]), shape[1:12], tolerance = 0.02)
    evals_used(run)
  }
  expect_lt(cost_of_search(gradient), cost_of_search(NULL) / 2)
  one_sign_wrong <- function(x, shape) gradient(x, shape) * c(-1, rep(1, 23))
  expect_refused(run(one_sign_wrong), "wrong for `x1`\\.")
})

test_that("several modes of one parameter are found from a cloud of points", {
  set.seed(9)
  ripples <- function(x) 3 * cos(5 * x[, 1]) - x[, 1]^2 / 8
  truth <- log(integrate(function(x) exp(ripples(cbind(x))), -2, 5)$value)
  fit <- expect_silent(ais(ripples, cbind(runif(50)), lower = -2, upper = 5, vectorized = TRUE))
  expect_right(fit, truth)
})

test_that("mass beyond a funnel's last draws is estimated from its tail", {
  run <- list(target = list(box = list(lower = -Inf, upper = Inf)))
  run$search$neck <- -30
  beyond <- function(x) mass_beyond_draws(run, list(x = cbind(x)), rep(1 / length(x), length(x)))
  x <- log(ppoints(1e5))
  expect_lt(beyond(x), 2e-5)
  expect_equal(beyond(x[x > log(0.002)]), 0.002, tolerance = 0.6)
  expect_lt(beyond(qnorm(ppoints(1e5))), 4e-4)
  # A heavy draw far down the neck does not stand for the stretch above it.
  with_stray <- c(x[x > log(0.008)], rep(-12, 60))
  expect_gt(beyond(with_stray), (0.008 - 60 / 1e5) / surprising_sds)
})
