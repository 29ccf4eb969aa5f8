skip_on_cran() # too slow for its time limit

scripts <- new.env(parent = globalenv()) # out of reach of the seed offset
folder <- system.file("replication", package = "adaptis")
source(file.path(folder, "cells.R"), local = scripts, chdir = TRUE)
source(file.path(folder, "verdicts.R"), local = scripts)
results <- lapply(setNames(nm = names(scripts$experiments)), scripts$read_results)
shipped <- do.call(rbind, lapply(results, `[`, c("id", "runs", "error", "se", "first")))

test_that("every cell has a result", {
  for (name in names(results)) {
    expect_identical(results[[name]]$id, scripts$experiments[[name]]$cells$id)
    expect_true(all(is.finite(results[[name]]$error)))
  }
})

# Some cells, such as APIS with many epochs, amplify rounding errors until the third digit moves.
# The starts are nudged by far more than rounding would, so that such a cell fails on any machine,
# and not only on other people's. The rows for ais() are refreshed apart.
test_that("the shipped first runs are what the code gives now", {
  exact <- scripts$uniform_matrix
  scripts$uniform_matrix <- function(...) exact(...) * (1 + 1e-14)
  withr::defer(scripts$uniform_matrix <- exact)
  for (id in c(
    "Martino III.1 MIS sigma=10 N=100", "Martino IV.1 PIS sigma=U(1,10) N=100 Ta=2000",
    "Martino IV.2 MAPIS sigma=10 N=100 Ta=100",
    "Martino III.1 AMIS sigma=10 N=1 K=5000", "Martino III.1 PMC sigma=20 N=100",
    "Martino IV.1 PMC-DM sigma=10 N=100", "Martino V M-PMC dim=10 N=10 K=20000",
    "Martino VI PMC sigma=U(1,5) N=50 T=2000", "Martino VIII-A APIS M=5", "Martino VIII-B APIS M=2",
    "Bugallo IX LR-DM-PMC sigma=1 N=50 K=20 J=10", "Bugallo X AMIS sigma=1 N=1 K=2000 J=5",
    "Bugallo XI LAIS sigma=1 N=100 K=9 J=10", "Bugallo XVI LAIS N=100 K=1 J=50"
  )) {
    now <- scripts$run_cell(id, 1)[[1, "error"]]
    expect_equal(now / shipped$first[shipped$id == id], 1, tolerance = 1e-6, label = id)
  }
})

test_that("whole cells are what the code gives now", {
  for (id in c(
    "Bugallo VIII GR-DM-PMC sigma=1 N=10 K=200 J=5", "Bugallo VII PMC sigma=1 N=1000 K=1 J=10"
  )) {
    row <- shipped[shipped$id == id, ]
    now <- scripts$summarise_runs(scripts$run_cell(id, seq_len(row$runs)))
    expect_equal(unlist(now[c("error", "se")]), unlist(row[c("error", "se")]), tolerance = 1e-3)
  }
})

test_that("Martino's Tables III and IV are reproduced in the median", {
  verdict <- scripts$five_modes_verdict(scripts$judge_five_modes(results$martino2015_five_modes))
  expect_lt(abs(log(verdict$median)), log(1.25))
})

test_that("the command line resumes a cell, and refuses what it cannot read", {
  out <- withr::local_tempdir()
  run <- function(...) {
    arguments <- c(file.path(folder, "run.R"), paste0(c("--cache=", "--out="), out), ...)
    withr::with_envvar(c(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep)), {
      system2(file.path(R.home("bin"), "Rscript"), shQuote(arguments), FALSE, FALSE)
    })
  }
  for (runs in c("--runs=2", "--runs=4")) expect_equal(run("VIII-A", "M=5", runs), 0)
  expected <- scripts$summarise_runs(scripts$run_cell("Martino VIII-A APIS M=5", 1:4))
  expect_equal(scripts$read_results("martino2015_epochs", out)$error, expected$error)
  expect_equal(run("--runs=many"), 1)
})
