# Chains walk down from the target to the normal, a rung at a time, to measure what each temperature
# needs: the `step`, and the `sd` of the gap. The temperatures are then spaced so that each adds the
# same variance to the log weights, and everything is frozen.

# A basin's own normal first.
normals_from <- function(basins, k) lapply(c(basins[k], basins[-k]), `[[`, "normal")

duration_at <- function(basin, temperature) {
  usual_duration * (basin$duration / usual_duration)^temperature
}

rung_pass <- function(run, k, x, logit, step) {
  basins <- run$state$annealing$basins
  temperature <- stats::plogis(logit)
  steps <- rung_steps[[if (logit == Inf) "top" else "other"]] * by_gradient(steps_per_move, run)
  new_pass(
    run, new_chains(whiten(basins[[k]]$normal, x)), normals_from(basins, k),
    leaps_for(run, step, duration_at(basins[[k]], temperature), steps), step, temperature,
    rate = tuning_rate[["rung"]]
  )
}

next_logit <- function(rungs) {
  last <- rungs[NROW(rungs), ]
  if (is.null(rungs)) {
    Inf
  } else if (last[["logit"]] == Inf) {
    top_rung
  } else if (last[["logit"]] > rung_range[1] && (last[["logit"]] > -2 ||
    stats::plogis(last[["logit"]]) * last[["sd"]] > least_rung_distance)) {
    last[["logit"]] - 1
  }
}

measure_rungs <- function(run) {
  for (k in seq_along(run$state$annealing$basins)) {
    repeat {
      basins <- run$state$annealing$basins
      basin <- basins[[k]]
      logit <- next_logit(basin$rungs)
      if (is.null(logit)) break
      if (is.null(run$state$annealing$pass)) {
        update_annealing(run, pass = rung_pass(run, k, basin$x, logit, basin$step))
      }
      if (!finish_pass(run)) {
        return("spent")
      }
      pass <- run$state$annealing$pass
      lagging <- seq_len(rung_steps[["lagging"]] * by_gradient(steps_per_move, run))
      records <- pass_records(pass)
      basin[c("x", "step")] <- list(chain_positions(pass), tuned_step(pass))
      basin$rungs <- rbind(basin$rungs, c(
        logit = logit, sd = stats::sd(records$gap[, -lagging]), step = basin$step,
        divergent = mean(records$diverged)
      ))
      update_annealing(run, basins = replace(basins, k, list(basin)), pass = NULL)
    }
  }
  "measured"
}

# A column of the rungs at any logits, with each rung's noise shared among its neighbours.
along_rungs <- function(rungs, column, logit) {
  value <- log(pmin(pmax(rungs[, column], 1e-100, na.rm = TRUE), 1e100))
  n <- length(value)
  value <- (c(value[1], value[-n]) + 2 * value + c(value[-1], value[n])) / 4
  exp(stats::approx(pmin(rungs[, "logit"], top_rung + 2), value, logit, rule = 2)$y)
}

# The `distance` from temperature 0 to each `logit`, in sds of the log weights.
path_of <- function(basin) {
  width <- 1 / 16
  logit <- seq(min(basin$rungs[, "logit"]) - 2, rung_range[2], by = width)
  hidden <- hidden_tail[["sd"]] * stats::plogis(logit)^hidden_tail[["power"]]
  pace <- stats::dlogis(logit) * sqrt(along_rungs(basin$rungs, "sd", logit)^2 + hidden^2)
  list(logit = logit, distance = width * cumsum(pace + even_distance * width * sum(pace)))
}

# The steps of one chain: `rising` to temperature 1, and then `staying` there for its draws.
chain_programme <- function(run, basin, rising, staying) {
  path <- path_of(basin)
  at <- max(path$distance) * seq_len(rising - 1) / rising
  logit <- c(stats::approx(path$distance, path$logit, at, rule = 2)$y, rep(Inf, staying))
  step <- along_rungs(basin$rungs, "step", logit)
  divergent <- max(basin$divergent, mean(basin$rungs[basin$rungs[, "logit"] > 0, "divergent"]))
  if (divergent > wary[["divergent"]]) step <- step * wary[["step"]]^stats::plogis(logit)
  temperature <- stats::plogis(logit)
  leaps <- leaps_for(run, step, duration_at(basin, temperature))
  list(temperature = temperature, step = step, leaps = leaps)
}

# The standard error of the log evidence at which to stop: that of `ess` independent draws.
goal_se <- function(run) {
  tolerance <- run$state$tolerance
  if (is.null(tolerance)) 1 / sqrt(run$state$ess) else safe_tolerance * tolerance
}

goal_ess <- function(run) if (is.null(run$state$tolerance)) run$state$ess else 0

# Over all the chains. The variance of the log evidence is `difficulty` over the rising steps.
steps_wanted <- function(run, difficulty, usual_time) {
  rising <- difficulty / goal_se(run)^2
  draws <- max((1 + usual_log_variance) * goal_ess(run), least_draws[["all"]])
  c(rising = rising, staying = draws * max(usual_time, 1))
}

plan_chains <- function(run) {
  basins <- run$state$annealing$basins
  distance <- vapply(basins, function(basin) max(path_of(basin)$distance), 0)
  difficulty <- max(distance^2 * field_of(basins, "gap_time"))
  usual_time <- max(field_of(basins, "usual_time"), 1)
  wanted <- pmin(steps_wanted(run, difficulty, usual_time), 1e15)
  n <- chain_numbers[["planned"]]
  usual_length <- max(difficulty / usual_log_variance, chain_length[["usual"]])
  wanted <- pmax(wanted, c(n * usual_length, 0))
  share <- min(max(wanted[[2]] / sum(wanted), draw_share[["least"]]), draw_share[["most"]])
  if (is.infinite(goal_ess(run))) share <- draw_share[["least"]]
  move <- sum(vapply(basins, FUN.VALUE = 0, function(basin) {
    mean(step_costs(run, chain_programme(run, basin, 200 * (1 - share), 200 * share)$leaps, TRUE))
  }))
  room <- min(evals_left(run), time_share * chain_evals_in_time(run)) / move
  if (sum(wanted) > room) {
    wanted <- room * c(1 - share, share)
    n <- min(max(floor(wanted[1] / usual_length), chain_numbers[["least"]]), n)
  }
  staying <- floor(max(wanted * c(draw_share[["least"]], 1) / n, least_draws[["chain"]]))
  most <- max(min(most_kept %/% c(1, run$target$dim)), 2 * goal_ess(run)[is.finite(goal_ess(run))])
  thinning <- max(floor(usual_time / 1.5), ceiling(length(basins) * n * staying / most))
  plan <- list(
    rising = floor(max(wanted[[1]] / n, chain_length[["least"]])), staying = staying, chains = n,
    thinning = max(min(thinning, staying %/% least_draws[["chain"]]), 1)
  )
  list(state = list(annealing = c(run$state$annealing, list(plan = plan))))
}
