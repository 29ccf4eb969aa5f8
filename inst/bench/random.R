# How often the default ais() is wrong without a warning, on the tests' random targets. About three
# minutes. From the root of the checkout:
#   Rscript inst/bench/random.R [folder for the results]
library(adaptis)
source(file.path("tests", "testthat", "helper-random-targets.R"))

run_once <- function(seed) {
  set.seed(seed)
  target <- random_target()
  fit <- suppressWarnings(ais(target$log_density, target$init, vectorized = TRUE))
  evidence <- ais_evidence(fit)
  data.frame(
    several = target$pieces > 1, error = evidence$log_z - target$log_z, se = evidence$se,
    ais_diagnostics(fit)[c("evals", "reliable")]
  )
}

runs <- do.call(rbind, lapply(1:200, run_once))
table <- do.call(rbind, lapply(split(runs, runs$several), function(runs) {
  trusted <- runs[runs$reliable, ]
  distance <- abs(trusted$error / trusted$se)
  data.frame(
    several_modes = runs$several[1], runs = nrow(runs), evals = median(runs$evals),
    error = signif(median(abs(runs$error)), 2), flagged = sum(!runs$reliable),
    beyond_3_se = sum(distance > 3), beyond_5_se = sum(distance > 5),
    worst = signif(max(abs(trusted$error)), 2)
  )
}))
print(table, row.names = FALSE)
for (folder in commandArgs(trailingOnly = TRUE)) {
  write.csv(table, file.path(folder, "random.csv"), row.names = FALSE)
}
