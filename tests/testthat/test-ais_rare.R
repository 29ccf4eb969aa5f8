test_that("a linear limit state and the four-branch system are right, with honest errors", {
  set.seed(1)
  linear <- function(x) rowSums(x) / sqrt(10) + qnorm(1e-9)
  expect_probability(linear, standard_normal(10), log(1e-9), runs = 40, most = 0.025)
  branches <- function(x) {
    gap <- x[, 1] - x[, 2]
    -pmin(3 + 0.1 * gap^2 - abs(x[, 1] + x[, 2]) / sqrt(2), 7 / sqrt(2) - abs(gap))
  }
  curved <- integrate(function(v) 2 * dnorm(v) * pnorm(-3 - 0.2 * v^2), -3.5, 3.5)$value
  expect_probability(branches, standard_normal(2), log(curved + 2 * pnorm(-3.5)), 40, 0.025)
})

test_that("several regions are found, even on unequal scales", {
  set.seed(2)
  six <- function(x) pmax(abs(x[, 1]), abs(x[, 2]), abs(x[, 3])) - 5.5
  expect_probability(six, standard_normal(10), log(6 * pnorm(-5.5)))
  unequal <- function(x) pmax(10 * (x[, 1] - 5), x[, 2] - 5)
  expect_probability(unequal, standard_normal(2), log(2 * pnorm(-5)))
  shell <- function(x) rowSums(x^2) - 50
  expect_probability(shell, standard_normal(5), log(pchisq(50, 5, lower.tail = FALSE)), most = 0.1)
})

test_that("a region that the climb leads away from is found among many inputs", {
  set.seed(9)
  turn <- random_directions(30, 2)
  hidden <- function(x) pmax(30 * (x %*% turn[, 1] - 4), x %*% turn[, 2] - 5.5)
  expect_probability(hidden, standard_normal(30), log1p(-pnorm(4) * pnorm(5.5)), most = 0.02)
  expect_probability(function(x) (x[, 1] > 4) - 0.5, standard_normal(2), log(pnorm(-4)))
})

test_that("series and parallel systems of many parts are right", {
  set.seed(10)
  expect_probability(function(x) row_max(x) - 5, standard_normal(25), log1p(-pnorm(5)^25))
  turn <- random_directions(20, 6)
  all_fail <- function(x) -row_max(2.2 - x %*% turn)
  expect_probability(all_fail, standard_normal(20), 6 * log(pnorm(-2.2)))
})

test_that("a few directions are found among many, even if the origin fails", {
  set.seed(11)
  turn <- random_directions(200, 2)
  bowl <- function(x) x %*% turn[, 1] - 4 - 2 * (x %*% turn[, 2])^2
  p <- integrate(function(v) dnorm(v) * pnorm(-4 - 2 * v^2), -3, 3, abs.tol = 0)$value
  # A run that misses the narrow direction may be flagged, and must be right all the same.
  suppressWarnings(
    expect_probability(bowl, standard_normal(200), log(p), most = 0.1),
    classes = "adaptis_warning_unreliable"
  )
  expect_probability(\(x) 20 - rowSums(x^2), standard_normal(50), log(pchisq(20, 50)), 1, 0.1, 2e4)
})

test_that("subset simulation takes over where no proposal fits, with honest errors", {
  set.seed(12)
  # Failure lies in a thousand cells.
  cells <- function(x) rowSums(qnorm((3 * pnorm(x)) %% 1)) / sqrt(ncol(x)) - 3
  found <- replicate(20, simplify = FALSE, suppressWarnings(
    ais_rare(cells, standard_normal(8), vectorized = TRUE, max_evals = 2e4)
  ))
  estimate <- vapply(found, `[[`, 0, "estimate")
  expect_true("subset simulation" %in% vapply(found, `[[`, "", "method"))
  expect_centred(estimate, pnorm(-3))
  expect_calibrated(estimate, vapply(found, `[[`, 0, "se"))
  expect_lte(max(vapply(found, `[[`, 0, "evals")), 2e4)
})

test_that("a tolerance stops the run early, without bias or a flattering error", {
  set.seed(13)
  run <- function(tolerance, ...) {
    control <- ais_control(tolerance = tolerance)
    ais_rare(\(x) rowSums(x) / 2 - 3, standard_normal(4), vectorized = TRUE, ..., control = control)
  }
  found <- replicate(60, unlist(suppressWarnings(run(0.01))[c("estimate", "se", "evals")]))
  expect_centred(found["estimate", ], pnorm(-3))
  expect_calibrated(found["estimate", ], found["se", ])
  expect_lt(median(found["se", ]), 0.01 * pnorm(-3))
  expect_lt(median(found["evals", ]), 25000)
  expect_warning(run(1e-5, max_evals = 5000), "Raise", class = "adaptis_warning_tolerance")
})

test_that("other functions refuse a tolerance, and a control saved without one still works", {
  for (bad in list(0, 1, NA, "a", 1:2 / 10)) expect_refused(ais_control(tolerance = bad), "between")
  withr::local_dir(withr::local_tempdir())
  takes_control <- function(case) {
    continues_ais <- case$name == "ais_continue" && identical(case$args$fit$method, "ais")
    "control" %in% names(case$args) && !case$name %in% c("ais", "ais_rare") && !continues_ais
  }
  for (case in Filter(takes_control, valid_calls())) {
    case$args$control <- ais_control(tolerance = 0.1)
    expect_refused(do.call(case$call, case$args, quote = TRUE), "no `tolerance`")
  }
  old <- ais_control()
  old["tolerance"] <- NULL
  expect_equal(ais_rare(\(x) x - 3, standard_normal(1), max_evals = 2e3, control = old)$evals, 2e3)
})

test_that("NaN ends the run only where it has probability to speak of", {
  set.seed(14)
  undefined_below <- function(edge) function(x) ifelse(x[, 2] < edge, NaN, x[, 1] - 4)
  found <- expect_probability(undefined_below(-6), standard_normal(2), log(pnorm(-4)))
  expect_gte(min(found$failures$x2), -6)
  run <- function(...) ais_rare(undefined_below(-4.5), standard_normal(2), vectorized = TRUE, ...)
  error <- expect_refused(run(), "probability of about 3.[2-6]e-06", "value")
  expect_lt(error$point[["x2"]], -4.5)
  expect_warning(found <- run(control = ais_control(on_nan = "reject")), "NaN")
  expect_within_se(found$estimate - pnorm(-4) * pnorm(4.5), found$se, batches = 32)
})

test_that("a vectorised limit state is never given one row", {
  set.seed(15)
  sloppy <- function(x) rowSums(x[, 1:2]) - 5
  expect_probability(sloppy, standard_normal(3), log(pnorm(-5 / sqrt(2))), max_evals = 1e4)
})

test_that("accuracy holds below 1e-300", {
  set.seed(3)
  log_p <- pnorm(-40, log.p = TRUE)
  expect_probability(function(x) rowSums(x) / 2 - 40, standard_normal(4), log_p, 1, 0.1, 1e5)
  expect_probability(function(x) x - 800, ais_prior(x ~ exp(1)), -800, 1, 0.1, 1e5)
})

test_that("skewed, heavy-tailed, truncated and user-written inputs work", {
  set.seed(4)
  total <- function(x) rowSums(x) - 30
  log_p <- pgamma(30, 2, lower.tail = FALSE, log.p = TRUE)
  expect_probability(total, ais_prior(a ~ exp(1), b ~ exp(1)), log_p)
  own <- ais_distribution(
    function(n) matrix(rexp(2 * n), n), function(x) rowSums(dexp(x, log = TRUE))
  )
  expect_probability(total, own, log_p, most = 0.1)
  two <- ais_mixture(rbind(c(0, 0), c(5, 0)), df = c(3, Inf), weights = c(1, 3))
  expect_probability(function(x) x[, 1] - 1000, two, log(pt(-1000, 3) / 4))
  half <- ais_prior(x ~ cauchy(0, 1), lower = 0)
  expect_probability(function(x) -log(x) - 20, half, log(2 / pi) - 20)
  expect_probability(function(x) log(x) - 60, half, log(2 / pi) - 60)
})

test_that("the failures describe the inputs given failure", {
  set.seed(5)
  found <- ais_rare(function(x, l) x["b"] - l, ais_mixture(c(a = 0, b = 0)), l = 4, max_evals = 2e4)
  given <- weighted.mean(found$failures$b, exp(found$failures$.log_weight))
  expect_equal(given, dnorm(4) / pnorm(-4), tolerance = 0.003)
})

test_that("a sure event never gets a probability above 1, and its sign is queried", {
  set.seed(8)
  for (run in 1:8) {
    expect_warning(
      found <- ais_rare(function(x) 1, standard_normal(1), max_evals = 2000), "negate",
      class = "adaptis_warning_sign"
    )
    expect_true(found$estimate > 0.9 && found$estimate <= 1)
  }
  expect_probability(function(x) x - 0.5, standard_normal(1), pnorm(-0.5, log.p = TRUE))
})

test_that("finding no failure is reported as that", {
  set.seed(6)
  for (g in list(function(x) -1 - sum(x^2), function(x) 0, function(x) -Inf)) {
    expect_warning(found <- ais_rare(g, standard_normal(2), max_evals = 2000), "No failure")
    expect_identical(c(found$estimate, found$se, found$log_estimate), rep(NA_real_, 3))
  }
  expect_output(print(found), "no estimate")
})

test_that("a family whose quantiles run out is flagged", {
  set.seed(7)
  dplain <- function(x) dnorm(x)
  pplain <- function(q) pnorm(q)
  qplain <- function(p) qnorm(p)
  expect_probability(function(x) x - 5, ais_prior(x ~ plain()), pnorm(-5, log.p = TRUE))
  expect_warning(ais_rare(function(x) x - 9, ais_prior(x ~ plain())), "its quantiles")
  expect_warning(ais_rare(function(x) -log(x) - 60, ais_prior(x ~ norm(), lower = 0)), "quantiles")
})

test_that("bad limit states are refused", {
  normal <- standard_normal(2)
  expect_refused(ais_rare(function(x) NaN, normal), "at every point", "value")
  expect_refused(ais_rare(function(x) x[1] > 3, normal), "1 number", "result")
  expect_refused(ais_rare(function(x) stop("lost"), normal), "`limit_state` failed", "function")
  expect_refused(ais_rare(sum, 3), "`dist` must")
  expect_refused(ais_rare(sum, normal, max_evals = 10), "at least 1000")
})
