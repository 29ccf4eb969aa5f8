log_dirichlet <- function(w, alpha) {
  c(log(w) %*% (alpha - 1)) + lgamma(sum(alpha)) - sum(lgamma(alpha))
}

test_that("a Dirichlet density integrates to 1 over a simplex", {
  withr::local_seed(1)
  for (alpha in list(c(1, 1), c(0.5, 0.5, 3), c(200, 1, 30, 2, 7))) {
    fit <- ais(
      log_dirichlet, list(w = rep(1, length(alpha))),
      alpha = alpha, simplex = "w", vectorized = TRUE, ess = 4000
    )
    expect_right(fit, 0, alpha / sum(alpha))
    draws <- as.data.frame(fit)
    w <- as.matrix(draws[paste0("w", seq_along(alpha))])
    expect_equal(rowSums(w), rep(1, nrow(w)), tolerance = 1e-12)
    expect_equal(draws$.log_target, log_dirichlet(w, alpha))
  }
})

test_that("ordered parameters give the order statistics, and 1 / k! of the mass", {
  withr::local_seed(2)
  run <- function(f, init, ...) {
    ais(function(x) rowSums(f(x, log = TRUE)), init, ordered = 1:3, ..., vectorized = TRUE)
  }
  expect_right(run(dnorm, c(0, 0, 0)), -log(6), c(-1, 0, 1) * 1.5 / sqrt(pi))
  expect_right(run(dexp, 1:3, lower = c(x1 = 0)), -log(6), cumsum(1 / 3:1))
  mirrored <- function(x, log) dexp(-x, log = log)
  expect_right(run(mirrored, -3:-1, upper = 0), -log(6), -rev(cumsum(1 / 3:1)))
  expect_right(run(dunif, c(0, 0.05, 1), lower = 0, upper = 1), -log(6), 1:3 / 4)
  # The largest of three uniforms is above a half with probability 7 / 8.
  expect_right(run(dunif, c(0.1, 0.2, 0.7), lower = c(0, 0, 0.5), upper = 1), log(7 / 8 / 6))
})

mixed_names <- c("w3", "hi", "s", "w1", "lo", "v[1]", "w2", "v[2]", "mid")

mixed_target <- function(...) {
  ais_target(
    function(p) {
      log_dirichlet(p[c("w1", "w2", "w3")], c(2, 3, 5)) + dbeta(p["v[1]"], 4, 1, log = TRUE) +
        dgamma(p["s"], 3, log = TRUE) + sum(dexp(p[c("lo", "mid", "hi")], log = TRUE)) + log(6)
    },
    names = mixed_names, lower = c(s = 0, lo = 0), simplex = list(c("w1", "w2", "w3"), "v"),
    ordered = c("lo", "mid", "hi"), ...
  )
}

test_that("groups may be interleaved, and their fits work like any other", {
  withr::local_seed(3)
  fit <- ais(mixed_target(), c(1, 3, 1, 1, 1, 1, 1, 1, 2), ess = 1000)
  means <- c(0.5, 11 / 6, 3, 0.2, 1 / 3, 0.8, 0.3, 0.2, 5 / 6)
  expect_right(fit, 0, means)
  expect_named(coef(fit), mixed_names)
  expect_named(ais_diagnostics(fit)$modes, c(".share", mixed_names))
  longer <- ais_continue(unserialize(serialize(fit, NULL)))
  expect_right(longer, 0, means)
  expect_right(ais_combine(fit, ais(fit$target, as.data.frame(fit), ess = 500)), 0, means)
  withr::local_pdf(NULL)
  expect_silent(plot(fit, c("w3", "v[2]", "mid")))
})

test_that("the maps invert each other, and Jacobians and gradients match finite differences", {
  withr::local_seed(4)
  slope <- rnorm(9)
  for (bounds in list(list(), list(upper = 4), list(lower = c(mid = 0.3), upper = c(mid = 2)))) {
    target <- do.call(ais_target, c(bounds, list(
      function(p) sum(slope * p), gradient = function(p) slope, names = mixed_names,
      simplex = list(c("w1", "w2", "w3"), "v"), ordered = c("lo", "mid", "hi")
    )))
    target <- resolve_target(target, matrix(0, 0, 9, dimnames = list(NULL, mixed_names)))
    run <- new_run("ais", target, ais_control(), list(), unconstrained = TRUE)
    set_derivatives(run$evaluator, run$target)
    free <- matrix(rnorm(35), 5)
    mapped <- constrain(free, target$box)
    expect_equal(unconstrain(mapped$x, target$box), free)
    for (i in 1:5) {
      moved <- function(step) t(free[i, ] + diag(step, 7))
      change <- constrain(moved(1e-6), target$box)$x - constrain(moved(-1e-6), target$box)$x
      jacobian <- determinant(change[, -c(4, 6)] / 2e-6)$modulus
      expect_equal(mapped$log_jacobian[i], c(jacobian), tolerance = 1e-6)
      rise <- evaluate(run$evaluator, moved(1e-6)) - evaluate(run$evaluator, moved(-1e-6))
      expect_equal(free_gradients(run$evaluator, free)[, i], rise / 2e-6, tolerance = 1e-6)
    }
  }
})

test_that("several modes on a simplex are found from a prior", {
  withr::local_seed(5)
  flat <- ais_distribution(
    function(n) proportions(matrix(rexp(3 * n), n), 1), function(x) rep(log(2), nrow(x))
  )
  two <- function(w) {
    log(0.3 * exp(log_dirichlet(w, c(60, 5, 5))) + 0.7 * exp(log_dirichlet(w, c(5, 5, 60))))
  }
  fit <- ais(ais_posterior(two, flat, vectorized = TRUE), simplex = 1:3)
  expect_right(fit, log(2), c(21.5, 5, 43.5) / 70)
  expect_equal(ais_diagnostics(fit)$modes$.share, c(0.7, 0.3), tolerance = 0.01)
  independent <- ais_prior(a ~ unif(0, 1), b ~ unif(0, 1), c ~ unif(0, 1))
  expect_right(ais(two, independent, simplex = 1:3, vectorized = TRUE), 0)
})

test_that("the density is zero off the constraints", {
  target <- ais_target(function(p) 0, dim = 4, simplex = 1:2, ordered = 3:4)
  x <- rbind(c(0.3, 0.7, 1, 2), c(0.3, 0.6, 1, 2), c(0.3, 0.7, 2, 2), c(-1, 2, 1, 2))
  expect_identical(ais_log_density(target, x), c(0, -Inf, -Inf, -Inf))
})

test_that("constraints that cannot hold are refused", {
  run <- function(..., init = c(a = 0.2, b = 0.3, c = 0.5)) ais(function(p) 0, init, ...)
  expect_refused(run(simplex = TRUE), "names or positions")
  expect_refused(run(simplex = "a"), "two or more")
  expect_refused(run(ordered = c("a", "z")), "parameters are `a`, `b`, `c`")
  expect_refused(run(ordered = c(1, 2.5)), "two or more")
  expect_refused(run(simplex = 1:2, ordered = 2:3), "`b` again")
  expect_refused(run(simplex = 1:3, lower = c(a = 0.1)), "tighter")
  expect_refused(run(ordered = 1:3, lower = c(a = 2), upper = c(c = 1)), "below `upper`")
  expect_refused(run(ordered = 3:1), "increase along `ordered`")
  expect_refused(run(simplex = 1:2, init = c(-1, 2)), "`x1` is -1")
  expect_refused(ais_is(mixed_target(), ais_mixture(numeric(9)), 10), "Use `ais\\(\\)`")
})
