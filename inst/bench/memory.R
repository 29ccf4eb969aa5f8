# Peak memory and time of runs that keep only summaries, each in a new process. Linux only.
measure <- function(sampler, draws) {
  library(adaptis)
  skewed <- function(x) 2 * x[, 1] - exp(x[, 1]) + 5 * x[, 2] - exp(x[, 2])
  target <- ais_target(skewed, vectorized = TRUE)
  control <- ais_control(threads = 1, keep = "summaries")
  set.seed(1)
  time <- system.time(fit <- switch(sampler,
    ais = ais(target, c(0, 0), ess = Inf, max_evals = draws, control = control),
    apis = ais_apis(target, ais_mixture(matrix(1, 4, 2), df = 5), draws / 1e4, 2500,
      control = control
    )
  ))
  peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  evidence <- ais_evidence(fit)
  data.frame(
    sampler, draws,
    peak_mb = round(as.numeric(gsub("\\D", "", peak)) * 1024 / 1e6),
    cpu_seconds = time[["user.self"]] + time[["sys.self"]],
    error = evidence$log_z - lgamma(5), se = evidence$se
  )
}

for (sampler in c("ais", "apis")) {
  print(do.call(rbind, lapply(c(1e7, 1e8), function(n) callr::r(measure, list(sampler, n)))))
}
