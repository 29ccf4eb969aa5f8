skip_on_cran() # too slow for its time limit

expect_density <- function(target, x, formula, tolerance = 1e-10) {
  expect_equal(ais_log_density(target, x), unname(apply(x, 1, formula)), tolerance = tolerance)
}

# Plain importance sampling owes nothing to the quadrature.
expect_truth <- function(target, proposal, draws = 1e5) {
  fit <- ais_is(target, proposal, draws)
  expect_right(fit, target$truth$log_z, target$truth$mean)
}

test_that("the examples without data have the papers' densities and true values", {
  set.seed(1)
  five <- ais_example("five_modes")
  expect_equal(five$truth, list(log_z = 0, mean = c(x1 = 1.6, x2 = 1.4)))
  expect_equal(ais_log_density(five, c(-9, 7)), -log(5 * 2 * pi * sqrt(1.5)))
  expect_truth(five, ais_mixture(c(0, 0), 12))
  ten <- ais_example("three_modes")
  expect_equal(unname(ten$truth$mean), c(2:6, 6:2) / 3)
  expect_density(ais_example("three_modes", dim = 30), matrix(rnorm(90, 4), 3), function(x) {
    log(mean(vapply(c(-5, 3, 6), function(m) prod(dnorm(x, m, sqrt(3))), 0)))
  })
  bimodal <- ais_example("bimodal")
  expect_equal(exp(bimodal$truth$log_z), 3.5390175e26, tolerance = 1e-7)
  expect_truth(bimodal, ais_mixture(rbind(c(3.3, 3.3), -3.3), sd = 1.5))
  expect_equal(ais_log_density(bimodal, c(1e200, -1e200)), -Inf)
})

test_that("the logistic model has its density and truth", {
  set.seed(2)
  target <- ais_example("logistic")
  expect_density(target, matrix(rnorm(120), 40), function(b) {
    sum(dbinom(target$data$y, 1, plogis(target$data$x %*% b), log = TRUE), dnorm(b, 0, 10, TRUE))
  })
  expect_truth(target, ais_mixture(target$truth$mean, c(0.6, 1.5, 0.6), df = 4), 3e4)
  expect_equal(ais_example("logistic", target$data)$truth$mean, target$truth$mean)
})

test_that("the sensor networks have their densities and truths", {
  set.seed(3)
  ranges <- function(x, east, north) sqrt((x[1] - east)^2 + (x[2] - north)^2)
  three <- ais_example("sensors_three")
  expect_density(three, matrix(runif(20, 1, 9), 5), function(x) {
    level <- x[3] * log(ranges(x, c(-10, 8, -20), c(2, 8, -18)) / 0.3)
    sum(dnorm(t(three$data), level, x[4], log = TRUE), dnorm(x, 0, 5, log = TRUE), log(2))
  })
  # Wide enough for the mirror image of the source, which can hold some of the mass.
  expect_truth(three, ais_mixture(three$truth$mean, c(3, 5, 0.4, 0.8), df = 4), 1e6)

  six <- ais_example("sensors_six")
  expect_density(six, matrix(runif(40, 1, 9), 5), function(x) {
    level <- 20 * log(ranges(x, c(3, 8, -4, -8, 10, 0), c(-8, 10, -6, 1, 0, 10)))
    sum(dnorm(t(six$data), level, x[3:8], log = TRUE)) - log(60^2 * 19.99^6)
  })
  centre <- unname(six$truth$mean)
  expect_truth(six, ais_mixture(centre, c(0.04, 0.025, centre[3:8] / 6), df = 5))
})

test_that("the Gaussian process's table agrees with the exact density", {
  set.seed(4)
  fast <- ais_example("gaussian_process", interpolate = TRUE)
  exact <- ais_example("gaussian_process", fast$data)
  x <- cbind(exp(runif(150, log(0.01), log(20))), c(runif(100, 6, 20), exp(runif(50, -4.6, 2))))
  expect_density(exact, x[1:3, ], function(x) {
    cov <- exp(-as.matrix(dist(fast$data$z))^2 / (2 * x[1]^2)) + diag(x[2]^2, 200)
    plain_log_density(rbind(fast$data$y), matrix(0, 1, 200), list(cov)) - 2 * log(19.99)
  })
  truth <- ais_log_density(exact, x)
  error <- abs(ais_log_density(fast, x) - truth)
  expect_lt(max(error[truth > max(truth) - 50]), 1e-5)
  expect_lt(max(error / abs(truth)), 0.01)
  expect_truth(fast, ais_mixture(c(10, 10), c(7, 0.8), df = 5), 3e4)
})

test_that("a compiled target survives saving, in another process", {
  skip_if_not_installed("callr")
  set.seed(5)
  fit <- ais_pmc(ais_example("five_modes"), ais_mixture(matrix(runif(40, -15, 15), 20), 5), 10, 50)
  continue <- function(fit) {
    set.seed(1)
    adaptis::ais_continue(fit)$draws
  }
  environment(continue) <- baseenv()
  expect_identical(callr::r(continue, list(fit)), continue(fit))
})

test_that("bad names and data are refused", {
  expect_refused(ais_example("six_modes"), "five_modes")
  expect_refused(ais_example("five_modes", dim = 3), "no arguments")
  expect_refused(ais_example("three_modes", dim = 3), "10 or 30")
  expect_refused(ais_example("sensors_six", matrix(1:15, 5)), "6 columns")
  expect_refused(ais_example("logistic", list(x = diag(3), y = 1:3)), "`data`")
  expect_refused(ais_example("gaussian_process", list(z = 1:3, y = 1:2)), "`data`")
})

test_that("the logistic truth is right or missing when the data are separable", {
  set.seed(1)
  slopes <- matrix(rnorm(40), 20)
  y <- as.numeric(slopes[, 1] > 0)
  prior <- matrix(rnorm(6e4, 0, 10), 3)
  for (scale in c(1, 30, 1e3, 1e8)) {
    x <- cbind(1, scale * slopes)
    likelihood <- exp(colSums(plogis((2 * y - 1) * (x %*% prior), log.p = TRUE)))
    z <- exp(suppressWarnings(ais_example("logistic", list(x = x, y = y)))$truth$log_z)
    expect_true(is.na(z) || abs(z - mean(likelihood)) < 5 * sd(likelihood) / sqrt(2e4))
  }
})
