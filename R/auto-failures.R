# ais() chooses remote points itself, where a sound function may overflow or fail to factorise. Such
# a failure counts as zero density, unless it borders mass. Then it is the user's error after all.

# From now on, failures are put down to the points. The target should work at some of `healthy`.
forgive_failures <- function(run, healthy = run$search$starts) {
  evaluator <- run$evaluator
  best <- max(run$search$start_height, field_of(run$search$modes, "height"), -Inf)
  if (best > -Inf) evaluator$floor_level <- best - floor_gap
  evaluator$nearest_failure <- Inf
  evaluator$healthy <- .Call(C_constrain, first_of(healthy, small_batch), evaluator$box)$x
  # While it explores, ais() cannot tell. The draws will meet any border that matters.
  evaluator$on_failure <- function(x) {
    if (!run$stage %in% c("start", "explore")) {
      now <- record_of(run$supervisor)
      check_borders(evaluator, x, approximation_of(now)$typical_points(now))
    }
  }
}

# `x` holds points at which the target failed, on its own scale. The `typical` points have a `mode`.
# Only those nearest to them are looked into, unless one has been cleared at half the distance.
check_borders <- function(evaluator, x, typical) {
  if (is.null(typical)) {
    return()
  }
  mode <- typical$mode
  level <- mode$height - outer_distance(length(mode$centre)) / 2
  failed <- .Call(C_unconstrain, x, evaluator$box)
  distances <- function(i) distances_from(replace(mode, "centre", list(failed[i, ])), typical$x)
  nearest <- first_of(order(distances_from(mode, failed)), sample_size)
  gaps <- sqrt(vapply(nearest, function(i) min(distances(i)), 0))
  for (k in first_of(order(gaps), handful)) {
    if (!isTRUE(gaps[k] < 2 * evaluator$nearest_failure)) break
    i <- nearest[k]
    from <- typical$x[which.min(distances(i)), ]
    if (keeping_seed(borders_mass(evaluator, from, failed[i, ], level))) {
      raise_failure(evaluator, x[i, , drop = FALSE])
    }
    evaluator$nearest_failure <- min(evaluator$nearest_failure, gaps[k])
  }
}

# Says each of the target's warnings once. That of a NaN is left to the count of failures.
without_repeated_warnings <- function(code) {
  said <- character()
  withCallingHandlers(code, warning = function(warning) {
    text <- conditionMessage(warning)
    if (inherits(warning, "adaptis_warning")) {
      return()
    }
    known <- c(gettext("NaNs produced", domain = "R"), said)
    if (text %in% known || length(known) > most_warnings) tryInvokeRestart("muffleWarning")
    said <<- c(said, text)
  })
}
