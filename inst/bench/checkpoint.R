# What a checkpoint adds to each call of a scalar target, and the size of its file.
library(adaptis)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "timing.R"))

path <- tempfile()
run <- function(checkpoint) {
  function() {
    unlink(path)
    set.seed(1)
    control <- ais_control(threads = 1, checkpoint = checkpoint)
    ais(function(x) sum(2 * x - exp(x)), numeric(8), ess = 1e5, control = control)
  }
}
time <- best_seconds(list(plain = run(NULL), saved = run(path)), rounds = 3)
evals <- ais_diagnostics(run(path)())$evals
cat(sprintf(
  "%d evaluations: %.1f microseconds more each, and a file of %.0f MB\n",
  evals, 1e6 * (time[["saved"]] - time[["plain"]]) / evals, file.size(path) / 1e6
))
