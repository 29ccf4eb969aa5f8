skip_if_not_installed("lme4")

# With every parameter fixed, the effects have a known normal posterior.
sleep <- lme4::sleepstudy[lme4::sleepstudy$Subject %in% c(308, 309, 310, 330), ]
sleep$Subject <- droplevels(sleep$Subject)
slopes <- without_notes(lme4::lmer(Reaction ~ Days + (Days | Subject), sleep))
known <- ais_prior(
  (Intercept) ~ 250, Days ~ 10, sd_Subject_Intercept ~ 25, sd_Subject_Days ~ 6, sigma ~ 30,
  cor ~ 0.5
)
between <- covariance_of(c(25, 6), 0.5)
design <- effects_design(sleep$Subject, cbind(1, sleep$Days))
within <- solve(crossprod(design) / 900 + kronecker(diag(4), solve(between)))
means <- c(within %*% crossprod(design, sleep$Reaction - 250 - 10 * sleep$Days) / 900)
normal <- withr::with_seed(1, ais(slopes, known, ess = 100))

test_that("ranef() gives the normal posterior of the effects, in lme4's shape", {
  effects <- lme4::ranef(normal, level = 0.9)
  expect_identical(dimnames(effects$Subject), dimnames(lme4::ranef(slopes)$Subject))
  table <- as.data.frame(effects)
  expect_identical(names(table)[1:5], names(as.data.frame(lme4::ranef(slopes))))
  place <- order(rep(1:2, 4))
  sds <- sqrt(diag(within))[place]
  expect_within_se(table$condval - means[place], sds / sqrt(4000))
  expect_within_se(table$condsd - sds, sds / sqrt(8000))
  expect_within_se(table$conf.low - qnorm(0.05, means[place], sds), 2.2 * sds / sqrt(4000))
  expect_within_se(table$conf.high - qnorm(0.95, means[place], sds), 2.2 * sds / sqrt(4000))
  expect_equal(attr(effects$Subject, "postVar")[, , 2], within[3:4, 3:4], tolerance = 0.12)
  expect_output(print(effects), "Subject: Days\n +mean +sd +5% +95%")
  withr::local_seed(2)
  seed <- .Random.seed
  expect_identical(lme4::ranef(normal, level = 0.9), effects)
  expect_identical(.Random.seed, seed)
})

test_that("the effects of nested binary groups have their exact, skewed posterior", {
  withr::local_seed(3)
  data <- binary_blocks(3)
  data$y[1:8] <- 0
  model <- rough_glmer(y ~ 1 + (1 | g) + (1 | a), data, binomial)
  fit <- ais(model, ais_prior(. ~ 0, sd_a ~ 1, sd_g ~ unif(2, 2 + 1e-6)), ess = 4000)
  rows_at <- function(eta) plogis(-eta, log.p = TRUE)
  grid <- effects_grid(rows_at, 0, cbind(effects_design(data$a[1:8]), 1), diag(c(1, 1, 4)))
  truth <- c(grid$b %*% grid$weight)
  sds <- sqrt(c(grid$b^2 %*% grid$weight) - truth^2)
  table <- as.data.frame(lme4::ranef(fit))[c(1, 2, 7), ]
  expect_within_se(table$condval - truth, sds / sqrt(4000))
  expect_within_se(table$condsd - sds, sds / sqrt(4000))
})

test_that("fixef() and VarCorr() give the posterior means", {
  withr::local_seed(4)
  fit <- ais(slopes, ais_prior(. ~ norm(0, 200), sd ~ exp(0.03), sigma ~ 30), ess = 500)
  found <- suppressWarnings(coef(fit), classes = "adaptis_warning_heavy_tail")
  expect_identical(lme4::fixef(fit), found[names(lme4::fixef(slopes))])
  table <- as.data.frame(lme4::VarCorr(fit))
  expect_identical(table[1:3], as.data.frame(lme4::VarCorr(slopes))[1:3])
  expect_equal(table$sdcor, c(unname(found[3:5]), 30))
  expect_refused(lme4::ranef(ais(\(x) -x^2, 0, ess = 100)), "needs the fit of a multilevel model")
})

test_that("predictions use the effects of known groups, and draw those of new ones", {
  withr::local_seed(5)
  new <- data.frame(Days = c(4, 4, 9, 9, 1), Subject = c("309", "new", "new", "other", NA))
  link <- predict(normal, new, n = 4000)
  expect_true(all(is.na(link[, 5])))
  z <- cbind(1, new$Days)
  covariance <- matrix(0, 4, 4)
  covariance[1, 1] <- z[1, ] %*% within[3:4, 3:4] %*% z[1, ]
  covariance[2:4, 2:4] <- z[2:4, ] %*% between %*% t(z[2:4, ]) * outer(c(1, 1, 2), c(1, 1, 2), `==`)
  variance <- diag(covariance)
  centre <- 250 + 10 * new$Days[1:4] + c(z[1, ] %*% means[3:4], 0, 0, 0)
  expect_within_se(colMeans(link[, 1:4]) - centre, sqrt(variance / 4000))
  expect_within_se(cov(link[, 1:4]) - covariance, sqrt(2 * outer(variance, variance) / 4000))

  expect_equal(c(predict(normal, new["Days"], re.form = NA, n = 1)), 250 + 10 * new$Days)
  expect_gt(sd(predict(normal, new[1, ], re.form = ~ (1 + Days | Subject), n = 9)), 0)
  expect_refused(predict(normal, new, re.form = ~ (1 | Subject)), "only terms of the model")
  expect_refused(predict(normal, new["Days"]), "the column `Subject`")
  expect_refused(predict(normal, new, allow.new.levels = FALSE), "not `new`, `other`")
})

test_that("new data are coded as the model's own rows were", {
  withr::local_seed(6)
  data <- transform(binary_blocks(6), y = rnorm(48), f = factor(copy), a = rep(1:2, each = 2))
  model <- without_notes(lme4::lmer(y ~ poly(x, 2) + (scale(v) | g) + (0 + f | g:a), data))
  fit <- ais(model, ais_prior(. ~ 0.5, sd ~ 1, sigma ~ 1, cor ~ 0.3), ess = 100)
  rows <- c(3, 29)
  new <- transform(data[rows, ], f = as.character(f), g = as.character(g))
  own <- withr::with_seed(1, predict(fit, n = 3))[, rows]
  expect_equal(withr::with_seed(1, predict(fit, new, n = 3)), own)
})

test_that("the other methods of a regression work, given the effects", {
  withr::local_seed(7)
  centre <- 250 + 10 * sleep$Days + c(design %*% means)
  variance <- rowSums(design %*% within * design)
  expect_within_se(fitted(normal) - centre, sqrt(variance / 100))
  expect_within_se(residuals(normal) - (sleep$Reaction - centre), sqrt(variance / 100))
  simulated <- as.matrix(simulate(normal, 1000))
  expect_within_se(rowMeans(simulated) - centre, sqrt((variance + 900) / 1000))
  expect_identical(nobs(normal), 40L)
  expect_identical(formula(normal), formula(slopes))

  skip_if_not_installed("loo")
  precision <- solve(design %*% kronecker(diag(4), between) %*% t(design) + diag(900, 40))
  error <- c(precision %*% (sleep$Reaction - 250 - 10 * sleep$Days)) / diag(precision)
  exact <- dnorm(error, 0, 1 / sqrt(diag(precision)), log = TRUE)
  found <- suppressWarnings(loo::loo(normal, n = 4000))$pointwise[, "elpd_loo"]
  expect_lt(median(abs(found - exact)), 0.01)
  skip_if_not_installed("bayesplot")
  expect_s3_class(bayesplot::pp_check(normal, ndraws = 2), "ggplot")
})
