to_tolerance <- function(tolerance, target = skewed_target, ..., keep = "all") {
  control <- ais_control(tolerance = tolerance, keep = keep)
  ais(target, c(0, 0), vectorized = TRUE, ..., control = control)
}

test_that("stopping at a tolerance neither biases the evidence nor flatters its error", {
  set.seed(1)
  for (case in list(list(skewed_target, skewed_log_z), list(heavy_target, 0))) {
    runs <- replicate(80, unlist(ais_evidence(to_tolerance(0.02, case[[1]]))))
    expect_lte(max(runs["se", ]), 0.02)
    expect_unbiased(runs["log_z", ], case[[2]])
    squares <- (runs["log_z", ] - case[[2]])^2
    excess <- squares - runs["se", ]^2
    expect_lt(mean(excess), se_limit(80) * sd(excess) / sqrt(80))
    expect_lt(sqrt(mean(squares)), 0.02)
  }
})

test_that("with uneven weights, the first look at the error is as a rule the last", {
  set.seed(1)
  funnel <- function(x) {
    rest <- x[, -1, drop = FALSE] / exp(x[, 1] / 2)
    dnorm(x[, 1], log = TRUE) + rowSums(dt(rest, 8, log = TRUE) - x[, 1] / 2)
  }
  runs <- replicate(40, {
    control <- ais_control(tolerance = 0.02)
    fit <- suppressWarnings(ais(funnel, numeric(6), vectorized = TRUE, control = control))
    c(log_z = ais_evidence(fit)$log_z, went_on = nrow(fit$draws$x) > fit$state$final$draws)
  })
  expect_unbiased(runs["log_z", ], 0)
  expect_lt(mean(runs["went_on", ]), 0.7)
})

test_that("a small budget does not spoil the components of several normal modes", {
  set.seed(1)
  centres <- rbind(c(-8, 0), c(8, 0), c(0, 8), c(0, -8), c(9, 9))
  modes <- ais_mixture(centres, sd = c(1, 0.5, 1.5, 1, 0.7))
  errors <- replicate(20, ais_evidence(suppressWarnings(ais(
    function(x) ais_log_density(modes, x), centres + 0.3,
    vectorized = TRUE, ess = Inf, max_evals = 600
  )))$log_z)
  expect_lt(sqrt(mean(errors^2)), 0.004)
})

test_that("a tolerance takes the place of `ess`, and a looser one costs less", {
  set.seed(1)
  loose <- to_tolerance(0.03, ess = 1e6)
  tight <- to_tolerance(5e-4, ess = 100)
  expect_right(loose, skewed_log_z, most_se = 0.03)
  expect_right(tight, skewed_log_z, skewed_mean, most_se = 5e-4)
  expect_lt(ais_diagnostics(loose)$evals, 2000)
  expect_gt(ais_diagnostics(tight)$evals, 3 * ais_diagnostics(loose)$evals)
})

test_that("a mild skew gets a transport map only if the tolerance repays it", {
  set.seed(1)
  is_mapped <- function(tolerance) {
    fit <- to_tolerance(tolerance, function(x) rowSums(6 * x - exp(x)))
    expect_right(fit, 2 * lgamma(6), most_se = tolerance)
    !is.null(fit$state$mixture$fitted$bends)
  }
  expect_false(is_mapped(0.05))
  expect_true(is_mapped(5e-4))
})

test_that("a run goes on to a smaller tolerance, or to another kind of goal", {
  set.seed(1)
  fit <- to_tolerance(0.03)
  closer <- ais_continue(fit, control = ais_control(tolerance = 0.002))
  expect_right(closer, skewed_log_z, skewed_mean, most_se = 0.002)
  expect_gte(ais_diagnostics(ais_continue(fit, ess = 3000))$ess, 3000)
  expect_gte(ais_diagnostics(ais_continue(fit))$ess, 2 * ais_diagnostics(fit)$ess)
  met <- ais_continue(closer, control = ais_control(tolerance = 0.03))
  expect_equal(ais_evidence(met), ais_evidence(closer))

  plain <- ais(skewed_target, c(0, 0), vectorized = TRUE, ess = 200)
  closer <- ais_continue(plain, control = ais_control(tolerance = 0.002))
  expect_right(closer, skewed_log_z, most_se = 0.002)
})

test_that("a tolerance is met from running summaries too", {
  set.seed(1)
  for (keep in list("summaries", 50)) {
    expect_right(to_tolerance(0.002, keep = keep), skewed_log_z, most_se = 0.002)
  }
})

test_that("a budget that ends before the tolerance is met says so", {
  set.seed(1)
  expect_warning(
    fit <- to_tolerance(1e-6, max_evals = 2000), "above `tolerance` = 1e-06",
    class = "adaptis_warning_budget"
  )
  expect_lte(ais_diagnostics(fit)$evals, 2000)
  expect_right(fit, skewed_log_z)
})

test_that("500 evaluations, in a few batches, give the evidence of a badly scaled regression", {
  set.seed(1)
  design <- cbind(1, rnorm(40, 2000, 10), rnorm(40, 0, 1e-3), rnorm(40))
  y <- drop(design %*% c(-300, 0.2, 2000, 1)) + rnorm(40, 0, 3)
  # With flat priors on the coefficients and on log(sigma), the evidence has a closed form.
  squares <- sum(lm.fit(design, y)$residuals^2)
  log_z <- lgamma(18) - 18 * log(pi * squares) - log(2) - sum(log(abs(diag(qr(design)$qr))))
  sizes <- integer()
  log_density <- function(x) {
    sizes <<- c(sizes, nrow(x))
    residuals <- y - tcrossprod(design, x[, 1:4, drop = FALSE])
    -colSums(residuals^2) / (2 * exp(2 * x[, 5])) - 40 * x[, 5] - 20 * log(2 * pi)
  }
  fit <- suppressWarnings(
    ais(log_density, c(0, 0, 0, 0, 1), vectorized = TRUE, max_evals = 500, ess = Inf),
    classes = "adaptis_warning_unreliable"
  )
  expect_lte(sum(sizes), 500)
  expect_lt(length(sizes), 100)
  expect_lt(ais_evidence(fit)$se, 0.1)
  expect_within_se(ais_evidence(fit)$log_z - log_z, ais_evidence(fit)$se, 16)
})
