# A margin's normal score is the standard normal with the same quantile. A normal copula correlates
# the scores.

# The correlation matrix of all the parameters, in their order. NULL if they are independent.
read_correlation <- function(correlation, names) {
  if (is.null(correlation)) {
    return(NULL)
  }
  dim <- length(names)
  if (is_number(correlation)) correlation <- replace(diag(dim), diag(dim) == 0, correlation)
  check_that(
    correlation, is_correlation_like(correlation), "correlation",
    "be a number, or a symmetric matrix with ones on its diagonal"
  )
  place <- correlated_places(correlation, names)
  full <- diag(dim)
  full[place, place] <- correlation
  tryCatch(chol(full), error = function(error) {
    abort_argument("correlation", "be positive definite")
  })
  if (any(full[lower.tri(full)] != 0)) full
}

is_correlation_like <- function(x) {
  is.numeric(x) && is.matrix(x) && all(is.finite(x)) && isSymmetric(unname(x)) &&
    all(abs(diag(x) - 1) < 1e-8)
}

correlated_places <- function(correlation, names) {
  labels <- unique(Filter(length, dimnames(correlation)))
  place <- if (length(labels) > 0) match(labels[[1]], names) else seq_along(names)
  known <- length(labels) <= 1 && !anyNA(place) && !anyDuplicated(place)
  if (!known || length(place) != nrow(correlation)) {
    abort_argument(
      "correlation", "have a row for each parameter, or name the parameters that it is for",
      sprintf("They are %s.", format_names(names))
    )
  }
  place
}

check_copula <- function(correlation, margins) {
  linked <- linked_columns(correlation)
  conditional <- Filter(is_conditional, margins[linked])
  if (length(conditional) > 0) {
    abort_argument(
      "correlation",
      sprintf("leave out `%s`, whose prior depends on a parameter", conditional[[1]]$parameter),
      "Give a matrix whose names are the parameters that it joins."
    )
  }
}

linked_columns <- function(correlation) {
  if (is.null(correlation)) integer() else which(colSums(correlation != 0) > 1)
}

# A function from independent standard normals, one point per row, to the prior's normal scores.
score_map <- function(prior) {
  if (is.null(prior$correlation)) {
    return(identity)
  }
  linked <- linked_columns(prior$correlation)
  root <- chol(prior$correlation[linked, linked])
  function(u) {
    u[, linked] <- u[, linked, drop = FALSE] %*% root
    u
  }
}

# A function from those scores to the prior's points. A conditional margin's score is that of its
# distribution given its parents (Rosenblatt's transformation).
quantile_map <- function(prior) {
  maps <- lapply(prior$margins, function(margin) if (!is_conditional(margin)) margin_map(margin))
  firsts <- vapply(prior$blocks, function(block) match(block$names[1], prior$names), 0)
  others <- setdiff(block_columns(prior), firsts)
  order <- setdiff(prior$ancestral_order %||% seq_along(maps), others)
  function(z) {
    if (!is.null(prior$ancestral_order)) colnames(z) <- prior$names
    for (j in order) {
      if (j %in% firsts) {
        block <- prior$blocks[[match(j, firsts)]]
        z[, block$names] <- block_methods(block)$from_normal(block, z)
      } else if (is.null(maps[[j]])) {
        z[, j] <- conditional_from_normal(prior$margins[[j]], z, z[, j])
      } else {
        z[, j] <- maps[[j]](z[, j])
      }
    }
    z
  }
}

# The commonest margins have a short cut. With many inputs, quantiles are most of the cost.
margin_map <- function(margin) {
  if (!is_truncated(margin) && identical(function_behind(margin$q), qgumbel)) {
    return(gumbel_from_normal(margin))
  }
  normal <- identical(margin$q, stats::qnorm)
  if (is_truncated(margin) || !(normal || identical(margin$q, stats::qlnorm))) {
    return(function(z) margin_from_normal(margin, z))
  }
  given <- as.list(match.call(margin$q, as.call(c(list(quote(q), 0.5), margin$args))))
  centre <- c(given[["mean"]], given[["meanlog"]], 0)[1]
  spread <- c(given[["sd"]], given[["sdlog"]], 1)[1]
  if (normal) function(z) centre + spread * z else function(z) exp(centre + spread * z)
}

is_truncated <- function(margin) any(c(margin$lower, margin$upper) != margin$support)

log_cut_off <- function(margin, below) {
  end <- if (below) margin$lower else margin$upper
  call_family(margin, "p", end, lower.tail = below, log.p = TRUE)
}

# Each quantile is taken from its nearer tail, on the log scale.
margin_from_normal <- function(margin, z) {
  if (!has_log_tails(margin)) {
    return(margin_quantile(margin, stats::pnorm(-z)))
  }
  if (!is_truncated(margin)) {
    low <- z < 0
    log_tails <- rep(list(stats::pnorm(-abs(z), log.p = TRUE)), 2)
  } else {
    log_tails <- lapply(c(TRUE, FALSE), function(below) {
      cut <- log_cut_off(margin, below)
      within <- margin$log_mass + stats::pnorm(z, lower.tail = below, log.p = TRUE)
      pmax(cut, within) + log1p(exp(-abs(cut - within)))
    })
    low <- (log_tails[[1]] < log_tails[[2]]) %in% TRUE
  }
  from <- function(rows, log_p, below) {
    call_family(margin_rows(margin, rows), "q", log_p[rows], lower.tail = below, log.p = TRUE)
  }
  z[low] <- from(low, log_tails[[1]], TRUE)
  z[!low] <- from(!low, log_tails[[2]], FALSE)
  pmin(pmax(z, margin$lower), margin$upper)
}

# The inverse of margin_from_normal(), for points within the margin's limits.
margin_to_normal <- function(margin, x) {
  if (!has_log_tails(margin)) {
    mass <- call_family(margin, "p", x) - call_family(margin, "p", margin$lower)
    return(stats::qnorm(pmin(pmax(mass / exp(margin$log_mass), 0), 1)))
  }
  log_tails <- lapply(c(TRUE, FALSE), function(below) {
    tail <- call_family(margin, "p", x, lower.tail = below, log.p = TRUE)
    cut <- log_cut_off(margin, below)
    if (cut > -Inf) tail + log_complement(pmin(cut - tail, 0)) else tail
  })
  nearer <- pmin(log_tails[[1]], log_tails[[2]]) - margin$log_mass
  ifelse(log_tails[[1]] < log_tails[[2]], 1, -1) * stats::qnorm(pmin(nearer, 0), log.p = TRUE)
}

# For points within the prior's limits. On them a score is infinite, and the density is taken as 0.
copula_log_density <- function(prior, x) {
  linked <- linked_columns(prior$correlation)
  root <- chol(prior$correlation[linked, linked])
  z <- do.call(rbind, lapply(linked, function(j) margin_to_normal(prior$margins[[j]], x[, j])))
  value <- colSums(z^2 - backsolve(root, z, transpose = TRUE)^2) / 2 - sum(log(diag(root)))
  replace(value, !is.finite(value), -Inf)
}
