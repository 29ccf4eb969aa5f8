# The time and memory of ais() on a logistic model with 5,000 and with 50,000 groups of three rows,
# for an effective sample size of 2,000. One thread. Needs lme4.
#   Rscript inst/bench/groups.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))

measure <- function(groups) {
  set.seed(1)
  data <- data.frame(g = factor(rep(seq_len(groups), each = 3)), x = rnorm(3 * groups))
  data$y <- rbinom(3 * groups, 1, plogis(data$x - 0.5 + rnorm(groups, 0, 2)[data$g]))
  model <- lme4::glmer(y ~ x + (1 | g), data, binomial, nAGQ = 0)
  prior <- ais_prior(. ~ norm(0, 2.5), sd ~ exp(1))
  fit <- NULL
  # R owns all the memory, that of the C code too. The peak includes garbage not yet collected.
  before <- sum(gc(reset = TRUE)[, 2])
  seconds <- cpu_seconds(function() {
    fit <<- ais(model, prior, ess = 2000, control = ais_control(threads = 1))
  })
  data.frame(
    groups = groups, seconds = seconds, peak_mb = sum(gc()[, 6]) - before,
    saved_mb = length(serialize(fit, NULL)) / 2^20, evals = ais_diagnostics(fit)$evals,
    se = ais_evidence(fit)$se
  )
}

report(do.call(rbind, lapply(c(5000, 50000), measure)), "groups")
