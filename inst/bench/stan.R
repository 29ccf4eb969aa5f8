# ais() beside rstan's sampler with bridgesampling, from the same compiled Stan model, on one core.
# The peer runs with its defaults. ais() is then asked for the better of its errors: once from
# nothing, and once from the peer's draws, whose time is included.
#   Rscript inst/bench/stan.R [folder for the results]
# Needs rstan, bridgesampling and lme4. Compiled models are kept in ADAPTIS_TEST_MODELS, if set.
library(adaptis)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "timing.R"))
seeds <- 1:6

compiled <- function(name) {
  saved <- file.path(Sys.getenv("ADAPTIS_TEST_MODELS", tempdir()), sprintf("bench-%s.rds", name))
  if (file.exists(saved)) {
    return(readRDS(saved))
  }
  boost <- if (system.file("include", package = "BH") == "") "/usr/include"
  model <- rstan::stan_model(file.path(here, "models", paste0(name, ".stan")), boost_lib = boost)
  saveRDS(model, saved)
  model
}

# The true values integrate the effects exactly, and the few parameters left to within 0.001.
exact_evidence <- function(log_density, init, ...) {
  set.seed(1)
  ais_evidence(ais(log_density, init, ..., ess = 20000))$log_z
}

turtles <- function() {
  rows <- bridgesampling::turtles
  nodes <- seq(-6, 6, by = 0.4)
  log_density <- function(p) {
    eta <- outer(p[1] + p[2] * rows$x, sqrt(p[3]) * nodes, `+`)
    by_clutch <- exp(rowsum(pnorm((2 * rows$y - 1) * eta, log.p = TRUE), rows$clutch))
    sum(log(by_clutch %*% (0.4 * dnorm(nodes))), dnorm(p[1:2], 0, sqrt(10), log = TRUE)) -
      2 * log1p(p[3])
  }
  list(
    data = c(as.list(rows), n = nrow(rows), clutches = max(rows$clutch)),
    log_z = exact_evidence(log_density, c(0, 0, 1), lower = c(-Inf, -Inf, 0))
  )
}

sleep <- function() {
  rows <- lme4::sleepstudy
  days <- cbind(1, 0:9)
  log_density <- function(p) {
    effects <- outer(p[3:4], p[3:4]) * matrix(c(1, p[6], p[6], 1), 2)
    root <- chol(days %*% effects %*% t(days) + diag(p[5]^2, 10))
    residuals <- forwardsolve(t(root), matrix(rows$Reaction, 10) - c(days %*% p[1:2]))
    sum(dnorm(residuals, log = TRUE), dnorm(p[1:2], 0, 200, log = TRUE)) - log(2) +
      sum(dexp(p[3:5], 1 / 30, log = TRUE)) - 18 * sum(log(diag(root)))
  }
  list(
    data = list(
      n = 180, subjects = 18, y = rows$Reaction, x = rows$Days, subject = as.integer(rows$Subject)
    ),
    log_z = exact_evidence(log_density, c(250, 10, 25, 5, 25, 0),
      lower = c(-Inf, -Inf, 0, 0, 0, -1), upper = c(rep(Inf, 5), 1)
    )
  )
}

timed <- function(code) {
  seconds <- cpu_seconds(function() suppressWarnings(code))
  list(value = code, seconds = seconds)
}

measure <- function(name, problem) {
  model <- compiled(name)
  sample <- function(...) suppressMessages(rstan::sampling(model, problem$data, refresh = 0, ...))
  fits <- lapply(seeds, function(seed) timed(sample(seed = seed, cores = 1)))
  row <- function(method, estimate, sampled = TRUE) {
    runs <- vapply(seeds, FUN.VALUE = numeric(2), function(seed) {
      set.seed(seed)
      run <- timed(estimate(fits[[seed]]$value))
      c(run$value - problem$log_z, run$seconds + sampled * fits[[seed]]$seconds)
    })
    data.frame(
      model = name, method, runs = length(seeds), error = sqrt(mean(runs[1, ]^2)),
      seconds = mean(runs[2, ])
    )
  }
  peers <- do.call(rbind, lapply(c("normal", "warp3"), function(method) {
    row(paste("rstan and bridge,", method), function(fit) {
      bridgesampling::bridge_sampler(fit, method = method, silent = TRUE)$logml
    })
  }))
  by_ais <- function(fit) {
    ais_evidence(ais(fit, ess = min(peers$error)^-2, control = ais_control(threads = 1)))$log_z
  }
  rbind(
    peers, row("ais", function(fit) by_ais(sample(chains = 0)), sampled = FALSE),
    row("rstan and ais", by_ais)
  )
}

table <- rbind(measure("turtles", turtles()), measure("sleep", sleep()))
# Errors fall as the root of the time.
table$seconds_to_0.01 <- table$seconds * (table$error / 0.01)^2
report(table, "stan")
