# The suite makes about a thousand statistical comparisons. So that right code passes them all for
# 99 seeds in 100, each may fail by chance this often.
false_alarm <- 1e-5

# The standard errors that this allows, if they are estimated from so many independent batches.
se_limit <- function(batches = Inf) qt(false_alarm / 2, batches - 1, lower.tail = FALSE)

expect_within_se <- function(error, se, batches = Inf, label = deparse1(substitute(error))) {
  expect_lt(max(ifelse(error == 0, 0, abs(error) / se)), se_limit(batches), label)
}

# Independent estimates average to the truth.
expect_centred <- function(estimates, truth, label = "the bias") {
  runs <- length(estimates)
  expect_within_se(mean(estimates) - truth, sd(estimates) / sqrt(runs), runs, label)
}

# Estimates of a constant, on the log scale, average to it.
expect_unbiased <- function(log_estimates, log_truth, most_se = 0.05) {
  ratio <- exp(log_estimates - log_truth)
  expect_lt(sd(ratio) / sqrt(length(ratio)), most_se)
  expect_centred(ratio, 1)
}

# Independent estimates vary as their standard errors claim. The log ratio of the variances has its
# own error by the delta method, taken as at least that of normal estimates. With 150 of those,
# standard errors that are 30% out will fail.
expect_calibrated <- function(estimates, se, label = "the spread") {
  square <- (estimates - mean(estimates))^2
  noise <- max(var(square / mean(square) - se^2 / mean(se^2)), 2) / length(se)
  expect_within_se(log(var(estimates) / mean(se^2)), sqrt(noise), length(se), label)
}

expect_distributed <- function(x, ...) {
  expect_gt(suppressWarnings(ks.test(x, ...))$p.value, false_alarm)
}

# The fit is reliable, precise to `most_se`, and within five standard errors of the truth, or
# within se_limit() if they come from few batches.
expect_right <- function(fit, log_z, mean = NULL, most_se = 0.02) {
  expect_identical(ais_diagnostics(fit)$problems, character())
  evidence <- ais_evidence(fit)
  expect_lt(evidence$se, most_se)
  batches <- length(unique(fit$draws$batch))
  limit <- max(5, if (batches >= 16) se_limit(batches))
  expect_lt(abs(evidence$log_z - log_z), limit * evidence$se + 1e-8)
  if (!is.null(mean)) {
    # The warning about heavy tails comes by chance far more often than `false_alarm`, and has its
    # own tests. With or without it, the means must be right.
    table <- suppressWarnings(summary(fit), classes = "adaptis_warning_heavy_tail")
    expect_lt(max(abs(table$mean - mean) / table$mcse_mean), limit)
  }
}

expect_refused <- function(code, pattern, kind = "argument") {
  error <- expect_error(code, pattern, class = paste0("adaptis_error_", kind))
  expect_s3_class(error, "adaptis_error")
  invisible(error)
}

scale_matrix <- function(q, k = 1) tcrossprod(matrix(matrix(q$scale, q$dim^2)[, k], q$dim))

# A hard target is flagged by chance in up to one run of thirty, so three of four would be no
# chance. Every other fit must be right.
expect_mostly_right <- function(fits, ...) {
  reliable <- vapply(fits, function(fit) ais_diagnostics(fit)$reliable, NA)
  expect_lt(sum(!reliable), 3)
  for (fit in fits[reliable]) expect_right(fit, ...)
}
