# The audit's checks for modes that have been missed. Each spends no more than `last_eval` allows,
# apart from following up what it finds.

outcome_of_leads <- function(run, known, points) if (follow_leads(run, known, points)) "new_mode"

# A point's images under swaps of its parameters, by the numbers in their `names` and by position.
swapped_images <- function(own, names, most) .Call(C_swap_parameters, own, names, most)

most_images_for <- function(dim) min(dim^3 + dim^2 + 1, screened_at_once %/% c(1, dim))

# A mode's images, on the free scale, with the likeliest first. A swap of two components also
# reflects their mixing weight. The origin is where a spike would be.
images_of <- function(centre, target, most) {
  box <- target$box
  most <- min(most, most_images_for(length(centre)))
  swapped <- swapped_images(c(constrain(rbind(centre), box)$x), target$names, most)
  swapped <- unconstrain(rows_inside(swapped, box), box)
  boxed <- is_boxed(box)
  flipped <- rbind(0, .Call(C_flip_signs, centre, most))
  reflected <- if (any(boxed)) swapped * rep(1 - 2 * boxed, each = nrow(swapped))
  turns <- in_turn(c(nrow(flipped), nrow(swapped), NROW(reflected)))
  images <- rbind(flipped, swapped, reflected)[turns, , drop = FALSE]
  first_of(images[first_seen(.Call(C_hash_rows, images)), , drop = FALSE], most)
}

try_symmetries <- function(run, known, last_eval) {
  modes <- first_of(known$modes, symmetric_modes)
  most <- (last_eval - evals_used(run)) %/% length(modes)
  if (most < 1) {
    return(NULL)
  }
  x <- NULL
  for (mode in modes) x <- rbind(x, images_of(mode$centre, run$target, most))
  x <- x + normal_cloud(nrow(x), 0 * x[1, ], symmetry_jitter * sds_of(known$mode))
  dimnames(x) <- NULL
  outcome_of_leads(run, known, evaluated_points(run, x))
}

# r^d p(r) is the mass at radius r. If it rises again beyond a dip, the mode sits in a slab, whose
# width and height are those of the normal that falls as the target does there.
slab_around <- function(mode, radius, height) {
  dim <- length(mode$centre)
  mass <- height + dim * log(radius)
  rising <- which(mass > cummin(mass) + scale_dip)
  peak <- rising[which.max(mass[rising])]
  if (length(peak) == 0) {
    return(NULL)
  }
  fall <- height[peak - 1] - height[peak]
  width <- sqrt((radius[peak]^2 - radius[peak - 1]^2) / (2 * max(fall, 0)))
  width <- min(max(width, radius[peak - 1] / sqrt(dim)), scale_ratio * radius[peak] / sqrt(dim))
  top <- height[peak] + (radius[peak] / width)^2 / 2
  list(centre = mode$centre, axes = width * mode$axes, height = top, hits = 1)
}

scan_scales <- function(run, known, last_eval) {
  dim <- run$target$dim
  radius <- sqrt(dim) * scale_ratio^(0:scale_steps)
  for (mode in run$state$modes) {
    count <- min((last_eval - evals_used(run) - 1) %/% length(radius), scale_directions)
    if (count < 1) break
    z <- matrix(stats::rnorm(count * dim), dim)
    x <- t(mode$centre + mode$axes %*% kronecker(t(t(z) / sqrt(colSums(z^2))), t(radius)))
    height <- evaluate(run$evaluator, x)
    slab <- slab_around(mode, radius, .Call(C_column_medians, matrix(height, count, byrow = TRUE)))
    if (is.null(slab) || log_mass(slab) < log_mass(known$mode) + log(least_share)) next
    within <- distances_from(slab, x) < scale_ratio * dim
    if (length(unexplained(known, take_points(list(x = x, height = height), within))$height) > 0) {
      run$state$search$modes <- c(run$state$search$modes, list(slab))
      return("new_mode")
    }
  }
  scan_axes(run, known)
}

# Among many parameters, no random start comes near a mode that differs in just one.
scan_axes <- function(run, known) {
  mode <- known$mode
  places <- axis_places(mode$centre, sds_of(mode))
  if (ncol(places) >= least_annealed_dim && can_sweep(run, places)) {
    centre <- list(x = rbind(mode$centre), heights = mode$height)
    outcome_of_leads(run, known, swept_points(centre, run, places))
  }
}

most_screened <- function(run) min(screened_at_once %/% c(1, run$target$dim))

draws_from_afar <- function(run, n) {
  dists <- covering_distributions(run)
  if (length(dists) > 0) {
    each <- max(n %/% length(dists), 1)
    return(do.call(rbind, lapply(dists, free_draws, run$target, each)))
  }
  spanning <- spanning_reference(run$state$search, run$target$box, n)
  centre <- spanning$density$location[1, ]
  reach <- outer(rep_len(point_reaches, n), !is_boxed(run$target$box), `^`)
  t(centre + t(reach) * (t(spanning$x) - centre))
}

# In turn: those that stand highest above the known modes' normal approximations, those furthest
# from any higher point, and any at all.
ranked_starts <- function(modes, points) {
  normal <- modes_as_mixture(modes, weights = mode_shares(modes))
  excess <- points$height - .Call(C_mixture_log_density, normal, points$x, 1L, NULL)
  highest <- first_of(highest_first(points$height), most_ranked)
  rankings <- list(
    highest_first(excess),
    highest[promising_rows(points$x[highest, , drop = FALSE], most_ranked)], seq_along(excess)
  )
  rows <- unlist(rankings)[in_turn(lengths(rankings))]
  rows[first_seen(rows)]
}

# Moves the most promising points uphill, in cohorts, until they reach the bulk of the known mass.
ascended <- function(run, known, points, last_eval) {
  log_fitted <- .Call(C_rough_log_density, known$fitted, known$x, run$control$threads)
  known$bulk <- .Call(C_weighted_quantiles, cbind(log_fitted), known$mass, bulk_share)
  waiting <- ranked_starts(known$modes, points)
  first_eval <- evals_used(run)
  tried <- 0
  repeat {
    cost <- max((evals_used(run) - first_eval) / max(tried, 1), least_search_evals * ncol(points$x))
    affordable <- max(last_eval - evals_used(run), 0) %/% cost
    rows <- first_of(waiting, min(affordable, cohort[[1 + (tried > 0)]]))
    if (length(rows) == 0) break
    ends <- .Call(C_ascend, run$evaluator, take_points(points, rows), known, last_eval)
    points$x[rows, ] <- ends$x
    points$height[rows] <- ends$height
    waiting <- waiting[-seq_along(rows)]
    tried <- tried + length(rows)
  }
  points
}

search_from_afar <- function(run, known, last_eval) {
  n <- min(floor(screening_share * (last_eval - evals_used(run))), most_screened(run))
  points <- if (n >= 2) evaluated_points(run, draws_from_afar(run, n))
  if (length(points$height) == 0) {
    return(NULL)
  }
  least_cost <- least_search_evals * ncol(points$x)
  if (last_eval - evals_used(run) >= least_cost) points <- ascended(run, known, points, last_eval)
  outcome_of_leads(run, known, points)
}
