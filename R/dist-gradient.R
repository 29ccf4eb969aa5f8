# The gradient of a distribution's log density, which costs no evaluation of the target.

# A function of a matrix of points in the distribution's order. It gives a list of their `value` and
# of the `gradient`, which has a column for each. `grouped` pays if it is called often.
distribution_gradients <- function(dist, grouped = TRUE) {
  if (inherits(dist, "ais_prior") && is.null(dist$correlation)) {
    return(margin_gradients(dist, grouped))
  }
  plain <- inherits(dist, "ais_mixture") && length(unlist(dist$bends)) == 0
  slopes <- if (plain) mixture_gradients else differenced_gradients
  function(x) {
    colnames(x) <- dist$names
    value <- log_density_of(dist, x)
    list(value = value, gradient = slopes(dist, x, value))
  }
}

# For central differences at each element of `x`, which has a column for each point.
difference_steps <- function(x, lower, upper) {
  1e-5 * pmin(abs(x) + 1e-3, x - (lower %||% -Inf), (upper %||% Inf) - x)
}

differenced_gradients <- function(dist, x, ...) {
  steps <- difference_steps(t(x), dist$lower, dist$upper)
  vapply(seq_len(nrow(x)), FUN.VALUE = numeric(ncol(x)), function(i) {
    offsets <- diag(steps[, i], ncol(x))
    near <- `colnames<-`(t(x[i, ] + cbind(offsets, -offsets)), dist$names)
    value <- matrix(log_density_of(dist, near), ncol = 2)
    (value[, 1] - value[, 2]) / (2 * steps[, i])
  })
}

# Parameters with the same margin are differenced in one call.
margin_gradients <- function(prior, grouped) {
  kinds <- lapply(prior$margins, `[`, c("d", "args", "lower", "upper"))
  first <- seq_along(kinds)
  for (j in which(grouped & duplicated(kinds))) {
    first[j] <- Position(function(kind) identical(kind, kinds[[j]]), kinds, nomatch = j)
  }
  conditional <- vapply(prior$margins, is_conditional, NA)
  normals <- stacked_normals(prior)
  others <- setdiff(which(!conditional), normals$columns)
  groups <- split(others, first[others])
  dependent <- setdiff(intersect(prior$ancestral_order, which(conditional)), block_columns(prior))
  function(x) {
    x <- t(x)
    steps <- difference_steps(x, prior$lower, prior$upper)
    terms <- gradient <- array(0, dim(x))
    if (!is.null(normals)) {
      at <- x[normals$columns, , drop = FALSE]
      terms[normals$columns, ] <- stats::dnorm(at, normals$mean, normals$sd, log = TRUE)
      gradient[normals$columns, ] <- (normals$mean - at) / normals$sd^2
    }
    for (j in groups) {
      at <- x[j, ]
      step <- steps[j, ]
      value <- margin_log_density(prior$margins[[j[1]]], c(at, at + step, at - step))
      dim(value) <- c(length(at), 3)
      terms[j, ] <- value[, 1]
      gradient[j, ] <- (value[, 2] - value[, 3]) / (2 * step)
    }
    for (block in prior$blocks) {
      points <- `colnames<-`(t(x), prior$names)
      rows <- match(c(block$names, block$parents), prior$names)
      terms[rows[1], ] <- block_log_density(block, points)
      gradient[rows, ] <- gradient[rows, ] + block_methods(block)$gradient(block, points)
    }
    for (j in dependent) {
      own <- conditional_gradient(prior, j, x, steps, colSums(terms == -Inf, na.rm = TRUE) == 0)
      terms[j, ] <- own$value
      gradient[own$rows, ] <- gradient[own$rows, ] + own$gradient
    }
    value <- replace(colSums(terms), colSums(terms == -Inf, na.rm = TRUE) > 0, -Inf)
    list(value = check_log_densities(value, t(x), "The prior"), gradient = gradient)
  }
}

# The gradient of margin `j` by its own parameter and its parents, which are those `rows` of `x`.
conditional_gradient <- function(prior, j, x, steps, possible) {
  margin <- prior$margins[[j]]
  rows <- c(j, match(margin$parents, prior$names))
  x <- t(`rownames<-`(x[rows, , drop = FALSE], prior$names[rows]))
  density <- function(near) {
    conditional_log_density(margin, near, 1, which(rep_len(possible, nrow(near))))
  }
  c(list(rows = rows), central_differences(density, x, t(steps[rows, , drop = FALSE])))
}

# The `value` of `f` at each row of `x`, and its `gradient` with a column for each, from one call.
central_differences <- function(f, x, steps) {
  columns <- seq_len(ncol(x))
  moves <- lapply(columns, function(k) steps * (col(x) == k))
  near <- do.call(rbind, c(list(x), lapply(moves, `+`, x), lapply(moves, function(by) x - by)))
  value <- matrix(f(`colnames<-`(near, colnames(x))), nrow(x))
  change <- value[, 1 + columns] - value[, 1 + ncol(x) + columns]
  list(value = value[, 1], gradient = t(change / (2 * steps)))
}

mixture_gradients <- function(mixture, x, value) {
  dim <- ncol(x)
  scales <- matrix(mixture$scale, ncol = length(mixture$weights))
  total <- matrix(0, dim, nrow(x))
  for (k in which(mixture$weights > 0)) {
    df <- mixture$df[k]
    share <- mixture$weights[k] * exp(log_density_of(mixture_component(mixture, k), x) - value)
    offset <- t(x) - mixture$location[k, ]
    pull <- if (mixture$shape == "full") {
      factor <- matrix(scales[, k], dim)
      backsolve(t(factor), forwardsolve(factor, offset))
    } else {
      offset / scales[, k]^2
    }
    if (is.finite(df)) share <- share * (df + dim) / (df + colSums(offset * pull))
    total <- total - pull * rep(share, each = dim)
  }
  total
}
