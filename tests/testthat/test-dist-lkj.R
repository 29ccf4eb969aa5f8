# The prior of one matrix of this size, whose correlations are r1, r2, ...
matrix_prior <- function(size, ...) {
  names <- paste0("r", seq_len(choose(size, 2)))
  match_prior(ais_prior(...), names, groups = structure(list(cor = names), matrices = list(names)))
}

test_that("the LKJ density is a power of the determinant, with its known constant", {
  withr::local_seed(1)
  for (size in 2:5) {
    for (eta in c(0.8, 1, 3)) {
      prior <- matrix_prior(size, cor ~ lkj(eta))
      x <- ais_draw(prior, 5)
      # Equation 16 of Lewandowski, Kurowicka and Joe (2009).
      k <- seq_len(size - 1)
      shape <- eta + (k - 1) / 2
      constant <- sum(k * ((2 * eta - 2 + k) * log(2) + lbeta(shape, shape)))
      determinants <- apply(x, 1, \(r) det(covariance_of(rep(1, size), r)))
      expect_equal(ais_log_density(prior, x), (eta - 1) * log(determinants) - constant)
    }
  }
  expect_identical(ais_log_density(matrix_prior(3, cor ~ lkj(2)), c(0.9, 0.9, -0.9)), -Inf)
})

test_that("every correlation that it draws has the same beta distribution", {
  withr::local_seed(2)
  x <- ais_draw(matrix_prior(4, cor ~ lkj(2)), 2000)
  for (j in 1:6) expect_distributed((x[, j] + 1) / 2, "pbeta", 3, 3)
  expect_true(all(is_definite(x)))
})

test_that("the free scale covers the positive definite matrices once, and no others", {
  withr::local_seed(3)
  target <- ais_posterior(\(x) numeric(nrow(x)), matrix_prior(4, cor ~ lkj(1)), vectorized = TRUE)
  target$correlations <- list(target$names)
  fit <- ais(target, ess = 2000)
  expect_right(fit, 0, numeric(6))
  expect_true(all(fit$draws$log_weight > -Inf))
  x <- ais_draw(target$prior, 20)
  expect_equal(constrain(unconstrain(x, fit$target$box), fit$target$box)$x, unname(x))
  expect_refused(ais(target, rep(-0.9, 6)), "positive definite")
})

test_that("a larger matrix takes no other prior", {
  expect_refused(matrix_prior(3, cor ~ unif(-1, 1)), "one `lkj\\(\\)` prior")
  expect_refused(matrix_prior(3, cor ~ lkj(2), r1 ~ lkj(3)), "one `lkj\\(\\)` prior")
  expect_refused(matrix_prior(3, cor ~ lkj(2), r1 ~ 0), "one `lkj\\(\\)` prior")
  expect_refused(matrix_prior(3, cor ~ lkj(2), lower = 0), "without limits")
  expect_refused(ais_prior(cor ~ lkj(0)), "not valid")
})

test_that("the last numbers before a pole have their own density", {
  gap <- 2^-53
  expect_equal(dlkj(c(gap - 1, 1 - gap), 0.5), rep(1 / (pi * sqrt(2 * gap)), 2))
})

test_that("a prior with a pole at a bound has the evidence 1", {
  withr::local_seed(4)
  priors <- list(
    ais_prior(r ~ lkj(0.5)), ais_prior(r ~ lkj(0.5), lower = 0), ais_prior(r ~ beta(0.5, 0.5)),
    ais_prior(r ~ gamma(0.5, 1)), ais_prior(eta ~ unif(0.5, 2), r ~ lkj(eta))
  )
  no_data <- function(prior) ais_posterior(\(x) numeric(nrow(x)), prior, vectorized = TRUE)
  for (prior in priors) expect_right(ais(no_data(prior)), 0)
  # Here much of the mass is nearer to the bounds than any double.
  deep <- suppressWarnings(ais(no_data(ais_prior(r ~ lkj(0.05)))))
  expect_match(ais_diagnostics(deep)$problems[["precision"]], "`r`")
})

test_that("a family of the user's own may round a point onto its pole", {
  withr::local_seed(5)
  darcsine <- function(x, from) dbeta(x - from, 0.5, 0.5)
  parcsine <- function(q, from) pbeta(q - from, 0.5, 0.5)
  qarcsine <- function(p, from) from + qbeta(p, 0.5, 0.5)
  expect_right(ais(ais_posterior(function(x) 0, ais_prior(r ~ arcsine(-1)))), 0)
})
