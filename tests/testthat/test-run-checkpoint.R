skip_on_cran() # too slow for its time limit

local_path <- function(envir = parent.frame()) {
  file.path(withr::local_tempdir(.local_envir = envir), "my run.rds")
}
short_ais <- kinds_of_run(draws = 5)$ais

# Stops a run after each share of its evaluations in turn, resuming under other seeds.
expect_resumes <- function(run, shares, log_density = skewed_target, ..., view = answers) {
  tally <- new.env()
  target <- counted_target(tally, log_density)
  unbroken <- run_seeded(run, target, checkpoint = local_path(), ...)
  total <- tally$calls
  tally$calls <- 0
  path <- local_path()
  for (i in seq_along(shares)) {
    tally$most <- round(shares[i] * total)
    expect_refused(run_seeded(run, target, checkpoint = path, ..., seed = i), "power", "function")
  }
  tally$most <- Inf
  expect_identical(view(run_seeded(run, target, checkpoint = path, ..., seed = 99)), view(unbroken))
  # Each resumption checks the target: with one call, or two if it is random.
  expect_lte(tally$calls, total + 2 * length(shares))
  unbroken
}

test_that("every sampler resumes to the result of a run with no checkpoint", {
  for (run in kinds_of_run(draws = 10)) {
    unbroken <- expect_resumes(run, c(0.03, 0.4, 0.9))
    expect_identical(answers(unbroken), answers(run_seeded(run, counted_target(new.env()))))
  }
})

test_that("ais() resumes exactly from every stage, with several modes or fewer draws kept", {
  two_modes <- function(x) log(exp(skewed_target(x)) + exp(skewed_target(x - 7)))
  run <- function(target, control) {
    ais(target, ais_mixture(c(4, 4), sd = 5), ess = 1000, control = control)
  }
  fit <- expect_resumes(run, c(0.005, 0.02, 1:9 / 10), two_modes)
  expect_right(fit, skewed_log_z + log(2))
  expect_resumes(short_ais, c(0.5, 0.9), keep = 50)
})

test_that("a random target resumes exactly", {
  noisy <- function(x) skewed_target(x) + rnorm(1, -0.005, 0.1)
  expect_resumes(kinds_of_run()$lais, c(0.2, 0.7), noisy)
})

test_that("training resumes exactly, without a second pilot run", {
  train <- function(target, control) {
    ais_train_policy(target, c(0, 0), steps = 25, episodes = 4, iterations = 5, draws = 10,
      control = control
    )
  }
  tally <- new.env()
  target <- counted_target(tally)
  plain <- run_seeded(train, target)
  path <- local_path()
  tally$most <- 2 * tally$calls - 7000
  expect_refused(run_seeded(train, target, checkpoint = path), "power", "function")
  expect_s3_class(ais_recover(path), "ais_policy")
  tally$most <- tally$most + 7001
  resumed <- run_seeded(train, target, checkpoint = path, seed = 2)
  expect_identical(resumed[c("training", "evals", "trial")], plain[c("training", "evals", "trial")])
})

test_that("a finished run is returned from its checkpoint, and can be read and continued", {
  tally <- new.env()
  target <- counted_target(tally)
  for (run in kinds_of_run(draws = 10)[c("ais", "apis", "smc")]) {
    path <- local_path()
    fit <- run_seeded(run, target, checkpoint = path)
    tally$calls <- 0
    expect_message(
      again <- without_warnings(run(target, ais_control(checkpoint = path))),
      class = "adaptis_message_resume"
    )
    expect_equal(tally$calls, 1)
    expect_identical(answers(again), answers(fit))
    expect_identical(answers(ais_recover(path)), answers(fit))
    expect_gt(nrow(without_warnings(ais_continue(fit))$draws$x), nrow(fit$draws$x))
    expect_identical(list.files(dirname(path)), basename(path))
  }
})

test_that("a continuation has a checkpoint of its own", {
  tally <- new.env()
  fit <- run_seeded(short_ais, counted_target(tally))
  more <- function(target, control) ais_continue(fit, ess = 2000, control = control)
  unbroken <- run_seeded(more)
  path <- local_path()
  tally$most <- tally$calls + 700
  expect_refused(run_seeded(more, checkpoint = path), "power", "function")
  tally$most <- Inf
  expect_identical(answers(run_seeded(more, checkpoint = path)), answers(unbroken))
})

expect_left_alone <- function(code, path, pattern) {
  before <- tools::md5sum(path)
  expect_refused(code, pattern, "checkpoint")
  expect_identical(tools::md5sum(path), before)
}

test_that("another problem's checkpoint is refused and left alone", {
  path <- local_path()
  shift <- 0
  density <- function(x, y) -sum((x - shift - y)^2)
  attempt <- function(f = density, y = c(1, 2), ..., keep = "all") {
    ais(f, c(0, 0), y = y, ess = 200, ..., control = ais_control(checkpoint = path, keep = keep))
  }
  attempt()
  expect_left_alone(attempt(y = c(1, 3)), path, "differs in its data")
  expect_left_alone(attempt(function(x, y) -sum((x - y)^4)), path, "differs in its code")
  expect_left_alone(attempt(lower = -9), path, "differs in its parameters")
  expect_left_alone(attempt(max_evals = 5000), path, "differs in its settings")
  expect_left_alone(attempt(keep = 10), path, "differs in its settings")
  target <- ais_target(density, y = 1:2)
  expect_left_alone(run_seeded(kinds_of_run()$pmc, target, checkpoint = path), path, "sampler")
  shift <- 0.01
  expect_left_alone(attempt(), path, "Has its data changed")
})

test_that("a changed prior or proposal is refused", {
  path <- local_path()
  posterior <- function(sd) ais_posterior(function(p) -p[["a"]]^2, ais_prior(a ~ norm(0, sd)))
  run <- function(target, control) ais(target, ess = 200, control = control)
  run_seeded(run, posterior(1), checkpoint = path)
  expect_s3_class(run_seeded(run, posterior(1), checkpoint = path), "ais_fit")
  expect_left_alone(run_seeded(run, posterior(2), checkpoint = path), path, "another problem")

  path <- local_path()
  from <- function(at) {
    function(target, control) ais_is(target, ais_mixture(at), 9, control = control)
  }
  run_seeded(from(0), posterior(1), checkpoint = path)
  expect_left_alone(run_seeded(from(1), posterior(1), checkpoint = path), path, "settings")
})

test_that("a compiled target is told apart by its code and data", {
  path <- local_path()
  run <- kinds_of_run()$apis
  fit <- run_seeded(run, ais_example("five_modes"), checkpoint = path)
  expect_identical(answers(fit), answers(run_seeded(run, ais_example("five_modes"))))
  expect_left_alone(run_seeded(run, ais_example("bimodal"), checkpoint = path), path, "its code")
})

test_that("what is not a whole checkpoint is refused and left alone", {
  path <- local_path()
  tally <- new.env()
  target <- counted_target(tally)
  run_seeded(short_ais, target, checkpoint = path)
  whole <- readBin(path, "raw", file.size(path))
  later <- replace(readRDS(path), "format_version", 99)
  tally$calls <- 0
  for (bytes in list(raw(), whole[1:5], whole[1:999], head(whole, -1), charToRaw("a,b\n1,2\n"))) {
    writeBin(bytes, path)
    expect_left_alone(run_seeded(short_ais, target, checkpoint = path), path, "not a checkpoint")
    expect_left_alone(ais_recover(path), path, "not a checkpoint")
  }
  saveRDS(cars, path)
  expect_left_alone(run_seeded(short_ais, target, checkpoint = path), path, "not a checkpoint")
  saveRDS(later, path)
  expect_left_alone(run_seeded(short_ais, target, checkpoint = path), path, "later version")

  nowhere <- file.path(path, "absent", "run.rds")
  expect_refused(run_seeded(short_ais, target, checkpoint = nowhere), "be written", "checkpoint")
  expect_refused(run_seeded(short_ais, target, checkpoint = dirname(path)), "folder", "checkpoint")
  expect_refused(ais_recover(nowhere), "does not exist", "checkpoint")
  expect_equal(tally$calls, 0)
})

test_that("a run outlives the loss of its checkpoint's folder", {
  path <- local_path()
  vandal <- function(x) {
    unlink(dirname(path), recursive = TRUE)
    skewed_target(x)
  }
  expect_warning(
    fit <- ais(vandal, c(0, 0), vectorized = TRUE, control = ais_control(checkpoint = path)),
    class = "adaptis_warning_checkpoint"
  )
  expect_right(fit, skewed_log_z)
})

test_that("a run that is killed, even while saving, resumes to the unbroken result", {
  skip_if_not_installed("callr")
  skip_on_os("windows")
  # The process kills itself after `calls` evaluations, or partway through the next save.
  job <- function(path, calls = Inf, while_saving = FALSE) {
    made <- 0
    die <- function() tools::pskill(Sys.getpid(), tools::SIGKILL)
    if (while_saving) {
      trace(writeBin, print = FALSE, bquote(if (.(function() made > calls)()) {
        .Internal(writeBin(object[1:500], con <- file(con, "wb"), 1L, FALSE, FALSE))
        close(con)
        .(die)()
      }))
    }
    target <- function(x) {
      made <<- made + 1
      if (made > calls && !while_saving) die()
      Sys.sleep(2e-5)
      sum(2 * x - exp(x))
    }
    set.seed(1)
    control <- adaptis::ais_control(checkpoint = path, save_every = 0)
    fit <- adaptis::ais(target, c(0, 0), ess = 4000, control = control)
    list(draws = as.data.frame(fit), made = made)
  }
  unbroken <- callr::r(job, list(local_path()))
  path <- local_path()
  expect_error(callr::r(job, list(path, 1500)))
  expect_error(callr::r(job, list(path, 1000, TRUE)))
  expect_equal(file.size(partial_path(path)), 500)
  resumed <- callr::r(job, list(path))
  expect_identical(resumed$draws, unbroken$draws)
  expect_lt(resumed$made, unbroken$made)
  expect_identical(list.files(dirname(path)), basename(path))
})
