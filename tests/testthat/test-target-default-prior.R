test_that("the default priors are those that are printed, and the evidence has a caveat", {
  set.seed(1)
  fit <- ais(lm(dist ~ speed, cars), ess = 2000)
  expect_output(print(fit), paste(
    "Default priors:", "(Intercept) ~ norm(43, 64) with the predictors centred",
    "speed ~ norm(0, 12)", "sigma ~ exp(0.039)",
    sep = "\n  "
  ), fixed = TRUE)
  expect_warning(ais_evidence(fit), "default priors", class = "adaptis_warning_evidence")
  joint <- Vectorize(function(sigma, slope_sd = 12) {
    root <- chol(64^2 + slope_sd^2 * tcrossprod(cars$speed - 15.4) + diag(sigma^2, 50))
    z <- backsolve(root, cars$dist - 43, transpose = TRUE)
    exp(220 + sum(dnorm(z, log = TRUE) - log(diag(root)))) * dexp(sigma, 0.039)
  })
  log_z <- function(...) log(integrate(joint, 5, 60, ..., rel.tol = 1e-8, abs.tol = 0)$value) - 220
  null <- ais(lm(dist ~ speed, cars), ais_prior(speed ~ 0), ess = 2000)
  own_slope <- ais_reweight(fit, prior = ais_prior(speed ~ norm(0, 3)))
  suppressWarnings(classes = "adaptis_warning_evidence", {
    expect_right(fit, log_z())
    expect_right(null, log_z(slope_sd = 0))
    expect_right(own_slope, log_z(slope_sd = 3))
  })
  own <- ais_reweight(fit, prior = ais_prior(. ~ norm(0, 50), sigma ~ exp(0.05)))
  expect_silent(ais_evidence(own))
})

test_that("they are weak whatever the units and the link", {
  set.seed(1)
  data <- data.frame(year = 2000 + 1:40 / 4, exposure = 1e6 * runif(40, 1, 2), g = gl(2, 20))
  data$count <- rpois(40, data$exposure * exp(-4 + (data$year - 2000) / 10))
  data$size <- 1e-5 * data$count * rgamma(40, 400, 400)
  models <- list(
    lm(I(1e9 + count) ~ year, data), lm(I(1e3 + size) ~ 0 + g, data),
    lm(size ~ year + offset(year^2), data, weights = exposure),
    glm(count ~ year + offset(log(exposure)), poisson, data),
    glm(count ~ year, poisson("identity"), data), glm(count ~ year, poisson(power(1 / 3)), data),
    glm(size ~ year, Gamma, data), glm(size ~ year, inverse.gaussian("log"), data),
    glm(cbind(count, round(exposure)) ~ year, binomial("probit"), data)
  )
  for (model in models) {
    target <- as_ais_target(model)
    draws <- ais_draw(target$prior, 1000)
    below <- rowMeans(t(draws) < c(target$init))
    # An sd may be far below the responses', where its prior is flat.
    expect_true(all(below < 0.99 & (below > 0.01 | target$names == "sigma")))
    expect_true(all(apply(draws[, 1:2], 2, sd) > 2 * sqrt(diag(vcov(model)))))
  }
})

test_that("constant responses and separated data have default priors", {
  set.seed(1)
  x <- c(-2, -1, 1, 3)
  models <- suppressWarnings(list(glm(x > 0 ~ x, binomial), glm(0 * x ~ x, poisson)))
  for (model in models) expect_true(ais_diagnostics(ais(model, ess = 500))$reliable)
})
