# A gamma density times exp(log_z), sampled roughly.
known_fit <- function(log_z, draws = 400, rate = 0.3) {
  target <- ais_target(function(x) dgamma(x, 3, log = TRUE) + log_z, lower = 0, vectorized = TRUE)
  ais_is(target, ais_prior(x ~ exp(rate)), draws = draws)
}

test_that("Bayes factors and probabilities match beta-binomial closed forms", {
  withr::local_seed(1)
  shapes <- list(flat = c(1, 1), fair = c(30, 30), low = c(0.5, 4))
  fits <- lapply(shapes, function(s) {
    likelihood <- function(x) dbinom(14, 20, x, log = TRUE)
    ais(ais_posterior(likelihood, ais_prior(p ~ beta(s[1], s[2])), vectorized = TRUE), ess = 2000)
  })
  z <- unname(sapply(shapes, function(s) beta(s[1] + 14, s[2] + 6) / beta(s[1], s[2])))
  table <- ais_compare(fits, prior_prob = c(low = 5, flat = 2, fair = 3))
  expect_identical(table$model, names(shapes))
  expect_true(all(abs(table$log_bf - log(z / max(z))) <= 5 * table$se_log_bf))
  expect_lt(max(abs(table$probability - proportions(z * c(2, 3, 5))) / table$se_probability), 5)
  expect_lt(max(table$se_log_bf), 0.01)
  expect_output(print(table), "log Bayes factor")
  expect_output(print(table[c("model", "log_z")]), "log_z")
})

test_that("the standard errors are the spread of repeats, for independent and shared draws", {
  withr::local_seed(2)
  moved <- function(fit, shape) {
    ais_reweight(fit, function(x) dgamma(x, shape, log = TRUE) - 0.5, vectorized = TRUE)
  }
  tables <- replicate(150, simplify = FALSE, {
    fit <- known_fit(0)
    ais_compare(fit, known_fit(-0.5, 1000), known_fit(-1), moved(fit, 3.2), moved(fit, 2))
  })
  for (name in c("log_bf", "probability")) {
    found <- sapply(tables, `[[`, name)
    se <- sapply(tables, `[[`, paste0("se_", name))
    for (k in which(rowSums(se) > 0)) expect_calibrated(found[k, ], se[k, ], paste(name, k))
  }
})

test_that("evidences far apart neither overflow nor lose their errors", {
  withr::local_seed(3)
  table <- ais_compare(a = known_fit(-5000), b = known_fit(-5060), c = known_fit(-9000))
  expect_equal(log(table$probability), c(0, -60, -Inf), tolerance = 0.01)
  expect_equal(table$se_probability[1:2] / table$probability[2], rep(table$se_log_bf[2], 2))
  expect_output(print(table), "e-27")
})

test_that("unreliable fits are flagged", {
  withr::local_seed(4)
  good <- known_fit(0)
  bad <- suppressWarnings(known_fit(0, draws = 30))
  expect_warning(table <- ais_compare(good, bad), "`bad`", class = "adaptis_warning_unreliable")
  expect_identical(table$reliable, c(TRUE, FALSE))
  expect_output(print(table), "NOT RELIABLE: `bad`")
})

test_that("other rows are noticed even if they have the same responses", {
  withr::local_seed(6)
  fit <- function(data) ais(glm(am ~ 1, binomial, data), ais_prior(. ~ norm(0, 2)), ess = 100)
  first <- fit(mtcars[-1, ])
  expect_refused(ais_compare(first, fit(mtcars[-2, ])), "different rows", "data")
  expect_silent(ais_compare(first, fit(mtcars[32:2, ]), fit(data.frame(am = mtcars$am[-1]))))
})

test_that("bad arguments are refused", {
  withr::local_seed(5)
  fit <- known_fit(0)
  expect_refused(ais_compare(fit), "at least two")
  expect_refused(ais_compare(fit, 1), "`ais_fit`")
  expect_refused(ais_compare(fit, fit, prior_prob = c(1, -1)), "each of the 2")
  expect_refused(ais_compare(a = fit, b = fit, prior_prob = c(a = 1, z = 1)), "name `a`, `b`")
})

test_that("bridgesampling's functions take fits, and agree with its own estimate", {
  skip_if_not_installed("bridgesampling")
  withr::local_seed(6)
  one <- known_fit(0, 4000)
  two <- known_fit(-1, 4000)
  table <- ais_compare(one, two, prior_prob = c(0.2, 0.8))
  expect_identical(bridgesampling::logml(two), table$log_z[2])
  expect_equal(bridgesampling::bf(two, one)$bf, exp(table$log_bf[2]))
  expect_output(print(bridgesampling::bf(one, two, log = TRUE)), "Log Bayes .* of one over two")
  expect_equal(
    bridgesampling::post_prob(one, two, prior_prob = c(0.2, 0.8)),
    c(one = table$probability[1], two = table$probability[2])
  )
  bridge <- function(repetitions) {
    bridgesampling::bridge_sampler(
      cbind(x = rgamma(2000, 3)),
      log_posterior = function(x, data) dgamma(x, 3, log = TRUE), data = NULL, lb = c(x = 0),
      ub = c(x = Inf), silent = TRUE, repetitions = repetitions
    )
  }
  expect_equal(bridgesampling::bf(one, bridge(1))$bf, 1, tolerance = 0.05)
  repeated <- bridge(3)
  log_bf <- table$log_z[1] - median(repeated$logml)
  expect_equal(bridgesampling::bf(one, repeated, log = TRUE)$bf, log_bf)
  expect_equal(bridgesampling::post_prob(one, repeated)[["one"]], plogis(log_bf))
  bad <- suppressWarnings(known_fit(0, draws = 30))
  expect_warning(bridgesampling::logml(bad), "`bad`", class = "adaptis_warning_unreliable")
  expect_refused(bridgesampling::bf(one, 3), "`x2`")
})

test_that("fits that keep only summaries can be compared, and a subsample predicts", {
  withr::local_seed(7)
  model <- glm(am ~ scale(wt), binomial, mtcars)
  run <- function(keep) {
    ais(model, prior = ais_prior(. ~ norm(0, 2)), ess = 2000, control = ais_control(keep = keep))
  }
  some <- run(500)
  table <- ais_compare(run("all"), run("summaries"), some)
  expect_true(all(abs(table$log_bf) <= 5 * table$se_log_bf))
  expect_equal(colMeans(predict(some, identity)), coef(some), tolerance = 0.1, ignore_attr = TRUE)
  expect_refused(ais_derive(some, sum), "all its draws")
})
