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
  kept <- abs(log(parts$d)) > least_log_stretch
  replace(normal, c("directions", "stretch"), list(parts$u[, kept, drop = FALSE], parts$d[kept]))
}

# From points to standard normal coordinates, and back.
whiten <- function(normal, x) .Call(C_whiten, normal, x, FALSE)

unwhiten <- function(normal, z) .Call(C_whiten, normal, z, TRUE)

normal_log_density <- function(normal, x, z = whiten(normal, x)) {
  -(rowSums(z^2) + ncol(z) * log(2 * pi)) / 2 - sum(log(c(normal$scale, normal$stretch)))
}

# The log of the first normal's share in the sum of them all.
log_share_of_first <- function(normals, x) {
  if (length(normals) == 1) {
    return(numeric(nrow(x)))
  }
  each <- lapply(normals, normal_log_density, x)
  top <- do.call(pmax, each)
  each[[1]] - top - log(Reduce(`+`, lapply(each, function(value) exp(value - top))))
}

# As a mode's lower Cholesky factor.
normal_axes <- function(normal) {
  u <- normal$directions
  normal$scale * t(chol(diag(nrow(u)) + u %*% ((normal$stretch^2 - 1) * t(u))))
}
