# The time that a default ais() spends outside its target, and its error, beside those of another
# version. The two take turns on 100 random targets, on one thread. Needs callr. From the root of
# the checkout:
#   Rscript inst/bench/versions.R LIBRARY [targets]
# LIBRARY holds the other version. `targets` is an R file that defines random_target() as the tests'
# helper does. It is called after set.seed(), and may read that `seed`.
arguments <- commandArgs(trailingOnly = TRUE)
targets <- c(arguments[-1], file.path("tests", "testthat", "helper-random-targets.R"))[1]

start_version <- function(libraries) {
  process <- callr::r_session$new(callr::r_session_options(libpath = libraries))
  process$run(function(targets) {
    library(adaptis)
    source(targets)
    NULL
  }, list(targets))
  process
}

run_once <- function(seed) {
  set.seed(seed)
  assign("seed", seed, globalenv())
  target <- get("random_target")()
  now <- function() as.numeric(Sys.time())
  in_target <- 0
  timed <- function(x) {
    start <- now()
    on.exit(in_target <<- in_target + now() - start)
    target$log_density(x)
  }
  control <- adaptis::ais_control(threads = 1)
  start <- now()
  fit <- suppressWarnings(adaptis::ais(timed, target$init, vectorized = TRUE, control = control))
  data.frame(
    own = now() - start - in_target, in_target,
    error = adaptis::ais_evidence(fit)$log_z - target$log_z,
    adaptis::ais_diagnostics(fit)[c("evals", "reliable")]
  )
}

libraries <- list(installed = .libPaths(), other = c(arguments[1], .libPaths()))
versions <- lapply(libraries, start_version)
runs <- lapply(1:100, function(seed) {
  lapply(versions, function(process) process$run(run_once, list(seed)))
})
table <- sapply(names(versions), function(name) {
  with(do.call(rbind, lapply(runs, `[[`, name)), c(
    own_seconds = sum(own), target_seconds = sum(in_target), evals = sum(evals),
    own_us_per_eval = 1e6 * sum(own) / sum(evals), median_error = median(abs(error)),
    flagged = sum(!reliable)
  ))
})
options(scipen = 10)
print(t(signif(cbind(table, "other / installed" = table[, "other"] / table[, "installed"]), 3)))
