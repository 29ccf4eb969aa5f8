# ais() chooses remote points itself, where a sound function may overflow or fail to factorise. Such
# a failure counts as zero density, unless it borders mass. Then it is the user's error after all.

# From now on, failures are put down to the points. The target should work at some of `healthy`.
forgive_failures <- function(run, healthy = run$state$search$starts) {
  evaluator <- run$evaluator
  best <- max(run$state$search$start_height, -Inf)
  for (mode in run$state$search$modes) best <- max(best, mode$height)
  if (best > -Inf) evaluator$floor_level <- best - floor_gap
  evaluator$nearest_failure <- Inf
  evaluator$healthy <- .Call(C_constrain, first_of(healthy, most_healthy), evaluator$box)$x
  # While it explores, ais() cannot tell. The proposal's draws will meet any border that matters.
  exploring <- any(run$state$stage == exploring_stages)
  evaluator$on_failure <- function(x) if (!exploring) check_borders(run, x)
}

# The modes, and an even sample of the draws so far, on the free scale.
points_with_mass <- function(run) {
  sampling <- run$state$stage == "estimate"
  log_weight <- if (sampling) run$draws$log_weight else engine_log_weights(run$engine)
  cumulative <- cumsum(.Call(C_normalise, log_weight)$weight)
  rows <- unique(findInterval(stats::ppoints(border_points), cumulative) + 1)
  rows <- rows[rows <= length(cumulative)]
  x <- (if (sampling) run$draws else run$engine)$x[rows, , drop = FALSE]
  rbind(
    centres_of(modes_or_origin(run)),
    if (sampling) unconstrain(x, run$target$box) else x
  )
}

# `x` holds points at which the target failed, on its own scale.
check_borders <- function(run, x) {
  evaluator <- run$evaluator
  origin <- run$state$origin
  level <- origin$height - stats::qchisq(border_probability, run$target$dim, lower.tail = FALSE) / 2
  failed <- .Call(C_unconstrain, x, evaluator$box)
  mass <- points_with_mass(run)
  distances <- function(i) distances_from(replace(origin, "centre", list(failed[i, ])), mass)
  nearest <- first_of(order(distances_from(origin, failed)), border_points)
  gaps <- sqrt(vapply(nearest, function(i) min(distances(i)), 0))
  for (k in first_of(order(gaps), border_checks)) {
    if (!isTRUE(gaps[k] < border_margin * evaluator$nearest_failure)) break
    i <- nearest[k]
    from <- mass[which.min(distances(i)), ]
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
