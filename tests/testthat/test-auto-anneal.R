skip_on_cran() # too slow for its time limit

spend <- function(target, init = numeric(target$dim), evals = 4e4, ...) {
  ais(target, init, ess = Inf, max_evals = evals, ...)
}

test_that("a rotated, badly scaled and skewed target is annealed, within its budget", {
  withr::local_seed(1)
  dim <- 64
  scales <- 10^runif(dim, -2, 2)
  mixing <- scales * qr.Q(qr(matrix(rnorm(dim^2), dim))) %*% diag(seq(1, 4, length = dim))
  points <- 0
  target <- large_target(dim = dim, function(x) {
    points <<- points + nrow(x)
    value <- log_gammas(x %*% mixing)
    with_gradient(c(value), tcrossprod(attr(value, "gradient"), mixing))
  })
  fit <- spend(target, evals = 6e4)
  expect_annealed(fit, -determinant(mixing)$modulus, digamma(2) * colSums(solve(mixing)), 0.1)
  expect_equal(ais_diagnostics(fit)$evals, points)
  expect_lte(points, 6e4)

  # The draws serve for quantiles, and their mean weight is the evidence.
  draws <- as.data.frame(fit)
  expect_gt(nrow(draws), 20 * ais_diagnostics(fit)$annealing$chains)
  below <- ais_expect(fit, function(x) mean(x %*% mixing < log(qgamma(0.1, 2))))
  expect_within_se(below$estimate - 0.1, below$se, 24)
  expect_equal(log(mean(exp(draws$.log_weight))), ais_evidence(fit)$log_z)
  expect_equal(draws$.log_target[1:3], ais_log_density(target, draws[1:3, 1:dim]))
})

test_that("the evidence is unbiased, and its standard errors honest", {
  withr::local_seed(2)
  target <- large_target(log_gammas, 40)
  runs <- replicate(16, unlist(ais_evidence(suppressWarnings(spend(target, evals = 21000)))))
  expect_unbiased(runs["log_z", ], 0)
  expect_calibrated(runs["log_z", ], runs["se", ])
})

test_that("heavy tails are followed", {
  withr::local_seed(3)
  student <- function(x) with_gradient(rowSums(dt(x, 5, log = TRUE)), -6 * x / (5 + x^2))
  expect_annealed(spend(large_target(student, 70), evals = 6e4), 0, 0, most_se = 0.15)
})

test_that("a hierarchical model is straightened by its scale, centred or not", {
  withr::local_seed(4)
  y <- qnorm(ppoints(70), 0, 2)
  for (centred in c(TRUE, FALSE)) {
    problem <- grouped_problem(y, centred)
    fit <- spend(problem$target, problem$init)
    if (!centred) expect_true(1 %in% fit$state$annealing$basins[[1]]$normal$map$pivots)
    expect_right(fit, problem$log_z, most_se = 0.03)
  }
  expect_annealed(fit, problem$log_z, problem$mean)

  # What the chains started from is a normalised density, map and all.
  single <- ais_is(problem$target, ais_proposals(fit)[[1]], 10000)
  expect_within_se(ais_evidence(single)$log_z - problem$log_z, ais_evidence(single)$se)
})

test_that("a funnel whose neck the chains cannot enter shows in their divergences", {
  withr::local_seed(5)
  problem <- grouped_problem(qnorm(ppoints(80)), centred = TRUE)
  fit <- suppressWarnings(spend(problem$target, problem$init, 6e4))
  found <- ais_diagnostics(fit)
  evidence <- ais_evidence(fit)
  expect_gt(found$annealing$divergent, 0)
  expect_true(!found$reliable || abs(evidence$log_z - problem$log_z) < se_limit(24) * evidence$se)
})

test_that("without a gradient the moves need none, and the fit says what one would gain", {
  withr::local_seed(6)
  fit <- spend(large_target(function(x) c(log_gammas(x, 3)), 64), evals = 1.5e5)
  expect_annealed(fit, 0, digamma(3), most_se = 0.15)
  expect_output(print(fit), "without a gradient.*far fewer evaluations")
})

test_that("the audit finds a mirrored mode, and both are annealed", {
  withr::local_seed(7)
  mirrored <- function(x) {
    sides <- list(log_gammas(x, 5), log_gammas(-x, 5))
    share <- plogis(c(sides[[1]]) - c(sides[[2]]) + qlogis(0.3))
    with_gradient(
      pmax(c(sides[[1]]) + log(0.3), c(sides[[2]]) + log(0.7)) - log(pmax(share, 1 - share)),
      share * attr(sides[[1]], "gradient") - (1 - share) * attr(sides[[2]], "gradient")
    )
  }
  target <- large_target(mirrored, 90)
  fit <- suppressWarnings(spend(target, rep(1, 90), 6e4), classes = "adaptis_warning_nan")
  expect_annealed(fit, 0, -0.4 * digamma(5), most_se = 0.08)
  found <- ais_diagnostics(fit)
  expect_equal(nrow(found$modes), 2)
  expect_gt(sum(found$audit$found), 0)
})

# Two skewed modes, with 30% and 70% of the mass. The second is moved by `shift`, and stretched.
two_basins <- function(shift, stretch = 1) {
  function(x) {
    near <- log_gammas(x, 5)
    far <- log_gammas(t(t(x) - shift) / stretch, 5)
    heights <- list(c(near) + log(0.3), c(far) + log(0.7) - ncol(x) * log(stretch))
    share <- plogis(heights[[1]] - heights[[2]])
    with_gradient(
      do.call(pmax, heights) - log(pmax(share, 1 - share)),
      share * attr(near, "gradient") + (1 - share) * attr(far, "gradient") / stretch
    )
  }
}

test_that("a covering `init` leads to a narrow mode near its centre, and to one along an axis", {
  withr::local_seed(15)
  covering <- ais_mixture(rep(1, 64), sd = 4)
  for (f in list(two_basins(rep(c(-2, 2), 32), 1.5), two_basins(c(8, numeric(63))))) {
    target <- large_target(f, 64)
    fit <- suppressWarnings(spend(target, covering, 6e4), classes = "adaptis_warning_nan")
    expect_annealed(fit, 0, most_se = 0.1)
    expect_equal(nrow(ais_diagnostics(fit)$modes), 2)
  }
})

test_that("a point leads to a mode along one axis, and to a narrow one at the centre", {
  withr::local_seed(17)
  # The first is near enough to normal to need no annealing, and the second is not.
  for (rest in list(\(x) with_gradient(rowSums(dnorm(x, log = TRUE)), -x), log_gammas)) {
    apart <- function(x) {
      others <- rest(x[, -7, drop = FALSE])
      far <- plogis(-14 * x[, 7] - 98)
      both <- dnorm(x[, 7], log = TRUE) - plogis(14 * x[, 7] + 98, log.p = TRUE) - log(2)
      slopes <- cbind(attr(others, "gradient"), -x[, 7] - 14 * far)
      with_gradient(c(others) + both, slopes[, order(c(seq_len(70)[-7], 7)), drop = FALSE])
    }
    expect_right(ais(large_target(apart, 70), numeric(70), ess = 1000), 0, most_se = 0.1)
  }
  spiked <- function(x) {
    log_odds <- 40 * log(10) - 49.5 * rowSums(x^2)
    value <- rowSums(dnorm(x, log = TRUE)) - plogis(-log_odds, log.p = TRUE) - log(2)
    with_gradient(value, -x * (1 + 99 * plogis(log_odds)))
  }
  expect_right(ais(large_target(spiked, 40), rep(1, 40), ess = 1000), 0, most_se = 0.1)
})

test_that("a prior that conflicts with the data is found, even inside a plain density", {
  withr::local_seed(18)
  x <- cbind(1, matrix(rnorm(150 * 64), 150))
  y <- c(x %*% c(-35, rnorm(64, 0, 0.4)) + rnorm(150))
  log_posterior <- function(p) {
    b <- p[-66]
    misfit <- (y - c(x %*% b)) * exp(-p[66])
    value <- sum(dnorm(c(misfit, b, p[66] / 2), log = TRUE)) - 150 * p[66] - log(2)
    with_gradient(value, c(crossprod(x, misfit) * exp(-p[66]) - b, sum(misfit^2) - 150 - p[66] / 4))
  }
  parts <- svd(x, nu = 150)
  marginal <- vapply(seq(-3, 6, 0.005), FUN.VALUE = 0, function(u) {
    sd <- sqrt(exp(2 * u) + c(parts$d, numeric(85))^2)
    sum(dnorm(crossprod(parts$u, y), 0, sd, log = TRUE)) + dnorm(u, 0, 2, log = TRUE)
  })
  log_z <- max(marginal) + log(0.005 * sum(exp(marginal - max(marginal))))
  fit <- suppressWarnings(classes = "adaptis_warning_nan", {
    ais(log_posterior, c(qr.solve(x, y), 0), ess = 1000)
  })
  expect_right(fit, log_z, most_se = 0.1)
  prior <- ais_prior(. ~ norm(0, 1), sigma ~ lnorm(0, 2))
  expect_right(ais(lm(y ~ 0 + x), prior, ess = 1000), log_z, most_se = 0.1)
})

test_that("several modes are flagged if no gradient could search for more", {
  withr::local_seed(16)
  modes <- two_basins(c(8, numeric(63)))
  draws <- matrix(log(rgamma(64000, 5)), ncol = 64)
  fit <- suppressWarnings(spend(large_target(function(x) c(modes(x)), 64), draws, 3e5))
  expect_equal(nrow(ais_diagnostics(fit)$modes), 2)
  expect_match(ais_diagnostics(fit)$problems[["modes"]], "With a gradient")
})

test_that("mass that earlier draws clearly found, and the final ones did not, is flagged", {
  final <- list(log_z = 0, se = 0.01)
  expect_null(lost_mass_problem(list(log_z = 1, se = 0.8), final))
  expect_named(lost_mass_problem(list(log_z = 2, se = 0.1), final), "lost_mass")
})

test_that("a heavy tail that few chains enter is counted, and a light one is not", {
  withr::local_seed(17)
  expect_lt(count_remote(matrix(rnorm(4000), 40)), 4)
  # Half the chains never pass the level that each step passes with probability log(2) / 100.
  expect_equal(count_remote(matrix(exp(rnorm(1e5, 0, 2)), 1000)) / 1000, log(2), tolerance = 0.25)
})

test_that("without a gradient, maps are given up only when adapting has ended in failure", {
  too_far <- function(variances, finished, ...) {
    target <- resolve_target(large_target(log_gammas, 20), matrix(0, 0, 20))
    state <- list(mixture = list(variances = variances, ...))
    is_too_far(record_of(new_run("ais", target, ais_control(), state)), finished)
  }
  expect_true(too_far(rep(1000, 12), TRUE))
  expect_false(too_far(rep(1000, 12), FALSE))
  expect_false(too_far(c(rep(20, 10), 1000, 1000), TRUE))
  expect_false(too_far(rep(1000, 12), TRUE, outer = list()))
})

test_that("an improper target, and chains that are too short, are flagged", {
  withr::local_seed(8)
  flat <- function(x) {
    value <- log_gammas(x[, -1, drop = FALSE])
    with_gradient(c(value), cbind(0, attr(value, "gradient")))
  }
  problems <- function(f, dim) {
    target <- large_target(f, dim)
    expect_warning(fit <- spend(target, evals = 21000), class = "adaptis_warning_unreliable")
    names(ais_diagnostics(fit)$problems)
  }
  expect_true("improper" %in% problems(flat, 64))
  expect_gt(length(problems(function(x) log_gammas(x, 0.15), 100)), 0)
})

test_that("draws from the target stand in for the pilot, and other draws do not", {
  withr::local_seed(9)
  target <- large_target(log_gammas, 64)
  draws <- matrix(log(rgamma(64000, 2)), ncol = 64)
  fit <- spend(target, draws)
  expect_annealed(fit, 0, digamma(2), most_se = 0.08)
  basin <- fit$state$annealing$basins[[1]]
  expect_equal(basin[c("travels", "windows")], list(travels = 0, windows = 1))

  fit <- spend(target, 0.2 * draws + 1)
  expect_annealed(fit, 0, digamma(2), most_se = 0.1)
  expect_gt(fit$state$annealing$basins[[1]]$windows, 1)
})

test_that("targets that one step reaches, and noisy ones, are not annealed", {
  withr::local_seed(10)
  expect_false(was_annealed(ais(large_target(log_gammas, 6), numeric(6), ess = 500)))
  normal <- function(x) with_gradient(rowSums(dnorm(x, 1, log = TRUE)), 1 - x)
  fit <- ais(large_target(normal, 40), numeric(40), ess = 500)
  expect_false(was_annealed(fit))
  expect_right(fit, 0, 1)
  noisy <- large_target(function(x) normal(x) + rnorm(nrow(x), 0, 1e-3), 32)
  fit <- suppressWarnings(ais(noisy, numeric(32), ess = 100, max_evals = 25000))
  expect_false(was_annealed(fit))
})

test_that("a run stops at its `ess` or its `tolerance`, and can be continued", {
  withr::local_seed(11)
  target <- large_target(log_gammas, 40)
  fit <- ais(target, numeric(40), ess = 400)
  expect_annealed(fit, 0, most_se = 1 / sqrt(400))
  expect_gte(ais_diagnostics(fit)$ess, 400)
  more <- ais_continue(fit, max_evals = 20000)
  expect_annealed(more, 0, digamma(2), most_se = 0.06)
  expect_gt(nrow(more$draws$x), nrow(fit$draws$x))
  expect_identical(more$draws$x[seq_len(nrow(fit$draws$x)), ], fit$draws$x)

  loose <- ais(target, numeric(40), ess = 1e5, control = ais_control(tolerance = 0.08, keep = 100))
  expect_annealed(loose, 0, digamma(2), most_se = 0.08)
  expect_lt(ais_diagnostics(loose)$evals, 1e5)
})

test_that("checkpoints and workers leave the result as it is", {
  tally <- list2env(list(most = Inf))
  target <- large_target(dim = 40, function(x) {
    tally$most <- tally$most - nrow(x)
    if (tally$most < 0) stop("the power failed")
    structure(rowSums(2 * x - exp(x)), gradient = 2 - exp(x))
  })
  run <- function(target, control) spend(target, evals = 21000, control = control)
  whole <- answers(run_seeded(run, target))
  path <- withr::local_tempfile()
  for (most in c(700, 1500, 2500, 8000)) {
    tally$most <- most
    expect_error(run_seeded(run, target, checkpoint = path), "the power failed")
  }
  tally$most <- Inf
  expect_annealed(ais_continue(ais_recover()), 0, most_se = 0.2)
  expect_identical(answers(run_seeded(run, target, checkpoint = path))[-3], whole[-3])

  local_two_workers()
  expect_identical(answers(run_seeded(run, target, workers = "always")), whole)
})

test_that("a time limit leaves whole chains, and is kept", {
  now <- 0
  real <- clock
  utils::assignInNamespace("clock", function() now, "adaptis")
  withr::defer(utils::assignInNamespace("clock", real, "adaptis"))
  target <- large_target(dim = 40, function(x) {
    now <<- now + 0.001 * nrow(x)
    log_gammas(x)
  })
  withr::local_seed(12)
  expect_warning(
    fit <- spend(target, evals = 1e6, control = ais_control(time_limit = 30)),
    class = "adaptis_warning_time"
  )
  expect_lt(now, 30 * 1.02)
  expect_annealed(fit, 0, most_se = 0.15)
})

test_that("a failure is forgiven far from the mass, but not beside it", {
  withr::local_seed(13)
  failing <- function(limit) {
    large_target(dim = 40, function(x) {
      if (any(x[, 1] > limit)) stop("too large") else log_gammas(x)
    })
  }
  fit <- suppressWarnings(spend(failing(5), evals = 21000), classes = "adaptis_warning_nan")
  expect_annealed(fit, 0, most_se = 0.15)
  expect_refused(spend(failing(1.5), evals = 21000), "too large", "function")
})

test_that("a fit of 500 parameters prints and plots briefly", {
  withr::local_seed(14)
  fit <- ais(large_target(function(x) log_gammas(x, 400), 500), rep(6, 500), ess = 100)
  expect_annealed(fit, 0, most_se = 0.1)
  for (shown in list(fit, ais_diagnostics(fit), fit$target)) {
    lines <- capture.output(print(shown))
    expect_lt(length(lines), 20)
    expect_lt(max(nchar(lines)), 120)
  }
  withr::local_pdf(NULL)
  expect_message(plot(fit), "6 of 500")
})

test_that("a run continued on small budgets makes its whole audit, or says that it did not", {
  withr::local_seed(19)
  left <- 2000
  modes <- two_basins(c(8, numeric(63)))
  target <- large_target(dim = 64, function(x) {
    if ((left <<- left - nrow(x)) < 0) stop("the power failed") else modes(x)
  })
  fit <- expect_refused(spend(target, evals = 1e5), "the power failed", "function")$fit
  left <- Inf
  finished_after <- function(budget) {
    for (i in 1:4) fit <- suppressWarnings(ais_continue(fit, ess = 500, max_evals = budget))
    suppressWarnings(ais_continue(fit, ess = 500, max_evals = 2e5))
  }
  expect_true("audit" %in% names(ais_diagnostics(finished_after(2000))$problems))
  expect_right(finished_after(12000), 0, most_se = 0.1)
})
