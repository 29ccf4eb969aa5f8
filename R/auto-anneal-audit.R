# The audit of an annealed run. Chains set out from where other mass might be. One that comes to
# rest outside the known basins is a lead, which gets a pilot of its own.

scouting_checks <- function() {
  list(symmetries = symmetric_starts, scales = scaled_starts, starts = distant_starts)
}

# A mode is no typical point in many dimensions, so the images are those of a draw.
symmetric_starts <- function(run, basins, most) {
  found <- lapply(basins, function(basin) {
    images <- images_of(basin$x[1, ], run$target, max(min(most_images, most) %/% length(basins), 1))
    points <- evaluated_points(run, unname(images))
    spread <- sqrt(run$target$dim / 2)
    take_points(points, which(abs(points$height - basin$heights[1]) < spread))
  })
  least_explained(basins, found)
}

# Of some sets of points, the few that stand highest above the basins' approximations, if any do.
least_explained <- function(basins, found) {
  x <- do.call(rbind, lapply(found, `[[`, "x"))
  height <- unlist(lapply(found, `[[`, "height"))
  excess <- Reduce(pmin, lapply(basins, function(basin) {
    height - log_approximation(basin$normal, x) - basin$reach[["gap"]]
  }))
  rows <- utils::head(order(excess, decreasing = TRUE), scouts[["unexplained"]])
  x[rows[excess[rows] > log(unexplained_weight)], , drop = FALSE]
}

# Nearer the centre of a mode and further from it, as a whole and along each axis.
scaled_starts <- function(run, basins, most) {
  swept <- sweep_starts(run, basins, function(basin) {
    normal <- basin$normal
    sd <- normal$scale * sqrt(1 + c(normal$directions^2 %*% (normal$stretch^2 - 1)))
    axis_places(normal_centre(normal), sd)
  })
  centre <- normal_centre(basins[[1]]$normal)
  scaled <- t(centre + outer(basins[[1]]$x[1, ] - centre, scout_scales))
  inner <- least_explained(basins, list(evaluated_points(run, scaled[1, , drop = FALSE])))
  rbind(swept, inner, if (has_gradient(run$evaluator)) scaled[-1, ])
}

axis_places <- function(centre, sd) t(centre + outer(sd, c(-axis_sds, axis_sds)))

# Along a line of `places` with these heights: which lie beyond a valley, as seen from `own`?
is_beyond_valley <- function(places, height, own, own_height) {
  vapply(seq_along(places), FUN.VALUE = NA, function(i) {
    between <- (places - own) * (places[i] - places) > 0
    min(height[between], Inf) < min(height[i], own_height) - sweeping[["valley"]]
  })
}

# Moves each parameter of a `point` alone, through its column of `places`.
along_axes <- function(point, places) {
  x <- matrix(point, length(places), length(point), byrow = TRUE)
  replace(x, cbind(seq_along(places), c(col(places))), places)
}

can_sweep <- function(run, places) length(unlist(places)) <= sweeping[["share"]] * evals_spare(run)

# Those of such moves from a basin's draw that cross a valley.
swept_points <- function(basin, run, places) {
  own <- basin$x[1, ]
  x <- along_axes(own, places)
  height <- matrix(evaluate(run$evaluator, x), nrow(places))
  beyond <- vapply(seq_along(own), FUN.VALUE = logical(nrow(places)), function(j) {
    is_beyond_valley(places[, j], height[, j], own[j], basin$heights[1])
  })
  take_points(list(x = x, height = c(height)), which(beyond))
}

# The best starts from such moves, if they are affordable. `places_for` gives a basin's places.
sweep_starts <- function(run, basins, places_for) {
  places <- lapply(basins, places_for)
  if (!can_sweep(run, places)) {
    return(matrix(0, 0, run$target$dim))
  }
  least_explained(basins, Map(swept_points, basins, list(run), places))
}

# From far out, every way leads to the widest mode, so half the draws are brought inwards. Few would
# come to a mode that differs in one parameter, so each is also swept across the prior's range.
prior_starts <- function(run, basins) {
  n <- scouts[["starts"]]
  draws <- draws_from_afar(run, sweeping[["draws"]])
  if (nrow(draws) == 0) {
    return(draws)
  }
  centre <- .Call(C_column_medians, draws)
  x <- draws[evenly_spaced(seq_len(nrow(draws)), 2 * n), , drop = FALSE]
  x <- t(centre + t(pmin((seq_len(nrow(x)) - 1) / n, 1) * t(t(x) - centre)))
  levels <- stats::pnorm(sweeping[["sds"]] * seq(-1, 1, length.out = sweeping[["places"]]))
  places <- apply(draws, 2, stats::quantile, levels, names = FALSE)
  conflict <- conflict_start(run, draws[1, ], centre, scales_of(draws))
  rbind(x, sweep_starts(run, basins, function(basin) places), conflict)
}

# The points that the user picked, and draws from the prior or from around the start.
distant_starts <- function(run, basins, most) {
  search <- run$state$search
  picked <- if (!search$covering) search$starts[-1, , drop = FALSE]
  if (length(covering_distributions(run)) > 0) {
    return(rbind(picked, prior_starts(run, basins)))
  }
  normal <- basins[[1]]$normal
  start <- search$starts[1, ]
  sd <- guess_spread * abs(normal_centre(normal) - start) + normal$scale
  mirrored <- 2 * start - basins[[1]]$x[1, ]
  # A standard normal stands in for any prior that is hidden in the target.
  hidden <- conflict_start(run, stats::rnorm(length(sd)), 0 * sd, rep(1, length(sd)))
  rbind(picked, normal_cloud(scouts[["starts"]], start, sd), mirrored, hidden)
}

# If the data conflict with a prior, the mass lies near one of its draws, but for one parameter such
# as the noise's scale. This is the best such `point`, for a prior with this `centre` and `sd`.
conflict_start <- function(run, point, centre, sd) {
  places <- axis_places(centre, sd)
  if (can_sweep(run, places)) {
    points <- evaluated_points(run, along_axes(point, places))
    points$x[which.max(points$height), , drop = FALSE]
  }
}

scouting_pass <- function(run, x, step_factor = 1) {
  normal <- run$state$annealing$basins[[1]]$normal
  chains <- new_chains(whiten(normal, x))
  chains$step_factor[] <- step_factor
  leaps <- leaps_for(run, 1, arrival[["leaps"]], scout_steps[["each"]])
  new_pass(run, chains, list(normal), leaps, first_step,
    rate = tuning_rate[["arriving"]], settled = FALSE
  )
}

as_seeds <- function(run, x) {
  normal <- run$state$annealing$basins[[1]]$normal
  lapply(seq_len(nrow(x)), function(i) {
    list(normal = replace(normal, c("centre", "map"), list(x[i, ], NULL)), x = x[i, , drop = FALSE])
  })
}

# Chains that are no longer rising, and could hold mass if their basin is as wide as it is far off.
resting_leads <- function(run, x, height, rise) {
  basin <- run$state$annealing$basins[[1]]
  dim <- ncol(x)
  width <- pmax(rowSums(whiten(basin$normal, x)^2) / dim, 1)
  most_mass <- height - basin$height + dim * log(width) / 2
  rows <- which(rise < 2 * sqrt(dim) & most_mass > -negligible_log_mass - 3 * sqrt(dim))
  x[rows[order(height[rows], decreasing = TRUE)], , drop = FALSE]
}

# Follows the chains until they have all come back, or their rounds run out. When their evaluations
# do, the highest few go on, since one that is still rising may be rising to a new mode. Returns the
# leads, or NULL if the whole budget ran out.
follow_scouts <- function(run) {
  while (finish_pass(run)) {
    annealing <- run$state$annealing
    pass <- annealing$pass
    x <- chain_positions(pass)
    height <- pass$chains$height
    away <- which(height > -Inf & !is_within_reach(annealing$basins, x, height))
    scouting <- replace(annealing$scouting, "rounds", annealing$scouting$rounds + 1)
    over <- evals_used(run) >= scouting$last_eval
    if (over) away <- first_of(away[order(-height[away])], scouts[["last"]])
    x <- x[away, , drop = FALSE]
    rounds <- scout_steps[[if (over) "least_rounds" else "rounds"]]
    if (length(away) == 0 || scouting$rounds >= rounds) {
      return(resting_leads(run, x, height[away], (height - pass_records(pass)$height[, 1])[away]))
    }
    pass <- scouting_pass(run, x, pass$chains$step_factor[away])
    update_annealing(run, pass = pass, scouting = scouting)
  }
}

# Moves without a gradient would never find their way back. The search for modes has then stood in
# for distant starts, and an image or a point along an axis is a lead as it is.
leads_from <- function(run, name) {
  if (is.null(run$state$annealing$pass)) {
    planned <- expected_chain_evals(run, run$state$annealing$basins[[1]])
    most <- floor(scout_share * min(planned, evals_left(run)))
    scouting <- list(first_eval = evals_used(run), last_eval = evals_used(run) + most, rounds = 0)
    x <- matrix(0, 0, run$target$dim)
    if (has_gradient(run$evaluator) || name != "starts") {
      x <- scouting_checks()[[name]](run, run$state$annealing$basins, most)
    }
    if (nrow(x) > 0) x <- evaluated_points(run, x)$x
    moves <- has_gradient(run$evaluator) && nrow(x) > 0
    update_annealing(run, scouting = scouting, pass = if (moves) scouting_pass(run, x))
    if (!moves) {
      return(x)
    }
  }
  follow_scouts(run)
}

check_rays <- function(run) {
  basin <- run$state$annealing$basins[[1]]
  normal <- basin$normal
  wide <- t(normal$directions[, normal$stretch > 1, drop = FALSE])
  axes <- rbind(diag(normal$scale), t(t(unwhiten(normal, wide)) - normal_centre(normal)))
  found <- integrability_problem(
    run$evaluator, list(centre = basin$x[1, ], height = basin$heights[1]), rbind(axes, -axes), NULL,
    after_share(run, integrability_share), free_names(run$target)
  )
  run$state$problems <- c(run$state$problems[names(run$state$problems) != "improper"], found)
}

# The checks are made again whenever they have led to a new basin.
scout <- function(run) {
  annealing <- run$state$annealing
  if (is.null(annealing$scouted)) check_rays(run)
  if (length(annealing$basins) > sum(annealing$scouted)) {
    run$state$audit <- replace(run$state$audit %||% new_audit(), "done", list(character()))
    update_annealing(run, scouted = length(annealing$basins))
  }
  futile <- annealing$false_leads >= most_false_basins || length(annealing$waiting) > 0 ||
    "improper" %in% names(run$state$problems)
  for (name in if (!futile) setdiff(names(scouting_checks()), run$state$audit$done)) {
    leads <- leads_from(run, name)
    if (is.null(leads)) {
      return("spent")
    }
    record <- run$state$audit
    record$evals[name] <- record$evals[name] + evals_used(run) -
      run$state$annealing$scouting$first_eval
    record$done <- c(record$done, name)
    seeds <- lapply(as_seeds(run, utils::head(leads, most_false_basins)), c, check = name)
    update_annealing(run, pass = NULL, waiting = seeds, parts = list(state = list(audit = record)))
    if (length(seeds) > 0) {
      return("new_mode")
    }
  }
  "covered"
}

# A lead counts as found only if it became a basin.
scouting_table <- function(run) {
  table <- audit_table(run)
  checks <- unlist(lapply(run$state$annealing$basins, `[[`, "check"))
  table$found <- table$found + tabulate(match(checks, table$check), nrow(table))
  table
}
