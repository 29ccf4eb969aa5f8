# Running summaries of draws that are not kept, in a size that does not depend on their number.
#
# `groups` has a row for each of a few independent groups of draws: their count, the log of their
# weights' sum, their ESS and their means. The spread between rows gives standard errors. All else
# is in terms of weights that sum to 1: the `mean`, `covariance` and `entropy`; `quantiles` at fixed
# levels; and for the weights and then each mean's error terms, the `largest` and the sum of
# `squares`. `sample` is a weighted subsample, and `best` one draw to check the target with.
new_running_summary <- function(names, groups) {
  dim <- length(names)
  list(
    n = 0, log_sum = -Inf, groups = cbind(0, -Inf, 0, matrix(0, groups, dim)),
    log_factors = numeric(groups), mean = numeric(dim), covariance = matrix(0, dim, dim),
    entropy = 0, quantiles = matrix(0, length(quantile_levels), dim),
    largest = matrix(0, 2048, dim + 1), squares = numeric(dim + 1), sample = NULL, best = NULL
  )
}

# Closer together in the tails.
quantile_levels <- sinpi(0:1024 / 2048)^2

# `group` labels each draw, and `keep` is the size of the subsample.
add_to_running_summary <- function(running, draws, group, keep) {
  draws <- c(draws[c("x", "log_weight", "log_target", "iter", "proposal")], list(group = group))
  sizes <- tabulate(group, nrow(running$groups))
  sorted <- subset_draws(draws[c("x", "log_weight")], order(group))
  running$groups <- merge_groups(running$groups, cbind(sizes, tally_draws(sorted, sizes)))
  running$sample <- add_to_sample(running$sample, draws, running$n, keep)
  running$n <- running$n + length(group)
  running$best <- best_draw(draws) %||% running$best
  weighed <- .Call(C_normalise, draws$log_weight)
  if (weighed$ess == 0) {
    return(running)
  }
  positive <- weighed$weight > 0
  x <- draws$x[positive, , drop = FALSE]
  weight <- weighed$weight[positive]
  shares <- .Call(C_normalise, c(running$log_sum, weighed$log_sum))
  running$log_sum <- shares$log_sum
  running <- add_moments(running, x, weight, shares$weight)
  running$quantiles <- add_quantiles(running$quantiles, x, weight, shares$weight)
  add_extremes(running, x, weight, shares$weight)
}

merge_groups <- function(old, new) {
  live <- which(new[, 3] > 0)
  gap <- new[live, 2] - old[live, 2]
  own <- stats::plogis(-gap)
  added <- stats::plogis(gap)
  old[, 1] <- old[, 1] + new[, 1]
  old[live, 2] <- pmax(old[live, 2], new[live, 2]) + log1p(exp(-abs(gap)))
  old[live, 3] <- 1 / (own^2 / pmax(old[live, 3], 1) + added^2 / new[live, 3])
  old[live, -(1:3)] <- blend(old[live, -(1:3)], new[live, -(1:3)], own, added)
  old
}

# The weighted mean of `old` and `new`, as a step from the heavier one so that no digits are lost.
blend <- function(old, new, own, added) {
  heavier <- own > added
  heavier * (old + added * (new - old)) + (!heavier) * (new + own * (old - new))
}

entropy_of <- function(weight) -sum(weight[weight > 0] * log(weight[weight > 0]))

# `shares` are those of the old draws and of the new in the total weight.
add_moments <- function(running, x, weight, shares) {
  mean <- c(tally_draws(list(x = x, log_weight = log(weight)), nrow(x))[, -(1:2)])
  between <- tcrossprod(sqrt(prod(shares)) * (mean - running$mean))
  within <- .Call(C_weighted_covariance, x, weight)
  running$covariance <- shares[1] * running$covariance + shares[2] * within + between
  running$mean <- blend(running$mean, mean, shares[1], shares[2])
  running$entropy <- sum(shares * c(running$entropy, entropy_of(weight))) + entropy_of(shares)
  running
}

# approx() would average over ties in `x`, where a distribution function must jump, and would refuse
# an `x` that is all the same.
interpolate <- function(x, y, at) {
  i <- findInterval(at, x, all.inside = TRUE)
  along <- (at - x[i]) / (x[i + 1] - x[i])
  along <- pmin(pmax(replace(along, is.nan(along), 1), 0), 1)
  y[i] + along * (y[i + 1] - y[i])
}

# Mixes the two distribution functions, each taken as linear between its quantiles.
add_quantiles <- function(old, x, weight, shares) {
  new <- .Call(C_weighted_quantiles, x, weight, quantile_levels)
  if (shares[1] == 0) {
    return(apply(new, 2, cummax))
  }
  vapply(seq_len(ncol(x)), function(j) {
    knots <- sort(c(old[, j], new[, j]))
    level <- shares[1] * interpolate(old[, j], quantile_levels, knots) +
      shares[2] * interpolate(cummax(new[, j]), quantile_levels, knots)
    cummax(interpolate(cummax(level), knots, quantile_levels))
  }, quantile_levels)
}

add_extremes <- function(running, x, weight, shares) {
  weight <- shares[2] * weight
  for (j in seq_along(running$squares)) {
    term <- if (j == 1) weight else weight * abs(x[, j - 1] - running$mean[j - 1])
    old <- shares[1] * running$largest[, j]
    ranked <- sort(c(old, term[term > old[length(old)]]), decreasing = TRUE)
    running$largest[, j] <- ranked[seq_along(old)]
    running$squares[j] <- shares[1]^2 * running$squares[j] + sum(term^2)
  }
  running
}

# Priority sampling (Duffield, Lund and Thorup 2007) keeps the draws of highest weight / uniform,
# and one more as their threshold. The uniforms are hashes, so R's generator is not disturbed.
add_to_sample <- function(sample, draws, before, keep) {
  n <- length(draws$log_weight)
  rows <- integer()
  draws$priority <- draws$log_weight
  if (keep > 0 && n > 0) {
    uniform <- .Call(C_hash_rows, cbind(before + seq_len(n), draws$log_weight, draws$x[, 1]))
    draws$priority <- draws$log_weight - log(uniform)
    rows <- which(draws$priority > sample_threshold(sample, keep))
  }
  sample <- join_draws(sample, subset_draws(draws, rows))
  ranked <- order(sample$priority, decreasing = TRUE)
  subset_draws(sample, sort(ranked[seq_len(min(length(ranked), keep + 1))]))
}

sample_threshold <- function(sample, keep) {
  if (length(sample$priority) > keep) min(sample$priority) else -Inf
}

join_draws <- function(first, second) {
  if (length(first$log_weight) == 0) {
    return(second)
  }
  for (name in names(second)) {
    join <- if (is.matrix(first[[name]])) rbind else c
    second[[name]] <- join(first[[name]], second[[name]])
  }
  second
}
