# A mode is a list with a `centre`, the `height` there, and `axes`: a lower Cholesky factor. It is
# `unfinished` if its search ran out of evaluations, and may then be no peak.

field_of <- function(modes, name) vapply(modes, `[[`, 0, name)

is_finished <- function(modes) lengths(lapply(modes, `[[`, "unfinished")) == 0

centres_of <- function(modes) {
  centres <- unlist(lapply(modes, `[[`, "centre"), use.names = FALSE)
  if (length(modes) > 0) matrix(centres, length(modes), byrow = TRUE)
}

# Laplace's approximation, less a constant.
log_mass <- function(mode) .Call(C_weigh_modes, list(mode))$log_mass

mode_shares <- function(modes) .Call(C_weigh_modes, modes)$share

# A funnel has no mode, and its origin is the start with most mass around it.
modes_or_origin <- function(run) {
  if (length(run$state$modes) > 0) run$state$modes else list(run$state$origin)
}

modes_as_mixture <- function(modes, df = Inf, weights = rep(1, length(modes))) {
  if (length(modes) == 0) {
    return(NULL)
  }
  list(
    location = centres_of(modes), shape = "full", scale = unlist(lapply(modes, `[[`, "axes")),
    df = rep(df, length(modes)), weights = weights / sum(weights)
  )
}

# Squared distances in the mode's own sds, for each row of `x`.
distances_from <- function(mode, x) {
  z <- forwardsolve(mode$axes, t.default(x) - mode$centre)
  .colSums(z^2, nrow(z), ncol(z))
}

# For each row of `x`, which mode it most likely belongs to.
nearest_mode <- function(modes, x) {
  .Call(C_likeliest_components, modes_as_mixture(modes, belonging_df), x)
}

# Each mode's place on the target's own scale, and the share of the weight that lies nearest to it.
mode_table <- function(modes, target, draws) {
  x <- matrix(0, 0, width_of(target))
  share <- numeric()
  modes <- modes[is_finished(modes)]
  if (length(modes) > 0) {
    x <- constrain(centres_of(modes), target$box)$x
    share <- 1
  }
  if (length(modes) > 1) {
    weight <- .Call(C_normalise, draws$log_weight)$weight
    nearest <- nearest_mode(modes, unconstrain(draws$x, target$box))
    share <- vapply(seq_along(modes), function(k) sum(weight[nearest == k]), 0)
  }
  ranked <- if (length(share) > 1) order(share, decreasing = TRUE) else seq_along(share)
  columns <- c(list(share[ranked]), lapply(seq_len(ncol(x)), function(j) x[ranked, j]))
  list2DF(stats::setNames(columns, c(".share", target$names)))
}
