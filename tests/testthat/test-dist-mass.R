no_data <- function(prior) ais_posterior(function(x) numeric(nrow(x)), prior, vectorized = TRUE)

mass_of <- function(prior, lower = -Inf, upper = Inf, simplex = NULL, ordered = NULL) {
  target <- add_constraints(add_bounds(no_data(prior), lower, upper), simplex, ordered)
  prior_mass_of(resolve_target(target, matrix(0, 0, prior$dim, dimnames = list(NULL, prior$names))))
}

expect_mass <- function(mass, ..., most_se = 0.005) {
  found <- mass_of(...)
  expect_lte(found$se, most_se)
  expect_lt(abs(found$log - log(mass)), se_limit(16) * found$se + grid_agreement)
}

test_that("independent priors have exact masses, which use no random numbers", {
  withr::local_seed(2)
  seed <- .Random.seed
  expect_exact <- function(...) expect_mass(..., most_se = 0)
  for (gap in c(-1, 2, 4)) {
    prior <- ais_prior(a ~ norm(gap, 1), b ~ norm(0, 0.5))
    expect_exact(pnorm(-gap / sqrt(1.25)), prior, ordered = 1:2)
  }
  expect_exact(1 / 4, ais_prior(a ~ cauchy(3, 1), b ~ cauchy(0, 2)), ordered = 1:2)
  # Exponential clocks ring in order with a chance that is a product of their rates' shares.
  rates <- 1:12
  clocks <- ais_prior(lapply(rates, function(k) as.formula(sprintf("t%d ~ exp(%d)", k, k))))
  expect_exact(1 / 3 * 4 / 7, clocks, ordered = list(1:2, 4:3))
  expect_mass(prod(rates / rev(cumsum(rev(rates)))), clocks, ordered = "t")
  pair <- ais_prior(a ~ norm(0, 1), b ~ norm(0, 1))
  expect_exact(0.5 * pnorm(1), pair, lower = c(a = 0), upper = c(b = 1))
  expect_exact(1 / 8, pair, lower = c(a = 0), ordered = 1:2)
  expect_exact(2 * pnorm(-1), ais_prior(a ~ norm(0, 1), lower = 0), lower = 1)
  expect_exact(1, ais_prior(a ~ exp(1)), lower = 0)
  expect_exact(1 / 24, ais_prior(tau ~ exp(1), b[1:4] ~ norm(0, tau)), ordered = "b")
  expect_identical(.Random.seed, seed)
})

test_that("dependent priors, mixtures and simplexes are measured too", {
  withr::local_seed(3)
  chain <- ais_prior(a ~ norm(1, 1), b ~ norm(a, 2), c ~ exp(1))
  expect_mass(pnorm(1 / sqrt(5)) * exp(-2), chain, lower = c(b = 0, c = 2))
  expect_mass(pnorm(-13 / sqrt(5)), chain, lower = c(b = 14))
  expect_mass(pnorm(-30 / sqrt(2)), ais_prior(a ~ norm(30, 1), b ~ norm(0, 1)), ordered = 1:2)
  linked <- ais_prior(a ~ norm(0, 1), b ~ cauchy(0, 3), correlation = 0.6)
  expect_mass(1 / 4 + asin(0.6) / (2 * pi), linked, lower = 0)
  mixture <- ais_mixture(cbind(a = c(-1, 2), b = 0), sd = 1, weights = c(0.3, 0.7))
  expect_mass(sum(c(0.3, 0.7) * pnorm(c(-1, 2))), mixture, lower = c(a = 0))
  expect_mass(sum(c(0.3, 0.7) * pnorm(c(1, -2) / sqrt(2))), mixture, ordered = 1:2)
  own <- ais_distribution(function(n) cbind(a = rexp(n)), function(x) dexp(x[, 1], log = TRUE))
  expect_mass(exp(-1), own, lower = 1)
  expect_mass(1, own, lower = 0)
  gammas <- ais_prior(a ~ gamma(0.5, 2), b ~ gamma(2, 2), c ~ gamma(3, 2))
  expect_mass(dgamma(1, 5.5, 2), gammas, simplex = 1:3)
  dirichlet <- ais_distribution(
    function(n) prop.table(matrix(rexp(3 * n), n), 1), function(x) rep(log(2), nrow(x))
  )
  expect_mass(1, dirichlet, simplex = 1:3)
})

random_cut <- function() {
  lower <- c(a = rnorm(1))
  list(
    list(lower = lower), list(lower = lower, upper = c(b = rexp(1))),
    list(ordered = sample(c("a", "b", "c"))), list(lower = lower, ordered = c("c", "b"))
  )[[sample(4, 1)]]
}

test_that("any prior with no data has a log evidence of zero, however it is cut", {
  withr::local_seed(4)
  priors <- list(
    ais_prior(a ~ student_t(3, 1, 2), b ~ gumbel(-1, 1), c ~ laplace(0, 2)),
    ais_prior(a ~ norm(0, 2), b ~ norm(a / 2, 1), c ~ logis(b, 1)),
    ais_prior(a ~ norm(0, 2), b ~ logis(0, 1), c ~ gumbel(0, 1), correlation = 0.4),
    ais_mixture(cbind(a = c(-1, 1), b = c(1, 0), c = 0), sd = 1.5, df = 6)
  )
  for (prior in rep(priors, 3)) {
    expect_right(do.call(ais, c(list(no_data(prior), ess = 2000), random_cut())), 0)
  }
  shares <- ais_prior(w[1:3] ~ gamma(alpha, 1), alpha ~ unif(1, 3))
  expect_right(ais(no_data(shares), simplex = "w", ess = 2000), 0)
})

for (class in names(class_models)) {
  test_that(paste("so has a prior that a model's own limits cut:", class), {
    withr::local_seed(match(class, names(class_models)))
    model <- class_model(class, class_data())
    names <- as_ais_target(model)$names
    mixture <- ais_mixture(stats::setNames(runif(length(names), 0, 0.5), names), sd = 0.6)
    expect_right(ais(with_no_data(as_ais_target(model, mixture)), ess = 2000), 0)
  })
}

test_that("bounds and orders state hypotheses", {
  withr::local_seed(5)
  # The Bayes factor over the free model is the ratio of posterior and prior chances.
  expect_odds <- function(model, prior, holds, chance, ...) {
    free <- ais(model, prior)
    share <- ais_expect(free, holds, vectorized = TRUE)
    table <- expect_silent(ais_compare(ais(model, prior, ...), free))
    se <- sqrt(sum(table$se_log_z^2) + (share$se / share$estimate)^2)
    expect_within_se(-diff(table$log_z) - log(share$estimate / chance), se, 16)
  }
  names <- c("grouptrt1", "groupctrl", "grouptrt2")
  in_order <- function(x) x[, names[1]] < x[, names[2]] & x[, names[2]] < x[, names[3]]
  for (prior in list(NULL, ais_prior(. ~ norm(0, 5), sigma ~ exp(1)))) {
    expect_odds(lm(extra ~ group, sleep), prior, \(x) x[, 2] > 0, 1 / 2, lower = c(group2 = 0))
    expect_odds(lm(weight ~ 0 + group, PlantGrowth), prior, in_order, 1 / 6, ordered = names)
  }
  # Two differences from one level have the correlation 1/2.
  both <- \(x) x[, 2] < 0 & x[, 3] > 0
  model <- lm(weight ~ group, PlantGrowth)
  expect_odds(model, NULL, both, 1 / 6, upper = c(grouptrt1 = 0), lower = c(grouptrt2 = 0))
})

test_that("whatever shows the evidence or the density shows them normalised", {
  withr::local_seed(6)
  target <- add_bounds(no_data(ais_prior(a ~ norm(0, 1))), 1, Inf)
  expect_equal(ais_log_density(target, 2), dnorm(2, log = TRUE) - pnorm(-1, log.p = TRUE))
  fit <- ais_is(target, ais_prior(a ~ exp(1), lower = 1), 4000)
  expect_right(fit, 0)
  log_z <- ais_evidence(fit)$log_z
  expect_equal(log(mean(weights(fit, normalize = FALSE))), log_z)
  expect_equal(log(mean(exp(as.data.frame(fit)$.log_weight))), log_z)
  expect_equal(as.data.frame(fit)$.log_target, ais_log_density(target, fit$draws$x))
  expect_equal(log(mean(exp(ais_compress(fit, 10)$.log_weight))), log_z)
  expect_equal(ais_running(fit)$.log_z, log_z)
  expect_equal(ais_expect(fit, function(x) 1, log_z = log_z)$estimate, 1)
  # A fit that was saved before priors were renormalised has no record of the mass.
  fit$target$prior_mass <- NULL
  expect_equal(ais_evidence(fit)$log_z, log_z)
})

test_that("a plain function stays a plain integral", {
  withr::local_seed(7)
  expect_right(ais(function(x) dnorm(x, log = TRUE), 1, lower = 0, ess = 1000), log(0.5))
})

test_that("a prior is cut where its likelihood stops being defined, but not where it overflows", {
  withr::local_seed(8)
  fit_with <- function(f, prior) suppressWarnings(ais(ais_posterior(f, prior), ess = 2000))
  spread <- function(p) sum(dnorm(precip, 35, p[["sigma"]], log = TRUE)) + 280
  expect_message(fit <- fit_with(spread, ais_prior(sigma ~ cauchy(0, 5))), "`sigma` below 0")
  joint <- Vectorize(function(sigma) exp(spread(c(sigma = sigma))) * 2 * dcauchy(sigma, 0, 5))
  expect_right(fit, log(integrate(joint, 5, 40)$value))
  expect_message(fit <- suppressWarnings(ais_smc(
    ais_posterior(spread, ais_prior(sigma ~ cauchy(0, 5))),
    control = ais_control(on_nan = "reject")
  )), "`sigma` below 0")
  expect_right(fit, log(integrate(joint, 5, 40)$value), most_se = 0.1)
  variance <- function(p) dnorm(6, 0, sqrt(p[["df"]] - 2), log = TRUE)
  expect_message(fit <- fit_with(variance, ais_prior(df ~ exp(0.2))), "`df` below 2")
  expect_right(fit, log(integrate(function(v) dnorm(6, 0, sqrt(v)) * dexp(v, 0.2), 0, Inf)$value))
  overflowing <- function(p) dnorm(p[["a"]], 3, log = TRUE) + 0 * exp(p[["a"]])
  expect_right(fit_with(overflowing, ais_prior(a ~ norm(0, 500))), dnorm(3, 0, sqrt(250001), TRUE))
})
