# How often the default ais() is wrong without a warning on curved targets. About ten minutes.
#   Rscript inst/bench/ridges.R [folder for the results]
library(adaptis)

# The log density of the second of five parameters, given the first. The rest are standard normal,
# so the log evidence is 0.
shapes <- list(
  parabola = function(y, x) dnorm(y, x^2 - 1, 0.4, log = TRUE),
  funnel = function(y, x) dnorm(y, 0, exp(0.75 * x), log = TRUE),
  cubic = function(y, x) dnorm(y, 0.3 * x^3, 0.4, log = TRUE),
  exponential = function(y, x) dnorm(y, exp(x), 0.4, log = TRUE)
)

run_once <- function(seed, shape, rotated) {
  set.seed(seed)
  rotation <- if (rotated) qr.Q(qr(matrix(rnorm(25), 5))) else diag(5)
  log_density <- function(x) {
    z <- x %*% rotation
    rowSums(dnorm(z[, -2, drop = FALSE], log = TRUE)) + shape(z[, 2], z[, 1])
  }
  fit <- suppressWarnings(ais(log_density, rep(0.1, 5), vectorized = TRUE))
  unlist(c(ais_evidence(fit), ais_diagnostics(fit)[c("evals", "reliable")]))
}

measure <- function(name, rotated, seeds) {
  runs <- as.data.frame(t(vapply(seeds, run_once, numeric(4), shapes[[name]], rotated)))
  distance <- with(runs, abs(log_z / se)[reliable == 1])
  data.frame(
    shape = name, rotated, runs = length(seeds), evals = round(mean(runs$evals)),
    error = signif(sqrt(mean(runs$log_z^2)), 2), se = signif(sqrt(mean(runs$se^2)), 2),
    flagged = sum(!runs$reliable), beyond_3_se = sum(distance > 3), beyond_5_se = sum(distance > 5),
    worst = signif(max(abs(runs$log_z[runs$reliable == 1])), 2)
  )
}

cases <- expand.grid(rotated = c(FALSE, TRUE), name = names(shapes), stringsAsFactors = FALSE)
table <- do.call(rbind, Map(measure, cases$name, cases$rotated, list(1:200)))
print(table, digits = 2, row.names = FALSE, width = 120)
for (folder in commandArgs(trailingOnly = TRUE)) {
  write.csv(table, file.path(folder, "ridges.csv"), row.names = FALSE)
}
