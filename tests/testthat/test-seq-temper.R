evaluator_for <- function(f, dim, ..., unconstrained = FALSE) {
  target <- resolve_target(ais_target(f, vectorized = TRUE, ...), matrix(0, 1, dim))
  new_evaluator(target, ais_control(), unconstrained)
}
wide <- ais_mixture(c(0, 0), sd = 8)

test_that("each kind of move leaves a skewed target invariant", {
  for (kind in move_kinds) {
    set.seed(1)
    found <- temper_particles(evaluator_for(skewed_target, 2), ais_draw(wide, 8000), wide, kind)
    expect_identical(found$temperature, 1)
    expect_equal(found$log_target, skewed_target(found$x))
    expect_lt(abs(weigh_draws(found)$log_z - skewed_log_z), 0.15)
    expect_lt(max(abs(colMeans(found$x) - skewed_mean)), 0.04)
    expect_equal(var(found$x[, 1]), trigamma(2), tolerance = 0.08)
  }
})

test_that("the free scale works with a reference function", {
  set.seed(2)
  gamma <- function(x) dgamma(x[, 1], 30, log = TRUE)
  evaluator <- evaluator_for(gamma, 1, lower = 0, unconstrained = TRUE)
  found <- temper_particles(evaluator, matrix(rcauchy(4000)), function(x) log(dcauchy(x[, 1])))
  expect_lt(abs(weigh_draws(found)$log_z), 0.25)
  expect_equal(mean(exp(found$x)), 30, tolerance = 0.02)
})

test_that("separated modes keep their shares in 20 dimensions", {
  modes <- ais_mixture(matrix(c(-4, 0, 4), 3, 20), sd = 0.7, weights = c(2, 3, 5))
  start <- ais_mixture(rep(0, 20), cov = diag(4, 20) + 16)
  for (seed in 1:3) {
    set.seed(seed)
    evaluator <- evaluator_for(function(x) ais_log_density(modes, x), 20)
    found <- temper_particles(evaluator, ais_draw(start, 1000), start)
    shares <- tabulate(findInterval(rowMeans(found$x), c(-Inf, -2, 2)), 3) / 1000
    expect_lt(max(abs(shares - c(0.2, 0.3, 0.5))), 0.08)
  }
})

test_that("the evaluation count is never passed, and a short budget is paced", {
  set.seed(3)
  sharp <- function(x) normal_target(100 * x)
  reached <- vapply(c(0, 1, 150, 200, 799, 3000), function(budget) {
    evaluator <- evaluator_for(sharp, 2)
    found <- temper_particles(evaluator, ais_draw(wide, 200), wide, last_eval = budget)
    expect_lte(evaluator$evals, budget)
    found$temperature
  }, 0)
  expect_true(all(reached[3:5] > 0 & reached[3:5] < 1))
  expect_identical(reached[6], 1)
})

test_that("each rise in temperature but the last leaves `ess_share`", {
  set.seed(4)
  stages <- temper_particles(evaluator_for(heavy_target, 2), ais_draw(wide, 300), wide)$stages
  expect_gt(nrow(stages), 1)
  expect_equal(head(stages$ess_share, -1), rep(0.5, nrow(stages) - 1), tolerance = 0.01)
})

test_that("one survivor, or none, ends cleanly", {
  set.seed(5)
  box <- function(x) ifelse(rowSums(abs(x)) < 0.1, 0, -Inf)
  x <- matrix(5, 50, 2)
  expect_true(all(temper_particles(evaluator_for(box, 2), x, wide)$log_weight == -Inf))
  x[7, ] <- 0
  found <- temper_particles(evaluator_for(box, 2), x, wide)
  expect_true(all(found$log_target == 0))
  expect_gt(nrow(unique(found$x)), 10)
})
