# Annealed chains (Neal 2001), for a target that is too far for one importance step.
#
# A basin is the neighbourhood of a mode, with a `normal` approximation and what the pilot learnt
# there. The record's `annealing` has the `basins`, those of `negligible` mass, seeds that are
# `waiting` for a pilot, the `pilot` under way, and the `pass` that chains are making.
annealing_approximation <- function() {
  list(
    is_possible = can_anneal, needs_modes = FALSE, begin = begin_annealing, fit = fit_basins,
    known_mass = basins_known_mass, absorb = absorb_in_basins,
    # Paths that diverge reach absurd points, so each pass looks into its own failures.
    typical_points = function(run) NULL, draw = draw_by_annealing, review = review_annealing,
    raw_draws = function(fit) fit$draws[draw_parts],
    proposal = function(fit) {
      normals_as_distribution(lapply(fit$state$annealing$basins, `[[`, "normal"))
    }
  )
}

# Moves need a target that is `steady`, rather than noisy.
can_anneal <- function(run) {
  isTRUE(run$steady) && evals_left(run) >= least_annealing_evals && !is_improper(run)
}

has_given_draws <- function(run) {
  is.null(run$covering) && NROW(run$candidates) >= least_given_draws
}

# A seed has a `normal` and a start `x`, and may have `draws` that are said to be from the target.
begin_annealing <- function(run) {
  if (is.null(run$origin)) {
    start <- run$search$current
    seed <- list(normal = diagonal_normal(start$centre, diag(start$axes)), x = rbind(start$centre))
    seed$draws <- if (has_given_draws(run)) run$candidates
    run$annealing <- list(waiting = list(seed))
    return(run)
  }
  # Chains start from the heaviest draw near each mode, since a mode may lie far from the mass.
  modes <- modes_or_origin(run)
  x <- rbind(heaviest_draws(run$engine, most_points), centres_of(modes))
  rows <- match(seq_along(modes), nearest_mode(modes, x), nrow(x))
  seeds <- Map(modes, rows, f = function(mode, row) {
    list(normal = normal_from_axes(mode$centre, mode$axes), x = x[row, , drop = FALSE])
  })
  earlier <- weigh_draws(list(log_weight = engine_log_weights(run$engine)))[c("log_z", "se")]
  run$annealing <- list(waiting = seeds, earlier = earlier)
  run$mixture <- run$engine <- NULL
  run
}

# The same as a mode: the normal's linear part, at the highest point within the basin's reach.
basin_as_mode <- function(basin) {
  normal <- basin$normal
  slopes <- t(t(unwhiten(normal, diag(length(normal$scale)))) - normal_centre(normal))
  upper <- qr.R(qr(slopes, tol = 0))
  list(centre = basin$peak$x[1, ], height = basin$peak$height, axes = t(upper * sign(diag(upper))))
}

with_peak <- function(run, basin) {
  centre <- rbind(normal_centre(basin$normal))
  basin$peak <- highest_points(join_points(evaluated_points(run, centre), basin$points), 1)
  known <- list(modes = list(basin_as_mode(basin)))
  top <- ascended(run, known, basin$peak, after_share(run, "minor"))
  if (radius_and_gap(basin$normal, top)$radius <= basin$reach[["radius"]]) basin$peak <- top
  basin
}

# A point is unexplained if it stands higher above every normal than its draws do. Beyond their
# reach a normal is taken to fall as r^-d, so that the point must be able to hold mass.
basins_known_mass <- function(run) {
  basins <- run$annealing$basins
  dim <- run$target$dim
  excess <- function(points) {
    Reduce(pmin, lapply(basins, function(basin) {
      found <- radius_and_gap(basin$normal, points)
      beyond <- pmax(found$radius / basin$reach[["radius"]], 1)
      tail <- basin$reach[["radius"]] * (beyond - 1) - dim * log(beyond)
      found$gap - tail / 2 - basin$reach[["gap"]] - log(heavy_weight)
    }))
  }
  list(
    modes = lapply(basins, basin_as_mode), planned = expected_chain_evals(run, basins[[1]]),
    spent = 0, curved = FALSE, excess = excess
  )
}

# For each point: is it among the draws of one of the basins?
is_within_reach <- function(basins, points) {
  Reduce(`|`, init = logical(length(points$height)), lapply(basins, function(basin) {
    found <- radius_and_gap(basin$normal, points)
    (found$radius <= basin$reach[["radius"]] & found$gap <= basin$reach[["gap"]]) %in% TRUE
  }))
}

all_basins <- function(run) c(run$annealing$basins, run$annealing$negligible)

# With room for the error of a short pilot.
negligible_log_mass <- function() 2 * log(least_share)
