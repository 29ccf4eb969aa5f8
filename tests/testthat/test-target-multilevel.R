skip_if_not_installed("lme4")

weak <- ais_prior(. ~ norm(0, 2.5), sd ~ exp(1))
herds <- rough_glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial)

test_that("every family and link has the likelihood that quadrature gives", {
  withr::local_seed(1)
  data <- data.frame(g = rep(1:4, c(1, 5, 9, 5)), x = runif(20), w = rep(c(1, 2, 3, 0, 1), 4))
  families <- list(
    binomial = list(
      c("logit", "probit", "cauchit", "cloglog", "log"), 0.3, \(w) rbinom(20, w, 0.3) / pmax(w, 1),
      \(y, w, mu, s) dbinom(y * w, w, mu, log = TRUE)
    ),
    poisson = list(
      c("log", "sqrt", "identity"), 6, \(w) rpois(20, 6),
      \(y, w, mu, s) w * dpois(y, mu, log = TRUE)
    ),
    negative.binomial = list(
      c("log", "sqrt", "identity"), 6, \(w) rpois(20, 6),
      \(y, w, mu, s) w * dnbinom(y, s, mu = mu, log = TRUE)
    ),
    gaussian = list(
      c("log", "inverse"), 9, \(w) rnorm(20, 9),
      \(y, w, mu, s) dnorm(y, mu, s / sqrt(w), log = TRUE)
    ),
    Gamma = list(
      c("inverse", "log", "identity"), 2, \(w) rgamma(20, 30, 15),
      \(y, w, mu, s) dgamma(y, s * w, s * w / mu, log = TRUE)
    ),
    inverse.gaussian = list(
      c("1/mu^2", "inverse", "log", "identity"), 2, \(w) rgamma(20, 30, 15),
      \(y, w, mu, s) log(s * w / (2 * pi * y^3)) / 2 - s * w * (y - mu)^2 / (2 * mu^2 * y)
    )
  )
  for (name in names(families)) {
    case <- stats::setNames(families[[name]], c("links", "mean", "draw", "log_density"))
    data$y <- case$draw(data$w)
    for (link in case$links) {
      is_count <- name == "negative.binomial"
      family <- if (is_count) MASS::negative.binomial(5, link) else get(name)(link)
      centre <- family$linkfun(case$mean)
      size <- abs(centre) * if (name == "binomial" && link != "log") 1.5 else 0.12
      data$shift <- size * (data$x^2 - 0.3) / 4
      # lme4 can fit no Gamma or inverse Gaussian model with a weight of zero.
      used <- data[data$w > 0, ]
      given <- if (name %in% c("binomial", "poisson")) data else used
      model <- rough_glmer(y ~ x + offset(shift) + (1 | g), given, family, weights = w)
      rows_at <- function(i, eta) case$log_density(used$y[i], used$w[i], family$linkinv(eta), 3)
      eta <- centre + size * used$x / 3 + used$shift
      truth <- by_quadrature(rows_at, eta, used$g, \(rows) rep(1, length(rows)), size^2)
      point <- c(centre, size / 3, size, if (!name %in% c("binomial", "poisson")) 3)
      prior <- if (is_count) ais_prior(. ~ norm(0, 9), sd ~ exp(), theta ~ exp())
      found <- multilevel_log_likelihood(model, point, prior)
      expect_lt(abs(found - truth), 0.01, label = paste(name, link))
    }
  }
})

test_that("a normal response has its closed form under every structure", {
  withr::local_seed(2)
  data <- transform(binary_blocks(6), c = sample(5, 48, TRUE), w = rep_len(c(1, 2.5, 0.4), 48))
  data$y <- rnorm(48) + data$y
  part <- function(group, z, sd, cor = 0) {
    design <- effects_design(group, z)
    design %*% kronecker(diag(length(unique(group))), covariance_of(sd, cor)) %*% t(design)
  }
  cases <- with(data, list(
    list(~ (1 | g), c(sd_g = 0.7), part(g, 1, 0.7)),
    list(~ (0 + v | g), c(sd_g_v = 0.7), part(g, v, 0.7)),
    list(
      ~ (x | g), c(sd_g_Intercept = 0.7, sd_g_x = 2, cor_g_Intercept_x = -0.6),
      part(g, cbind(1, x), c(0.7, 2), -0.6)
    ),
    list(~ (x || g), c(sd_g_Intercept = 0.7, sd_g_x = 2), part(g, cbind(1, x), c(0.7, 2))),
    list(~ (1 | g / a), c(`sd_a:g` = 2, sd_g = 0.7), part(g, 1, 0.7) + part(a, 1, 2)),
    list(
      ~ (x + v | g) + (1 | c) + (1 | a), c(
        sd_a = 3, sd_g_Intercept = 0.7, sd_g_x = 2, sd_g_v = 1, sd_c = 0.2,
        cor_g_Intercept_x = 0.5, cor_g_Intercept_v = -0.3, cor_g_x_v = 0.4
      ),
      part(g, cbind(1, x, v), c(0.7, 2, 1), c(0.5, -0.3, 0.4)) + part(c, 1, 0.2) + part(a, 1, 3)
    )
  ))
  for (case in cases) {
    formula <- as.formula(paste("y ~ x + offset(v^2) +", deparse1(case[[1]][[2]])))
    model <- without_notes(lme4::lmer(formula, data, weights = w))
    sds <- startsWith(names(case[[2]]), "sd")
    point <- c(`(Intercept)` = 0.3, x = -1, case[[2]][sds], sigma = 0.8, case[[2]][!sds])
    expect_identical(as_ais_target(model)$names, names(point))
    truth <- with(data, normal_log_density(y - 0.3 + x - v^2, case[[3]] + diag(0.64 / w)))
    expect_equal(multilevel_log_likelihood(model, point), truth, tolerance = 1e-10)
  }
})

test_that("large crossed factors have lme4's own likelihood", {
  withr::local_seed(3)
  data <- data.frame(a = sample(40, 600, TRUE), b = sample(25, 600, TRUE), x = rnorm(600))
  data$y <- with(data, rnorm(600) + rnorm(40)[a] * (1 + x) + rnorm(40)[a] + rnorm(25)[b])
  model <- lme4::lmer(y ~ x + (x | a) + (1 | b), data, REML = FALSE)
  spread <- as.data.frame(lme4::VarCorr(model))$sdcor[c(1, 2, 4, 5, 3)]
  expect_equal(multilevel_log_likelihood(model, c(lme4::fixef(model), spread)), c(logLik(model)))
})

test_that("slopes and nested factors have the likelihood that quadrature gives", {
  withr::local_seed(4)
  data <- binary_blocks(3)
  rows_at <- function(rows, eta) dbinom(data$y[rows], 1, plogis(eta), log = TRUE)
  columns <- function(...) function(rows) cbind(...)[rows, ]
  nested <- function(rows) cbind(effects_design(data$a[rows]), 1)
  cases <- with(data, list(
    list(~ (x | g), c(1.5, 1, -0.7), columns(1, x), covariance_of(c(1.5, 1), -0.7)),
    list(~ (x || g), c(1.5, 1), columns(1, x), diag(c(1.5, 1)^2)),
    list(~ (1 | g) + (1 | a), c(1.2, 0.6), nested, diag(c(1.2, 1.2, 0.6)^2)),
    list(
      ~ (x + v | g), c(1, 0.5, 0.8, 0.5, -0.3, 0.4), columns(1, x, v),
      covariance_of(c(1, 0.5, 0.8), c(0.5, -0.3, 0.4))
    )
  ))
  for (case in cases) {
    model <- rough_glmer(as.formula(paste("y ~ x +", deparse1(case[[1]][[2]]))), data, binomial)
    truth <- by_quadrature(rows_at, 0.3 - data$x, data$g, case[[3]], case[[4]])
    expect_lt(abs(multilevel_log_likelihood(model, c(0.3, -1, case[[2]])) - truth), 0.01)
  }
})

test_that("groups of thousands of rows lose no digits", {
  withr::local_seed(5)
  data <- data.frame(g = rep(1:2, c(3000, 700)), y = rbinom(3700, 1, 0.5))
  counts <- function(rows, eta) {
    own <- data$y[data$g == rows]
    sum(own) * plogis(eta, log.p = TRUE) + sum(1 - own) * plogis(-eta, log.p = TRUE)
  }
  truth <- by_quadrature(counts, c(0.1, 0.1), 1:2, \(rows) 1, 0.25)
  found <- multilevel_log_likelihood(rough_glmer(y ~ (1 | g), data, binomial), c(0.1, 0.5))
  expect_lt(abs(found - truth), 0.01)
})

# The likelihood of crossed intercepts in binary_blocks(). Given `b`, the levels of `a` separate.
crossed_log_likelihood <- function(data, eta, sd_a, sd_b) {
  u <- seq(-6, 6, 0.5)
  sign <- 2 * data$y - 1
  sum(vapply(split(seq_along(eta), data$g), FUN.VALUE = 0, function(rows) {
    cell <- function(own) {
      chances <- lapply(own, \(i) plogis(sign[i] * (eta[i] + outer(sd_a * u, sd_b * u, `+`))))
      Reduce(`*`, chances)
    }
    given_b <- lapply(list(rows[c(1, 2, 5, 6)], rows[c(3, 4, 7, 8)]), function(own) {
      crossprod(cell(own[1:2]) * dnorm(u) * 0.5, cell(own[3:4]))
    })
    log(sum(given_b[[1]] * given_b[[2]] * outer(dnorm(u), dnorm(u))) * 0.25)
  }))
}

test_that("crossed factors are right, whether their sampled effects are few or are annealed", {
  withr::local_seed(6)
  prior <- ais_prior((Intercept) ~ 0.2, x ~ 1, sd_a ~ 0.8, sd_b ~ unif(0, 1.5))
  for (blocks in c(3, 40)) {
    data <- binary_blocks(blocks)
    fit <- ais(rough_glmer(y ~ x + (1 | a) + (1 | b), data, binomial), prior, ess = 2000)
    sds <- (1:30 - 0.5) / 20
    heights <- vapply(sds, \(sd) crossed_log_likelihood(data, 0.2 + data$x, 0.8, sd), 0)
    expect_right(fit, log(mean(exp(heights))), most_se = 0.05)
    table <- suppressWarnings(summary(fit), classes = "adaptis_warning_heavy_tail")
    expect_within_se(table$mean[1] - weighted.mean(sds, exp(heights)), table$mcse_mean[1], 16)
    expect_identical(table$variable[1], "sd_b")
    expect_match(table$variable[-1], "^z_[ab]\\[")
  }
})

test_that("sampled slopes have the joint density of their effects, with its Jacobian", {
  withr::local_seed(7)
  data <- do.call(rbind, replicate(20, binary_blocks(2), simplify = FALSE))
  model <- rough_glmer(y ~ x + (x | a) + (x + v | b), data, binomial)
  target <- as_ais_target(model)
  latent <- startsWith(target$names, "z_")
  expect_equal(sum(latent), 20)
  point <- target$init[1, ]
  point[latent] <- rnorm(20)
  # The effects are linear in the standardised ones.
  x <- t(point + cbind(0, diag(length(point))[, latent]))
  effects <- draw_effects(target$regression, `colnames<-`(x, target$names))
  jacobian <- c(determinant(t(effects[-1, ]) - effects[1, ])$modulus)
  own <- function(pattern) point[startsWith(names(point), pattern)]
  b <- split(effects[1, ], rep(c("a", "b"), c(8, 12)))
  design <- with(data, cbind(effects_design(a, cbind(1, x)), effects_design(b, cbind(1, x, v))))
  eta <- point[1] + point[2] * data$x + design %*% effects[1, ]
  priors <- vapply(c("a", "b"), FUN.VALUE = 0, function(name) {
    covariance <- covariance_of(own(paste0("sd_", name)), own(paste0("cor_", name)))
    normal_log_density(b[[name]], kronecker(diag(4), covariance))
  })
  expect_equal(
    multilevel_log_likelihood(model, point) + sum(dnorm(point[latent], log = TRUE)),
    sum(dbinom(data$y, 1, plogis(eta), log = TRUE), priors, jacobian)
  )
})

with_points <- function(target, points) {
  target$log_density <- compiled_function(replace(compiled_gradient(target), "points", points))
  target
}

test_that("the shortcuts for binary rows change nothing, however large the predictors", {
  withr::local_seed(16)
  data <- transform(binary_blocks(4), y = replace(y, g == 1, 1))
  for (formula in c(y ~ x + (1 | g), y ~ x + (1 | g / a), y ~ x + (0 + v | g))) {
    quick <- plain <- compiled_gradient(as_ais_target(rough_glmer(formula, data, binomial)))
    plain$likelihood$weight[1] <- 1 + 1e-13
    x <- cbind(c(0.3, -20, 280, 400, -900), 1, c(1, 9, 300, 1000, 2000))
    x <- x[, pmin(seq_along(quick$names), 3)]
    at <- function(model) .Call(C_model_log_density, model, x, 1L)
    expect_equal(at(quick), at(plain), tolerance = 1e-6)
  }
})

test_that("the compiled gradient is that of the density, on the free scale", {
  withr::local_seed(8)
  data <- transform(binary_blocks(2), count = rpois(16, 3), size = rgamma(16, 9))
  prior <- ais_prior(. ~ norm(0, 2), x ~ 0.4, sd ~ exp(rate), rate ~ exp(1), theta ~ exp(0.1))
  nested <- rough_glmer(count ~ x + (1 | g / a), data, MASS::negative.binomial(3))
  targets <- c(
    list(as_ais_target(nested, prior)),
    lapply(FUN = as_ais_target, list(
      rough_glmer(y ~ x + (x + v | g), data, binomial("probit")),
      rough_glmer(y ~ x + (1 | a) + (1 | b), data, binomial("cloglog")),
      rough_glmer(y ~ x + (x | a) + (x + v | b), data, binomial),
      rough_glmer(y ~ x + (1 | a), data, binomial("cauchit")),
      rough_glmer(count ~ x + (x | g), data, poisson),
      rough_glmer(size ~ x + (1 | a), data, Gamma("log")),
      rough_glmer(size ~ x + (1 | a), data, inverse.gaussian("log")),
      rough_glmer(size ~ x + (1 | a), data, gaussian("log"))
    ))
  )
  for (target in targets) {
    target <- resolve_target(with_points(target, 32), target$init)
    evaluator <- new_evaluator(target, ais_control(), unconstrained = TRUE)
    set_derivatives(evaluator, target)
    # Larger sds would leave more noise than the differences can bear.
    sds <- startsWith(target$names, "sd")
    target$init[sds] <- pmin(target$init[sds], 1)
    point <- c(unconstrain(target$init, target$box)) + runif(target$dim, -0.1, 0.1)
    heights <- function(step) evaluate(evaluator, t(point + diag(step, target$dim)))
    differences <- (heights(1e-3) - heights(-1e-3)) / 2e-3
    expect_equal(c(free_gradients(evaluator, rbind(point))), differences, tolerance = 1e-3)
  }
})

test_that("with few inner points the likelihood is noisy, unbiased and still gives the evidence", {
  withr::local_seed(9)
  data <- binary_blocks(12)
  rows_at <- function(rows, eta) dbinom(data$y[rows], 1, plogis(eta), log = TRUE)
  exact <- function(sd) by_quadrature(rows_at, data$x, data$a, \(rows) rep(1, 4), sd^2)
  prior <- ais_prior((Intercept) ~ 0, x ~ 1, sd ~ unif(1, 2))
  target <- with_points(as_ais_target(rough_glmer(y ~ x + (1 | a), data, binomial), prior), 2)
  estimates <- ais_log_density(target, 1.5 + runif(4000) * 1e-9)
  expect_gt(sd(estimates), 0.3)
  expect_unbiased(estimates, exact(1.5))

  log_z <- log(integrate(Vectorize(\(sd) exp(exact(sd) + 60)), 1, 2)$value) - 60
  # The noise gives some runs a high Pareto k.
  runs <- suppressWarnings(classes = "adaptis_warning_unreliable", replicate(100, {
    unlist(ais_evidence(ais_is(target, target$prior, 400))[c("log_z", "se")])
  }))
  expect_unbiased(runs["log_z", ], log_z)
  expect_calibrated(runs["log_z", ], runs["se", ])
})

test_that("a point's value depends neither on the threads nor on the other points", {
  withr::local_seed(10)
  target <- as_ais_target(rough_glmer(y ~ x + (1 | a), binary_blocks(300), binomial), weak)
  x <- ais_draw(target$prior, 70)
  together <- ais_log_density(target, x, ais_control(threads = 2))
  expect_identical(ais_log_density(target, x, ais_control(threads = 1)), together)
  expect_identical(apply(x[1:9, ], 1, \(point) ais_log_density(target, point)), together[1:9])
})

test_that("a singular fit has the evidence and posterior of its closed form", {
  withr::local_seed(11)
  model <- without_notes(lme4::lmer(Yield ~ 1 + (1 | Batch), lme4::Dyestuff2))
  expect_true(lme4::isSingular(model))
  fit <- ais(model, ais_prior(. ~ norm(0, 10), sd ~ norm(0, 2), sigma ~ exp(0.2)), ess = 4000)
  # The balanced design splits into the grand mean, 5 contrasts between batches and 24 within.
  y <- lme4::Dyestuff2$Yield
  means <- ave(y, lme4::Dyestuff2$Batch)
  grid <- expand.grid(sd = seq(0.01, 12, 0.02), sigma = seq(1, 12, 0.02))
  between <- grid$sigma^2 + 5 * grid$sd^2
  squares <- function(sum, count, variance) -(count * log(2 * pi * variance) + sum / variance) / 2
  height <- exp(
    squares(30 * mean(y)^2, 1, between + 3000) + squares(sum((means - mean(y))^2), 5, between) +
      squares(sum((y - means)^2), 24, grid$sigma^2)
  ) * 2 * dnorm(grid$sd, 0, 2) * dexp(grid$sigma, 0.2)
  truth <- colSums(height * cbind(mean(y) * 3000 / (between + 3000), grid)) / sum(height)
  expect_right(fit, log(sum(height) * 0.02^2), truth)
})

test_that("the most specific name in a prior holds, and `.` is for coefficients alone", {
  data <- transform(lme4::sleepstudy, week = Days %/% 2)
  model <- without_notes(lme4::lmer(Reaction ~ Days + (Days | Subject) + (1 | week), data))
  at <- c(250, 10, 20, 5, 3, 25, 0.3)
  prior_at <- function(...) {
    ais_log_density(as_ais_target(model, ais_prior(. ~ norm(0, 99), ...))$prior, at)
  }
  common <- sum(dnorm(at[1:2], 0, 99, log = TRUE))
  expect_equal(
    prior_at(sd ~ exp(1), sd_Subject ~ exp(2), sd_Subject_Days ~ exp(3), sigma ~ norm(0, 30)),
    common + sum(dexp(at[3:5], c(2, 3, 1), log = TRUE)) + log(dnorm(25, 0, 30))
  )
  common <- common + sum(dexp(at[3:6], log = TRUE))
  expect_equal(prior_at(sd ~ exp(), sigma ~ exp(), cor ~ lkj(2)), common + log(0.75 * 0.91))
  expect_equal(
    prior_at(sd ~ exp(), sigma ~ exp(), cor_Subject ~ norm(0, 1)),
    common + log(dnorm(0.3) / (2 * pnorm(1) - 1))
  )
  expect_refused(prior_at(sigma ~ exp()), "also cover `sd_Subject_Intercept`")
  expect_refused(prior_at(sd ~ exp()), "also cover `sigma`")
  expect_refused(prior_at(sd ~ exp(), sigma ~ exp(), sd_Day ~ exp()), "It has `sd_Day`")
  expect_refused(prior_at(sd ~ exp(), sigma ~ exp(), cor ~ 1), "outside its limits")
  expect_output(print(as_ais_target(model)), "covariance of sd_Subject.*sd_week ~ half-cauchy")
})

test_that("standardised effects keep their own prior", {
  withr::local_seed(12)
  model <- rough_glmer(y ~ x + (1 | a) + (1 | b), binary_blocks(2), binomial)
  target <- as_ais_target(model, weak)
  again <- rematch_prior(ais_prior(. ~ norm(0, 9)), target)
  expect_equal(again$margins[-(1:2)], target$prior$margins[-(1:2)])
  named <- ais_prior(. ~ norm(), sd ~ exp(), as.formula(paste(target$names[5], "~ norm(0, 2)")))
  expect_refused(as_ais_target(model, named), "standardised")
  expect_refused(as_ais_target(model, ais_mixture(numeric(8))), "standardised")
})

test_that("glmer.nb() has theta as a parameter, and a given theta stays fixed", {
  withr::local_seed(13)
  data <- data.frame(g = rep(1:4, 6), y = rnbinom(24, 2, mu = rep(c(2, 4, 8, 20), 6)))
  model <- without_notes(lme4::glmer.nb(y ~ 1 + (1 | g), data = data, nAGQ = 0))
  expect_identical(as_ais_target(model)$names, c("(Intercept)", "sd_g", "theta"))
  expect_refused(as_ais_target(model, weak), "also cover `theta`")
  model <- rough_glmer(y ~ 1 + (1 | g), data, MASS::negative.binomial(2))
  rows_at <- function(rows, eta) dnbinom(data$y[rows], 2, mu = exp(eta), log = TRUE)
  truth <- by_quadrature(rows_at, rep(1, 24), data$g, \(rows) rep(1, 6), 0.49)
  expect_lt(abs(multilevel_log_likelihood(model, c(1, 0.7), weak) - truth), 0.01)
  expect_lt(abs(multilevel_log_likelihood(model, c(1, 0.7)) - truth), 0.01)
})

test_that("missing rows and aliased terms are left out as lme4 leaves them", {
  data <- transform(lme4::sleepstudy, twice = 2 * Days, Subject = replace(Subject, 3, NA))
  model <- without_notes(lme4::lmer(Reaction ~ Days + twice + (1 | Subject), data, REML = FALSE))
  point <- c(lme4::fixef(model), as.data.frame(lme4::VarCorr(model))$sdcor)
  expect_warning(
    value <- multilevel_log_likelihood(model, point), "`twice`",
    class = "adaptis_warning_aliased"
  )
  expect_equal(value, c(logLik(model)))
})

test_that("what lme4 can fit and adaptis cannot is refused by name", {
  formula <- cbind(incidence, size - incidence) ~ (1 | herd)
  link <- replace(make.link("logit"), "linkinv", list(\(eta) plogis(eta / 2)))
  link$mu.eta <- function(eta) dlogis(eta / 2) / 2
  model <- rough_glmer(formula, lme4::cbpp, binomial(link))
  expect_refused(as_ais_target(model), "own link `logit`")
  model <- rough_glmer(incidence ~ (1 | herd), lme4::cbpp, poisson(power(0.3)))
  expect_refused(as_ais_target(model), "own link `mu\\^0.3`")
  model <- herds
  attr(model, "class") <- structure("nlmerMod", package = "lme4")
  expect_refused(as_ais_target(model), "`nlmerMod`")
  terms <- lapply(list(rep(1:1200, 2), rep(1:1200, each = 2)), function(group) {
    list(group = factor(group), z = matrix(1, 2400), effects = numeric(1200))
  })
  expect_refused(choose_integrated(terms, list(family = "poisson"), 990), "1,200 group", "limit")
})

test_that("a saved fit goes on in a process that has neither its data nor lme4", {
  withr::local_seed(14)
  # A formula would carry along the variables of the function in which it was written.
  formula <- `environment<-`(formula(herds), globalenv())
  fit <- ais(rough_glmer(formula, lme4::cbpp, binomial), weak, ess = 500)
  there <- in_new_process(function(fit) {
    more <- adaptis::ais_continue(fit)
    new <- data.frame(period = "2", herd = "1")
    list(fit = more, link = stats::predict(more, new, n = 5), loaded = isNamespaceLoaded("lme4"))
  }, fit)
  expect_false(there$loaded)
  expect_gt(ais_diagnostics(there$fit)$ess, ais_diagnostics(fit)$ess)
  expect_true(all(is.finite(there$link)))
  # By adaptive Gauss-Hermite quadrature over the herds.
  expect_right(there$fit, -102.4173, most_se = 0.05)
})

test_that("a glm is compared with a multilevel model, unless their rows differ", {
  withr::local_seed(15)
  pooled <- function(data) {
    model <- glm(cbind(incidence, size - incidence) ~ period, binomial, data)
    ais(model, ais_prior(. ~ norm(0, 2.5)), ess = 300)
  }
  fit <- ais(herds, weak, ess = 300)
  expect_silent(table <- ais_compare(fit, pooled(lme4::cbpp[56:1, ])))
  expect_gt(table$probability[1], 0.99)
  fewer <- pooled(lme4::cbpp[-1, ])
  expect_refused(ais_compare(fit, fewer), "rows", "data")
})
