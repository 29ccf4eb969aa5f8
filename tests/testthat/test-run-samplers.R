skip_on_cran() # too slow for its time limit

means <- three_proposals()$location

test_that("the evidence is unbiased over seeds on a skewed target, with honest error bars", {
  set.seed(1)
  samplers <- named_samplers(draws = 10, df = 3)
  for (name in setdiff(names(samplers), c("amis", "modified"))) {
    found <- replicate(150, unlist(ais_evidence(quietly(samplers[[name]](skewed, means, 3)))))
    z <- exp(found["log_z", ] - skewed_log_z)
    expect_centred(z, 1, name)
    expect_calibrated(z, z * found["se", ], name)
  }
})

test_that("every sampler gets a skewed and a heavy-tailed target right", {
  set.seed(2)
  heavy <- ais_target(heavy_target, vectorized = TRUE)
  samplers <- named_samplers(draws = 150, df = 3)
  # Without the others in its denominator, one stray proposal can spoil a run, which must say so.
  alone <- names(samplers) %in% c("standard_pmc", "temporal")
  for (sampler in samplers[alone]) {
    fit <- quietly(sampler(skewed, means, 8))
    evidence <- ais_evidence(fit)
    expect_true(!fit$diagnostics$reliable || abs(evidence$log_z - skewed_log_z) < 5 * evidence$se)
  }
  for (sampler in samplers[!alone]) {
    expect_right(sampler(skewed, means, 8), skewed_log_z, skewed_mean, most_se = 0.04)
  }
  for (sampler in named_samplers(draws = 150, df = 2)[c("pmc", "amis", "apis", "full")]) {
    expect_right(sampler(heavy, means, 8), 0, c(1, 1), most_se = 0.04)
  }
})

test_that("mass found late is reported as drift, which dropping early iterations cures", {
  set.seed(12)
  two <- ais_target(function(x) log(dnorm(x) + dnorm(x, 30)), vectorized = TRUE)
  find <- function(q, sample) ais_mixture(rbind(0, if (sample$iteration < 4) 0 else 30), sd = 1.2)
  expect_warning(fit <- ais_custom(two, ais_mixture(rbind(0, 0), 1.2), 10, 500, find), "disagree")
  expect_named(ais_diagnostics(fit)$problems, "drift")
  expect_right(ais_reweight(fit, last = 6), log(2), 15)
})

test_that("evaluation counts are those of Bugallo's Table VI, with LAIS corrected", {
  set.seed(3)
  n <- 3
  k <- 4
  j <- 5
  many <- ais_mixture(means)
  one <- ais_mixture(c(0, 1))
  counts <- function(fit) unlist(ais_diagnostics(quietly(fit))[c("evals", "proposal_evals")])
  expect_counts <- function(fit, ...) expect_equal(unname(counts(fit)), c(...))
  derived <- ais_target(skewed_target,
    vectorized = TRUE, gradient = function(x) -x, hessian = function(x) -diag(2)
  )
  expect_counts(ais_pmc(skewed, many, j, 1, "standard"), n * j, n * j)
  expect_counts(ais_npmc(skewed, one, j, k), k * j, k * j)
  expect_counts(ais_mpmc(skewed, many, j, k), k * j, k * n * j)
  expect_counts(ais_lais(skewed, many, j, k), n * j * (k + 1) + n, k * n^2 * j)
  expect_counts(ais_pmc(skewed, many, j, k), k * n * j, k * n^2 * j)
  expect_counts(ais_amis(skewed, one, j, k), k * j, k * j^2)
  expect_counts(ais_gapis(derived, many, j, k), k * n * j, k * n^2 * j)
  expect_counts(ais_gapis(skewed, many, j, k), (k + 11) * n * j, k * n^2 * j)
  expect_counts(ais_apis(skewed, many, j, k), k * n * j, k * n^2 * j)
  expect_counts(ais_apis(skewed, many, j, k, one), (k * n + k + n) * j, k * n^2 * j)
})

test_that("two continued runs equal one long run, through a saved file", {
  path <- withr::local_tempfile()
  for (sampler in named_samplers()) {
    long <- withr::with_seed(4, quietly(sampler(skewed, means, 6)))
    set.seed(4)
    saveRDS(quietly(sampler(skewed, means, 2)), path)
    joined <- quietly(ais_continue(quietly(ais_continue(readRDS(path))), iterations = 2))
    expect_identical(joined$draws, long$draws)
    expect_identical(ais_proposals(joined), ais_proposals(long))
    expect_equal(joined$diagnostics$proposal_evals, long$diagnostics$proposal_evals)
    expect_equal(joined$diagnostics$evals, long$diagnostics$evals + 2)
  }
})

test_that("a run that fails anywhere is finished exactly, repeating no evaluation", {
  flaky <- function(x) {
    calls <<- calls + 1
    if (calls == failure) stop("lost")
    skewed_target(rbind(x))
  }
  for (sampler in named_samplers(draws = 2)) {
    calls <- failure <- 0
    whole <- withr::with_seed(5, quietly(sampler(flaky, means, 3)))
    total <- calls
    for (failure in unique(round(seq(1, total, length.out = 9)))) {
      calls <- 0
      set.seed(5)
      stopped <- expect_error(sampler(flaky, means, 3), class = "adaptis_error_function")$fit
      finished <- quietly(ais_continue(stopped))
      expect_identical(finished$draws, whole$draws)
      expect_lte(calls, total + 2)
    }
  }
})

test_that("continuing notices a changed target, but not a noisy one", {
  set.seed(6)
  shift <- 0
  fit <- ais_pmc(function(x) shift - sum(x^2), ais_mixture(means), 10, 50) |> quietly()
  shift <- 1
  expect_refused(ais_continue(fit), "same target")
  expect_refused(ais_continue(fit, ess = 10), "Use `iterations`")
  noisy <- ais_pmc(function(x) rnorm(1, -sum(x^2), 0.1), ais_mixture(means), 10, 50) |> quietly()
  expect_equal(nrow(as.data.frame(quietly(ais_continue(noisy)))), 3000)
})

test_that("iterations whose weights are all zero leave the proposals alone", {
  set.seed(7)
  nowhere <- ais_target(function(x) rep(-Inf, nrow(x)), vectorized = TRUE)
  samplers <- named_samplers()
  for (name in setdiff(names(samplers), c("gapis", "custom"))) {
    expect_warning(fit <- samplers[[name]](nowhere, means, 3), "only 0")
    expect_equal(unname(ais_proposals(fit, 4)[[1]]$location[1, ]), means[1, ])
    expect_equal(ais_evidence(fit)$log_z, -Inf)
    expect_true(all(is.na(coef(fit))))
  }
  # Once some draw lands inside, the run recovers, and the empty iterations still count.
  far <- ais_target(function(x) dexp(x[, 1] - 3, log = TRUE), lower = 3, vectorized = TRUE)
  fit <- ais_pmc(far, ais_mixture(matrix(0, 4), df = 8), 2000) |> quietly()
  expect_equal(ais_running(fit)$.ess[1], 0)
  expect_equal(coef(fit), c(x1 = 4), tolerance = 0.05)
})

test_that("a collapsed covariance is ignored", {
  set.seed(8)
  spike <- ais_target(function(x) -1e8 * rowSums(x^2), vectorized = TRUE)
  start <- ais_mixture(c(1, 1), cov = diag(2))
  for (sampler in list(ais_amis, ais_mpmc, function(...) ais_npmc(..., transform = NULL))) {
    adapted <- ais_proposals(quietly(sampler(spike, start, 1, 20)), 2)[[1]]
    expect_equal(adapted$scale, start$scale)
    expect_false(any(adapted$location == 1))
  }
  # Two draws span a line, not a plane.
  expect_equal(ais_proposals(quietly(ais_amis(skewed, start, 1, 2)), 2)[[1]]$scale, start$scale)
})

test_that("a dead component keeps its place with no weight", {
  set.seed(9)
  fit <- ais_mpmc(skewed, ais_mixture(rbind(c(500, 0), c(0, 2)), sd = 2), 4, 2000)
  expect_equal(ais_proposals(fit)[[4]]$weights, c(0, 1))
  expect_lt(abs(ais_evidence(fit)$log_z - skewed_log_z), 0.1)
})

test_that("an indefinite Hessian, or none, keeps the last covariance", {
  set.seed(10)
  start <- ais_mixture(rbind(c(0, 0), c(3.3, 3.3)), cov = diag(2))
  adapted <- ais_proposals(quietly(ais_gapis(ais_example("bimodal"), start, 1, 2, rate = 0)))[[1]]
  expect_equal(adapted$scale[1:4], c(diag(2)))
  expect_lt(adapted$scale[5], 0.9)
  outside <- ais_target(function(x) -x, lower = 0, gradient = function(x) stop("outside"))
  fit <- quietly(ais_gapis(outside, ais_mixture(-1), 2, 5))
  expect_equal(c(ais_proposals(fit)[[2]]$location), -1)
})

test_that("one proposal of one parameter works", {
  set.seed(11)
  gamma <- ais_target(function(x) 2 * log(x[, "rate"]) - x[, 1], lower = 0, vectorized = TRUE)
  for (sampler in named_samplers(draws = 300, df = 3)) {
    fit <- quietly(sampler(gamma, cbind(rate = 2), 5))
    evidence <- ais_evidence(fit)
    if (fit$diagnostics$reliable) expect_within_se(expm1(lgamma(3) - evidence$log_z), evidence$se)
    expect_named(coef(fit), "rate")
  }
})

test_that("a proposal's parameters are matched to the target's by name", {
  target <- ais_target(skewed_target, names = c("a", "b"), vectorized = TRUE)
  run <- function(q) withr::with_seed(1, quietly(ais_lais(target, q, 3, 5))$draws)
  expect_equal(run(ais_mixture(c(b = 2, a = 0), 2:1)), run(ais_mixture(c(0, 2), 1:2)))
  cov <- matrix(c(1, 0.5, 0.5, 3), 2)
  expect_equal(
    run(ais_mixture(c(b = 2, a = 0), cov = cov[2:1, 2:1])), run(ais_mixture(c(0, 2), cov = cov))
  )
})

test_that("bad arguments are refused by name", {
  many <- ais_mixture(means)
  expect_refused(ais_pmc(skewed, means, 5), "`proposal` must come from")
  expect_refused(ais_pmc(skewed, many), "`iterations` must be given")
  expect_refused(ais_apis(skewed, many, 5), "`draws` must be given")
  expect_refused(ais_pmc(skewed, many, 5, 0.5), "`draws`")
  expect_refused(ais_pmc(skewed, many, 5, weighting = "full"), "`weighting`")
  expect_refused(ais_pmc(skewed, many, 5, transform = "clip"), "ais_transform")
  expect_refused(ais_pmc(skewed, ais_mixture(means, weights = 1:3), 5), "equal weights")
  expect_refused(ais_pmc(ais_example("three_modes"), many, 5), "10 parameters")
  expect_refused(ais_pmc(skewed, many, 2e9, 2), "too many", "limit")
  expect_refused(ais_amis(skewed, many, 5, 5), "one component")
  expect_refused(ais_apis(skewed, many, 5, 5, mcmc_steps = 2), "`candidates`")
  expect_refused(ais_lais(skewed, many, 5, step_sd = -1), "`step_sd`")
  expect_refused(ais_gapis(skewed, many, 5, 5, rate = NA), "`rate`")
  expect_refused(ais_transform("temper", power = 2), "`power`")
})
