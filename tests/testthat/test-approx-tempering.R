skip_on_cran() # too slow for its time limit

# Each of the first `pairs` parameters has 70% of its mass at 2 and the rest at -2. The last two are
# correlated normals.
many_modes <- function(pairs) {
  function(x) {
    wells <- x[, seq_len(pairs), drop = FALSE]
    rowSums(log(0.7 * dnorm(wells, 2, 0.3) + 0.3 * dnorm(wells, -2, 0.2))) +
      dnorm(x[, pairs + 1], log = TRUE) + dnorm(x[, pairs + 2], x[, pairs + 1], 0.5, log = TRUE)
  }
}

test_that("thousands of modes that are combinations of a few are sampled in their right shares", {
  withr::local_seed(1)
  fit <- ais(many_modes(12), ais_mixture(numeric(14), sd = 2), vectorized = TRUE, ess = 4000)
  expect_right(fit, 0, c(rep(0.8, 12), 0, 0), most_se = 0.02)
  expect_output(print(fit), "too many modes to list")
  all_light <- ais_expect(fit, function(x) all(x[1:3] < 0))
  expect_within_se(all_light$estimate - 0.3^3, all_light$se, least_batches)

  more <- ais_continue(unserialize(serialize(fit, NULL)), ess = 12000)
  expect_right(more, 0)
  expect_identical(more$draws$x[seq_len(nrow(fit$draws$x)), ], fit$draws$x)
  single <- ais_is(fit$target, ais_proposals(fit)[[1]], 10000)
  expect_within_se(ais_evidence(single)$log_z, ais_evidence(single)$se)
})

test_that("many modes that lie obliquely are reached by tempering", {
  withr::local_seed(2)
  rotation <- qr.Q(qr(matrix(rnorm(16), 4)))
  wells <- function(x) {
    x <- x %*% rotation
    each <- dnorm(x, -3, 0.2) + dnorm(x, -1, 0.3) + dnorm(x, 1, 0.2) + 2 * dnorm(x, 3, 0.3)
    rowSums(log(each / 5))
  }
  fit <- ais(wells, ais_mixture(numeric(4), sd = 3), vectorized = TRUE, ess = 400)
  expect_true(ais_diagnostics(fit)$many_modes)
  expect_right(fit, 0, c(rotation %*% rep(0.6, 4)), most_se = 0.08)
})

test_that("a run of many modes that is stopped at any stage continues", {
  tally <- list2env(list(most = Inf))
  wells <- many_modes(8)
  target <- ais_target(vectorized = TRUE, function(x) {
    tally$most <- tally$most - nrow(x)
    if (tally$most < 0) stop("the power failed") else wells(x)
  })
  run <- function() withr::with_seed(3, ais(target, ais_mixture(numeric(10), sd = 2), ess = 1000))
  evals <- ais_diagnostics(run())$evals
  for (share in c(0.6, 0.99)) {
    tally$most <- share * evals
    error <- expect_refused(run(), "the power failed", "function")
    tally$most <- Inf
    expect_right(ais_continue(error$fit), 0, most_se = 0.04)
  }
})

test_that("the copula's draws have its density", {
  withr::local_seed(4)
  x <- cbind(rnorm(2000, c(-3, 3), 0.5), rexp(2000))
  x[, 2] <- x[, 2] + x[, 1] / 2
  ranks <- function(x) cor(qnorm(apply(x, 2, rank) / (nrow(x) + 1)))[1, 2]
  copula <- fit_histogram_copula(x, rep(1 / 2000, 2000), matrix(rnorm(1000, 0, 5), 500))
  drawn <- draw_from_copula(copula, 1e5)
  other <- dnorm(drawn[, 1], 3, 0.3, log = TRUE) + dnorm(drawn[, 2], 2.5, 0.3, log = TRUE)
  expect_centred(exp(other - reference_density(copula)(drawn)), 1)
  expect_equal(ranks(drawn), ranks(x), tolerance = 0.2)
})
