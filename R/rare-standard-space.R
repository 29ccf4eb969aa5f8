# ais_rare() works on inputs `u` of unit scale. A space has their `dim`, the map `to_points` to the
# distribution's own scale, and the map `to_scores` to a score of mean 0 and variance 1 for each of
# its parameters. If `df` is infinite the inputs are standard normal. Otherwise proposals need that
# many degrees of freedom to cover their tails, and the space can `draw` them and give their
# `log_density`. If it has a `range`, `to_points` is accurate only for scores within it.
standard_space <- function(dist) {
  if (inherits(dist, "ais_prior")) {
    to_scores <- score_map(dist)
    to_quantiles <- quantile_map(dist)
    list(
      dim = dist$dim, df = Inf, to_points = function(u) to_quantiles(to_scores(u)),
      to_scores = to_scores, range = vapply(dist$margins, accurate_range, numeric(2))
    )
  } else if (inherits(dist, "ais_mixture")) {
    mixture_space(dist)
  } else {
    whitened_space(dist)
  }
}

# Probabilities lose their digits beside the mass that was cut off, or without log tails, beside 1.
accurate_range <- function(margin) {
  if (in_block(margin)) {
    return(c(-Inf, Inf))
  }
  cut <- if (has_log_tails(margin)) c(log_cut_off(margin, TRUE), log_cut_off(margin, FALSE)) else 0
  c(1, -1) * stats::qnorm(pmin(cut - margin$log_mass + log(3e-14), -1), log.p = TRUE)
}

# One more input stretches a Student-t, and another picks the component.
mixture_space <- function(mixture) {
  mixture <- widen_mixture(mixture, "diagonal")
  dim <- mixture$dim
  size <- length(mixture$weights)
  scales <- matrix(mixture$scale, ncol = size)
  cuts <- stats::qnorm(pmin(cumsum(mixture$weights)[-size], 1))
  from_component <- function(u, k) {
    x <- if (ncol(u) > dim) u[, seq_len(dim), drop = FALSE] else u
    if (mixture$shape == "full") x <- tcrossprod(x, matrix(scales[, k], dim))
    sd <- if (mixture$shape == "full") rep(1, dim) else scales[, k]
    df <- mixture$df[k]
    if (is.finite(df)) {
      log_p <- stats::pnorm(u[, dim + 1], log.p = TRUE)
      x <- x * sqrt(df / pmax(stats::qchisq(log_p, df, log.p = TRUE), 1e-300))
    }
    centre <- mixture$location[k, ]
    for (j in which(centre != 0 | sd != 1)) x[, j] <- centre[j] + sd[j] * x[, j]
    x
  }
  to_points <- function(u) {
    if (size == 1) {
      return(from_component(u, 1))
    }
    component <- findInterval(u[, ncol(u)], cuts) + 1
    x <- u[, seq_len(dim), drop = FALSE]
    for (k in unique(component)) {
      x[component == k, ] <- from_component(u[component == k, , drop = FALSE], k)
    }
    x
  }
  extra <- any(is.finite(mixture$df)) + (size > 1)
  to_scores <- function(u) mixture_scores(mixture, to_points(u))
  if (extra == 0 && mixture$shape != "full") to_scores <- identity
  list(dim = dim + extra, df = Inf, to_points = to_points, to_scores = to_scores)
}

# The normal scores of a mixture's margins, held short of where their tails underflow.
mixture_scores <- function(mixture, x) {
  size <- length(mixture$weights)
  columns <- if (mixture$shape == "full") mixture$dim else 1
  squares <- array(mixture$scale^2, c(mixture$dim, columns, size))
  sd <- sqrt(apply(squares, c(1, 3), sum))
  for (j in seq_len(mixture$dim)) {
    z <- t(outer(-mixture$location[, j], x[, j], `+`) / sd[j, ])
    tail <- function(z) c(stats::pt(z, rep(mixture$df, each = nrow(z))) %*% mixture$weights)
    below <- tail(z)
    x[, j] <- ifelse(below < 0.5, 1, -1) * stats::qnorm(pmax(pmin(below, tail(-z)), 1e-300))
  }
  x
}

whitened_space <- function(dist) {
  pilot <- draw_from(dist, 2000 + 20 * dist$dim)
  centre <- colMeans(pilot)
  root <- tryCatch(chol(stats::cov(pilot)), error = function(error) {
    abort_argument("dist", "have a density, and draws with a finite covariance")
  })
  to_points <- function(u) {
    matrix(t(t(u %*% root) + centre), nrow(u), dist$dim, dimnames = list(NULL, dist$names))
  }
  list(
    dim = dist$dim, to_points = to_points, df = 5,
    to_scores = function(u) u %*% t(t(root) / sqrt(colSums(root^2))),
    draw = function(n) t(backsolve(root, t(draw_from(dist, n)) - centre, transpose = TRUE)),
    log_density = function(u) log_density_of(dist, to_points(u)) + sum(log(diag(root)))
  )
}
