log_blend <- function(a, b) pmax(a, b) + log1p(exp(-abs(a - b)))
bell <- function(x, share, mean, sd) log(share) + colSums(dnorm(t(x), mean, sd, log = TRUE))
audited <- function(fit) with(ais_diagnostics(fit)$audit, setNames(evals, check))

test_that("random curved, skewed and multimodal targets are right, and seldom flagged", {
  set.seed(1)
  runs <- replicate(16, {
    target <- random_target(2:4)
    fit <- without_warnings(ais(target$log_density, target$init, vectorized = TRUE))
    with(ais_evidence(fit), c(log_z - target$log_z, se, ais_diagnostics(fit)$reliable))
  })
  trusted <- runs[3, ] == 1
  # At a rate of 3%, five flags in 16 have a chance under 1e-4.
  expect_lt(sum(!trusted), 5)
  expect_within_se(runs[1, trusted], runs[2, trusted], least_batches)
})

test_that("a prior in conflict with the data is searched from, whatever `init` is", {
  set.seed(2)
  y <- 40 + qnorm(ppoints(60), 0, 0.2)
  likelihood <- function(p) sum(dnorm(y, p[1], p[2], log = TRUE))
  # Given sigma, the mean of y and the spread about it are independent.
  marginal <- function(sigma) {
    dnorm(40, 0, sqrt(1 + sigma^2 / 60), log = TRUE) - 59 / 2 * log(2 * pi * sigma^2) -
      log(60) / 2 - sum((y - 40)^2) / (2 * sigma^2) - sigma
  }
  log_z <- log(integrate(function(sigma) exp(marginal(sigma) + 340), 5, 100)$value) - 340
  model <- ais_posterior(likelihood, ais_prior(mu ~ norm(0, 1), sigma ~ exp(1)))
  fit <- ais(model, c(mu = 40, sigma = 0.2), ess = 2000)
  expect_right(fit, log_z)
  expect_output(print(ais_diagnostics(fit)), "from the prior")
})

test_that("the images of a mode are found from a point", {
  set.seed(3)
  mode <- c(30, -70, 0.5, 2)
  images <- list(mode * c(1, -1, 1, 1), mode[c(3, 4, 1, 2)], mode[c(2, 1, 4, 3)])
  for (image in images) {
    target <- function(x) log_blend(bell(x, 0.7, mode, 0.01), bell(x, 0.3, image, 0.01))
    fit <- ais(target, c(a = 30, b = -70, c = 0.5, d = 2), vectorized = TRUE)
    expect_right(fit, 0, 0.7 * mode + 0.3 * image)
    expect_gt(ais_diagnostics(fit)$audit$found[1], 0)
  }
  swapped <- swapped_images(as.double(1:5), c("m[1]", "m[2]", "s", "w1", "w2"), 10)
  expect_identical(swapped[1, ], c(2, 1, 3, 5, 4))
})

test_that("a slab around a spike is found, and a spike in a slab", {
  set.seed(4)
  for (start in c(1e-4, 2)) {
    target <- function(x) log_blend(bell(x, 0.8, 0, 1e-3), bell(x, 0.2, 0, 2))
    expect_right(ais(target, rep(start, 4), vectorized = TRUE), 0, numeric(4))
  }
})

test_that("a narrow mode that `init` covers is found in many dimensions", {
  set.seed(5)
  centre <- rep(c(3, -1, 0), 3)
  target <- function(x) log_blend(bell(x, 0.7, -1, 1), bell(x, 0.3, centre, 0.6))
  expect_right(ais(target, ais_mixture(numeric(9), sd = 3), vectorized = TRUE), 0)
})

test_that("chains keep to their region, and sample the target there", {
  set.seed(6)
  target <- resolve_target(ais_target(skewed_target, vectorized = TRUE), matrix(0, 1, 2))
  fit <- ais(target, c(0, 0), ess = Inf, max_evals = 1e5)
  regions <- list(
    list(reference = ais_mixture(skewed_mean, cov = diag(2)), power = 0, least_score = 2.5),
    list(reference = ais_mixture(skewed_mean - 1, cov = diag(2)), power = 1, least_score = 0)
  )
  inside <- function(region, x) {
    region$power * skewed_target(x) - ais_log_density(region$reference, x) > region$least_score
  }
  weight <- lapply(regions, function(region) weights(fit) * inside(region, fit$draws$x))
  rows <- unlist(lapply(weight, function(w) sample(length(w), 200, TRUE, w)))
  starts <- list(x = fit$draws$x[rows, ], height = fit$draws$log_target[rows])
  plain <- ais_mixture(rbind(c(0, 1), c(1, 3)), cov = diag(2), df = c(4, Inf))
  for (fitted in list(plain, fit$state$mixture$fitted)) {
    settings <- list(regions = regions, fitted = fitted, sweeps = 60)
    evaluator <- new_evaluator(target, ais_control())
    path <- .Call(C_run_chains, evaluator, starts, settings)
    expect_equal(evaluator$evals, 400 * 60)
    for (k in 1:2) {
      x <- path$x[rep(1:2, each = 200) == k, ]
      expect_true(all(inside(regions[[k]], x)))
      expect_gt(mean(x[1:200, 1] != x[12000 + 1:200, 1]), 0.95)
      for (j in 1:2) {
        by_chain <- rowMeans(matrix(x[, j], 200))
        expect_centred(by_chain, weighted.mean(fit$draws$x[, j], weight[[k]]))
      }
    }
  }
})

test_that("chains follow a ridge on from where the fitted mixture ends", {
  set.seed(12)
  ridge <- function(x) dnorm(x[, 1], 0, 3, log = TRUE) + dnorm(x[, 2], x[, 1], 0.01, log = TRUE)
  target <- resolve_target(ais_target(ridge, vectorized = TRUE), matrix(0, 1, 2))
  along <- rnorm(200, 0, 0.5)
  x <- cbind(along, along + rnorm(200, 0, 0.001))
  # A round mixture allows steps only as long as the ridge is wide.
  round <- ais_mixture(c(0, 0), cov = diag(2) / 4)
  everywhere <- list(reference = round, power = 0, least_score = -1e3)
  settings <- list(regions = list(everywhere), fitted = round, sweeps = 400)
  starts <- list(x = x, height = ridge(x))
  path <- .Call(C_run_chains, new_evaluator(target, ais_control()), starts, settings)
  expect_centred(tail(path$x[, 1], 200)^2, 3^2)
})

test_that("a hole in the proposal is found and mended", {
  # The proposal is cut short: it is that of a target whose ridge ends at 2.
  reach <- 2
  ridge <- function(x) {
    dnorm(x[, 1], log = TRUE) + dnorm(x[, 2], x[, 1]^3 / 2, 0.3, log = TRUE) -
      50 * pmax(abs(x[, 1]) - reach, 0)^2
  }
  set.seed(7)
  fit <- rewound(ais(ridge, c(0, 0), vectorized = TRUE), stage = "fit")
  reach <- Inf
  expect_right(ais_continue(fit), 0)
  expect_named(hole_problem(list(hole = 0.08, batch_se = 0.002)), "uncovered")
  expect_null(hole_problem(list(hole = 0.02, batch_se = 0.002)))
  expect_null(hole_problem(list(hole = 0.08, batch_se = 0.03)))
})

test_that("draws refute a hole that they would have met, but not one beyond their reach", {
  proposal <- modes_as_mixture(list(list(centre = 0, axes = matrix(1))))
  known <- list(proposal = proposal, log_z = 0)
  hole_at <- function(weight, n) {
    points <- list(x = matrix(3), height = dnorm(3, log = TRUE) + log(weight), mass = 0.02)
    mass_beyond_weight(points, known, weight / 2) *
      share_left_by_draws(points, known, weight / 2, n)
  }
  # The proposal gives the point a probability of 0.02 / weight, so 1e5 draws meet it 100 times.
  expect_equal(hole_at(20, 1e5), 0.02 * most_missed_meetings / 100, tolerance = 1e-4)
  expect_equal(hole_at(20, 1000), 0.02, tolerance = 1e-4)
  expect_equal(hole_at(1e6, 1e5), 0.02, tolerance = 1e-4)
})

test_that("the audit is cheap on an easy target, and follows the budget", {
  set.seed(8)
  cost <- function(init, ...) {
    fit <- ais(normal_target, init, ..., vectorized = TRUE)
    c(audit = sum(audited(fit)), all = ais_diagnostics(fit)$evals)
  }
  for (dim in c(1, 5, 20)) {
    point <- cost(rep(1, dim))
    expect_lt(point[["audit"]], 0.15 * (point[["all"]] - point[["audit"]]))
    spread <- cost(ais_mixture(numeric(dim), sd = 4))
    expect_lt(spread[["audit"]], spread[["all"]] / 2)
  }
  by_budget <- vapply(10^(3:5), function(n) cost(c(1, 1), ess = Inf, max_evals = n)[["audit"]], 0)
  expect_true(all(by_budget[-1] > 5 * by_budget[-3]))
})

test_that("a budget too small to search `init` is flagged, unless it is only a point", {
  withr::local_seed(31)
  normal <- function(x) rowSums(dnorm(x, 1, log = TRUE))
  spend <- function(init) ais(normal, init, vectorized = TRUE, max_evals = 300, ess = Inf)
  expect_warning(spend(ais_mixture(numeric(5), sd = 5)), "too few searches")
  expect_right(spend(numeric(5)), 0, most_se = 0.1)
})

test_that("there is no control variate if a component's draws are rounded off its density", {
  withr::local_seed(32)
  fit <- ais(function(x) -rowSums(x^2), c(0, 0), vectorized = TRUE, ess = 500)
  run <- record_of(resume_run(fit, ais_control()))
  run$engine[c("x", "log_target", "component")] <- list(cbind(0, c(1, 1e30)), -1:-2, integer(2))
  run$engine[c("log_proposal", "sizes", "done")] <- list(c(-1, -1), 2, 1)
  expect_true(anyNA(add_controls(run, 0)))
  run$engine$x[2, 2] <- 2
  expect_false(anyNA(add_controls(run, 0)))
})
