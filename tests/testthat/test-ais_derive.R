# Gamma(3) and Gamma(5) from a proposal that is far from them, so that the weights matter.
weighted_fit <- function(draws = 8000) {
  target <- function(x) dgamma(x[, "a"], 3, log = TRUE) + dgamma(x[, "b"], 5, log = TRUE)
  ais_is(ais_target(target, vectorized = TRUE), ais_prior(a ~ exp(0.2), b ~ exp(0.3)), draws)
}

test_that("derived quantities have the right distribution, and keep the evidence", {
  withr::local_seed(1)
  fit <- weighted_fit()
  derived <- ais_derive(fit, function(p) c(share = p[["a"]] / sum(p), total = sum(p)))
  expect_right(derived, 0, c(3, 5, 3 / 8, 8))
  expect_equal(c(confint(derived, "share")), qbeta(c(0.025, 0.975), 3, 5), tolerance = 0.05)
  expect_identical(ais_evidence(derived), ais_evidence(fit))
  withr::local_pdf(NULL)
  expect_silent(plot(derived, c("a", "share")))
  for (change in list(ais_continue, ais_reweight)) {
    expect_refused(change(derived), "changed by `ais_derive\\(\\)`")
  }
})

test_that("quantities are named, and never take a parameter's name", {
  withr::local_seed(2)
  fit <- weighted_fit(500)
  names_from <- function(...) names(coef(ais_derive(fit, ...)))[-(1:2)]
  expect_identical(names_from(function(p) c(gap = p[["a"]] - p[["b"]])), "gap")
  expect_identical(names_from(function(p) p["a"] > p["b"]), "f")
  expect_identical(names_from(sqrt), c("f(a)", "f(b)"))
  expect_identical(names_from(function(p, t) c(t, z = 1), t = 2), c("f[1]", "z"))
  expect_identical(names_from(function(x) cbind(s = rowSums(x)), vectorized = TRUE), "s")
  expect_named(coef(ais_derive(ais_derive(fit, sum), sum)), c("a", "b", "f", "f.1"))
  expect_refused(ais_derive(fit, "a"), "be a function")
  expect_refused(predict(fit), "`f` must be given")
  expect_refused(ais_derive(fit, function(p) NA), "finite", "value")
})

test_that("predictive draws of a Poisson with a gamma rate are negative binomial", {
  withr::local_seed(3)
  fit <- weighted_fit(40000)
  y <- predict(fit, function(p, size) rpois(size, p[["a"]]), size = 2, n = 15000)
  expect_identical(dim(y), c(15000L, 2L))
  # The error of the fit adds to that of the predictive draws.
  size <- 1 / (1 / ais_diagnostics(fit)$ess + 1 / nrow(y))
  p <- pnbinom(0:10, 3, 0.5)
  expect_within_se(ecdf(y[, 1])(0:10) - p, sqrt(p * (1 - p) / size))
  products <- (y[, 1] - 3) * (y[, 2] - 3)
  expect_within_se(mean(products) - 3, sd(products) / sqrt(size))
})

test_that("posterior's formats are resampled, or weighted on request", {
  skip_if_not_installed("posterior")
  withr::local_seed(4)
  fit <- weighted_fit()
  for (format in c("matrix", "df", "array", "list", "rvars")) {
    convert <- getExportedValue("posterior", paste0("as_draws_", format))
    draws <- convert(fit)
    expect_s3_class(draws, paste0("draws_", format))
    expect_null(weights(draws))
    means <- posterior::summarise_draws(draws, "mean")$mean
    expect_equal(as.numeric(means), c(3, 5), tolerance = 0.04)
    expect_equal(posterior::ndraws(convert(fit, n = 7)), 7)
    expect_equal(weights(convert(fit, weighted = TRUE)), weights(fit))
  }
  expect_equal(posterior::ndraws(posterior::as_draws(fit)), 4000)
  expect_refused(posterior::as_draws(fit, n = 5, weighted = TRUE), "left out")
  bad <- suppressWarnings(weighted_fit(30))
  expect_warning(posterior::as_draws_df(bad), class = "adaptis_warning_unreliable")
})

test_that("tidy() and glance() give the fit's own figures", {
  skip_if_not_installed("generics")
  withr::local_seed(5)
  fit <- weighted_fit()
  table <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_named(table, c("term", "estimate", "std.error", "mcse", "conf.low", "conf.high"))
  expect_equal(table$estimate, c(3, 5), tolerance = 0.03)
  expect_equal(table$std.error, sqrt(c(3, 5)), tolerance = 0.05)
  expect_equal(table$conf.high, qgamma(0.95, c(3, 5)), tolerance = 0.05)
  expect_equal(unname(unlist(generics::glance(fit)[1:2])), unname(unlist(ais_evidence(fit))))
  expect_true(generics::glance(fit)$reliable)
})
