test_that("a multivariate t gets its own degrees of freedom, and then needs few evaluations", {
  set.seed(1)
  student <- function(x) -11 / 2 * log1p(rowSums(x^2) / 3)
  log_z <- lgamma(3 / 2) + 4 * log(3 * pi) - lgamma(11 / 2)
  for (run in 1:4) {
    fit <- suppressWarnings(ais(student, rep(0.1, 8), vectorized = TRUE))
    evidence <- ais_evidence(fit)
    expect_within_se(evidence$log_z - log_z, evidence$se, least_batches)
    expect_lt(ais_diagnostics(fit)$evals, 3e4)
  }
})

test_that("a correlated normal is found from 1e11 sds away", {
  set.seed(2)
  for (run in 1:8) {
    root <- qr.Q(qr(matrix(rnorm(64), 8))) %*% diag(10^seq(-0.5, 0.5, length.out = 8))
    centre <- rnorm(8, 0, 1e11)
    normal <- function(x) rowSums(dnorm(sweep(x, 2, centre) %*% root, log = TRUE))
    fit <- ais(normal, numeric(8), vectorized = TRUE, ess = 500, max_evals = 2e4)
    expect_true(ais_diagnostics(fit)$reliable)
    expect_lt(abs(ais_evidence(fit)$log_z), 0.01)
  }
})
