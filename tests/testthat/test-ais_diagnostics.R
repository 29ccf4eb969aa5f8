problems_of <- function(...) {
  set.seed(1)
  expect_warning(fit <- ais(..., vectorized = TRUE), class = "adaptis_warning_unreliable")
  found <- ais_diagnostics(fit)
  expect_false(found$reliable)
  expect_output(print(fit), "NOT RELIABLE")
  expect_output(print(ais_evidence(fit)), "NOT RELIABLE")
  found$problems
}

problems_of_weights <- function(log_weight, batch = NULL) {
  weighed <- weigh_draws(list(log_weight = log_weight, batch = batch))
  names(weight_problem(weight_profile(weighed, batch)))
}

test_that("Pareto k matches loo", {
  skip_if_not_installed("loo")
  set.seed(1)
  for (n in c(50, 400, 5000)) {
    for (log_weight in list(rnorm(n), 0.3 * rexp(n), 1.2 * rexp(n), log(runif(n)) - 1e3)) {
      theirs <- loo::pareto_k_values(suppressWarnings(loo::psis(log_weight, r_eff = 1)))
      ours <- .Call(C_pareto_k, .Call(C_normalise, log_weight)$weight)
      expect_equal(ours, theirs, tolerance = 1e-8)
    }
  }
})

test_that("weights are judged by their ESS, their tail and their batches", {
  set.seed(2)
  expect_null(problems_of_weights(rnorm(5000, sd = 0.5), rep(1:20, 250)))
  expect_identical(problems_of_weights(rnorm(60, sd = 0.1)), "ess")
  expect_identical(problems_of_weights(0.85 * qexp(ppoints(20000))), "pareto_k")
  expect_identical(problems_of_weights(rep(c(1, numeric(19)), 250), rep(1:20, 250)), "batches")
  # A heavy shape in a tail that is too small to matter.
  expect_null(problems_of_weights(log1p(1e-6 / ppoints(5000))))
})

test_that("too small a budget and wild weights are flagged, with advice", {
  few <- problems_of(skewed_target, c(9, 9), max_evals = 140)
  expect_match(few[["ess"]], "more evaluations")
  wild <- function(x) normal_target(x) + 1.5 * rexp(nrow(x))
  expect_match(problems_of(wild, 0, max_evals = 20000)[["pareto_k"]], "reparameterise")
})

test_that("improper targets are flagged", {
  improper <- function(...) expect_match(problems_of(...), "improper", all = FALSE)
  improper(function(x) -x[, 1]^2, c(0, 0))
  improper(function(x) -(x[, 1] + 3 * x[, 2] - 1)^2, c(0, 0))
  improper(function(x) -0.5 * log1p(x[, 1]^2), 1)
  improper(function(x) x[, 1], 0)
  improper(function(x) 0 * x[, 1], 1, lower = 0)
  improper(function(x) -log(x[, 1]) - x[, 1], 1, lower = 0)
  improper(function(x) log(0.01 + dnorm(x[, 1])), 0)

  for (dose in list(c(-2, -1, 1, 2), c(10, 11, 11.5, 14))) {
    signed <- cbind(1, dose) * c(-1, -1, 1, 1)
    improper(function(b) colSums(plogis(tcrossprod(signed, b), log.p = TRUE)), c(0, 0))
  }
})

test_that("mass nearer a bound than doubles can tell is flagged", {
  spike <- function(x) dbeta(x[, 1], 1, 0.1, log = TRUE)
  expect_match(problems_of(spike, c(p = 0.5), lower = 0, upper = 1)[["precision"]], "`p`")
})

test_that("a Cauchy target is proper, but its mean is not to be trusted", {
  set.seed(3)
  fit <- ais(function(x) dcauchy(x[, 1], log = TRUE), c(a = 3), vectorized = TRUE)
  expect_right(fit, 0)
  expect_warning(summary(fit), "`a`", class = "adaptis_warning_heavy_tail")
  expect_output(print(fit), "too heavy for a mean")
})
