# The first mixture, from what exploring has found. A seed has the form of a mode.

# A mode can lie far from the mass, as in hierarchical models. A distant start with about as much
# mass around it as the mode has is then the better guide, as in Pathfinder (Zhang et al. 2022).
with_best_start <- function(modes, start) {
  distances <- function() vapply(modes, distances_from, 0, rbind(start$centre))
  useful <- length(modes) == 0 ||
    (log_mass(start) > log_mass(modes[[1]]) - log(heavy_weight) &&
      all(distances() > outer_distance(length(start$centre))))
  c(modes, if (useful) list(start))
}

# The first shares can be far out, so each component gets draws to correct its own. The typical
# radius is that of the seeds' normals, so lighter tails would give back just those.
mixture_from_seeds <- function(seeds, shares) {
  mixture <- modes_as_mixture(seeds, usual_df, shares + portion[["major"]] / length(seeds))
  mixture$scale <- mixture$scale * sqrt(exp(digamma(usual_df / 2)) / (usual_df / 2))
  mixture
}

first_mixture <- function(run) {
  particles <- run$search$particles
  if (is.null(particles)) {
    seeds <- with_best_start(run$modes, run$search$best_start)
    return(mixture_from_seeds(seeds, mode_shares(seeds)))
  }
  seeds <- modes_or_origin(run)
  nearest <- nearest_mode(seeds, particles$x)
  shares <- (mode_shares(seeds) + tabulate(nearest, length(seeds)) / length(nearest)) / 2
  plan <- list(fitted = mixture_from_seeds(seeds, shares))
  pool <- list(x = particles$x, log_weight = numeric(nrow(particles$x)))
  if (length(seeds) > 1) plan$fitted else refit_mixture(run, plan, pool)$fitted
}
