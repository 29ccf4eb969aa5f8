# What stopping at a tolerance costs, and whether it biases the evidence or flatters its error.
# About three minutes.
#   Rscript inst/bench/stopping.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))
source(system.file("bench", "problems.R", package = "adaptis"))

problems <- list(pima = pima_problem(), schools = schools_problem(), modes = modes_problem())

run_once <- function(seed, problem, tolerance) {
  set.seed(seed)
  init <- numeric(problem$dim)
  if (!is.null(problem$spread)) init <- ais_mixture(init, sd = problem$spread)
  control <- ais_control(threads = 1, tolerance = tolerance)
  fit <- suppressWarnings(ais(problem$vectorized, init, vectorized = TRUE, control = control))
  unlist(c(ais_evidence(fit), ais_diagnostics(fit)[c("evals", "reliable")]))
}

measure <- function(name, tolerance, runs = 1000) {
  problem <- problems[[name]]
  found <- as.data.frame(t(vapply(seq_len(runs), run_once, numeric(4), problem, tolerance)))
  error <- found$log_z - problem$log_z
  data.frame(
    problem = name, tolerance, runs, evals = mean(found$evals), flagged = sum(!found$reliable),
    error = sqrt(mean(error^2)), se = sqrt(mean(found$se^2)), bias = mean(error),
    bias_se = sd(error) / sqrt(runs)
  )
}

cases <- expand.grid(tolerance = c(0.03, 0.01), name = names(problems), stringsAsFactors = FALSE)
report(do.call(rbind, Map(measure, cases$name, cases$tolerance)), "stopping")
