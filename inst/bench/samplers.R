# APIS beside vectorised R with mvnfast, and how the time of AMIS grows. One thread.
#   Rscript inst/bench/samplers.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))

target <- ais_example("five_modes")
control <- ais_control(threads = 1)
modes <- rbind(c(-10, -10), c(0, 16), c(13, 8), c(-9, 7), c(14, -14))
mode_covs <- Map(
  function(first, cross, second) matrix(c(first, cross, cross, second), 2),
  c(2, 2, 2, 3, 2), c(0.6, -0.4, 0.8, 0, -0.1), c(1, 2, 2, 0.5, 2)
)

# Its only loop is over epochs. Like ais_apis() it works in logs and keeps the weighted draws, but
# it makes no diagnostics.
apis_in_r <- function(means, sd, epochs, draws) {
  size <- nrow(means)
  own <- rep(seq_len(size), each = draws)
  roots <- rep(list(diag(sd, 2)), size)
  kept <- vector("list", epochs)
  for (epoch in seq_len(epochs)) {
    z <- matrix(rnorm(2 * size * draws), ncol = 2)
    x <- means[own, ] + sd * z
    log_target <- c(mvnfast::dmixn(x, modes, mode_covs, rep(0.2, 5), log = TRUE))
    log_mixture <- mvnfast::dmixn(x, means, roots, rep(1 / size, size), log = TRUE, isChol = TRUE)
    kept[[epoch]] <- cbind(x, log_target - c(log_mixture))
    log_rho <- matrix(log_target + rowSums(z^2) / 2, size, byrow = TRUE)
    rho <- c(t(exp(log_rho - log_rho[cbind(seq_len(size), max.col(log_rho, "first"))])))
    moments <- rowsum(cbind(x, 1) * rho, own, reorder = FALSE)
    means <- moments[, 1:2] / moments[, 3]
  }
  kept <- do.call(rbind, kept)
  weight <- exp(kept[, 3] - max(kept[, 3]))
  colSums(kept[, 1:2] * weight) / sum(weight)
}

compare_apis <- function(draws) {
  means <- matrix(runif(200, -20, 20), 100)
  contenders <- list(
    adaptis = function() {
      coef(ais_apis(target, ais_mixture(means, sd = 5), 2000 / draws, draws, control = control))
    },
    r = function() apis_in_r(means, 5, 2000 / draws, draws)
  )
  for (run in contenders) stopifnot(abs(run() - target$truth$mean) < 0.6)
  # The weights' denominators alone, which no implementation can do without.
  mixture <- ais_mixture(means, sd = 5)
  x <- ais_draw(mixture, 2e5)
  contenders$density <- function() ais_log_density(mixture, x, control)
  seconds <- best_seconds(contenders, rounds = 5, at_least = 0.4)
  data.frame(Ta = draws, t(seconds), times_faster = seconds[["r"]] / seconds[["adaptis"]])
}

set.seed(1)
cat("APIS with 100 proposals and 200,000 draws, in seconds\n")
report(do.call(rbind, lapply(c(5, 20, 100), compare_apis)), "apis")

sizes <- data.frame(K = c(250, 250, 250, 250, 1000), J = c(25, 50, 100, 200, 100))
sizes$seconds <- best_seconds(rounds = 3, Map(function(draws, iterations) {
  start <- ais_mixture(c(0, 0), sd = 10)
  function() suppressWarnings(ais_amis(target, start, iterations, draws, control = control))
}, sizes$K, sizes$J))
sizes$ns_per_KJ2 <- 1e9 * sizes$seconds / (sizes$K * sizes$J^2)
cat("\nAMIS\n")
print(sizes, digits = 3, row.names = FALSE)
