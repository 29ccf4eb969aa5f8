set.seed(1)
shapes <- c(a = 2, b = 9)
fit <- ais(
  function(x) dgamma(x[, 1], 2, log = TRUE) + dgamma(x[, 2], 9, log = TRUE), c(a = 1, b = 1),
  lower = 0, vectorized = TRUE
)
draws <- as.data.frame(fit)
w <- exp(draws$.log_weight) / sum(exp(draws$.log_weight))

test_that("results have the documented columns", {
  expect_named(draws, c("a", "b", ".log_weight", ".log_target", ".iter", ".proposal"))
  expect_named(summary(fit), c("variable", "mean", "sd", "mcse_mean", "q5", "median", "q95"))
  expect_named(ais_evidence(fit), c("log_z", "se"))
  expect_named(ais_expect(fit, sum), c("estimate", "se"))
  expect_gte(length(unique(draws$.iter)), 16)
})

test_that("summaries match a plain-R replay", {
  moments <- cov.wt(draws[1:2], w, method = "ML")
  expect_equal(coef(fit), moments$center)
  expect_equal(vcov(fit), moments$cov)
  expect_equal(summary(fit)$sd, unname(sqrt(diag(moments$cov))))
  expect_equal(ais_diagnostics(fit)$ess, 1 / sum(w^2))
  expect_equal(weights(fit), w)
  expect_equal(weights(fit, log = TRUE, normalize = FALSE), draws$.log_weight)

  z <- tapply(exp(draws$.log_weight), draws$.iter, mean)
  expect_equal(ais_evidence(fit)$log_z, log(mean(z)))
  # The errors are the spread between batches, with an allowance for mass that they all miss.
  unseen <- fit$draws$evidence$unseen
  k <- min(ais_diagnostics(fit)$pareto_k, 0.75)
  expect_gte(unseen * (1 + 1e-9), max(k / (1 - k), 0) * (max(w) - mean(w)))
  widening <- if (length(w) * sum(w^2) > 1.02) qt(pnorm(3), length(z) - 1) / 3 else 1
  expect_equal(ais_evidence(fit)$se^2, widening^2 * var(z) / length(z) / mean(z)^2 + unseen^2)
  errors <- tapply(w * (draws$a - moments$center[1]), draws$.iter, sum)
  expect_equal(summary(fit)$mcse_mean[1]^2, var(errors) * length(z) + 9 * unseen^2 * moments$cov[1])
})

test_that("quantiles match the closed form, and quantile() for equal weights", {
  probs <- c(0.025, 0.5, 0.975)
  # The mass below a quantile errs no more than a proportion of independent draws.
  below <- t(pgamma(quantile(fit, probs), shapes))
  expect_within_se(below - probs, sqrt(probs * (1 - probs) / ais_diagnostics(fit)$ess))
  expect_equal(unname(confint(fit, "b")), unname(quantile(fit, probs[-2])["b", , drop = FALSE]))
  expect_identical(colnames(confint(fit, 1, 0.9)), c("5 %", "95 %"))

  x <- matrix(c(3, 1, 100, 4, 1.5, 9))
  probs <- c(0, 0.15, 0.5, 0.77, 1)
  found <- .Call(C_weighted_quantiles, x, c(0.2, 0.2, 0, 0.2, 0.2, 0.2), probs)
  expect_equal(found[, 1], quantile(x[-3], probs, type = 5, names = FALSE))
})

test_that("expectations are right, scalar or vectorised", {
  scalar <- ais_expect(fit, function(p, t) c(log = log(p[["a"]]), big = p[["b"]] > t), t = 10)
  truth <- c(digamma(2), pgamma(10, 9, lower.tail = FALSE))
  expect_within_se(scalar$estimate - truth, scalar$se, least_batches)
  expect_identical(rownames(scalar), c("log", "big"))
  both <- function(p) cbind(log = log(p[, "a"]), big = p[, "b"] > 10)
  expect_equal(ais_expect(fit, both, vectorized = TRUE), scalar)
})

test_that("an event that no draw reaches is not given a standard error of zero", {
  expect_identical(unlist(ais_expect(fit, function(p) p[1] < 0)), c(estimate = 0, se = NA))
})

test_that("faults in f are named", {
  expect_refused(ais_expect(fit, function(p) stop("oops")), "oops.*a = ", "function")
  expect_refused(ais_expect(fit, function(p) "a"), "numbers", "result")
  expect_refused(ais_expect(fit, function(p) p[p > 3]), "equally many", "result")
  expect_refused(ais_expect(fit, function(p) p[["c"]]), "a = ", "function")
  expect_refused(ais_expect(fit, function(p) p["c"]), "NA at a = ", "value")
  expect_refused(ais_expect(fit, sum, vectorized = TRUE), "each point", "result")
})

test_that("resampled draws follow the target, in random order", {
  set.seed(2)
  for (resampler in resamplers) {
    x <- ais_resample(fit, 2000, resampler)
    expect_distributed(x[1:1000, "b"], "pgamma", 9)
  }
})

test_that("every resampler is unbiased and never picks a weightless draw", {
  set.seed(3)
  weight <- c(0, 0.62, 0.03, 0, 0.35, 0)
  for (resampler in resamplers) {
    counts <- replicate(2000, tabulate(.Call(C_resample, weight, 7, resampler), 6))
    expect_identical(sum(counts[weight == 0, ]), 0L)
    # No scheme varies more than the multinomial.
    expect_within_se(rowMeans(counts) - 7 * weight, sqrt(7 * weight * (1 - weight) / 2000))
  }
})

test_that("print says what was found, how precisely, and whether to trust it", {
  lines <- capture.output(print(fit))
  expect_length(lines, 6)
  expect_match(lines[3], "^a +2.00 +1.4[0-2] ")
  expect_match(lines[5], "^Log evidence: -?0.00[0-9]+ \\(se ")
  expect_match(lines[6], "^No problems found")
})

test_that("plot draws a panel for each marginal and pair, and restores the device", {
  withr::local_pdf(NULL)
  panels <- 0
  setHook("plot.new", function() panels <<- panels + 1)
  withr::defer(setHook("plot.new", NULL, "replace"))
  before <- par("mfrow", "mar", "oma")
  expect_identical(expect_invisible(plot(fit)), fit)
  plot(fit, variables = "b")
  expect_identical(panels, 5)
  expect_identical(par("mfrow", "mar", "oma"), before)
  expect_refused(plot(fit, variables = "c"), "`a`, `b`")
})

test_that("bad arguments to the methods are refused", {
  expect_refused(ais_evidence(list()), "ais_fit")
  expect_refused(quantile(fit, 2), "between 0 and 1")
  expect_refused(confint(fit, level = 95), "between 0 and 1")
  expect_refused(weights(fit, normalise = FALSE), "normalise")
  expect_refused(ais_resample(fit, -1), "`n`")
})

test_that("summaries take other probabilities, shortest intervals and equal weights", {
  set.seed(1)
  log_density <- \(x) dgamma(x[, 1], 3, log = TRUE) + dexp(x[, 2], log = TRUE)
  fit <- ais(log_density, c(a = 1, b = 1), lower = 0, vectorized = TRUE)
  table <- summary(fit, probs = c(0.025, 0.9))
  expect_named(table, c("variable", "mean", "sd", "mcse_mean", "q2.5", "q90"))
  expect_equal(table$q90, c(qgamma(0.9, 3), qexp(0.9)), tolerance = 0.02)
  below <- optimize(\(p) diff(qgamma(c(p, p + 0.9), 3)), c(0, 0.1), tol = 1e-8)$minimum
  shortest <- confint(fit, level = 0.9, type = "hdi")
  expect_lt(max(abs(shortest - rbind(qgamma(below + c(0, 0.9), 3), c(0, qexp(0.9))))), 0.2)
  expect_equal(diff(pgamma(shortest["a", ], 3))[[1]], 0.9, tolerance = 0.01)
  expect_identical(dim(as.matrix(fit)), c(4000L, 2L))
  expect_identical(dim(as.array(fit, n = 7)), c(7L, 1L, 2L))
  expect_refused(sigma(fit), "`sigma`")
  expect_distributed(as.matrix(fit, n = 1000)[, "a"], pgamma, 3)
  for (method in c(summary, coef, vcov, as.data.frame)) {
    expect_warning(method(fit, pars = "a"), "`pars` had", class = "adaptis_warning_ignored")
  }
  expect_silent(data.frame(fit))
})

test_that("tidy() exponentiates coefficients, and no other parameter", {
  skip_if_not_installed("generics")
  set.seed(1)
  fit <- ais(lm(log(dist) ~ speed, cars), ess = 500)
  plain <- generics::tidy(fit, conf.int = TRUE, conf.method = "HPDinterval")
  expect_equal(plain$conf.low, unname(confint(fit, type = "hdi")[, 1]))
  ratios <- generics::tidy(fit, conf.int = TRUE, conf.method = "HPDinterval", exponentiate = TRUE)
  columns <- c("estimate", "conf.low", "conf.high")
  expect_equal(ratios[1:2, columns], exp(plain[1:2, columns]))
  expect_equal(ratios$std.error, plain$std.error * c(ratios$estimate[1:2], 1))
  expect_identical(ratios[3, ], plain[3, ])
  expect_warning(generics::tidy(fit, robust = TRUE), class = "adaptis_warning_ignored")
})
