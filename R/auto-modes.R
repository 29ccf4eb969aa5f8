# A mode is a list with a `centre`, the `height` there, and `axes`: a lower Cholesky factor. It is
# `unfinished` if its search ran out of evaluations, and may then be no peak.

field_of <- function(modes, name) vapply(modes, `[[`, 0, name)

is_finished <- function(mode) is.null(mode$unfinished)

centres_of <- function(modes) modes_as_mixture(modes)$location

sds_of <- function(mode) sqrt(row_sums(mode$axes^2))

# Laplace's approximation, less a constant.
log_mass <- function(mode) .Call(C_weigh_modes, list(mode))$log_mass

mode_shares <- function(modes) .Call(C_weigh_modes, modes)$share

# A funnel has no mode, and its origin is the start with most mass around it.
modes_or_origin <- function(run) {
  if (length(run$state$modes) > 0) run$state$modes else list(run$state$origin)
}

modes_as_mixture <- function(modes, df = Inf, weights = rep(1, length(modes))) {
  if (length(modes) > 0) .Call(C_modes_as_mixture, modes, df, weights / sum(weights))
}

# Squared distances in the mode's own sds, for each row of `x`.
distances_from <- function(mode, x) .Call(C_distances_from, mode, x)

# For each row of `x`, which mode it most likely belongs to.
nearest_mode <- function(modes, x) {
  .Call(C_likeliest_components, modes_as_mixture(modes, belonging_df), x)
}

# Each mode's place on the target's own scale, and the share of the weight that lies nearest to it.
mode_table <- function(modes, target, draws) {
  x <- NULL
  share <- numeric()
  modes <- modes[vapply(modes, is_finished, NA)]
  if (length(modes) > 0) {
    x <- constrain(centres_of(modes), target$box)$x
    share <- 1
  }
  if (length(modes) > 1) {
    weight <- .Call(C_normalise, draws$log_weight)$weight
    nearest <- nearest_mode(modes, unconstrain(draws$x, target$box))
    share <- .Call(C_group_sums, weight, nearest, length(modes))
  }
  ranked <- highest_first(share)
  columns <- list(share[ranked])
  for (j in seq_along(target$names)) columns[[j + 1]] <- as.double(x[ranked, j])
  names(columns) <- c(".share", target$names)
  new_table(columns)
}
