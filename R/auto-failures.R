# ais() chooses remote points itself, where a sound function may overflow or fail to factorise. Such
# a failure counts as zero density, unless it borders mass. Then it is the user's error after all.

# From now on, failures are put down to the points. The target should work at some of `healthy`.
forgive_failures <- function(run, healthy = run$search$starts) {
  evaluator <- run$evaluator
  best <- max(run$search$start_height, field_of(run$search$modes, "height"), -Inf)
  if (best > -Inf) evaluator$floor_level <- best - floor_gap
  evaluator$nearest_failure <- Inf
  evaluator$healthy <- .Call(C_constrain, first_of(healthy, few_points), evaluator$box)$x
  # While it explores, ais() cannot tell. The draws will meet any border that matters.
  evaluator$on_failure <- function(x) {
    if (!run$stage %in% c("start", "explore")) {
      now <- record_of(run$supervisor)
      check_borders(evaluator, x, approximation_of(now)$typical_points(now))
    }
  }
}

values_by_halving <- function(evaluator, x) {
  halves <- split(seq_len(nrow(x)), seq_len(nrow(x)) > nrow(x) / 2)
  unlist(use.names = FALSE, lapply(halves, function(rows) {
    part <- x[rows, , drop = FALSE]
    try_points(evaluator, part) %||% if (nrow(part) > 1) values_by_halving(evaluator, part) else Inf
  }))
}

# The values of a call that raised an error, with Inf for the points to blame. NULL if none is:
# the call works when it is repeated, or the target now fails where it used to work.
forgiven_values <- function(evaluator, x) {
  if (is.null(evaluator$on_failure)) {
    return(NULL)
  }
  keeping_seed({
    works <- function(row) !is.null(try_points(evaluator, evaluator$healthy[row, , drop = FALSE]))
    healthy <- !is.na(Position(works, seq_len(nrow(evaluator$healthy))))
    value <- if (healthy) values_by_halving(evaluator, rbind(x))
    if (Inf %in% value) value
  })
}

# Makes the target's call, which is still on the stack below frame `outer`, return `value`. Catching
# errors around each call instead would cost as much as a cheap target does.
return_from_target <- function(evaluator, outer, value) {
  for (frame in seq.int(outer, sys.nframe())) {
    if (identical(sys.function(frame), evaluator$log_density)) {
      do.call("return", list(value), envir = sys.frame(frame))
    }
  }
}

# Halves the way from a point with mass to a failure, until the density there is negligible.
borders_mass <- function(evaluator, from, to, level) {
  for (step in seq_len(border_halvings)) {
    middle <- (from + to) / 2
    own <- .Call(C_constrain, rbind(middle), evaluator$box)
    colnames(own$x) <- evaluator$names
    log_prior <- if (is.null(evaluator$prior)) 0 else log_density_of(evaluator$prior, own$x)
    value <- if (log_prior > -Inf) try_points(evaluator, own$x) %||% NaN else -Inf
    if (!isTRUE(value < Inf)) {
      to <- middle
    } else if (value + log_prior + own$log_jacobian < level) {
      return(FALSE)
    } else {
      from <- middle
    }
  }
  TRUE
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
  nearest <- first_of(order(distances_from(mode, failed)), most_searches())
  gaps <- sqrt(vapply(nearest, function(i) min(distances(i)), 0))
  for (k in first_of(order(gaps), patience)) {
    if (!isTRUE(gaps[k] < 2 * evaluator$nearest_failure)) break
    i <- nearest[k]
    from <- typical$x[which.min(distances(i)), ]
    if (keeping_seed(borders_mass(evaluator, from, failed[i, ], level))) {
      raise_failure(evaluator, x[i, , drop = FALSE])
    }
    evaluator$nearest_failure <- min(evaluator$nearest_failure, gaps[k])
  }
}

# Calls the target again without mercy, so that the error is the function's own.
raise_failure <- function(evaluator, x) {
  colnames(x) <- evaluator$names
  strict <- direct_copy(evaluator)
  with_point_in_errors(strict, evaluate(strict, x))
  check_log_densities(NaN, x, strict$role)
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
