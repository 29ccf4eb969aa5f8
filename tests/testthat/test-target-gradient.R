evaluator_of <- function(target, dim, attached = FALSE) {
  target <- resolve_target(target, matrix(0, 0, dim, dimnames = list(NULL, target$names)))
  evaluator <- new_evaluator(target, ais_control(), unconstrained = TRUE)
  set_derivatives(evaluator, target, attached)
  evaluator
}

# One evaluation for each point if they come together, and the same values as without them.
expect_differentiates <- function(evaluator, x, cost = 1) {
  found <- .Call(C_differentiate, evaluator, x, TRUE)
  expect_equal(evaluator$evals, cost * nrow(x))
  expect_equal(found$value, evaluate(evaluator, x))
  slopes <- apply(x, 1, function(point) {
    moved <- function(step) evaluate(evaluator, t(point + diag(step, length(point))))
    (moved(1e-6) - moved(-1e-6)) / 2e-6
  })
  expect_equal(found$gradient, slopes, tolerance = 1e-5)
}

test_that("a value may carry its gradient, as deriv() gives it, in any order", {
  withr::local_seed(1)
  both <- deriv(~ 3 * log(a) - a - (b - a)^2, c("b", "a"), function(a, b) NULL)
  x <- matrix(rnorm(10), 5)
  make <- function(f, ...) ais_target(f, names = c("a", "b"), lower = c(a = 0), ...)
  scalar <- function(p) both(p[["a"]], p[["b"]])
  expect_differentiates(evaluator_of(make(scalar), 2, TRUE), x)
  vectorised <- make(function(x) both(x[, "a"], x[, "b"]), vectorized = TRUE)
  expect_differentiates(evaluator_of(vectorised, 2, TRUE), x)
  apart <- make(scalar, gradient = function(p) attr(scalar(p), "gradient"))
  expect_differentiates(evaluator_of(apart, 2), x, cost = 2)
})

test_that("a prior's gradient is added to the likelihood's", {
  withr::local_seed(2)
  likelihood <- function(p) structure(-sum(p^2), gradient = -2 * p)
  priors <- list(
    ais_prior(a ~ norm(1, 2), b ~ gamma(3), c ~ norm(1, 2)),
    ais_prior(a ~ t(4), b ~ exp(), c ~ logis(), correlation = 0.3),
    ais_mixture(matrix(rnorm(6), 2), cov = diag(3) + 0.5, df = c(4, Inf), weights = 1:2),
    ais_mixture(matrix(rnorm(6), 2), sd = rbind(1:3)),
    ais_distribution(\(n) matrix(rlogis(3 * n), n), \(x) rowSums(dlogis(x, log = TRUE)))
  )
  for (prior in priors) {
    evaluator <- evaluator_of(ais_posterior(likelihood, prior), 3, TRUE)
    expect_differentiates(evaluator, matrix(rnorm(12), 4))
  }
})

test_that("an attribute that is not the gradient is set aside, with a warning", {
  withr::local_seed(3)
  for (slope in list(function(x) x, function(x) 1)) {
    target <- function(x) structure(sum(dnorm(x, log = TRUE)), gradient = slope(x))
    expect_warning(fit <- ais(target, rep(1, 20), ess = 200), class = "adaptis_warning_gradient")
    expect_right(fit, 0)
  }
})

test_that("a compiled gradient serves annealing, on any number of threads", {
  skip_on_cran()
  # besselJ may warn, so some points are left to the main thread.
  target <- ais_compile(
    "double total = 0; for (int j = 0; j < dim; j++) total += (shape - 1) * log(x[j]);
     return total;",
    gradient = "for (int j = 0; j < dim; j++) grad[j] += (shape - 1) / x[j];
      if (x[0] > 4) grad[0] += 0 * bessel_j(1, 1);",
    data = list(shape = 2), prior = ais_prior(x[1:40] ~ exp(1))
  )
  withr::local_seed(4)
  expect_differentiates(evaluator_of(target, 40), matrix(rnorm(120), 3))
  run <- function(target, control) ais(target, ess = Inf, max_evals = 3e4, control = control)
  fit <- run_seeded(run, target, threads = 1)
  expect_annealed(fit, 0, 2, most_se = 0.1)
  expect_identical(answers(run_seeded(run, target, threads = 2)), answers(fit))

  expect_refused(ais_compile("return 0;", 2, gradient = "grad[2] = 1;"), "grad\\[2\\]", "compile")
  expect_refused(ais_compile("return 0;", 2, gradient = identity), "same kind as `code`")
  expect_refused(ais_compile("return 0;", 2, gradient = "", data = list(grad = 1)), "`grad`")
})

test_that("ais_smc() and ais_anneal() make Hamiltonian moves", {
  withr::local_seed(5)
  target <- large_target(function(x) log_gammas(x, 3), 10, names = letters[1:10])
  # In another order than the target's, and with another scale for each.
  proposal <- ais_mixture(setNames(numeric(10), letters[10:1]), sd = rbind(seq(1, 2, length = 10)))
  fits <- list(
    ais_smc(target, proposal, 1000, moves = "hamiltonian"),
    ais_smc(target, proposal, 1000, moves = c("hamiltonian", "independent")),
    ais_anneal(target, proposal, 400, moves = "hamiltonian", temperatures = 60)
  )
  for (fit in fits) {
    expect_right(fit, 0, digamma(3), most_se = 0.12)
    expect_gt(mean(ais_diagnostics(fit)$stages$acceptance), 0.3)
  }
  expect_refused(ais_smc(function(x) -x^2, ais_mixture(0), moves = "hamiltonian"), "gradient")
  wrong <- ais_target(function(x) -sum(x^2), gradient = function(x) x)
  expect_refused(ais_smc(wrong, ais_mixture(1:2), moves = "hamiltonian"), "be the gradient")
})

test_that("a named sampler adds a prior's gradient to a compiled one, at no cost in evaluations", {
  skip_on_cran()
  compiled <- ais_compile(
    "return -x[0] * x[0] / 2;",
    gradient = "grad[0] = -x[0];", prior = ais_prior(x1 ~ normal(2, 1))
  )
  written <- ais_target(function(x) dnorm(x, 2, log = TRUE) - x^2 / 2, gradient = \(x) 2 - 2 * x)
  fits <- lapply(list(compiled, written), function(target) {
    withr::local_seed(1)
    suppressWarnings(ais_gapis(target, ais_mixture(cbind(c(-2, 0, 3))), 5, 10))
  })
  expect_equal(weights(fits[[1]]), weights(fits[[2]]), tolerance = 1e-4)
  for (fit in fits) expect_identical(ais_diagnostics(fit)$evals, 150)
})
