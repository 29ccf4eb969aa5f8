# The first stage: from `init` to the points at which searches for modes start.

# Resolves the target, and gives candidate points on the free scale.
read_init <- function(init, target, max_evals) {
  own <- is.null(init)
  init <- read_draws(init, target, "init") %||% target[["init"]] %||% target$prior
  if (is.null(init)) {
    abort_argument("init", "be given unless the target carries a prior", "Try a starting point.")
  }
  affordable <- max(floor(portion[["minor"]] * max_evals), 2)
  most <- function(dim) min(for_dim(least_evals, dim), affordable)
  covers <- is_distribution(init)
  x <- if (covers) draw_from(init, most(init$dim)) else as_points(init, "init")
  if (nrow(x) == 0) abort_argument("init", "have at least one row")
  x <- align_points(x, target, "init")
  target <- resolve_target(target, x)
  box <- target$box
  dimnames(x) <- list(NULL, target$names)
  x <- fit_to_groups(x, box, sort = own || covers)

  outside <- is_outside(x, box) | is.infinite(x)
  usable <- which(rowSums(outside) == 0)
  if (length(usable) == 0) {
    if (!own && !covers) abort_outside(x, outside, target)
    x <- t(pmin(pmax(t(x), box$lower, -1e300), box$upper, 1e300))
    usable <- seq_len(nrow(x))
  }
  x <- move_off_bounds(x[evenly_spaced(usable, most(ncol(x))), , drop = FALSE], box)
  list(
    target = target, candidates = separate_ties(unconstrain(x, box), box),
    covering = if (covers) without_source(init)
  )
}

abort_outside <- function(x, outside, target) {
  box <- target$box
  j <- which(x[1, ] < box$lower | x[1, ] > box$upper)[1]
  if (is.na(j)) {
    point <- format_point(point_in_row(x[, outside[1, ], drop = FALSE], 1))
    rule <- if (is.null(box$map)) "increase along `ordered`" else "meet the model's constraints"
    if (!is.null(box$correlations)) rule <- "have positive definite correlations"
    abort_argument("init", rule, sprintf("It has %s.", point))
  }
  abort_argument("init", "lie within `lower` and `upper`", sprintf(
    "`%s` is %s, outside (%s, %s).",
    target$names[j], format(x[1, j]), format(box$lower[j]), format(box$upper[j])
  ))
}

# As a share of a value, to be clear of its rounding error.
least_step <- function() sqrt(.Machine$double.eps)

move_off_bounds <- function(x, box) {
  n <- nrow(x)
  if (!any(x == rep(box$lower, each = n) | x == rep(box$upper, each = n))) {
    return(x)
  }
  step <- function(bound) {
    pmin(pmax(default_scale, least_step() * abs(bound)), default_scale * (box$upper - box$lower))
  }
  x <- t(x)
  x <- ifelse(x == box$lower, box$lower + step(box$lower), x)
  t(ifelse(x == box$upper, box$upper - step(box$upper), x))
}

normal_cloud <- function(n, centre, sd) {
  matrix(centre + sd * stats::rnorm(n * length(centre)), n, length(centre), byrow = TRUE)
}

# Tries ever nearer and ever wider clouds around the candidates, and ever more draws from the
# distributions that cover the target. Gives the points of the first batch that finds any density.
search_for_support <- function(run, candidates) {
  last_eval <- after_share(run, "main")
  dists <- covering_distributions(run)
  steps <- seq_len(scale_steps / 2)
  radii <- scale_ratio^(c(0, rbind(-2 * steps, steps)) - 1)
  n <- (last_eval - evals_used(run)) %/% length(radii)
  n <- max(min(for_dim(least_points, ncol(candidates)), n), 1)
  for (i in seq_len(patience * length(radii)) - 1) {
    if (evals_used(run) + n > last_eval) break
    centre <- candidates[i %% nrow(candidates) + 1, ]
    x <- normal_cloud(n, centre, radii[i %% length(radii) + 1] * pmax(abs(centre), 1))
    if (length(dists) > 0) {
      room <- last_eval - evals_used(run) - n
      more <- min(max(evals_used(run) %/% 2, n), room, most_screened(run))
      if (more > 0) x <- rbind(x, free_draws(dists[[i %% length(dists) + 1]], run$target, more))
    }
    found <- evaluated_points(run, x)
    if (length(found$height) > 0) {
      return(found)
    }
  }
}

abort_no_support <- function(run, start) {
  start <- constrain(start, run$target$box)$x
  abort(
    "support",
    sprintf("The density was zero at all %s tried.", count_of(evals_used(run), "point")),
    sprintf("They lay around %s.", format_point(stats::setNames(start[1, ], run$target$names))),
    "Give an `init` at which the target is finite, and check that it returns a log density."
  )
}

# A parameter is discrete if the density is positive at two whole numbers, and zero between them.
refuse_discrete <- function(run, start) {
  box <- run$target$box
  x <- constrain(start, box)$x
  whole <- which(abs(x - round(x)) < least_step() * pmax.int(abs(x), 1) & abs(x) < discrete_step^-2)
  positive <- function(j, steps) {
    moved <- x[rep(1, length(steps)), , drop = FALSE]
    moved[, j] <- rep(round(x[j]), each = length(steps)) + steps
    moved <- move_off_bounds(rows_inside(moved, box), box)
    length(suppressWarnings(evaluated_points(run, unconstrain(moved, box)))$height) > 0
  }
  affordable <- length(whole) > 0 && evals_left(run) > least_search_evals * length(whole)
  if (!affordable || !is.null(box$map) || positive(whole, discrete_step)) {
    return()
  }
  between <- c(discrete_step, -discrete_step, 0.5, -0.5)
  discrete <- Filter(function(j) !positive(j, between) && positive(j, c(-1, 1)), whole)
  names <- run$target$names[discrete]
  if (length(names) > 0) {
    abort(
      "discrete",
      sprintf("The target is zero between whole values of %s.", format_names(names)),
      "Parameters must be continuous. Sum a discrete one out, inside the log density."
    )
  }
}

# The target may fail at some of many candidates, but not at all, nor at a point that was picked.
find_support <- function(run, x, covering) {
  run$evaluator$floor_level <- first_floor
  if (covering) forgive_failures(run, x)
  found <- evaluated_points(run, x)
  run$evaluator$on_failure <- NULL
  if (length(found$height) > 0) {
    return(found)
  }
  if (run$evaluator$nan_count > 0) evaluate(run$evaluator, x)
  forgive_failures(run, x)
  own <- constrain(x[1, , drop = FALSE], run$target$box)$x
  rounded <- rows_inside(round(own), run$target$box)
  found <- search_for_support(run, x)
  # As a last resort, a round constant is taken at its word, and a discrete parameter suspected.
  run$evaluator$floor_level <- -1 / .Machine$double.eps
  tries <- rbind(x[1, ], unconstrain(rounded, run$target$box))
  found %||% suppressWarnings(evaluated_points(run, tries))
}

# More than a few points are taken for a cloud that covers the target.
choose_starts <- function(run) {
  x <- run$candidates
  covering <- !is.null(run$covering) || nrow(x) > small_batch
  x <- first_of(x, max(after_share(run, "major") - evals_used(run), 1))
  found <- find_support(run, x, covering)
  if (length(found$height) == 0) abort_no_support(run, x[1, , drop = FALSE])
  x <- highest_points(found)$x
  forgive_failures(run, x)
  refuse_discrete(run, x[1, , drop = FALSE])
  check_gradient(run$evaluator, run$target, x[1, ])
  scales <- scales_of(x)
  starts <- x[promising_rows(x, scales = scales), , drop = FALSE]
  run$search <- new_search(starts, max(found$height), diag(scales, ncol(x)), covering)
  if (ncol(x) >= many_parameters) {
    found <- probe_target(run$evaluator, run$target, x[1, ])
    run[names(found)] <- found
  }
  take_up(run, choose_approximation(run, "start") %||% "mixture")
}
