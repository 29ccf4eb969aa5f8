test_that("NaN, NA and Inf are errors that show the point", {
  for (bad in list(NaN, NA, NA_integer_, Inf)) {
    for (vectorized in c(TRUE, FALSE)) {
      set.seed(1)
      target <- function(x) ifelse(c(x) > 2, bad, -c(x)^2 / 2)
      error <- expect_refused(
        ais(target, c(mu = 0), vectorized = vectorized), "returned (NaN|NA|Inf) at mu = ", "value"
      )
      expect_gt(error$point[["mu"]], 2)
    }
  }
})

test_that("on_nan = 'reject' cuts the region out and reports the count", {
  set.seed(2)
  count <- 0
  target <- function(x) {
    count <<- count + sum(x > 1)
    ifelse(x > 1, NaN, dnorm(x, log = TRUE))
  }
  control <- ais_control(on_nan = "reject")
  expect_warning(
    fit <- ais(target, 0, vectorized = TRUE, control = control),
    class = "adaptis_warning_nan"
  )
  expect_right(fit, pnorm(1, log.p = TRUE))
  expect_identical(ais_diagnostics(fit)$nan_count, count)
  expect_output(print(fit), paste("NaN or NA at", format_count(count)))
  expect_refused(ais(function(x) Inf, 0, control = control), "Inf", "value")
})

test_that("a result of the wrong length or type is an error with a hint", {
  for (result in list(1:2, NULL, "1", list(1), TRUE, factor(1), 1i, quote(stop("ran")))) {
    expect_refused(ais(function(x) result, c(0, 0)), "vectorized = TRUE", "result")
  }
  expect_refused(ais(function(x) -sum(x^2), c(0, 0), vectorized = TRUE), "vectorized", "result")
  square <- ais_target(function(x) diag(2), vectorized = TRUE)
  expect_refused(ais_log_density(square, matrix(1:4)), "2 x 2", "result")
  expect_refused(ais(normal_target, c(0, 0)), "set `vectorized = TRUE`", "function")
})

test_that("an error keeps its message and adds the point", {
  for (vectorized in c(TRUE, FALSE)) {
    set.seed(3)
    target <- function(x) {
      if (any(x > 2.5)) stop(errorCondition("solver {diverged}", class = "my_error"))
      -c(x)^2 / 2
    }
    error <- expect_refused(
      ais(target, c(mu = 0), vectorized = vectorized), "solver \\{diverged\\}.*mu = ", "function"
    )
    expect_gt(error$point[["mu"]], 2.5)
    expect_s3_class(error$parent, "my_error")
  }
})

test_that("errors that the target handles itself are left alone", {
  set.seed(4)
  target <- function(x) tryCatch(stop("inner"), error = function(error) normal_target(x))
  expect_right(ais(target, 0, vectorized = TRUE, ess = 500), 0)
})

test_that("no finite density anywhere is an error, within the budget", {
  calls <- 0
  nowhere <- function(x) {
    calls <<- calls + 1
    -Inf
  }
  expect_refused(ais(nowhere, c(a = 1, b = 2), max_evals = 200), "around a = 1, b = 2", "support")
  expect_lte(calls, 200)
})

test_that("the work so far is kept, with no warning, if making it is itself stopped", {
  tries <- 0
  make <- function() if ((tries <<- tries + 1) == 1) stop("stopped again") else list(kept = TRUE)
  withr::defer(remember_stopped(NULL))
  expect_no_warning(expect_error(keeping_work(abort("value", "first"), make()), "stopped again"))
  expect_identical(ais_recover(), list(kept = TRUE))
})

test_that("a count that was read during a run never changes, and is right after an error", {
  seen <- list()
  target <- resolve_target(matrix(0, 0, 1), target = ais_target(function(x) {
    seen[[length(seen) + 1]] <<- evaluator$evals
    if (x > 3) stop("too far") else -x
  }))
  evaluator <- new_evaluator(target, ais_control())
  evaluator$evals <- 10
  expect_error(evaluate(evaluator, cbind(1:6 + 0)), "too far")
  expect_identical(unlist(seen), c(11, 12, 13, 14))
  expect_identical(evaluator$evals, 14)
})

test_that("a forgiven error unwinds the target, and any other is raised from within it", {
  exits <- 0
  solver <- function(x) {
    on.exit(exits <<- exits + 1)
    if (x > 3) stop("too far") else -x
  }
  target <- resolve_target(ais_target(function(x) solver(x)), matrix(0, 0, 1))
  evaluator <- new_evaluator(target, ais_control())
  run <- function() with_point_in_errors(evaluator, evaluate(evaluator, cbind(c(1, 4, 2, 5))))
  evaluator$healthy <- cbind(0)
  evaluator$on_failure <- identity
  expect_identical(run(), c(-1, -Inf, -2, -Inf))
  expect_identical(evaluator$evals, exits)

  evaluator$healthy <- cbind(9)
  stack <- NULL
  error <- expect_error(
    withCallingHandlers(run(), error = function(error) stack <<- sys.calls()),
    class = "adaptis_error_function"
  )
  expect_equal(error$point, c(x1 = 4))
  expect_true("solver(x)" %in% vapply(stack, deparse1, ""))
})
