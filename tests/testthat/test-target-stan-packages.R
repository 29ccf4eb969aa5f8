# A short chain, whose own warnings are beside the point.
rstanarm_fit <- function(name, ...) {
  models_folder("rstanarm")
  suppressMessages(withr::local_package("rstanarm"))
  suppressWarnings(do.call(name, list(..., chains = 1, iter = 300, refresh = 0)))
}

# Eight groups of three, with a centred predictor.
grouped <- data.frame(x = rep(-1:1, 8), g = gl(8, 3))
grouped$y <- 1 + grouped$x / 2 + sin(as.integer(grouped$g) * 2) + cos(1:24 * 7) / 2

# Its log likelihood, with normal priors of sd 2 on the coefficients.
grouped_marginal <- Vectorize(function(sigma, sd = 0) {
  same <- outer(grouped$g, grouped$g, `==`)
  root <- chol(4 + 4 * tcrossprod(grouped$x) + sd^2 * same + diag(sigma^2, 24))
  sum(dnorm(backsolve(root, grouped$y, transpose = TRUE), log = TRUE) - log(diag(root)))
})

test_that("a stanreg has its evidence, under its own names, and can be continued", {
  models_folder("rstanarm")
  set.seed(1)
  normal <- rstanarm::normal(0, 2)
  model <- rstanarm_fit(
    "stan_glm", y ~ I(x + 5), data = grouped,
    prior = normal, prior_intercept = normal, prior_aux = rstanarm::exponential(1)
  )
  fit <- ais(model, ess = 1000)
  joint <- \(sigma) exp(grouped_marginal(sigma) - sigma + 35)
  log_z <- log(integrate(joint, 0.2, 4, rel.tol = 1e-8)$value) - 35
  expect_silent(expect_right(fit, log_z))
  expect_named(coef(fit), colnames(as.matrix(model)))
  expect_equal(coef(fit)[1:2], coef(lm(y ~ I(x + 5), grouped)), tolerance = 0.1)
  more <- ais_continue(fit)
  expect_right(more, log_z)
  expect_named(coef(more), names(coef(fit)))
  expect_named(coef(ais_reweight(fit, smooth = "pareto")), names(coef(fit)))
  expect_refused(ais_reweight(fit, \(p) 0), "rstanarm or brms")
  expect_refused(ais(model, control = ais_control(keep = 10)), "keep all")
  expect_refused(ais(unserialize(serialize(model, NULL))), "lost its data", "model")

  saved <- unserialize(serialize(fit, NULL))
  expect_equal(unname(fitted(saved)), c(cbind(1, grouped$x + 5) %*% coef(fit)[1:2]))
  draws <- withr::with_seed(2, ais_resample(fit, 3))
  found <- withr::with_seed(2, predict(saved, data.frame(x = 1), n = 3))
  expect_equal(c(found), c(draws %*% c(1, 6, 0)))
  expect_identical(dim(simulate(saved, 2)), c(24L, 2L))
  expect_identical(dim(suppressWarnings(loo::loo(saved))$pointwise)[1], 24L)
  expect_s3_class(bayesplot::pp_check(saved), "ggplot")
})

test_that("rstanarm keeps the constants of each family", {
  models_folder("rstanarm")
  set.seed(1)
  data <- transform(mtcars, w = wt - mean(wt))
  normal <- rstanarm::normal(0, 2)
  cases <- list(
    list(cbind(carb, gear) ~ w, binomial()), list(cbind(carb, gear) ~ w, binomial("cloglog")),
    list(am ~ w, binomial()), list(carb ~ w, poisson())
  )
  for (case in cases) {
    model <- rstanarm_fit(
      "stan_glm", case[[1]], case[[2]], data,
      prior = normal, prior_intercept = normal
    )
    own <- ais(glm(case[[1]], case[[2]], data), ais_prior(. ~ norm(0, 2)), ess = 20000)
    fit <- ais(model, ess = 500)
    expect_right(fit, ais_evidence(own)$log_z)
    expect_silent(ais_compare(fit, own))
  }
})

test_that("what rstanarm computes after sampling is computed too", {
  set.seed(1)
  rotated <- rstanarm_fit("stan_glm", mpg ~ wt + hp, data = mtcars, QR = TRUE, prior = NULL)
  fit <- ais(rotated, ess = 1000)
  expect_equal(coef(fit)[2:3], coef(lm(mpg ~ wt + hp, mtcars))[2:3], tolerance = 0.02)
  expect_warning(ais_evidence(fit), "`wt`, `hp` is flat", class = "adaptis_warning_evidence")

  # Under the prior alone, a variance and its effects' squares have the same mean.
  slopes <- rstanarm_fit(
    "stan_glmer", carb ~ (wt | am), mtcars, poisson(),
    prior_PD = TRUE, prior_covariance = rstanarm::decov(3, 5, 20, 0.05)
  )
  fit <- ais(slopes, ess = 1000)
  expect_right(fit, 0)
  shown <- colnames(as.matrix(slopes))
  expect_identical(names(coef(fit))[seq_along(shown)], shown)
  gaps <- ais_expect(fit, function(p) {
    effects <- p[c("b[(Intercept) am:0]", "b[wt am:0]")]
    tcrossprod(effects)[-3] - p[startsWith(names(p), "Sigma")]
  })
  expect_within_se(gaps$estimate, gaps$se, 16)
  new <- data.frame(wt = 0, am = c(0, 7))
  expect_true(all(apply(predict(fit, new, re.form = NA), 1, diff) == 0))
  expect_true(all(apply(predict(fit, new), 1, diff) != 0))
  expect_refused(ais(structure(list(stan_function = "stan_lm"), class = "stanreg")), "stan_lm")
})

test_that("brms's flat priors are found, wherever they are inherited from", {
  models_folder("brms")
  formula <- brms::bf(y ~ x + I(x^2) + (x | g), sigma ~ x)
  flat <- function(...) flat_brms_priors(brms::validate_prior(c(...), formula, grouped))
  one <- brms::set_prior("normal(0, 1)", coef = "x")
  expect_setequal(flat(one), c("b_IxE2", "b_sigma_x"))
  expect_length(flat(brms::set_prior("normal(0, 1)", dpar = c("", "sigma"))), 0)
})

test_that("a brmsfit has its evidence, under its own names, even after it was saved", {
  saved <- file.path(models_folder("brms"), "grouped-brms.rds")
  if (!file.exists(saved)) {
    priors <- brms::set_prior(
      rep(c("normal(0, 2)", "gamma(4, 5)"), each = 2), c("b", "Intercept", "sd", "sigma")
    )
    # Debian's BH leaves the headers to the system.
    boost <- if (system.file("include", package = "BH") == "") "/usr/include"
    # The copy that is read back would lose its library if this one were collected.
    original <- suppressWarnings(suppressMessages(brms::brm(
      y ~ x + (1 | g), grouped,
      prior = priors, chains = 2, iter = 400, thin = 2, refresh = 0, seed = 1,
      stan_model_args = list(boost_lib = boost)
    )))
    saveRDS(original, saved)
  }
  model <- readRDS(saved)
  set.seed(1)
  fit <- ais(model, ess = 2000)
  grid <- expand.grid(sigma = 1:40 / 25, sd = 1:40 / 12)
  joint <- grouped_marginal(grid$sigma, grid$sd) +
    rowSums(dgamma(as.matrix(grid), 4, 5, log = TRUE))
  expect_silent(expect_right(fit, log(sum(exp(joint)) / 300), most_se = 0.03))
  expect_named(coef(fit), setdiff(brms::variables(model), c("lprior", "lp__")))
  table <- summary(fit)[3:4, ]
  means <- colSums(exp(joint) * grid[2:1]) / sum(exp(joint))
  expect_within_se(table$mean - means, table$mcse_mean, 16)

  draws <- withr::with_seed(2, ais_resample(fit, 3))
  found <- withr::with_seed(2, predict(fit, data.frame(x = 1, g = "2"), n = 3))
  expect_equal(c(found), rowSums(draws[, c("b_Intercept", "b_x", "r_g[2,Intercept]")]))
  expect_equal(unname(fitted(fit) + residuals(fit)), grouped$y, tolerance = 0.02)
  expect_identical(nobs(fit), 24L)
  expect_identical(dim(suppressWarnings(loo::loo(fit))$pointwise)[1], 24L)
  expect_s3_class(bayesplot::pp_check(fit), "ggplot")
  expect_refused(predict(fit, data.frame(x = 1, g = "new")), "allow_new_levels", "function")
})
