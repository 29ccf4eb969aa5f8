# Work saved by a release must open in every later one.
source(test_path("fixtures", "problem.R"), local = TRUE)
format_1 <- function(name) test_path("fixtures", "format-1", paste0(name, ".rds"))
format_2 <- function(name) test_path("fixtures", "format-2", paste0(name, ".rds"))

test_that("fits of every format give what they gave, and can be continued", {
  set.seed(1)
  for (saved in c(readRDS(format_1("fits")), readRDS(format_2("fits")))) {
    expect_equal(summary(saved$fit), saved$summary)
    expect_equal(ais_evidence(saved$fit), saved$evidence)
    expect_output(print(saved$fit), "No problems found")
    more <- ais_continue(saved$fit)
    expect_gt(ais_diagnostics(more)$ess, ais_diagnostics(saved$fit)$ess)
    expect_right(more, 1, c(3, 0), most_se = 0.1)
  }
})

test_that("a rotated map of format 1, and one with bumps of format 2, keep their densities", {
  set.seed(1)
  for (saved in lapply(c(format_1("ridge"), format_2("wave")), readRDS)) {
    fitted <- saved$fit$state$adaptation$core
    expect_equal(.Call(C_mixture_log_density, fitted, saved$points, 1L, NULL), saved$log_density)
    expect_right(ais_continue(saved$fit, ess = 4000), 0, c(0, 0))
  }
})

test_that("a policy of format 1 samples, and trains further", {
  set.seed(1)
  policy <- readRDS(format_1("policy"))
  fit <- ais_pcis(fixture_target(), policy, 20, 100)
  # Normal proposals for a Student-t sometimes earn the warning about a mean's extreme draws.
  suppressWarnings(expect_right(fit, 1, c(3, 0), 0.1), classes = "adaptis_warning_heavy_tail")
  expect_equal(nrow(as.data.frame(ais_train_policy(policy, steps = 2))), 102)
})

test_that("a filter of version 0.1 gives what it gave, and says that it cannot go on", {
  saved <- readRDS(test_path("fixtures", "filter-0.1.rds"))
  expect_equal(as.data.frame(saved$fit)[names(saved$table)], saved$table)
  expect_identical(logLik(saved$fit), saved$log_lik)
  expect_identical(summary(saved$fit)$mcse_mean, NA_real_)
  expect_output(print(saved$fit), "Log likelihood")
  withr::local_pdf(NULL)
  expect_identical(plot(saved$fit), saved$fit)
  expect_refused(predict(saved$fit), "saved by")
  expect_refused(ais_continue(saved$fit, y = 1), "saved by")
})

test_that("checkpoints of every format resume", {
  files <- c(format_1(paste0("checkpoint-", names(fixture_runs))), format_2("checkpoint-ais"))
  for (file in files) {
    name <- sub(".*checkpoint-(.*)[.]rds", "\\1", file)
    path <- withr::local_tempfile()
    file.copy(file, path, copy.mode = FALSE)
    expect_gt(ais_diagnostics(ais_recover(path))$evals, 0)
    expect_message(fit <- fixture_runs[[name]](ais_control(checkpoint = path)), "700 evaluations")
    expect_right(fit, 1, c(3, 0), most_se = 0.1)
  }
})

test_that("glm fits of version 0.2 keep their densities, and can be continued", {
  set.seed(1)
  for (fit in read_fixture("glm-0.2.rds")) {
    expect_equal(ais_log_density(fit$target, fit$draws$x), fit$draws$log_target)
    expect_gt(ais_diagnostics(ais_continue(fit))$ess, ais_diagnostics(fit)$ess)
  }
})

test_that("fits of version 0.2 keep their priors, and their evidences are corrected or withheld", {
  set.seed(1)
  saved <- read_fixture("evidence-0.2.rds")
  for (own in saved[c("default", "cutpoints")]) {
    expect_equal(ais_evidence(own$fit)$log_z, own$log_z)
    expect_output(print(own$fit), "with the predictors centred")
    more <- ais_evidence(ais_continue(own$fit, ess = 2000))
    expect_within_se(more$log_z - own$log_z, ais_evidence(own$fit)$se + more$se, 16)
  }
  expect_equal(ais_evidence(saved$ordered$fit)$log_z, saved$ordered$log_z + log(2))
  expect_right(ais_continue(saved$ordered$fit, ess = 2000), 0)
  expect_warning(evidence <- ais_evidence(saved$fractional$fit), "not whole numbers")
  expect_identical(evidence$log_z, NA_real_)
})
