# A target that takes a millisecond on a clock of our own, so that nothing depends on real time.
local_slow_target <- function(envir = parent.frame()) {
  now <- 0
  real <- clock
  utils::assignInNamespace("clock", function() now, "adaptis")
  withr::defer(utils::assignInNamespace("clock", real, "adaptis"), envir)
  ais_target(function(x) {
    now <<- now + 0.001
    skewed_target(rbind(x))
  })
}

test_that("a time limit gives a sound fit that can be continued", {
  sleepy <- function(x) {
    Sys.sleep(0.01)
    skewed_target(x)
  }
  control <- ais_control(time_limit = 2, keep = "summaries")
  target <- ais_target(sleepy, vectorized = TRUE)
  set.seed(1)
  expect_warning(
    fit <- ais_apis(target, ais_mixture(skewed_mean, df = 4), 1e5, 500, control = control),
    class = "adaptis_warning_time"
  )
  expect_right(fit, skewed_log_z, skewed_mean, most_se = 0.1)
  expect_output(print(fit), "time limit")
  more <- ais_continue(fit, iterations = 2)
  expect_equal(draws_made_by(more), draws_made_by(fit) + 1000)
})

test_that("ais() leaves time for final draws", {
  target <- local_slow_target()
  set.seed(1)
  # Any dispatcher looks at the clock between calls.
  control <- ais_control(time_limit = 3)
  run <- new_run("ais", resolve_target(target, cbind(0, 0)), control, list(
    stage = "start", ess = Inf, max_evals = 1e6, candidates = cbind(0, 0)
  ), unconstrained = TRUE, cache = new_cache()$past)
  run$state <- with_budget(run$state, run$evaluator, 1e6)
  expect_warning(fit <- finish_ais(run), class = "adaptis_warning_time")
  expect_right(fit, skewed_log_z, skewed_mean)
  expect_lt(fit$diagnostics$evals, 3200)
  expect_gt(nrow(fit$draws$x), 1200)
})

test_that("with a checkpoint, a time limit is only a pause", {
  target <- local_slow_target()
  run <- kinds_of_run()$ais
  path <- withr::local_tempfile()
  fits <- lapply(1:8, function(i) run_seeded(run, target, checkpoint = path, time_limit = 0.6))
  expect_named(ais_diagnostics(fits[[1]])$problems[1], "stopped")
  expect_identical(answers(fits[[8]]), answers(run_seeded(run, target)))
})

test_that("a time limit stops training with a policy that can be trained further", {
  target <- local_slow_target()
  control <- ais_control(time_limit = 1, checkpoint = withr::local_tempfile())
  set.seed(1)
  expect_warning(
    policy <- ais_train_policy(target, c(0, 0),
      steps = 12, episodes = 4, iterations = 5, draws = 10, control = control
    ),
    class = "adaptis_warning_time"
  )
  expect_lt(policy$training$done, 12)
  expect_equal(without_warnings(ais_train_policy(policy))$training$done, 12)
})
