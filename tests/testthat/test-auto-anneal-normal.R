fit_to <- function(x, gradient, height = NULL) {
  .Call(C_fit_normal, diagonal_normal(x[1, ], rep(1, ncol(x))), x, gradient, height)
}

test_that("gradients give a normal target's covariance from draws that are not its own", {
  withr::local_seed(1)
  dim <- 80
  precision <- crossprod(matrix(rnorm(dim^2), dim)) + diag(10^runif(dim, -1, 2))
  x <- matrix(rnorm(400 * dim, 0, 0.01), ncol = dim)
  normal <- fit_to(x, -x %*% precision)
  factor <- t(unwhiten(normal, diag(dim))) - normal$centre
  stretches <- eigen(crossprod(factor, precision %*% factor))$values
  expect_lt(max(abs(log(stretches))), 0.075)
})

test_that("the rank is that of the structure, not of the noise", {
  withr::local_seed(2)
  dim <- 200
  y <- matrix(log(rgamma(1500 * dim, 5)), ncol = dim)
  along <- rep(1, dim) / sqrt(dim)
  stretch <- function(x, factor) x + (factor - 1) * tcrossprod(x %*% along, along)
  normal <- fit_to(stretch(y, 20), stretch(5 - exp(y), 1 / 20))
  expect_lt(length(normal$stretch), 8)
  expect_equal(max(normal$stretch), 20, tolerance = 0.1)
})

test_that("a pivot map fits a funnel, and the chains' force is the gradient through it", {
  withr::local_seed(3)
  dim <- 20
  funnel <- function(x) {
    squares <- rowSums(x[, -1, drop = FALSE]^2) * exp(-2 * x[, 1])
    with_gradient(
      -(x[, 1]^2 + squares + dim * log(2 * pi)) / 2 - (dim - 1) * x[, 1],
      cbind(squares - x[, 1] - dim + 1, -x[, -1, drop = FALSE] * exp(-2 * x[, 1]))
    )
  }
  x <- matrix(rnorm(2000 * dim), ncol = dim)
  x[, -1] <- x[, -1] * exp(x[, 1])
  value <- funnel(x)
  normal <- fit_to(x, attr(value, "gradient"), c(value))
  expect_equal(normal$map$pivots[1], 1)
  expect_lt(median(abs(value - log_approximation(normal, x))), 0.1)
  expect_equal(unwhiten(normal, whiten(normal, x)), x)

  # A poorer map has every term at work, out to where they level off.
  normal$map$shift <- normal$map$shift + 0.1 * (normal$map$shift != 0)
  normal$map$log_scale <- normal$map$log_scale + 0.03 * (normal$map$log_scale != 0)
  target <- resolve_target(large_target(funnel, dim), x)
  run <- new_run("ais", target, ais_control(), list(attached = TRUE), unconstrained = TRUE)
  set_derivatives(run$evaluator, run$target, run$state$attached)
  z <- cbind(c(-4.5, 0.5, 4), matrix(rnorm(3 * (dim - 1)), 3))
  pass <- new_pass(run, new_chains(z), list(normal), 1, 1e-3, keep = TRUE, gradients = TRUE)
  made <- move_chains(run$evaluator, pass$chains, c(pass$settings, pass$by_step, first = 0))
  expect_equal(made$gradient, attr(funnel(made$x), "gradient"))
  gap <- function(z) c(funnel(unwhiten(normal, z))) - log_approximation(normal, unwhiten(normal, z))
  for (i in 1:3) {
    moved <- function(step) t(made$chains$z[, i] + diag(step, dim))
    slope <- (gap(moved(1e-5)) - gap(moved(-1e-5))) / 2e-5
    expect_equal(made$chains$force[, i], slope, tolerance = 1e-5)
  }
})

test_that("moves keep the tempered density, with a gradient and without", {
  withr::local_seed(4)
  # Half way from N(0, 1) to N(2, 1 / 3) is N(1.5, 1 / 2).
  narrow <- function(x) with_gradient(-1.5 * rowSums((x - 2)^2), -3 * (x - 2))
  target <- resolve_target(large_target(narrow, 2), matrix(0, 0, 2))
  for (attached in c(TRUE, FALSE)) {
    run <- new_run("ais", target, ais_control(), list(attached = attached), unconstrained = TRUE)
    set_derivatives(run$evaluator, run$target, run$state$attached)
    chains <- new_chains(matrix(rnorm(8000, 1.5, sqrt(0.5)), ncol = 2), temperature = 0.5)
    leaps <- leaps_for(run, 1, 3, 10)
    pass <- new_pass(run, chains, list(diagonal_normal(c(0, 0), c(1, 1))), leaps, 0.9, 0.5)
    made <- move_chains(run$evaluator, chains, c(pass$settings, pass$by_step, first = 0))
    expect_lt(cor(c(chains$z), c(made$chains$z)), 0.7)
    expect_distributed(c(made$chains$z), pnorm, 1.5, sqrt(0.5))
  }
})

test_that("autocorrelation times are those of an autoregression", {
  withr::local_seed(5)
  series <- cbind(c(replicate(20, arima.sim(list(ar = 0.6), 2000))), rep(1:20, each = 2000))
  found <- mixing_of(series, 20)
  expect_equal(found$time[1], 1.6 / 0.4, tolerance = 0.25)
  expect_equal(found$between, c(0, 1), tolerance = 0.01)
})
