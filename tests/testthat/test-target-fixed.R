# y = 1 has mean a + 2 b and variance 1.
log_likelihood <- function(p, y) dnorm(y, p[[2]] + 2 * p[[1]], log = TRUE)
null_prior <- ais_prior(b ~ -1 / 2, a ~ norm(0, 1))

test_that("a fixed parameter is drawn and evaluated at its value", {
  expect_identical(ais_draw(null_prior, 2)[, 1], c(-0.5, -0.5))
  expect_equal(ais_log_density(null_prior, cbind(a = 1, b = c(-0.5, 0))), log(c(dnorm(1), 0)))
  expect_equal(ais_log_density(null_prior, c(a = 1)), dnorm(1, log = TRUE))
  expect_output(print(null_prior), "b ~ -0.5")
  prior <- ais_prior(s[1:2] ~ c(2, 3), x[1:2] ~ norm(0, s), correlation = 0.6)
  expect_equal(ais_log_density(prior, c(2, 3)), log(dnorm(1) * dnorm(1, 0.6, 0.8) / 6))
  expect_refused(ais_prior(a ~ norm(), b ~ 2 * a), "ais_derive")
  expect_refused(ais_prior(a ~ norm(), b ~ -1, lower = 0), "`b` is fixed at -1, outside")
  expect_refused(ais_prior(b ~ NA), "number")
})

test_that("the user's functions get a fixed parameter in its place", {
  set.seed(1)
  target <- ais_posterior(log_likelihood, null_prior, y = 1)
  fit <- ais(target, c(a = 0, b = -0.5), ess = 2000)
  expect_right(fit, dnorm(1, -1, sqrt(2), log = TRUE), 1)
  expect_output(print(fit), "Held fixed: b = -0.5")
  expect_equal(ais_expect(fit, \(p) p[[1]] + p[["a"]])$estimate, coef(fit)[["a"]] - 0.5)
  expect_equal(coef(ais_derive(fit, \(p) p[["a"]] * p[["b"]]))[["f"]], -coef(fit)[["a"]] / 2)
  expect_true(all(predict(fit, \(p) p[["b"]], n = 3) == -0.5))
  expect_right(ais_is(target, null_prior, 20000), dnorm(1, -1, sqrt(2), log = TRUE))

  expect_right(ais_reweight(fit, y = 0.8), dnorm(0.8, -1, sqrt(2), log = TRUE))
  narrow <- ais_reweight(fit, prior = ais_prior(a ~ norm(0, 0.75), b ~ -0.5))
  expect_right(narrow, dnorm(1, -1, 1.25, log = TRUE))
  expect_right(ais_reweight(fit, \(p) p[["b"]] + dnorm(p[["a"]], 1, 0.6, log = TRUE)), -0.5)
  for (other in list(b ~ 0, b ~ norm(), a ~ 1)) {
    expect_refused(ais_reweight(fit, prior = ais_prior(other)), "not fix, free or move")
  }
})

test_that("a gradient attached to the likelihood loses the fixed parameters", {
  slopes_at <- function(point, gradient) {
    f <- function(p) structure(0, gradient = gradient)
    target <- ais_posterior(f, null_prior)
    attr(do.call(target$log_density, c(list(point), target$args)), "gradient")
  }
  expect_identical(slopes_at(c(a = 1), c(5, 7)), 7)
  expect_identical(slopes_at(c(a = 1), c(a = 5, b = 7)), 5)
  expect_identical(slopes_at(cbind(a = 1:2), cbind(c(5, 6), c(7, 8))), cbind(c(7, 8)))
  expect_null(slopes_at(c(a = 1), 1:3))
})

test_that("a point null has the evidence of the smaller model", {
  set.seed(1)
  model <- glm(am ~ scale(wt) + scale(hp), binomial, mtcars)
  null <- ais(model, ais_prior(. ~ norm(0, 2), scale(hp) ~ 0), ess = 2000)
  grid <- expand.grid(a = seq(-6, 4, 0.1), b = seq(-10, 2, 0.1))
  chance <- plogis(tcrossprod(cbind(1, scale(mtcars$wt)), as.matrix(grid)))
  height <- apply(dbinom(mtcars$am, 1, chance), 2, prod) * dnorm(grid$a, 0, 2) * dnorm(grid$b, 0, 2)
  expect_right(null, log(sum(height) / 100))
  expect_refused(ais(glm(mpg ~ wt, data = mtcars), ais_prior(. ~ norm(), sigma ~ 0)), "positive")

  fair <- ais(ais_posterior(\(p) dbinom(7, 10, p, log = TRUE), ais_prior(p ~ 0.5)), ess = 500)
  expect_right(fair, log(120 / 1024))
  expect_output(print(fair), "evaluations\nHeld fixed: p = 0.5\nLog evidence")
})

test_that("a rare event may have fixed inputs", {
  set.seed(1)
  inputs <- ais_prior(strength ~ 5, load ~ norm())
  found <- ais_rare(\(x) x[, 2] - x[, "strength"], inputs, vectorized = TRUE, max_evals = 5000)
  expect_within_se(found$estimate - pnorm(-5), found$se, 16)
  expect_refused(ais_rare(sum, ais_prior(a ~ 1)), "not fixed")
})

test_that("what cannot hold a parameter fixed says so", {
  expect_refused(ais(\(p) 0, null_prior), "not hold `b` fixed")
  expect_refused(ais_is(\(p) 0, null_prior, 10), "not hold `b` fixed")
  expect_refused(ais_smc(\(p) 0, null_prior), "not hold `b` fixed")
  expect_refused(ais_compile("return 0;", prior = null_prior), "no parameter fixed")
  env <- list2env(list(DLL = "none", par = c(a = 0, b = 0), parameters = list(a = 0, b = 0)))
  tmb <- list(par = env$par, fn = \(x) sum(x^2), gr = \(x) 2 * x, env = env)
  expect_refused(as_ais_target(tmb, null_prior), "`map`")
})

test_that("workers get the fixed values, and the variables that the function uses", {
  control <- local_two_workers()
  set.seed(1)
  fit <- ais(ais_posterior(log_likelihood, null_prior, y = 1), ess = 500, control = control)
  expect_right(fit, dnorm(1, -1, sqrt(2), log = TRUE))
})
