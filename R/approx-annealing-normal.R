# Normal approximations whose covariance is diagonal plus low rank: see src/anneal/normal.h.

diagonal_normal <- function(centre, scale) {
  list(
    centre = as.double(centre), scale = as.double(scale),
    directions = matrix(0, length(centre), 0), stretch = numeric()
  )
}

# From a lower Cholesky factor. Each scale is the geometric mean of a marginal and a conditional sd.
normal_from_axes <- function(centre, axes) {
  precision <- colSums(forwardsolve(axes, diag(nrow(axes)))^2)
  normal <- diagonal_normal(centre, (rowSums(axes^2) / precision)^0.25)
  parts <- svd(axes / normal$scale, nv = 0)
  kept <- log(parts$d)^2 > variance_level[["fine"]] / length(centre)
  replace(normal, c("directions", "stretch"), list(parts$u[, kept, drop = FALSE], parts$d[kept]))
}

# `draws` may have their `gradient` and `height` too.
fit_normal <- function(normal, draws) {
  .Call(C_fit_normal, normal, draws$x, draws$gradient, draws$height)
}

# From points to standard normal coordinates, and back.
whiten <- function(normal, x) .Call(C_whiten, normal, x, FALSE)$to

unwhiten <- function(normal, z) .Call(C_whiten, normal, z, TRUE)$to

log_approximation <- function(normal, x) .Call(C_whiten, normal, x, FALSE)$log_density

normal_centre <- function(normal) unwhiten(normal, t(0 * normal$scale))[1, ]

# For each point: its squared `radius` in the standard coordinates, and its `gap`.
radius_and_gap <- function(normal, points) {
  found <- .Call(C_whiten, normal, points$x, FALSE)
  list(radius = rowSums(found$to^2), gap = points$height - found$log_density)
}

log_sum_of_normals <- function(normals, x) {
  each <- lapply(normals, log_approximation, x)
  top <- do.call(pmax, each)
  top + log(Reduce(`+`, lapply(each, function(value) exp(value - top))))
}

# The log of the first normal's share in the sum of them all.
log_share_of_first <- function(normals, x) {
  if (length(normals) == 1) {
    return(0)
  }
  log_approximation(normals[[1]], x) - log_sum_of_normals(normals, x)
}

normals_as_distribution <- function(normals) {
  if (length(normals) == 0) {
    return(NULL)
  }
  keeping_seed(ais_distribution(
    saved_function("normals_draw", normals = normals), saved_function("normals", normals = normals)
  ))
}

draw_from_normals <- function(normals, n) {
  x <- matrix(stats::rnorm(n * length(normals[[1]]$scale)), n)
  source <- sample.int(length(normals), n, replace = TRUE)
  for (k in unique(source)) {
    x[source == k, ] <- unwhiten(normals[[k]], x[source == k, , drop = FALSE])
  }
  x
}

log_mean_of_normals <- function(normals, x) log_sum_of_normals(normals, x) - log(length(normals))
