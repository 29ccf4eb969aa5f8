# A prior's `blocks` are joint distributions of several parameters. Each is plain data: its `kind`,
# the `names` of its members and of its `parents`, and what the kind needs. Its members' margins
# only hold their places. The kinds are spherical Student-t distributions of some function of the
# members, whose scale is multiplied by the parameter `scale` if there is one.

# Each takes the block and points with named columns. A gradient has a row for each member and then
# each parent. `from_normal` finds standard normals in the members' columns.
block_methods <- function(block) {
  switch(block$kind,
    linear = list(
      log_density = linear_log_density, gradient = linear_gradient, from_normal = linear_from_normal
    ),
    covariance = list(
      log_density = covariance_log_density, gradient = differenced_block,
      from_normal = covariance_from_normal
    )
  )
}

in_block <- function(margin) isTRUE(margin[["in_block"]])

block_columns <- function(prior) match(unlist(lapply(prior$blocks, `[[`, "names")), prior$names)

# Members with the same `role` are exchangeable.
block_member <- function(name, lower = -Inf, upper = Inf, role = name) {
  list(
    parameter = name, label = name, args = list(role), in_block = TRUE, support = c(lower, upper),
    lower = lower, upper = upper, log_mass = 0
  )
}

block_log_density <- function(block, x) {
  value <- unname(block_methods(block)$log_density(block, x))
  replace(value, !is.finite(value), -Inf)
}

log_or_minus_inf <- function(x) log(pmax(x, 0))

log_block_scale <- function(block, x) {
  if (is.null(block[["scale"]])) numeric(nrow(x)) else log_or_minus_inf(x[, block[["scale"]]])
}

# The log density in `size` dimensions, at points of these squared lengths.
log_spherical_t <- function(squares, size, df) {
  lgamma((df + size) / 2) - lgamma(df / 2) - size * log(df * pi) / 2 -
    (df + size) / 2 * log1p(squares / df)
}

# What turns standard normal points of these squared lengths into Student-t ones.
spherical_stretch <- function(squares, size, df) {
  beyond <- stats::pchisq(squares, size, lower.tail = FALSE, log.p = TRUE)
  sqrt(size * stats::qf(beyond, size, df, lower.tail = FALSE, log.p = TRUE) / squares)
}

# A linear block's coordinates are its `map` of the `inputs`, less the `centre`. They fall into
# independent spherical parts, of which each has its `df` and may be `scaled`. They are returned
# with a row for each coordinate.
linear_coordinates <- function(block, x) {
  shrink <- exp(-outer(block$scaled[block$part], log_block_scale(block, x)))
  theta <- (tcrossprod(block$map, x[, block$inputs, drop = FALSE]) - block$centre) * shrink
  list(theta = theta, shrink = shrink, squares = rowsum(theta^2, block$part, reorder = FALSE))
}

linear_log_density <- function(block, x) {
  size <- tabulate(block$part)
  parts <- log_spherical_t(linear_coordinates(block, x)$squares, size, block$df)
  colSums(parts) + block$log_det - sum(size[block$scaled]) * log_block_scale(block, x)
}

linear_gradient <- function(block, x) {
  at <- linear_coordinates(block, x)
  size <- tabulate(block$part)
  pull <- (block$df + size) / (block$df + at$squares)
  by_log_scale <- colSums((pull * at$squares - size)[block$scaled, , drop = FALSE])
  rbind(
    -crossprod(block$map, pull[block$part, , drop = FALSE] * at$theta * at$shrink),
    t(by_log_scale / x[, block[["scale"]], drop = FALSE])
  )
}

linear_from_normal <- function(block, x) {
  z <- t(x[, block$names, drop = FALSE])
  stretch <- spherical_stretch(rowsum(z^2, block$part), tabulate(block$part), block$df) *
    exp(outer(block$scaled, log_block_scale(block, x)))
  x[, block$names] <- 0
  rest <- tcrossprod(block$map, x[, block$inputs, drop = FALSE]) - block$centre
  t(block$inverse %*% (z * stretch[block$part, , drop = FALSE] - rest))
}

# Are the gaps between these members, as between the means of a factor's levels, distributed alike
# in every order?
has_exchangeable_gaps <- function(block, names) {
  if (block$kind != "linear" || !setequal(block$inputs, block$names)) {
    return(FALSE)
  }
  centring <- diag(length(names)) - 1 / length(names)
  gaps <- centring %*% block$inverse[match(names, block$names), , drop = FALSE]
  least <- design_tolerance * max(abs(gaps))
  is_even <- function(part) {
    products <- tcrossprod(gaps[, block$part == part, drop = FALSE])
    all(abs(products - products[1] / centring[1] * centring) < least * max(abs(gaps)))
  }
  all(abs(gaps %*% block$centre) < least) && all(vapply(unique(block$part), is_even, NA))
}

# A covariance block's members are the sds and then the correlations of a matrix S. With its `root`,
# root S root' is L L' for a square matrix L whose elements are spherical. That is a Wishart
# distribution with a random scale, and for one sd a half Student-t.
covariance_log_density <- function(block, x) {
  size <- nrow(block$root)
  sd <- x[, block$names[seq_len(size)], drop = FALSE]
  cells <- correlation_cells(x[, block$names[-seq_len(size)], drop = FALSE], size)
  products <- sd[, row(block$root), drop = FALSE] * sd[, col(block$root), drop = FALSE]
  log_scale <- log_block_scale(block, x)
  squares <- pmax(c((products * cells) %*% c(crossprod(block$root))), 0) * exp(-2 * log_scale)
  constant <- size * (sum(log(abs(diag(block$root)))) + log(2) + (size + 1) / 4 * log(pi)) -
    sum(lgamma(seq_len(size) / 2))
  constant + log_spherical_t(squares, size^2, block$df) - size^2 * log_scale +
    (size - 1) * rowSums(log_or_minus_inf(sd)) - log_determinants(cells, size) / 2
}

# Expands each row of `correlations` to all the elements of its matrix.
correlation_cells <- function(correlations, size) {
  place <- correlation_matrix(seq_len(ncol(correlations)) + 1, size)
  cbind(rep(1, nrow(correlations)), correlations)[, place, drop = FALSE]
}

# For rows of correlation_cells(), by elimination. Finite only if the matrix is positive definite.
log_determinants <- function(cells, size) {
  place <- matrix(seq_len(size^2), size)
  total <- 0
  for (j in seq_len(size)) {
    pivot <- cells[, place[j, j]]
    total <- total + log_or_minus_inf(pivot)
    column <- cells[, place[, j], drop = FALSE]
    cells <- cells - column[, row(place), drop = FALSE] * column[, col(place), drop = FALSE] / pivot
  }
  total
}

# By Bartlett's decomposition, in which L is triangular.
covariance_from_normal <- function(block, x) {
  size <- nrow(block$root)
  n <- nrow(x)
  place <- matrix(seq_len(size^2), size)
  z <- x[, block$names, drop = FALSE]
  l <- matrix(0, n, size^2)
  l[, place[lower.tri(place)]] <- z[, -seq_len(size)]
  log_p <- stats::pnorm(z[, seq_len(size)], log.p = TRUE)
  l[, diag(place)] <- sqrt(stats::qchisq(log_p, rep(size:1, each = n), log.p = TRUE))
  stretch <- spherical_stretch(rowSums(l^2), size^2, block$df) * exp(log_block_scale(block, x))
  l <- tcrossprod(l, diag(size) %x% backsolve(block$root, diag(size)))
  product <- function(i, j) rowSums(l[, place[i, ], drop = FALSE] * l[, place[j, ], drop = FALSE])
  sd <- sqrt(matrix(mapply(product, seq_len(size), seq_len(size)), n))
  pairs <- which(lower.tri(place), arr.ind = TRUE)
  correlation <- function(i, j) product(i, j) / (sd[, i] * sd[, j])
  c(sd * stretch, unlist(Map(correlation, pairs[, 1], pairs[, 2])))
}

differenced_block <- function(block, x) {
  x <- x[, c(block$names, block$parents), drop = FALSE]
  is_correlation <- colnames(x) %in% block$names[-seq_len(nrow(block$root))]
  steps <- t(difference_steps(t(x), -is_correlation, ifelse(is_correlation, 1, Inf)))
  central_differences(function(near) block_log_density(block, near), x, steps)$gradient
}
