# The pilot fits a basin's normal approximation to Markov chains on the target, in windows. One
# chain finds its way to the mass, since several would only repeat the journey: it is `arriving`
# while its height changes, and `alone` until it has forgotten where it came from. A few then go on.
#
# A pilot has the `normal`, the chains' places `x`, their `step` and the `duration` of a move. Each
# window leaves the mean `height`, the gap's `variance` and autocorrelation times.

run_pilots <- function(run) {
  repeat {
    annealing <- run$state$annealing
    if (is.null(annealing$pilot)) {
      if (length(annealing$waiting) == 0 || length(annealing$basins) >= most_basins) {
        return("fitted")
      }
      pilot <- new_pilot(run, annealing$waiting[[1]])
      pass <- pilot_window(run, pilot)
      update_annealing(run, pilot = pilot, waiting = annealing$waiting[-1], pass = pass)
    }
    if (!finish_pass(run)) {
      return("spent")
    }
    pilot <- learn_from_window(run, run$state$annealing$pilot, run$state$annealing$pass)
    if (prefers_one_step(run, pilot)) {
      return("near")
    }
    if (is_stuck(run, pilot)) {
      return("stuck")
    }
    go_on_from(run, pilot)
  }
}

go_on_from <- function(run, pilot) {
  annealing <- run$state$annealing
  if (any(is_within_reach(annealing$basins, pilot$x, pilot$heights))) {
    update_annealing(run, pilot = NULL, pass = NULL)
  } else if (is_negligible(pilot, annealing$basins)) {
    update_annealing(run, pilot = NULL, pass = NULL, false_leads = annealing$false_leads + 1)
  } else if (needs_window(run, pilot)) {
    # A long journey must leave room for the chains.
    if (evals_used(run) - pilot$first_eval > pilot$most_evals / 2) {
      pilot[c("arrivals", "journeys")] <- Inf
    }
    update_annealing(run, pilot = pilot, pass = pilot_window(run, pilot))
  } else {
    basins <- c(annealing$basins, list(pilot[names(pilot) != "draws"]))
    # The audit's chains move by the first basin's shape, and most of them return to the heaviest.
    basins <- basins[highest_first(field_of(basins, "log_mass"))]
    update_annealing(
      run,
      pilot = NULL, pass = NULL, basins = basins, tentative = FALSE, engine = NULL
    )
  }
}

# A seed has a `normal` and a start `x`, and may have `draws` that are said to be from the target.
new_pilot <- function(run, seed) {
  pilot <- list(
    normal = seed$normal, x = seed$x, check = seed$check, step = first_step,
    duration = usual_duration, windows = 0, arrivals = 0, journeys = 0, alone = TRUE, calm = 0,
    height = Inf, spread = Inf, given = FALSE, first_eval = evals_used(run),
    arriving = has_gradient(run$evaluator), most_evals = pilot_share *
      evals_spare(run) / (length(run$state$annealing$waiting) + length(run$state$annealing$basins))
  )
  if (is.null(seed$draws)) pilot else with_given_draws(run, pilot, seed$draws)
}

# The first window then only tests the draws and tunes the step, unless it shows them to be wrong.
with_given_draws <- function(run, pilot, x) {
  most <- min(for_dim(most_given_draws, ncol(x)), window_share[["level"]] * evals_left(run))
  draws <- x[evenly_spaced(seq_len(nrow(x)), most), , drop = FALSE]
  found <- if (has_gradient(run$evaluator)) {
    .Call(C_differentiate, run$evaluator, draws, TRUE)
  } else {
    list(value = evaluate(run$evaluator, draws))
  }
  gradient <- if (has_gradient(run$evaluator)) t(found$gradient)
  usable <- which(is.finite(rowSums(cbind(found$value, gradient))))
  if (length(usable) < least_given_draws / 2) {
    return(pilot)
  }
  starts <- take_points(list(x = draws, height = found$value), usable)
  pilot$normal <- if (is.null(gradient)) {
    .Call(C_fit_normal, pilot$normal, x, NULL, NULL)
  } else {
    .Call(C_fit_normal, pilot$normal, starts$x, gradient[usable, ], starts$height)
  }
  pilot$x <- starts$x[evenly_spaced(seq_along(usable), pilot_chains), ]
  gap <- starts$height - log_approximation(pilot$normal, starts$x)
  pilot[c("arriving", "alone", "given", "height", "spread", "duration")] <- list(
    FALSE, FALSE, TRUE, mean(starts$height), stats::mad(gap)^2 + least_spread,
    duration_for(pilot$normal, x)
  )
  pilot
}

# Over all its chains.
window_moves <- function(run, pilot) {
  times <- if (has_gradient(run$evaluator)) 1 else for_dim(blind_window, run$target$dim)
  times * first_window * window_growth^(pilot$windows + pilot$given)
}

late_steps <- function(steps) seq(floor(warming_share * steps) + 1, steps)

most_fitted_draws <- function(run) min(most_fitted %/% c(1, run$target$dim))

pilot_window <- function(run, pilot) {
  z <- whiten(pilot$normal, pilot$x)
  normals <- list(pilot$normal)
  if (pilot$arriving) {
    steps <- seq_len(arrival[["steps"]])
    return(new_pass(
      run, new_chains(z), normals, leaps_for(run, 1, arrival[["leaps"]], length(steps)), pilot$step,
      keep = rev(steps) <= arrival[["kept"]], rate = tuning_rate[["arriving"]], gradients = TRUE,
      settled = FALSE
    ))
  }
  steps <- round(window_moves(run, pilot) / nrow(z))
  kept <- evenly_spaced(late_steps(steps), most_fitted_draws(run) %/% nrow(z))
  new_pass(
    run, new_chains(z), normals, leaps_for(run, pilot$step, pilot$duration, steps), pilot$step,
    keep = seq_len(steps) %in% kept, rate = tuning_rate[["window"]], gradients = TRUE,
    settled = !pilot$alone
  )
}

# Where the target curves, the fit is narrower than its margins, and a move must last long enough to
# cross the widest.
duration_for <- function(normal, x) {
  z <- whiten(normal, x)
  widest <- max(colMeans(z^2), colMeans((z %*% normal$directions)^2))
  by_chance <- 1 + 2 * sqrt(2 * log(ncol(x)) / nrow(x))
  usual_duration * sqrt(max(widest / by_chance, 1))
}

learn_from_window <- function(run, before, pass) {
  if (!before$alone) check_chain_failures(run, pass)
  records <- pass_records(pass)
  pilot <- before
  pilot[c("x", "step", "height", "heights")] <- list(
    chain_positions(pass), tuned_step(pass), mean(records$kept_height), pass$chains$height
  )
  # A normal target's heights have this sd.
  drift <- abs(pilot$height - before$height) / sqrt(ncol(pilot$x) / 2)
  if (pilot$arriving) {
    return(after_arrival(run, pilot, records, drift))
  }
  pilot <- with_mixing(pilot, records)
  if (pilot$alone) {
    return(after_lone_window(pilot, records))
  }
  after_window(run, before, pilot, records, level = drift < most_drift[["settled"]])
}

window_draws <- function(records) {
  list(x = records$x, gradient = records$gradient, height = records$kept_height)
}

# If the chains' height is `level`, the last window's draws serve again.
after_window <- function(run, before, pilot, records, level) {
  pilot$windows <- pilot$windows + 1
  ratio <- pilot$spread / before$spread
  pilot$improving <- ratio < settled_ratio
  pilot$settled <- level && pilot$slowest < settled_time * ncol(records$gap)
  pilot$given <- pilot$given && level && abs(log(ratio)) < -2 * log(settled_ratio)
  draws <- pilot$draws <- window_draws(records)
  if (level && before$windows > 0 && nrow(draws$x) < most_fitted_draws(run) / 2) {
    join <- function(old, new) if (is.matrix(new)) rbind(old, new) else c(old, new)
    draws <- Map(join, before$draws, draws)
  }
  if (!pilot$given) {
    pilot$normal <- .Call(C_fit_normal, pilot$normal, draws$x, draws$gradient, draws$height)
  }
  with_reach(pilot, draws)
}

after_arrival <- function(run, pilot, records, drift) {
  pilot$normal <- .Call(C_fit_normal, pilot$normal, records$x, records$gradient, NULL)
  pilot$calm <- if (drift < most_drift[["calm"]]) pilot$calm + 1 else 0
  pilot$arrivals <- pilot$arrivals + 1
  pilot$arriving <- pilot$arrivals < arrival[["least"]] ||
    pilot$calm < arrival[["calm"]] && pilot$arrivals < arrival[["most"]]
  pilot$step <- max(pilot$step, least_first_step)
  if (!pilot$arriving) pilot$normal <- local_normal(run, pilot$normal, pilot$x)
  pilot
}

# Gradients around one point give the curvature there. They cost far less than those of a chain
# whose metric does not yet know the target's correlations.
local_normal <- function(run, normal, x) {
  n <- for_dim(local_points, ncol(x))
  if (n > pilot_share^2 * evals_spare(run)) {
    return(normal)
  }
  cloud <- normal_cloud(n, x[1, ], local_reach * normal$scale)
  gradient <- t(in_chains(run, free_gradients, cloud))
  usable <- is.finite(rowSums(gradient))
  if (mean(usable) < 1 / 2) {
    return(normal)
  }
  local <- .Call(C_fit_normal, normal, cloud[usable, ], gradient[usable, ], NULL)
  # In a flat tail the curvature says nothing of the walls beyond, as its own draws then show.
  z <- matrix(stats::rnorm(local_trials * ncol(x)), local_trials)
  typical_gap <- function(normal) {
    drawn <- .Call(C_whiten, normal, z, TRUE)
    stats::median(in_chains(run, evaluate, drawn$to) - drawn$log_density)
  }
  if (isTRUE(typical_gap(local) > typical_gap(normal))) local else normal
}

after_lone_window <- function(pilot, records) {
  draws <- window_draws(records)
  pilot$normal <- .Call(C_fit_normal, pilot$normal, draws$x, draws$gradient, draws$height)
  pilot$journeys <- pilot$journeys + 1
  pilot$alone <- pilot$slowest > journey[["time"]] * ncol(records$gap) &&
    pilot$journeys < journey[["most"]]
  if (!pilot$alone) {
    rows <- evenly_spaced(seq(nrow(draws$x) %/% 2, nrow(draws$x)), pilot_chains)
    pilot[c("x", "heights")] <- list(draws$x[rows, ], draws$height[rows])
  }
  with_reach(pilot, draws)
}

# The gap's tails are often heavy, so its `spread` is a robust variance, and ranks give its time.
with_mixing <- function(pilot, records) {
  late <- late_steps(ncol(records$gap))
  gap <- c(t(records$gap[, late]))
  times <- length(gap) / nrow(records$x) * mixing_of(records$x, nrow(records$gap))$time
  found <- list(
    variance = stats::var(gap), spread = stats::mad(gap)^2 + least_spread,
    gap_time = max(mixing_of(cbind(rank(gap)), nrow(records$gap))$time, 1),
    usual_time = stats::median(times), slowest = max(times),
    divergent = mean(records$diverged[, late]), mapped = !is.null(pilot$normal$map)
  )
  replace(pilot, names(found), found)
}

# How far out the basin's draws go, and a rough log of its mass.
with_reach <- function(pilot, draws) {
  found <- radius_and_gap(pilot$normal, draws$x, draws$height)
  pilot[c("duration", "reach", "log_mass")] <- list(
    duration_for(pilot$normal, draws$x),
    vapply(found, stats::quantile, 0, reach_level, names = FALSE), mean(found$gap)
  )
  pilot
}

# For each point: is it among the draws of a known basin?
is_within_reach <- function(basins, x, height) {
  Reduce(`|`, init = logical(nrow(x)), lapply(basins, function(basin) {
    found <- radius_and_gap(basin$normal, x, height)
    (found$radius <= basin$reach[["radius"]] & found$gap <= basin$reach[["gap"]]) %in% TRUE
  }))
}

is_negligible <- function(pilot, basins) {
  length(basins) > 0 && pilot$windows > 1 &&
    pilot$log_mass < max(field_of(basins, "log_mass")) - negligible_log_mass
}

# Is one importance step the better way after all? Where there are transport maps, they may also
# follow what the chains could not.
prefers_one_step <- function(run, pilot) {
  if (!run$state$annealing$tentative || pilot$windows == 0) {
    return(FALSE)
  }
  near <- !pilot$mapped && isTRUE(pilot$variance < by_maps(near_gap, run$target$dim))
  failed <- !needs_window(run, pilot) && pilot$divergent > most_divergent
  near && (pilot$settled || pilot$given) || failed && run$target$dim <= most_mapped_dim
}

is_stuck <- function(run, pilot) {
  !is.null(run$state$annealing$engine) && !has_gradient(run$evaluator) &&
    !needs_window(run, pilot) && !pilot$settled
}

move_cost <- function(run, pilot) {
  mean(step_costs(run, leaps_for(run, pilot$step, pilot$duration, chain_length[["least"]])))
}

# About how many evaluations the chains will take.
expected_chain_evals <- function(run, pilot) {
  steps <- steps_wanted(run, pilot$spread * pilot$gap_time, pilot$usual_time)
  min(sum(steps) * move_cost(run, pilot), pilot$most_evals / pilot_share)
}

# A window is made if there is room, and it is owed to a fit that has not settled, or is cheap
# beside the run that it will improve.
needs_window <- function(run, pilot) {
  if (pilot$windows == 0) {
    return(TRUE)
  }
  spent <- evals_used(run) - pilot$first_eval
  cost <- window_moves(run, pilot) * move_cost(run, pilot)
  share <- window_share[[if (pilot$improving) "improving" else "level"]]
  owed <- !pilot$settled || pilot$windows < least_windows
  room <- min(pilot$most_evals - spent, evals_in_time(run, pilot_share))
  pays <- pilot$spread > 2 * least_spread && cost <= share * expected_chain_evals(run, pilot)
  !pilot$given && cost <= room && (owed || pays)
}
