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
  draws <- as.matrix(fit, n = 3)
  found <- predict(saved, data.frame(x = 1), n = 3)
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

test_that("a stanreg knows its data, and the variable behind its response", {
  set.seed(1)
  logged <- ais(rstanarm_fit("stan_glm", log(mpg) ~ wt, data = mtcars), ess = 500)
  table <- suppressMessages(ais_compare(logged, ais(lm(mpg ~ wt, mtcars), ess = 500)))
  expect_equal(table$log_z[1], ais_evidence(logged)$log_z - sum(log(mtcars$mpg)))
  fewer <- ais(lm(mpg ~ wt, mtcars[-1, ]), ess = 500)
  expect_refused(ais_compare(logged, fewer), "32 and 31", "data")
})

scaled_cars <- data.frame(scale(mtcars[c("wt", "hp", "qsec")]), mtcars[c(1, 2, 9:11)], w = 1:2)

test_that("each of rstanarm's priors has a log evidence of zero without data", {
  models_folder("rstanarm")
  set.seed(1)
  prior_only <- function(...) {
    rstanarm_fit("stan_glm", mpg ~ wt + hp, data = scaled_cars, prior_PD = TRUE, ...)
  }
  models <- list(
    prior_only(prior = rstanarm::student_t(3), prior_aux = rstanarm::normal(1, 2)),
    prior_only(prior = rstanarm::cauchy(), prior_aux = rstanarm::student_t(5)),
    prior_only(prior = rstanarm::laplace(), prior_aux = rstanarm::cauchy()),
    prior_only(prior = rstanarm::lasso(3), prior_intercept = rstanarm::student_t(5)),
    prior_only(prior = rstanarm::product_normal(3)),
    prior_only(prior = rstanarm::hs(5, 7, slab_df = 9)),
    prior_only(prior = rstanarm::hs_plus(5, 7, 9)),
    prior_only(family = Gamma(), prior_intercept = rstanarm::normal(-1, 2))
  )
  for (model in models) {
    fit <- ais(model, ess = 2000)
    expect_right(fit, 0, most_se = 0.03)
    expect_true(all(fit$target$regression$observed$repeats == 0))
  }
})

test_that("the mass of rstanarm's prior is found with data too", {
  models_folder("rstanarm")
  set.seed(1)
  log_mass <- function(...) {
    target <- as_ais_target(rstanarm_fit(..., data = scaled_cars))
    expect_length(target$caveats, 0)
    target$own_mass$log
  }
  expect_equal(log_mass("stan_glm", mpg ~ wt + hp + qsec, prior = rstanarm::hs()), -log(4))
  expect_equal(log_mass("stan_glm", am ~ wt + hp, binomial, prior = rstanarm::hs_plus()), -log(4))
  bounded <- rstanarm::normal(1, 2)
  expect_equal(
    log_mass("stan_glm", am ~ wt, binomial("log"), prior_intercept = bounded), log(pnorm(-0.5))
  )
  decov <- rstanarm::decov(2:3, 1:5, 1:3)
  terms <- mpg ~ (wt + hp | cyl) + (hp | gear) + (1 | am)
  expect_equal(log_mass("stan_lmer", terms, prior_covariance = decov), 0)
})

test_that("the prior of a beta regression's precision is flat only if it is", {
  models_folder("rstanarm")
  skip_if_not_installed("mgcv")
  set.seed(1)
  caveats <- function(prior) {
    as_ais_target(rstanarm_fit(
      "stan_glmer", mpg / 40 ~ (1 | cyl), scaled_cars, mgcv::betar,
      prior_aux = prior
    ))$caveats
  }
  for (prior in list(rstanarm::exponential(), rstanarm::normal(), rstanarm::student_t(4, 0, 9))) {
    expect_length(caveats(prior), 0)
  }
  expect_match(caveats(NULL)[["flat"]], "`(phi)` is flat", fixed = TRUE)
})

test_that("a stanreg that disagrees with its own likelihood or density is refused", {
  set.seed(1)
  model <- rstanarm_fit("stan_glm", carb ~ wt, poisson, scaled_cars)
  expect_refused(ais(replace(model, "y", list(rev(model$y)))), "`stan_glm\\(\\)` that adaptis can")
  other <- model
  other$prior.info$prior_intercept$scale <- 1
  expect_refused(ais(other), "Its log likelihood is")
  chain <- model$stanfit@sim$samples[[1]]
  model$stanfit@sim$samples[[1]][[length(chain)]] <- chain[[length(chain)]] + 0.01
  expect_refused(ais(model), "Its log likelihood is")
  weighted <- rstanarm_fit("stan_glm", mpg ~ wt, data = scaled_cars, weights = scaled_cars$w)
  expect_refused(ais(weighted), "no weights if its family is `gaussian`")
})

test_that("a stanreg says what it observed", {
  set.seed(1)
  read <- function(...) as_ais_target(rstanarm_fit("stan_glm", ..., data = scaled_cars))
  target <- read(cbind(carb, gear) ~ wt, binomial, weights = scaled_cars$w)
  expect_equal(target$regression$observed, with(scaled_cars, list(
    value = carb, upper = rep(NA_real_, 32), censoring = numeric(32), repeats = w, discrete = TRUE,
    trials = carb + gear
  )))
  expect_length(target$caveats, 0)
  expect_equal(read(factor(am) ~ wt, binomial)$regression$observed$value, mtcars$am)
  target <- read(mpg ~ wt, Gamma("log"), weights = scaled_cars$w / 2)
  expect_named(target$caveats, "weights")
  expect_false(target$regression$observed$discrete)
})

test_that("far draws at which rstanarm cannot predict do not lose the run", {
  models_folder("rstanarm")
  set.seed(1)
  model <- rstanarm_fit("stan_glmer", count ~ (1 | spray), InsectSprays, rstanarm::neg_binomial_2())
  fit <- ais(model, ess = 400)
  expect_true(all(is.finite(c(ais_evidence(fit)$log_z, coef(fit)))))
})

test_that("what rstanarm computes after sampling is computed too", {
  set.seed(1)
  rotated <- rstanarm_fit("stan_glm", mpg ~ wt + hp, data = mtcars, QR = TRUE, prior = NULL)
  fit <- ais(rotated, ess = 1000)
  expect_equal(coef(fit)[2:3], coef(lm(mpg ~ wt + hp, mtcars))[2:3], tolerance = 0.02)
  expect_warning(expect_identical(ais_evidence(fit)$log_z, NA_real_), "`wt`, `hp` is flat")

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
  expect_setequal(flat(brms::set_prior("", lb = 0, ub = 1)), "b_sigma_x")
  expect_length(flat(brms::set_prior("", lb = 0)), 3)
})

# A fit is kept under its `name`, and is always read back.
brms_fit <- function(name, ...) {
  saved <- file.path(models_folder("brms"), paste0(name, "-brms.rds"))
  if (!file.exists(saved)) {
    # Debian's BH leaves the headers to the system.
    boost <- if (system.file("include", package = "BH") == "") "/usr/include"
    # The copy that is read back would lose its library if this one were collected.
    originals[[name]] <- suppressWarnings(suppressMessages(brms::brm(
      ...,
      chains = 2, iter = 400, thin = 2, refresh = 0, seed = 1,
      stan_model_args = list(boost_lib = boost)
    )))
    saveRDS(originals[[name]], saved)
  }
  readRDS(saved)
}

originals <- new.env()

test_that("a brmsfit has its evidence, under its own names, even after it was saved", {
  model <- brms_fit("grouped", y ~ x + (1 | g), grouped, prior = brms::set_prior(
    rep(c("normal(0, 2)", "gamma(4, 5)"), each = 2), c("b", "Intercept", "sd", "sigma")
  ))
  set.seed(1)
  fit <- ais(model, ess = 2000)
  grid <- expand.grid(sigma = 1:40 / 25, sd = 1:40 / 12)
  joint <- grouped_marginal(grid$sigma, grid$sd) +
    rowSums(dgamma(as.matrix(grid), 4, 5, log = TRUE))
  expect_silent(expect_right(fit, log(sum(exp(joint)) / 300), most_se = 0.03))
  expect_named(coef(fit), setdiff(brms::variables(model), c("lprior", "lp__")))
  table <- suppressWarnings(summary(fit), classes = "adaptis_warning_heavy_tail")[3:4, ]
  means <- colSums(exp(joint) * grid[2:1]) / sum(exp(joint))
  expect_within_se(table$mean - means, table$mcse_mean, 16)

  draws <- as.matrix(fit, n = 3)
  found <- predict(fit, data.frame(x = 1, g = "2"), n = 3)
  expect_equal(c(found), rowSums(draws[, c("b_Intercept", "b_x", "r_g[2,Intercept]")]))
  expect_equal(unname(fitted(fit) + residuals(fit)), grouped$y, tolerance = 0.02)
  expect_identical(nobs(fit), 24L)
  expect_identical(dim(suppressWarnings(loo::loo(fit))$pointwise)[1], 24L)
  expect_s3_class(bayesplot::pp_check(fit), "ggplot")
  expect_refused(predict(fit, data.frame(x = 1, g = "new")), "allow_new_levels", "function")

  changed <- model
  changed$data$y[1] <- 0
  expect_refused(ais(changed), "`brm\\(\\)` that adaptis can rebuild")
  model$formula$family <- model$family <- brms::brmsfamily("gaussian", "softplus")
  expect_refused(ais(model), "Its log likelihood is")
})

expect_prior_mass <- function(target, log_mass) {
  expect_length(target$caveats, 0)
  expect_lt(target$own_mass$se, 0.005)
  expect_within_se(target$own_mass$log - log_mass, target$own_mass$se, 16)
}

test_that("the order of brms's thresholds is allowed for, beside priors that it normalises", {
  rated <- transform(grouped, rating = findInterval(y, 0:2) + 1, dose = rep(1:3, each = 8), w = 1:2)
  model <- brms_fit(
    "ordinal", rating | weights(w) ~ x + mo(dose) + (x | g), rated, brms::cumulative(),
    prior = brms::set_prior("normal(0, 1)", lb = -1)
  )
  set.seed(1)
  target <- as_ais_target(model)
  expect_prior_mass(target, -lfactorial(3))
  expect_equal(
    target$regression$observed[c("value", "repeats", "discrete")],
    list(value = rated$rating, repeats = rated$w, discrete = TRUE)
  )
})

test_that("a flat prior between bounds is normalised, and censoring is recorded", {
  kinds <- c("none", "right", "left", "interval")
  censored <- transform(grouped, z = cos(1:24), kind = kinds, end = y + 1)
  model <- brms_fit(
    "censored", y | cens(kind, end) ~ x + z, censored,
    prior = c(brms::set_prior("horseshoe(3)"), brms::set_prior("", "Intercept", lb = -4, ub = 6))
  )
  set.seed(1)
  target <- as_ais_target(model)
  expect_prior_mass(target, log(10))
  expect_equal(target$regression$observed, with(censored, list(
    value = y, upper = ifelse(kind == "interval", end, NA), censoring = rep(c(0, 1, -1, 2), 6),
    repeats = rep(1, 24), discrete = FALSE
  )))
})

test_that("a brms mixture without data has a log evidence of zero", {
  model <- brms_fit(
    "mixture", y ~ 1, grouped, brms::mixture(gaussian, gaussian),
    prior = brms::set_prior(c("normal(0, 1)", "normal(1, 2)"), "Intercept", dpar = c("mu1", "mu2")),
    sample_prior = "only"
  )
  set.seed(1)
  fit <- ais(model, ess = 2000)
  expect_prior_mass(fit$target, pnorm(1 / sqrt(5), log.p = TRUE))
  expect_right(fit, 0)
})

test_that("a prior is not taken for a product if a support depends on it, nor used if improper", {
  real <- stan_instance
  utils::assignInNamespace("stan_instance", function(model) model, "adaptis")
  withr::defer(utils::assignInNamespace("stan_instance", real, "adaptis"))
  integral <- function(density, gradient) {
    model <- list(
      log_prob = function(x, ...) density(x),
      grad_log_prob = function(x, ...) structure(gradient(x), log_prob = density(x))
    )
    stan_integral(model, c(0.5, 1.5, 0))
  }
  set.seed(1)
  sds <- c(2, 2, 1)
  ordered <- function(x) if (x[1] < x[2]) sum(dnorm(x, 0, sds, log = TRUE)) else -Inf
  mass <- integral(ordered, function(x) -x / sds^2)
  expect_within_se(mass$log + log(2), mass$se, 16)
  expect_null(integral(function(x) -sum(x[-1]^2) / 2, function(x) c(0, -x[-1])))
})
