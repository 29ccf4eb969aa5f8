# The audit's checks for modes that have been missed. Each spends no more than `last_eval` allows,
# except to move each of many parameters alone.

most_screened <- function(run) most_numbers %/% max(run$target$dim, sample_size)

# A point's images under swaps of its parameters, by the numbers in their `names` and by position.
swapped_images <- function(own, names, most) .Call(C_swap_parameters, own, names, most)

# A mode's images, on the free scale, with the likeliest first. A swap of two components also
# reflects their mixing weight. The origin is where a spike would be.
images_of <- function(centre, target, most) {
  box <- target$box
  swapped <- swapped_images(c(constrain(rbind(centre), box)$x), target$names, most)
  swapped <- unconstrain(rows_inside(swapped, box), box)
  boxed <- is_boxed(box)
  flipped <- rbind(0, .Call(C_flip_signs, centre, most))
  reflected <- if (any(boxed)) swapped * rep(1 - 2 * boxed, each = nrow(swapped))
  turns <- in_turn(c(nrow(flipped), nrow(swapped), NROW(reflected)))
  images <- rbind(flipped, swapped, reflected)[turns, , drop = FALSE]
  first_of(images[!duplicated(.Call(C_hash_rows, images)), , drop = FALSE], most)
}

# The images of the lighter modes are left to the next audit.
try_symmetries <- function(run, known, last_eval) {
  modes <- first_of(known$modes, handful)
  dim <- run$target$dim
  most <- min(last_eval - evals_used(run), most_screened(run)) %/% length(modes)
  if (most < 1) {
    return(NULL)
  }
  most <- min(most, dim^3 + dim^2 + 1)
  x <- do.call(rbind, lapply(modes, function(mode) images_of(mode$centre, run$target, most)))
  # Functions are often undefined at exact ties and zeros.
  x <- x + normal_cloud(nrow(x), 0 * x[1, ], least_share * sds_of(modes[[1]]))
  list(unexplained = unexplained(known, evaluated_points(run, x)))
}

# r^d p(r) is the mass at radius r. If it rises again beyond a dip, the mode sits in a slab, whose
# width and height are those of the normal that falls as the target does there.
slab_around <- function(mode, radius, height) {
  dim <- length(mode$centre)
  mass <- height + dim * log(radius)
  rising <- which(mass > cummin(mass) + 1)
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

# Points at each `radius` from a mode, in its own sds, along `count` random directions in turn.
along_rays <- function(mode, radius, count) {
  z <- matrix(stats::rnorm(count * length(mode$centre)), ncol = count)
  t(mode$centre + mode$axes %*% kronecker(t(t(z) / sqrt(colSums(z^2))), t(radius)))
}

# The median over the directions ignores a ridge that one of them may follow.
scan_scales <- function(run, known, last_eval) {
  dim <- run$target$dim
  radius <- sqrt(dim) * scale_ratio^(0:scale_steps)
  for (mode in known$modes) {
    count <- min((last_eval - evals_used(run) - 1) %/% length(radius), handful)
    if (count < 1) break
    rays <- list(x = along_rays(mode, radius, count))
    rays$height <- evaluate(run$evaluator, rays$x)
    typical <- apply(matrix(rays$height, ncol = count), 1, stats::median)
    slab <- slab_around(mode, radius, typical)
    if (is.null(slab) || log_mass(slab) < log_mass(known$modes[[1]]) + log(least_share)) next
    within <- take_points(rays, distances_from(slab, rays$x) < scale_ratio * dim)
    within <- unexplained(known, within)
    if (length(within$height) > 0) {
      return(list(slab = slab, unexplained = within))
    }
  }
  if (dim >= many_parameters) scan_closely(run, known)
}

unswept_problem <- c(audit = paste(
  "Too few evaluations were left to look for another mode along each parameter.",
  "Run again with a larger `max_evals`."
))

# Among many parameters, no random start comes near a mode that differs in just one. And the mass at
# any one scale is so thin a shell that rays step over it.
scan_closely <- function(run, known) {
  across <- lapply(first_of(known$modes, handful), beyond_valleys, run)
  wider <- along_rays(known$modes[[1]], sqrt(run$target$dim) * scale_ratio^c(1, 3), 1)
  list(
    unexplained = do.call(join_points, c(across, list(unexplained(known, peaks_of(known$modes))))),
    starts = evaluated_points(run, wider), problem = if (is.null(across[[1]])) unswept_problem
  )
}

# Moves each parameter of a `point` alone, to `axis_sds` below its `centre` and then above. The
# heights have a column for each direction. NULL if that is too dear.
along_axes <- function(run, point, centre, sd) {
  places <- t(centre + outer(sd, c(-axis_sds, axis_sds)))
  if (evals_used(run) + length(places) <= after_share(run, "major")) {
    x <- matrix(point, length(places), length(point), byrow = TRUE)
    x[cbind(seq_along(places), c(col(places)))] <- places
    list(x = x, height = matrix(evaluate(run$evaluator, x), length(axis_sds)))
  }
}

# In each direction, the highest point that is clearly above some place on the way to it.
beyond_valleys <- function(mode, run) {
  points <- along_axes(run, mode$centre, mode$centre, sds_of(mode))
  if (is.null(points)) {
    return(NULL)
  }
  height <- points$height
  height[!(height > apply(height, 2, cummin) + log(heavy_weight))] <- -Inf
  best <- (seq_len(ncol(height)) - 1) * nrow(height) + max.col(t(height), "first")
  highest_points(take_points(points, best[height[best] > -Inf]))
}

draws_from_afar <- function(run, known, n) {
  dists <- covering_distributions(run)
  if (length(dists) > 0) {
    return(do.call(rbind, lapply(dists, free_draws, run$target, max(n %/% length(dists), 1))))
  }
  spanning <- spanning_density(run, known$modes)
  centre <- spanning$location[1, ]
  reach <- outer(rep_len(scale_ratio^(0:2), n), !is_boxed(run$target$box), `^`)
  t(centre + t(reach) * (t(draw_from(spanning, n)) - centre))
}

# In turn: those that stand highest above the known modes' normal approximations, those furthest
# from any higher point, and any at all.
ranked_starts <- function(modes, points) {
  normal <- modes_as_mixture(modes, weights = mode_shares(modes))
  excess <- points$height - .Call(C_mixture_log_density, normal, points$x, 1L, NULL)
  highest <- first_of(highest_first(points$height), most_points)
  rankings <- list(
    highest_first(excess),
    highest[promising_rows(points$x[highest, , drop = FALSE], most_points)], seq_along(excess)
  )
  rows <- unlist(rankings)[in_turn(lengths(rankings))]
  take_points(points, rows[!duplicated(rows)])
}

# Screening shows little among many parameters, where the starts are chosen by design instead.
start_from_afar <- function(run, known, last_eval) {
  many <- run$target$dim >= many_parameters
  n <- floor(portion[["major"]] * (last_eval - evals_used(run)))
  n <- min(n, if (many) sample_size else most_screened(run))
  points <- if (n >= 2) evaluated_points(run, draws_from_afar(run, known, n))
  if (length(points$height) > 0) {
    designed <- if (many) designed_starts(run, known, points$x)
    list(starts = join_points(designed, ranked_starts(known$modes, points)))
  }
}

# If the data conflict with a prior, the mass lies near one of its `draws`, but for one parameter
# such as the noise's scale. And from far out every way leads to the widest mode, so some starts lie
# nearer its centre. A standard normal stands in for any prior that is hidden in the target.
designed_starts <- function(run, known, draws) {
  dim <- run$target$dim
  if (length(covering_distributions(run)) == 0) draws <- normal_cloud(nrow(draws), numeric(dim), 1)
  centre <- apply(draws, 2, stats::median)
  conflict <- along_axes(run, draws[1, ], centre, scales_of(draws))
  inner <- first_of(draws, handful)
  inner <- t(centre + t((seq_len(nrow(inner)) - 1) / handful * t(t(inner) - centre)))
  search <- run$search
  picked <- if (!search$covering) search$starts[-seq_len(search$taken), , drop = FALSE]
  mirrored <- 2 * search$starts[1, ] - known$modes[[1]]$centre
  join_points(
    if (!is.null(conflict)) highest_points(conflict, 1),
    evaluated_points(run, rbind(picked, inner, mirrored))
  )
}
