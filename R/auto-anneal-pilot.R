# The pilot fits a basin's normal approximation to Markov chains on the target, in windows. One chain
# first finds its way to the mass, and a few then go on from there.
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
      update_annealing(run, pilot = pilot, waiting = annealing$waiting[-1], pass = pilot_window(run, pilot))
    }
    if (!finish_pass(run)) {
      return("spent")
    }
    pilot <- learn_from_window(run, run$state$annealing$pilot, run$state$annealing$pass)
    if (prefers_one_step(run, pilot)) {
      return("near")
    }
    go_on_from(run, pilot)
  }
}

go_on_from <- function(run, pilot) {
  annealing <- run$state$annealing
  if (is_false_lead(pilot, annealing$basins)) {
    update_annealing(run, pilot = NULL, pass = NULL, false_leads = annealing$false_leads + 1)
  } else if (needs_window(run, pilot)) {
    update_annealing(run, pilot = pilot, pass = pilot_window(run, pilot))
  } else {
    basins <- c(annealing$basins, list(pilot))
    update_annealing(run, pilot = NULL, pass = NULL, basins = basins, tentative = FALSE)
  }
}

# A seed has a `normal` and a start `x`, and may have `draws` that are said to be from the target.
new_pilot <- function(run, seed) {
  pilot <- list(
    normal = seed$normal, x = seed$x, step = first_step, duration = usual_duration, windows = 0,
    arrivals = 0, calm = 0, height = Inf, variance = Inf, first_eval = evals_used(run),
    arriving = has_gradient(run$evaluator), most_evals = pilot_share[["unsettled"]] *
      evals_spare(run) / (length(run$state$annealing$waiting) + length(run$state$annealing$basins))
  )
  if (is.null(seed$draws)) pilot else with_given_draws(run, pilot, seed$draws)
}

# The first window then only tests the draws and tunes the step, unless it shows them to be wrong.
with_given_draws <- function(run, pilot, x) {
  most <- min(for_dim(most_given_draws, ncol(x)), pilot_share[["planned"]] * evals_left(run))
  if (has_gradient(run$evaluator)) x <- x[evenly_spaced(seq_len(nrow(x)), most), , drop = FALSE]
  starts <- evaluated_points(run, x[evenly_spaced(seq_len(nrow(x)), least_given_draws), ])
  gradient <- if (has_gradient(run$evaluator)) t(free_gradients(run$evaluator, x))
  usable <- is.finite(rowSums(cbind(x[, 1], gradient)))
  if (min(sum(usable), length(starts$height)) < least_given_draws / 2) {
    return(pilot)
  }
  pilot$normal <- .Call(C_fit_normal, pilot$normal, x[usable, ], gradient[usable, ])
  pilot$x <- starts$x[evenly_spaced(seq_along(starts$height), pilot_chains), ]
  gap <- starts$height - normal_log_density(pilot$normal, starts$x)
  pilot[c("arriving", "given", "height", "variance", "duration")] <- list(
    FALSE, TRUE, mean(starts$height), stats::var(gap), duration_for(pilot$normal, x)
  )
  pilot
}

window_steps <- function(run, pilot) {
  windows <- pilot$windows + isTRUE(pilot$given)
  round(first_window * window_growth^windows * by_gradient(steps_per_move, run))
}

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
  steps <- window_steps(run, pilot)
  late <- seq(steps %/% 5 + 1, steps)
  most <- min(most_fitted %/% c(1, ncol(z))) %/% pilot_chains
  early <- pilot$windows < 2
  new_pass(
    run, new_chains(z[rep_len(seq_len(nrow(z)), pilot_chains), , drop = FALSE]), normals,
    leaps_for(run, pilot$step, pilot$duration, steps), pilot$step,
    keep = seq_len(steps) %in% evenly_spaced(late, most), gradients = TRUE, settled = !early,
    rate = tuning_rate[[if (early) "first" else "later"]]
  )
}

# Where the target curves, the fit is narrower than its margins, and a move must last long enough to
# cross the widest.
duration_for <- function(normal, x) {
  z <- whiten(normal, x)
  usual_duration * sqrt(max(colMeans(z^2), colMeans((z %*% normal$directions)^2), 1))
}

learn_from_window <- function(run, pilot, pass) {
  records <- pass_records(pass)
  before <- pilot
  fitted <- .Call(C_fit_normal, pilot$normal, records$x, records$gradient)
  pilot[c("normal", "x", "step", "height", "heights")] <- list(
    fitted, chain_positions(pass), tuned_step(pass), mean(records$kept_height), pass$chains$height
  )
  # A normal target's heights have this sd.
  drift <- abs(pilot$height - before$height) / sqrt(ncol(pilot$x) / 2)
  if (pilot$arriving) {
    pilot$calm <- if (drift < 1.5) pilot$calm + 1 else 0
    pilot$arrivals <- pilot$arrivals + 1
    pilot$arriving <- pilot$arrivals < arrival[["least"]] ||
      pilot$calm < arrival_calm && pilot$arrivals < arrival[["most"]]
    pilot$step <- max(pilot$step, first_step / 3)
    return(pilot)
  }
  pilot <- with_mixing(pilot, records)
  pilot$windows <- pilot$windows + 1
  pilot$settled <- drift < 1 && pilot$variance > settled_ratio * before$variance &&
    pilot$slowest < ncol(records$gap) / 3
  if (isTRUE(pilot$given) && pilot$windows == 1) {
    pilot$given <- drift < 1 && abs(log(pilot$variance / before$variance)) < -2 * log(settled_ratio)
    if (pilot$given) pilot$normal <- before$normal
  }
  with_reach(pilot, records)
}

with_mixing <- function(pilot, records) {
  steps <- ncol(records$gap)
  late <- seq(steps %/% 5 + 1, steps)
  gap <- c(t(records$gap[, late]))
  thinning <- length(gap) / nrow(records$x)
  times <- thinning * mixing_of(records$x, pilot_chains)$time
  pilot[c("variance", "gap_time", "usual_time", "slowest")] <- list(
    stats::var(gap), max(mixing_of(cbind(gap), pilot_chains)$time, 1), stats::median(times), max(times)
  )
  pilot
}

# How far out the basin's draws go, and a rough log of its mass.
with_reach <- function(pilot, records) {
  z <- whiten(pilot$normal, records$x)
  gap <- records$kept_height - normal_log_density(pilot$normal, z = z)
  limit <- function(values) stats::quantile(values, reach_level, names = FALSE)
  pilot[c("duration", "reach", "log_mass")] <- list(
    duration_for(pilot$normal, records$x), c(radius = limit(rowSums(z^2)), gap = limit(gap)),
    mean(gap)
  )
  pilot
}

# For each point: is it among the draws of a known basin?
is_within_reach <- function(basins, x, height) {
  Reduce(`|`, init = logical(nrow(x)), lapply(basins, function(basin) {
    z <- whiten(basin$normal, x)
    gap <- height - normal_log_density(basin$normal, z = z)
    (rowSums(z^2) <= basin$reach[["radius"]] & gap <= basin$reach[["gap"]]) %in% TRUE
  }))
}

is_false_lead <- function(pilot, basins) {
  length(basins) > 0 && (
    any(is_within_reach(basins, pilot$x, pilot$heights)) ||
      pilot$windows > 1 && pilot$log_mass < max(field_of(basins, "log_mass")) - negligible_log_mass
  )
}

prefers_one_step <- function(run, pilot) {
  run$state$annealing$tentative && pilot$windows > 0 &&
    isTRUE(pilot$variance < by_maps(near_gap, run$target$dim)) && (pilot$settled || isTRUE(pilot$given))
}

# A window is made if there is room, and it is owed to a fit that has not settled, or is cheap
# beside the run that it will improve.
needs_window <- function(run, pilot) {
  spent <- evals_used(run) - pilot$first_eval
  if (pilot$windows == 0) {
    return(TRUE)
  }
  move <- mean(step_costs(run, leaps_for(run, pilot$step, pilot$duration, first_window)))
  after <- spent + pilot_chains * window_steps(run, pilot) * move
  steps <- steps_wanted(run, pilot$variance * pilot$gap_time, pilot$usual_time)
  planned <- min(sum(steps) * move, pilot$most_evals / pilot_share[["unsettled"]])
  owed <- !pilot$settled || pilot$windows < least_windows
  room <- min(pilot$most_evals, spent + evals_in_time(run, pilot_share[["unsettled"]]))
  !isTRUE(pilot$given) && after <= room && (owed || after <= pilot_share[["planned"]] * planned)
}
