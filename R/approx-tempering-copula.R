# A Gaussian copula whose margins are histograms. It has any number of modes in each parameter, so
# it can cover more of them in all than could be listed. A margin is a rising, piecewise linear map
# between a parameter's `knots` and their normal `scores`, which goes straight on past either end.

# `wide` holds draws that cover the target. They reach where the weighted points `x` do not, and get
# a share of each margin so small that most draws have no parameter from it.
fit_histogram_copula <- function(x, weight, wide, correlated = TRUE) {
  n <- 1 / sum(weight^2)
  ends <- .Call(C_weighted_quantiles, x, weight, c(1 / n, 1 - 1 / n))
  even <- apply(ends, 2, function(end) seq(end[1], end[2], length.out = nrow(wide)))
  levels <- seq(0, 1, length.out = ceiling(cells_per_root * n^(1 / 3)))
  pooled <- c(weight, rep(1 / (2 * nrow(wide)), 2 * nrow(wide))) / 2
  quantiles <- .Call(C_weighted_quantiles, rbind(x, even, wide), pooled, levels)
  margins <- lapply(seq_len(ncol(x)), function(j) {
    knots <- unique(quantiles[, j])
    count <- function(x, weight) {
      .Call(C_group_sums, weight, findInterval(x, knots, all.inside = TRUE), length(knots) - 1L)
    }
    mass <- count(x[, j], weight) + 1 / n +
      count(wide[, j], rep(portion[["minor"]] / length(wide), nrow(wide)))
    cumulative <- cumsum(proportions(c(mass[1], mass, mass[length(mass)])))
    list(knots = knots, scores = stats::qnorm(cumulative[seq_along(knots)]))
  })
  z <- along_margins(margins, x, "knots", "scores")$to
  correlation <- if (correlated) shrunk_correlation(z, weight) else diag(ncol(x))
  list(margins = margins, normal = ais_mixture(numeric(ncol(x)), cov = correlation))
}

# As much of the correlations is kept as the two halves of the draws agree on.
shrunk_correlation <- function(z, weight) {
  rows <- seq_along(weight)
  halves <- lapply(split(rows, rows > length(rows) / 2), function(rows) {
    moments <- crossprod(z[rows, , drop = FALSE] * sqrt(weight[rows]))
    stats::cov2cor(moments + diag(least_share, ncol(z))) - diag(ncol(z))
  })
  both <- (halves[[1]] + halves[[2]]) / 2
  kept <- sum(halves[[1]] * halves[[2]]) / sum(both^2)
  diag(ncol(z)) + both * min(max(kept, 0, na.rm = TRUE), 1 - variance_level[["fine"]])
}

# Maps each row, and gives the log of the Jacobian.
along_margins <- function(margins, x, from, to) {
  log_jacobian <- 0
  for (j in seq_along(margins)) {
    before <- margins[[j]][[from]]
    after <- margins[[j]][[to]]
    slope <- diff(after) / diff(before)
    cell <- findInterval(x[, j], before, all.inside = TRUE)
    x[, j] <- after[cell] + slope[cell] * (x[, j] - before[cell])
    log_jacobian <- log_jacobian + log(slope)[cell]
  }
  list(to = x, log_jacobian = log_jacobian)
}

draw_from_copula <- function(copula, n) {
  along_margins(copula$margins, unname(draw_from(copula$normal, n)), "scores", "knots")$to
}

log_copula_density <- function(copula, x) {
  mapped <- along_margins(copula$margins, x, "knots", "scores")
  .Call(C_mixture_log_density, copula$normal, mapped$to, 1L, NULL) + mapped$log_jacobian
}

reference_density <- function(copula) function(x) log_copula_density(copula, x)
