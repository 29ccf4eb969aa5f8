slope_density <- function(prior, x = c(1, 2, 4)) {
  ais_log_density(as_ais_target(lm(dist ~ speed, cars), prior)$prior, x)
}

test_that("a model's parameter hides a variable, even if the prior gives it no formula", {
  speed <- 100
  prior <- ais_prior(. ~ norm(0, 5), sigma ~ exp(exp(-speed)))
  speed <- 0
  wanted <- sum(dnorm(1:2, 0, 5, log = TRUE)) + dexp(4, exp(-2), log = TRUE)
  expect_message(expect_equal(slope_density(prior), wanted), "`speed` means the parameter")
})

test_that("a column of data keeps its meaning", {
  speed <- cars$speed
  prior <- ais_prior(. ~ norm(0, 5), sigma ~ exp(1 / sd(speed)))
  wanted <- sum(dnorm(1:2, 0, 5, log = TRUE)) + dexp(4, 1 / sd(speed), log = TRUE)
  expect_equal(expect_silent(slope_density(prior)), wanted)
})

test_that("a new prior may depend on a parameter that it leaves as it was", {
  withr::local_seed(1)
  model <- lm(len ~ x, transform(ToothGrowth, x = (supp == "OJ") - 0.5))
  with_width <- function(r) {
    ais(model, ais_prior(. ~ norm(0, 50), sigma ~ exp(0.1), x ~ cauchy(0, r * sigma)), ess = 4000)
  }
  wide <- with_width(1.5)
  direct <- ais_evidence(with_width(0.5))
  priors <- list()
  for (r in c(0.5, 3)) priors <- c(priors, list(ais_prior(x ~ cauchy(0, r * sigma))))
  sigma <- 1
  for (prior in list(priors[[1]], ais_prior(x ~ cauchy(0, 0.5 * sigma)))) {
    found <- ais_evidence(suppressMessages(ais_reweight(wide, prior = prior)))
    expect_within_se(found$log_z - direct$log_z, sqrt(found$se^2 + direct$se^2), 16)
  }
})

test_that("a name that is neither a variable nor a parameter is refused when the prior is used", {
  prior <- ais_prior(. ~ norm(0, no_such_name), sigma ~ exp(1))
  expect_output(print(prior), "needs a model that has `no_such_name`")
  expect_refused(slope_density(prior), "no_such_name")
  expect_refused(ais_draw(prior, 1), "no_such_name")
  expect_refused(ais_log_density(prior, c(1, 1)), "no_such_name")
  expect_refused(ais_posterior(identity, prior), "no_such_name")
})

test_that("a target does not keep the variables that its prior was written with", {
  data <- runif(500)
  size <- function(prior) length(serialize(ais_posterior(sum, prior)$prior, NULL))
  expect_lt(size(ais_prior(a ~ norm(0, sd(data)))) - size(ais_prior(a ~ norm(0, 1))), 1000)
})
