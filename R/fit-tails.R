# Whether a mean or sd exists. Under a tail that falls as x^-index, only moments below `index` do.
# The weights cannot show it, since a proposal that covers the tail keeps their error terms small.

# A little above 2 and 1, so that a t(2) and a Cauchy are caught in spite of noise.
least_index <- c(sd = 2.6, mean = 1.25)
# Tails are read as far out as this many effective draws lie beyond, and at least to this z-score.
tail_draws <- 25
least_tail_score <- 2.5
# Below this, no tail is heavy enough to be worth sorting the draws.
least_kurtosis <- 6

# For each column of `values`, by default each parameter: how many of its sd and mean seem not to
# exist. An unreliable fit says so itself, and its quantiles mean little. `few_draws` says whose
# means rest on a few draws.
missing_moments <- function(fit, values, few_draws) {
  x <- values %||% fit$draws$x
  missing <- numeric(ncol(x))
  ess <- fit$diagnostics$ess
  if (!fit$diagnostics$reliable) {
    return(missing)
  }
  if (is.null(values) && !is.null(fit$digest)) {
    return(judge_tails(function(probs) running_quantiles(fit$digest, probs), ess, few_draws))
  }
  weight <- .Call(C_normalise, fit$draws$log_weight)$weight
  kurtosis <- .Call(C_weighted_kurtosis, x, weight)
  suspects <- which(is.nan(kurtosis) | kurtosis > least_kurtosis)
  quantiles <- function(p) .Call(C_weighted_quantiles, x[, suspects, drop = FALSE], weight, p)
  if (length(suspects) > 0) missing[suspects] <- judge_tails(quantiles, ess, few_draws[suspects])
  missing
}

# `quantiles()` gives a row for each probability. Each side is read to two depths, since the draws
# may run out before the deeper.
judge_tails <- function(quantiles, ess, few_draws = FALSE) {
  score <- max(stats::qnorm(min(tail_draws / ess, 0.5), lower.tail = FALSE), least_tail_score)
  tails <- stats::pnorm(-outer(0:7 / 6, score * c(1, 0.85)))
  probs <- cbind(tails, 1 - tails)
  found <- quantiles(c(probs))
  do.call(pmax, lapply(seq_len(ncol(probs)), function(k) {
    p <- pmin(probs[, k], 1 - probs[, k])
    judge_tail(found[col(probs) == k, , drop = FALSE], p, ess, few_draws)
  }))
}

# From quantiles at eight evenly spaced z-scores, whose tail probabilities are `p`. The gaps between
# them grow by a constant factor for any lognormal, and by a rising one for a power.
judge_tail <- function(quantiles, p, ess, few_draws) {
  growth <- function(x, rows) diff(log(abs(diff(x[rows, , drop = FALSE]))))
  of_power <- function(index, rows) c(growth(cbind(p^(-1 / index)), rows))
  wide <- growth(quantiles, c(1, 3, 5, 7))
  # The margin is about two standard errors.
  rising <- wide[2, ] - wide[1, ] > 0.05 * wide[2, ] + 12 / sqrt(ess)
  # A small distant mode makes one jump, but a power keeps on growing.
  steady <- colSums(growth(quantiles, 4:8) > c(0.4 * of_power(least_index[["sd"]], 4:7), 0)) == 3
  limits <- vapply(least_index, of_power, 0, c(3, 5, 7))
  missing <- findInterval(wide[2, ], limits)
  # A short run cannot show the rise, but a mean that is missing then tends to rest on a few draws.
  ifelse((steady & (rising | few_draws & missing == 2)) %in% TRUE, missing, 0)
}

# What is reported of `means`, with NA for what does not exist.
without_heavy <- function(means) {
  means$mean[means$missing == 2] <- means$se[means$missing == 2] <- NA
  means$sd[means$missing > 0] <- NA
  means
}

# For a report of `means`, with or without their `sd`.
describe_heavy <- function(means, names, sd = FALSE) {
  describe <- function(which, text) if (any(which)) sprintf(text, format_names(names[which]))
  c(
    describe(means$missing == 2, "The tail of %s is too heavy for a mean. Use quantiles."),
    describe(sd & means$missing == 1, "The tail of %s is too heavy for an sd. Use quantiles.")
  )
}

warn_if_heavy <- function(...) {
  lines <- describe_heavy(...)
  if (length(lines) > 0) warn("heavy_tail", lines)
}

# The table of ais_expect(). What never varied in the draws may still vary elsewhere.
expectation_table <- function(means, names, fit) {
  means$se[means$sd == 0] <- NA
  warn_if_heavy(means, names %||% rep("f", length(means$mean)))
  means <- without_heavy(means)
  new_estimates(list(estimate = means$mean, se = means$se), fit, names)
}
