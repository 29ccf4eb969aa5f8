test_that("the built-in families have their densities, and draws that follow them", {
  set.seed(1)
  cases <- list(
    list(x ~ student_t(3, 1, 2.5), \(x) 2 / (pi * sqrt(3) * 2.5) / (1 + ((x - 1) / 2.5)^2 / 3)^2),
    list(x ~ inv_gamma(3, 2), \(x) 4 * x^-4 * exp(-2 / x)),
    list(x ~ log_uniform(0.1, 30), \(x) 1 / (x * log(300))),
    list(x ~ laplace(1, 2), \(x) exp(-abs(x - 1) / 2) / 4),
    list(x ~ normal(mu = 1, sigma = 2), \(x) dnorm(x, 1, 2)),
    list(x ~ exponential(3), \(x) 3 * exp(-3 * x)),
    list(x ~ uniform(0, 9), \(x) 0 * x + 1 / 9),
    list(x ~ lognormal(1, 2), \(x) dlnorm(x, 1, 2))
  )
  for (case in cases) {
    at <- c(0.6, 1.5, 7)
    expect_equal(ais_log_density(ais_prior(case[[1]]), at), log(case[[2]](at)))
    for (limits in list(c(0.5, 2), c(6, 8))) {
      prior <- ais_prior(case[[1]], lower = limits[1], upper = limits[2])
      mass <- function(x) vapply(x, \(x) integrate(case[[2]], limits[1], x)$value, 0)
      middle <- mean(limits)
      expected <- log(case[[2]](middle) / mass(limits[2]))
      expect_equal(ais_log_density(prior, middle), expected, tolerance = 1e-4)
      expect_distributed(mass(ais_draw(prior, 300)) / mass(limits[2]), punif)
    }
  }
})

test_that("they keep their support and their far tails", {
  prior <- ais_prior(a ~ log_uniform(0.1, 30), b ~ inv_gamma(0.001, 0.001), c ~ laplace())
  expect_identical(prior$lower, c(0.1, 0, -Inf))
  expect_identical(prior$upper, c(30, Inf, Inf))
  expect_equal(ais_log_density(ais_prior(x ~ laplace(), lower = 1000), 1002), -2)
  expect_identical(ais_log_density(ais_prior(x ~ inv_gamma(2, 1)), 0), -Inf)
  invalid <- c(x ~ log_uniform(0, 1), x ~ laplace(0, -1), x ~ inv_gamma(0), x ~ student_t(3, 0, 0))
  for (formula in invalid) expect_refused(ais_prior(formula), "not valid")
})

test_that("the user's own functions come before them", {
  for (name in c("normal", "laplace", "student_t")) {
    own <- list2env(setNames(list(dlogis, plogis, qlogis), paste0(c("d", "p", "q"), name)))
    prior <- ais_prior(as.formula(sprintf("x ~ %s(0, 1)", name), own))
    expect_equal(ais_log_density(prior, 0), log(0.25))
  }
})
