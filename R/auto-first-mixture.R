# The first mixture, from what exploring has found. A seed has the form of a mode.

# A mode can lie far from the mass, as in hierarchical models. A start with about as much mass
# around it as the mode has is then the better guide, as in Pathfinder (Zhang et al. 2022).
with_foothold <- function(modes, foothold) {
  distances <- function() vapply(modes, distances_from, 0, rbind(foothold$centre))
  useful <- length(modes) == 0 ||
    (log_mass(foothold) > log_mass(modes[[1]]) - foothold_log_mass &&
      all(distances() > for_dim(foothold_distance, length(foothold$centre))))
  c(modes, if (useful) list(foothold))
}

# A seed's stand-in from the particles near it, or NULL if they are too few to give a shape.
seed_from_particles <- function(x, height) {
  if (sum(!duplicated(x[, 1])) < for_dim(least_shape_points, ncol(x))) {
    return(NULL)
  }
  axes <- tryCatch(t(chol(stats::cov(x))), error = function(error) NULL)
  if (!is.null(axes)) list(centre = colMeans(x), axes = axes, height = stats::median(height))
}

# Does a shape from n particles differ from a mode's by more than their noise would explain?
departs_from <- function(shaped, mode, n) {
  dim <- length(mode$centre)
  relative <- forwardsolve(mode$axes, shaped$axes)
  divergence <- (sum(relative^2) + distances_from(mode, rbind(shaped$centre)) - dim) / 2 -
    sum(log(diag(relative)))
  divergence > dim * (dim + 3) / n
}

# Its typical radius is that of the seeds' normals, so lighter tails would give back just those.
mixture_from_seeds <- function(seeds, shares) {
  mixture <- modes_as_mixture(seeds, starting_df, shares + even_share / length(seeds))
  mixture$scale <- mixture$scale * sqrt(exp(digamma(starting_df / 2)) / (starting_df / 2))
  mixture
}

first_mixture <- function(run, search, modes) {
  cloud <- search$cloud
  if (is.null(cloud)) {
    seeds <- with_foothold(modes, search$foothold)
    return(mixture_from_seeds(seeds, mode_shares(seeds)))
  }
  seeds <- if (length(modes) > 0) modes else list(search$foothold)
  nearest <- nearest_mode(seeds, cloud$x)
  shares <- (mode_shares(seeds) + tabulate(nearest, length(seeds)) / length(nearest)) / 2
  for (k in seq_along(seeds)) {
    near <- nearest == k
    shaped <- seed_from_particles(cloud$x[near, , drop = FALSE], cloud$height[near])
    if (!is.null(shaped) && departs_from(shaped, seeds[[k]], sum(near))) seeds[[k]] <- shaped
  }
  fitted <- mixture_from_seeds(seeds, shares)
  pool <- list(x = cloud$x, log_weight = numeric(nrow(cloud$x)))
  if (length(seeds) > 1) fitted else refit_mixture(run, list(core = fitted), pool)$core
}
