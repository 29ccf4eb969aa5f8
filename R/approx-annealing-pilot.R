# The pilot fits a basin's normal approximation to Markov chains on the target, in windows. One
# chain finds its way to the mass, since several would only repeat the journey: it is `travelling`
# while its height changes, and `alone` until it has forgotten where it came from. A few then go on.
#
# A pilot has the `normal`, the chains' `points`, their `step` and the `duration` of a move. Each
# window leaves the mean `height`, the gap's `variance` and autocorrelation times.

fit_basins <- function(run) {
  route <- run$route
  run <- run_pilots(run)
  annealing <- run$annealing
  if (!identical(run$route, route) || !is.null(annealing$pass)) {
    return(run)
  }
  other <- if (length(annealing$waiting) > 0) choose_approximation(run, "many_modes")
  if (!is.null(other)) {
    return(take_up(run, other))
  }
  if (sum(run$audit$passes) == 0) run <- check_basin_integrability(run, annealing$basins[[1]])
  to_stage(run, "audit")
}

# Along each parameter, and each direction in which the basin is stretched.
check_basin_integrability <- function(run, basin) {
  normal <- basin$normal
  wide <- t(normal$directions[, normal$stretch > 1, drop = FALSE])
  axes <- rbind(diag(normal$scale), t(t(unwhiten(normal, wide)) - normal_centre(normal)))
  peak <- list(centre = basin$peak$x[1, ], height = basin$peak$height)
  check_integrability(run, peak, rbind(axes, -axes))
}

# Until no seed is waiting, the budget is spent, or a mixture proves the better way.
run_pilots <- function(run) {
  repeat {
    annealing <- run$annealing
    if (is.null(annealing$pilot)) {
      if (length(annealing$waiting) == 0 || length(annealing$basins) >= most_basins) break
      pilot <- new_pilot(run, annealing$waiting[[1]])
      run$annealing[c("pilot", "waiting", "pass")] <- list(
        pilot, annealing$waiting[-1], pilot_window(run, pilot)
      )
    }
    run <- run_pass(run)
    if (!is_finished_pass(run$annealing$pass)) break
    pilot <- learn_from_window(run, run$annealing$pilot, run$annealing$pass)
    other <- if (prefers_one_step(run, pilot)) choose_approximation(run, "near")
    if (!is.null(other)) {
      run$annealing <- NULL
      return(take_up(run, other))
    }
    run <- keep_record(go_on_from(run, pilot))
  }
  run
}

go_on_from <- function(run, pilot) {
  basins <- run$annealing$basins
  run$annealing$pilot <- run$annealing$pass <- NULL
  if (any(is_within_reach(all_basins(run), pilot$points))) {
    return(run)
  }
  if (pilot$windows > 1 && pilot$log_mass < max(field_of(basins, "log_mass"), -Inf) +
    negligible_log_mass()) {
    run$annealing$negligible <- c(run$annealing$negligible, list(pilot[c("normal", "reach")]))
  } else if (needs_window(run, pilot)) {
    run$annealing[c("pilot", "pass")] <- list(pilot, pilot_window(run, pilot))
  } else {
    # The audit's chains move by the first basin's shape, and most of them return to the heaviest.
    basins <- c(basins, list(with_peak(run, pilot[names(pilot) != "draws"])))
    run$annealing$basins <- basins[highest_first(field_of(basins, "log_mass"))]
  }
  run
}

new_pilot <- function(run, seed) {
  rivals <- length(run$annealing$waiting) + length(run$annealing$basins)
  pilot <- list(
    normal = seed$normal, points = list(x = seed$x), step = first_step, duration = pi / 2,
    windows = 0, travels = 0, travelling = has_gradient(run$evaluator), alone = TRUE, calm = 0,
    height = Inf, spread = Inf, given = FALSE, first_eval = evals_used(run),
    most_evals = portion[["major"]] * evals_spare(run) / rivals
  )
  if (is.null(seed$draws)) pilot else with_given_draws(run, pilot, seed$draws)
}

# The first window then only tests the draws and tunes the step, unless it shows them to be wrong.
with_given_draws <- function(run, pilot, x) {
  most <- min(2 * for_dim(local_points, ncol(x)), after_share(run, "minor") - evals_used(run))
  draws <- x[evenly_spaced(seq_len(nrow(x)), most), , drop = FALSE]
  found <- if (has_gradient(run$evaluator)) {
    .Call(C_differentiate, run$evaluator, draws, TRUE)
  } else {
    list(value = evaluate(run$evaluator, draws))
  }
  gradient <- if (has_gradient(run$evaluator)) t(found$gradient)
  usable <- which(is.finite(rowSums(cbind(found$value, gradient))))
  if (length(usable) < nrow(draws) / 2) {
    return(pilot)
  }
  starts <- take_points(list(x = draws, height = found$value), usable)
  pilot$normal <- if (is.null(gradient)) {
    fit_normal(pilot$normal, list(x = x))
  } else {
    fit_normal(pilot$normal, c(starts, list(gradient = gradient[usable, ])))
  }
  pilot[c("points", "travelling", "alone", "given", "height", "spread", "duration")] <- list(
    take_points(starts, evenly_spaced(seq_along(usable), pilot_chains)), FALSE, FALSE, TRUE,
    mean(starts$height), spread_of(radius_and_gap(pilot$normal, starts)$gap),
    duration_for(pilot$normal, x)
  )
  pilot
}

# Over all its chains. Without a gradient, a fit is noisy as well as the moves slow.
window_moves <- function(run, pilot) {
  times <- if (has_gradient(run$evaluator)) 1 else (steps_per_move[["none"]] + run$target$dim) / 2
  times * first_window * window_growth^(pilot$windows + pilot$given)
}

# The early ones tune the step to the new fit.
late_steps <- function(steps) seq(floor(portion[["major"]] * steps) + 1, steps)

pilot_window <- function(run, pilot) {
  chains <- new_chains(whiten(pilot$normal, pilot$points$x))
  n <- length(chains$stream)
  steps <- if (pilot$travelling) travel[["steps"]] else round(window_moves(run, pilot) / n)
  leaps <- if (pilot$travelling) {
    leaps_for(run, 1, travel[["leaps"]], steps)
  } else {
    leaps_for(run, pilot$step, pilot$duration, steps)
  }
  new_pass(
    run, chains, list(pilot$normal), leaps, pilot$step,
    keep = seq_len(steps) %in% evenly_spaced(late_steps(steps), most_fitted %/% n),
    rate = tuning_rate[[2 - pilot$travelling]], gradients = TRUE, settled = !pilot$alone
  )
}

# A quarter turn takes a normal draw to an independent one. Where the target curves, the fit is
# narrower than its margins, and a move must last long enough to cross the widest.
duration_for <- function(normal, x) {
  z <- whiten(normal, x)
  widest <- max(colMeans(z^2), colMeans((z %*% normal$directions)^2))
  by_chance <- 1 + 2 * sqrt(2 * log(ncol(x)) / nrow(x))
  pi / 2 * sqrt(max(widest / by_chance, 1))
}

# The chains are `level` if their mean height moved by less than a normal target's varies.
learn_from_window <- function(run, before, pass) {
  if (!before$alone) check_chain_failures(run, pass)
  records <- pass_records(pass)
  pilot <- before
  pilot[c("points", "step", "height")] <- list(
    chain_points(pass), tuned_step(pass), mean(records$draws$height)
  )
  level <- abs(pilot$height - before$height) < sqrt(run$target$dim / 2) * (1 + pilot$travelling / 2)
  # A long journey must leave room for the chains.
  hurried <- evals_used(run) - pilot$first_eval > pilot$most_evals / 2
  if (pilot$travelling) {
    return(after_travel(run, pilot, records$draws, level, hurried))
  }
  pilot <- with_mixing(pilot, records)
  if (pilot$alone) {
    return(after_lone_window(pilot, records, hurried))
  }
  after_window(before, pilot, records, level)
}

after_travel <- function(run, pilot, draws, level, hurried) {
  pilot$normal <- fit_normal(pilot$normal, draws[c("x", "gradient")])
  pilot$calm <- if (level) pilot$calm + 1 else 0
  pilot$travels <- pilot$travels + 1
  pilot$travelling <- pilot$travels < patience || pilot$calm < 2 && pilot$travels < most_travels &&
    !hurried
  # The new scales may have removed the need for a short step.
  pilot$step <- max(pilot$step, first_step / 2)
  if (!pilot$travelling) {
    pilot[c("normal", "travels")] <- list(local_normal(run, pilot$normal, pilot$points$x), 0)
  }
  pilot
}

# Gradients around one point give the curvature there. They cost far less than those of a chain
# whose metric does not yet know the target's correlations.
local_normal <- function(run, normal, x) {
  n <- for_dim(local_points, ncol(x))
  if (evals_used(run) + n > after_share(run, "minor")) {
    return(normal)
  }
  cloud <- normal_cloud(n, x[1, ], first_step * normal$scale)
  gradient <- t(in_chains(run, free_gradients, cloud))
  usable <- is.finite(rowSums(gradient))
  if (mean(usable) < 1 / 2) {
    return(normal)
  }
  local <- fit_normal(normal, list(x = cloud[usable, ], gradient = gradient[usable, ]))
  # In a flat tail the curvature says nothing of the walls beyond, as its own draws then show.
  z <- normal_cloud(small_batch, numeric(ncol(x)), 1)
  typical_gap <- function(normal) {
    drawn <- .Call(C_whiten, normal, z, TRUE)
    stats::median(in_chains(run, evaluate, drawn$to) - drawn$log_density)
  }
  if (isTRUE(typical_gap(local) > typical_gap(normal))) local else normal
}

after_lone_window <- function(pilot, records, hurried) {
  draws <- records$draws
  pilot$normal <- fit_normal(pilot$normal, draws)
  pilot$travels <- pilot$travels + 1
  pilot$alone <- pilot$slowest > portion[["minor"]] * ncol(records$gap) &&
    pilot$travels < patience && !hurried
  if (!pilot$alone) {
    rows <- evenly_spaced(seq(nrow(draws$x) %/% 2, nrow(draws$x)), pilot_chains)
    pilot$points <- take_points(draws, rows)
  }
  with_reach(pilot, draws)
}

# If the chains are level, the last window's draws serve again.
after_window <- function(before, pilot, records, level) {
  pilot$windows <- pilot$windows + 1
  # Longer windows would shrink the noise in a fit by as much as they grow.
  change <- log(pilot$spread / before$spread, window_growth)
  pilot$improving <- change < -1
  pilot$settled <- level && pilot$slowest < portion[["major"]] * ncol(records$gap)
  pilot$given <- pilot$given && level && abs(change) < 2
  draws <- pilot$draws <- records$draws
  if (level && before$windows > 0 && nrow(draws$x) < most_fitted / 2) {
    gradient <- rbind(before$draws$gradient, draws$gradient)
    draws <- c(join_points(before$draws, draws), list(gradient = gradient))
  }
  if (!pilot$given) pilot$normal <- fit_normal(pilot$normal, draws)
  with_reach(pilot, draws)
}

# The gap's tails are often heavy, so its spread is a robust variance. The floor lets a fit that is
# all but exact settle.
spread_of <- function(gap) stats::mad(gap)^2 + variance_level[["good"]]

with_mixing <- function(pilot, records) {
  late <- late_steps(ncol(records$gap))
  chains <- nrow(records$gap)
  gap <- c(t(records$gap[, late]))
  times <- length(gap) / nrow(records$draws$x) * mixing_of(records$draws$x, chains)$time
  found <- list(
    variance = stats::var(gap), spread = spread_of(gap),
    gap_time = max(mixing_of(cbind(rank(gap)), chains)$time, 1),
    usual_time = stats::median(times), slowest = max(times),
    divergent = mean(records$diverged[, late]), mapped = !is.null(pilot$normal$map)
  )
  replace(pilot, names(found), found)
}

# How far out the basin's draws go, and a rough log of its mass.
with_reach <- function(pilot, draws) {
  found <- radius_and_gap(pilot$normal, draws)
  pilot[c("duration", "reach", "log_mass")] <- list(
    duration_for(pilot$normal, draws$x),
    vapply(found, stats::quantile, 0, reach_level, names = FALSE), mean(found$gap)
  )
  pilot
}

# Is one importance step the better way after all? Where there are transport maps, they bridge twice
# the gap, and may follow what the chains could not.
prefers_one_step <- function(run, pilot) {
  if (length(run$annealing$basins) > 0 || pilot$windows == 0) {
    return(FALSE)
  }
  has_maps <- run$target$dim <= most_mapped_dim
  near <- !pilot$mapped && isTRUE(pilot$variance < near_gap * (1 + has_maps))
  failed <- has_maps && !needs_window(run, pilot) && pilot$divergent > most_divergent
  near && (pilot$settled || pilot$given) || failed
}

move_cost <- function(run, pilot) {
  mean(step_costs(run, leaps_for(run, pilot$step, pilot$duration, travel[["steps"]])))
}

# About how many evaluations the chains will take.
expected_chain_evals <- function(run, pilot) {
  steps <- steps_wanted(run, pilot$spread * pilot$gap_time, pilot$usual_time)
  min(sum(steps) * move_cost(run, pilot), pilot$most_evals / portion[["major"]])
}

# A window is made if there is room, and it is owed to a fit that has not been tested or has not
# settled, or is cheap beside the run that it will improve.
needs_window <- function(run, pilot) {
  if (pilot$windows == 0) {
    return(TRUE)
  }
  spent <- evals_used(run) - pilot$first_eval
  cost <- window_moves(run, pilot) * move_cost(run, pilot)
  share <- portion[["major"]]^(2 - pilot$improving)
  owed <- !pilot$settled || pilot$windows < 2
  room <- min(pilot$most_evals - spent, evals_in_time(run, portion[["major"]]))
  pays <- pilot$spread > 2 * spread_of(0) && cost <= share * expected_chain_evals(run, pilot)
  !pilot$given && cost <= room && (owed || pays)
}
