# Modes and points, on the free scale.
#
# A mode is a list with a `centre`, the `height` there, and `axes`: a lower Cholesky factor. It is
# `unfinished` if its search ran out of evaluations, and may then be no peak. Points are a list with
# a matrix `x` and the `height` of each row.

field_of <- function(modes, name) vapply(modes, `[[`, 0, name)

centres_of <- function(modes) modes_as_mixture(modes)$location

sds_of <- function(mode) sqrt(rowSums(mode$axes^2))

# Laplace's approximation, less a constant.
log_mass <- function(mode) .Call(C_weigh_modes, list(mode))$log_mass

mode_shares <- function(modes) .Call(C_weigh_modes, modes)$share

# A funnel has no mode, and its origin is the start with most mass around it.
modes_or_origin <- function(run) if (length(run$modes) > 0) run$modes else list(run$origin)

modes_as_mixture <- function(modes, df = Inf, weights = rep(1, length(modes))) {
  if (length(modes) > 0) .Call(C_modes_as_mixture, modes, df, weights / sum(weights))
}

# Squared distances in the mode's own sds, for each row of `x`.
distances_from <- function(mode, x) .Call(C_distances_from, mode, x)

# The squared distance beyond which a normal has a negligible share of its mass.
outer_distance <- function(dim) stats::qchisq(least_share, dim, lower.tail = FALSE)

# For each row of `x`, which mode it most likely belongs to.
nearest_mode <- function(modes, x) {
  .Call(C_likeliest_components, modes_as_mixture(modes, usual_df), x)
}

peaks_of <- function(modes) list(x = centres_of(modes), height = field_of(modes, "height"))

take_points <- function(points, rows) {
  list(x = points$x[rows, , drop = FALSE], height = points$height[rows])
}

join_points <- function(...) {
  sets <- list(...)
  list(x = do.call(rbind, lapply(sets, `[[`, "x")), height = unlist(lapply(sets, `[[`, "height")))
}

highest_points <- function(points, most = Inf) {
  take_points(points, first_of(highest_first(points$height), most))
}

# Those at which the density is positive.
evaluated_points <- function(run, x) {
  x <- unname(finite_rows(x))
  height <- evaluate(run$evaluator, x)
  take_points(list(x = x, height = height), height > -Inf)
}

scales_of <- function(x) .Call(C_robust_scales, x, default_scale)

# The highest point, then those furthest from any higher one. `x` is sorted from the highest.
promising_rows <- function(x, most = most_searches(), scales = scales_of(x)) {
  if (nrow(x) <= 1) {
    return(seq_len(nrow(x)))
  }
  distance <- .Call(C_distances_to_higher, x, scales, surprising_sds)
  highest_first(distance)[seq_len(min(sum(distance > .Machine$double.eps), most))]
}
