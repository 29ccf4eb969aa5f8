default_fit <- function(model, ..., ess = 2000) ais(model, ..., ess = ess)

expect_same_evidence <- function(a, b, difference = 0, allowance = 0) {
  expect_identical(c(ais_diagnostics(a)$problems, ais_diagnostics(b)$problems), character())
  both <- rbind(ais_evidence(a), ais_evidence(b))
  gap <- max(abs(-diff(both$log_z) - difference) - allowance, 0)
  expect_within_se(gap, sqrt(sum(both$se^2)), 16)
}

# The intercept's prior is not quite flat.
nearly_flat <- 0.002

# The log Bayes factor over a constant mean, where the coefficients of the centred columns `x` are
# normal with the variance g sigma^2, and g is inverse gamma.
log_g_mixture <- function(y, x, width) {
  parts <- svd(scale(x, scale = FALSE))
  along <- c(crossprod(parts$u, y - mean(y)))^2 / sum((y - mean(y))^2)
  g <- exp(seq(-20, 30, 0.01))
  shrunk <- outer(parts$d^2, g)
  terms <- dgamma(1 / g, 0.5, width^2 / 2, log = TRUE) - log(g) - colSums(log1p(shrunk)) / 2 -
    (length(y) - 1) / 2 * log1p(-colSums(along * shrunk / (1 + shrunk)))
  max(terms) + log(0.01 * sum(exp(terms - max(terms))))
}

test_that("linear models have the Bayes factors of Rouder and others", {
  withr::local_seed(1)
  over_null <- function(formula, data, log_bf, allowance = nearly_flat) {
    null <- default_fit(lm(update(formula, . ~ 1), data))
    expect_same_evidence(default_fit(lm(formula, data)), null, log_bf, allowance)
  }
  census <- data.frame(pop = c(uspop), year = seq(1790, 1970, 10))
  whitened <- sqrt(19) * poly(census$year, 2)
  over_null(pop ~ year + I(year^2), census, log_g_mixture(census$pop, whitened, sqrt(2) / 4))
  effects <- contr.poly(6)[chickwts$feed, ]
  over_null(weight ~ feed, chickwts, log_g_mixture(chickwts$weight, effects, 1 / 2))
  # From BayesFactor 0.9.12, whose last two have Monte Carlo errors.
  over_null(len ~ supp, ToothGrowth, 0.1813)
  over_null(rating ~ complaints + learning, attitude, 12.2418)
  over_null(breaks ~ wool * tension, warpbreaks, 4.2425, 0.01)
  over_null(mpg ~ wt + cyl, transform(mtcars, cyl = factor(cyl)), 20.660, 0.015)
})

recode <- function(data) {
  data$year <- (data$year - runif(1, 1900, 2100)) * sample(c(-1, 1), 1) * runif(1, 0.1, 10)
  data$size <- data$size * runif(1, 0.01, 1) + runif(1, -50, 50)
  data$f <- factor(data$f, sample(levels(data$f)))
  contrasts(data$f) <- sample(c("contr.sum", "contr.helmert", "contr.poly", "contr.SAS"), 1)
  data$g <- ifelse(data$g, "no", "yes")
  data
}

for (class in names(class_models)) {
  test_that(paste("recoding the data leaves the default answer unchanged:", class), {
    withr::local_seed(match(class, names(class_models)))
    data <- class_data()
    fits <- lapply(list(data, recode(data)), \(data) default_fit(class_model(class, data)))
    expect_same_evidence(fits[[1]], fits[[2]])
    means <- lapply(fits, \(fit) matrix(predict(fit, type = "response", n = 2000), 2000))
    gaps <- (colMeans(means[[1]]) - colMeans(means[[2]])) / apply(means[[1]], 2, sd)
    expect_within_se(gaps, sqrt(4 / 2000))
  })

  test_that(paste("with no data the default prior has a log evidence of zero:", class), {
    withr::local_seed(match(class, names(class_models)))
    model <- class_model(class, class_data())
    # Under its own prior, `sigma` makes a funnel of 20 decades.
    held <- if ("sigma" %in% as_ais_target(model)$names) ais_prior(sigma ~ 2)
    target <- with_no_data(as_ais_target(model, held))
    # A product of many Cauchy parts is too hard to integrate precisely, so one at random stays so.
    df <- target$prior$blocks[[1]]$df
    target$prior$blocks[[1]]$df <- ifelse(seq_along(df) == sample.int(length(df), 1), df, 3)
    fit <- suppressWarnings(ais(target, ess = 5000))
    evidence <- ais_evidence(fit)
    expect_lt(evidence$se, 0.05)
    expect_within_se(evidence$log_z, evidence$se, 16)
  })
}

test_that("formulas that span the same model have the same prior", {
  withr::local_seed(2)
  prior_of_cells <- function(formula, data, ...) {
    model <- lm(formula, data, ...)
    target <- suppressWarnings(as_ais_target(model))
    design <- model.matrix(model)[, !is.na(coef(model))]
    # At the least squares fit, in coordinates that are the same for any design.
    ais_log_density(target$prior, c(na.omit(coef(model)), sigma = 9)) -
      determinant(crossprod(design))$modulus[1] / 2
  }
  crossed <- prior_of_cells(breaks ~ wool * tension, warpbreaks)
  for (formula in c(breaks ~ 0 + wool:tension, breaks ~ tension / wool, breaks ~ wool:tension)) {
    expect_equal(prior_of_cells(formula, warpbreaks), crossed)
  }
  gap <- subset(warpbreaks, wool == "B" | tension != "M")
  expect_equal(
    prior_of_cells(breaks ~ wool * tension, gap),
    prior_of_cells(breaks ~ wool * tension, gap, contrasts = list(tension = "contr.poly"))
  )
  expect_equal(
    prior_of_cells(dist ~ poly(speed, 2), cars), prior_of_cells(dist ~ speed + I(speed^2), cars)
  )
})

test_that("clear effects are not shrunk away", {
  withr::local_seed(3)
  data <- expand.grid(year = 2001:2020, g = c("a", "b"), copy = 1:3)
  eta <- (data$year - 2010) * ifelse(data$g == "a", 0.5, -0.2)
  data$y <- 10 + eta + rnorm(120)
  data$count <- rpois(120, exp(3 + eta / 2))
  models <- list(
    lm(y ~ year * g + I(year^2), data), glm(count ~ year * g, poisson, data),
    glm(exp(y) ~ year * g, Gamma("log"), data),
    nls(density ~ SSlogis(log(conc), top, middle, width), DNase)
  )
  for (model in models) {
    own <- names(coef(model))
    gaps <- (coef(default_fit(model))[own] - coef(model)) / sqrt(diag(vcov(model)))
    expect_lt(max(abs(gaps)), 0.5)
  }
})

test_that("a parameter that is fixed or given leaves the smaller model's defaults", {
  withr::local_seed(4)
  data <- class_data()
  model <- lm(y ~ year * f + size, data)
  expect_same_evidence(
    default_fit(model, ais_prior(`year:f` ~ 0, size ~ 0)), default_fit(lm(y ~ year + f, data))
  )
  expect_same_evidence(
    default_fit(lm(y ~ year + size, data), ais_prior(year ~ 0.3)),
    default_fit(lm(y ~ offset(0.3 * year) + size, data))
  )
  # With the slope's own prior, the rest is a flat intercept and a flat log of sigma.
  fit <- ais_reweight(default_fit(lm(dist ~ speed, cars)), prior = ais_prior(speed ~ norm(3, 1)))
  squares <- Vectorize(function(b) var(cars$dist - b * cars$speed) / var(cars$dist))
  log_bf <- log(integrate(function(b) dnorm(b, 3) * squares(b)^(-49 / 2), 0, 8)$value)
  expect_same_evidence(fit, default_fit(lm(dist ~ 1, cars)), log_bf, nearly_flat)
})

test_that("a default prior's draws, density and gradient agree", {
  withr::local_seed(5)
  skip_if_not_installed("lme4")
  data <- transform(class_data(), year = year - 2003)
  model <- suppressMessages(suppressWarnings(lme4::lmer(y ~ year * g + (f | id), data)))
  prior <- as_ais_target(model, ais_prior(sigma ~ 2))$prior
  x <- ais_draw(prior, 5000)
  # Whitened, the slopes and the root of the covariance are spherical Cauchy variables.
  slopes <- scale(model.matrix(~ scale(year, scale = FALSE) * g, data)[, c(2, 4)], scale = FALSE)
  squares <- colMeans(tcrossprod(slopes, x[, c("year", "year:gTRUE")])^2) / (4 / 8)
  expect_distributed(squares / 2, "pf", 2, 1)
  moments <- crossprod(model.matrix(~f, data)) / nrow(data)
  total <- apply(x, 1, function(own) {
    sd <- own[startsWith(names(own), "sd_")]
    sum(moments * outer(sd, sd) * correlation_matrix(own[startsWith(names(own), "cor_")], 3))
  })
  expect_distributed(total / 4, "pf", 9, 1)

  # By parts, a bounded function's slope has the mean of minus it times the score.
  x <- x[, prior$names]
  bump <- exp(-rowSums(t(t(x) / apply(abs(x), 2, median))^2) / 50) *
    exp(log_determinants(correlation_cells(x[, 8:10], 3), 3))
  score <- distribution_gradients(prior)(x)$gradient
  expect_centred(bump * (score[5, ] * x[, 5] + 1 - (x[, 5] / median(x[, 5]))^2 / 25), 0)

  whole <- as_ais_target(model)$prior
  point <- t(replace(as_ais_target(model)$init[1, ], 9:11, c(0.2, -0.1, 0.3)))
  expect_equal(
    c(distribution_gradients(whole)(point)$gradient), c(differenced_gradients(whole, point)),
    tolerance = 1e-5
  )
})

test_that("the default priors are printed, and their evidence needs no caveat", {
  withr::local_seed(6)
  fit <- default_fit(lm(len ~ dose * supp, ToothGrowth))
  expect_output(print(fit), fixed = TRUE, paste(
    "Default priors:", "mean linear predictor ~ student_t(3, 18.8, 75.9)",
    "orthonormal contrasts of supp ~ cauchy(0, 0.5 * sigma)",
    "whitened slopes of dose, dose:suppVC ~ multivariate cauchy(0, 0.354 * sigma)",
    "sigma ~ log_uniform(7.59e-10, 7.59e+10)",
    sep = "\n  "
  ))
  expect_silent(ais_evidence(fit))
})

test_that("they are weak whatever the units and the link", {
  withr::local_seed(1)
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
    gaps <- (coef(default_fit(model))[1:2] - coef(model)) / sqrt(diag(vcov(model)))
    expect_lt(max(abs(gaps)), 0.5)
  }
})

test_that("constant responses and separated data have means, and exact fits are refused", {
  withr::local_seed(1)
  x <- c(-2, -1, 1, 3)
  models <- suppressWarnings(list(glm(x > 0 ~ x, binomial), glm(0 * x ~ x, poisson)))
  for (model in models) {
    fit <- default_fit(model)
    expect_true(ais_diagnostics(fit)$reliable)
    expect_false(anyNA(coef(fit)))
  }
  expect_refused(ais(lm(I(2 * x) ~ x)), "fits its responses exactly")
})
