# Chains walk down from the target to the normal, to measure what each temperature needs: the
# `step`, and the `sd` of the gap. A basin keeps those as its `levels`. The temperatures are then
# spaced so that each adds the same variance to the log weights, and everything is frozen.

# A basin's own normal first.
normals_from <- function(basins, k) lapply(c(basins[k], basins[-k]), `[[`, "normal")

duration_at <- function(basin, temperature) pi / 2 * (basin$duration / (pi / 2))^temperature

next_logit <- function(levels) {
  last <- levels[NROW(levels), ]
  if (is.null(levels)) {
    Inf
  } else if (last[["logit"]] > logit_range[["least"]] &&
    (last[["logit"]] > -2 || stats::plogis(last[["logit"]]) * last[["sd"]] > least_distance)) {
    min(last[["logit"]] - 1, logit_range[["top"]])
  }
}

# The first move at each temperature is not yet in equilibrium.
measure_levels <- function(run, k) {
  move <- by_gradient(steps_per_move, run)
  while (!is.null(logit <- next_logit(run$annealing$basins[[k]]$levels))) {
    basin <- run$annealing$basins[[k]]
    temperature <- stats::plogis(logit)
    steps <- measuring_steps * move * (1 + (logit == Inf))
    run$annealing$pass <- run$annealing$pass %||% new_pass(
      run, new_chains(whiten(basin$normal, basin$points$x)), normals_from(run$annealing$basins, k),
      leaps_for(run, basin$step, duration_at(basin, temperature), steps), basin$step, temperature,
      rate = tuning_rate[["settled"]]
    )
    run <- run_pass(run)
    pass <- run$annealing$pass
    if (!is_finished_pass(pass)) break
    records <- pass_records(pass)
    basin[c("points", "step")] <- list(chain_points(pass), tuned_step(pass))
    basin$levels <- rbind(basin$levels, c(
      logit = logit, sd = stats::sd(records$gap[, -seq_len(move)]), step = basin$step,
      divergent = mean(records$diverged)
    ))
    run$annealing$basins[[k]] <- basin
    run$annealing$pass <- NULL
  }
  run
}

# A column of the levels at any logits, with each level's noise shared among its neighbours.
along_levels <- function(levels, column, logit) {
  value <- log(pmin(pmax(levels[, column], 1e-100, na.rm = TRUE), 1e100))
  n <- length(value)
  value <- (c(value[1], value[-n]) + 2 * value + c(value[-1], value[n])) / 4
  exp(stats::approx(pmin(levels[, "logit"], logit_range[["top"]] + 2), value, logit, rule = 2)$y)
}

# The `distance` from temperature 0 to each `logit`, in sds of the log weights.
path_of <- function(basin) {
  width <- 1 / 16
  logit <- seq(min(basin$levels[, "logit"]) - 2, logit_range[["most"]], by = width)
  hidden <- hidden_tail[["sd"]] * stats::plogis(logit)^hidden_tail[["power"]]
  pace <- stats::dlogis(logit) * sqrt(along_levels(basin$levels, "sd", logit)^2 + hidden^2)
  list(logit = logit, distance = width * cumsum(pace))
}

# The steps of one chain: `rising` to temperature 1, and then `staying` there for its draws. Moves
# that have diverged near the target call for shorter steps there.
chain_programme <- function(run, basin, rising, staying) {
  path <- path_of(basin)
  at <- max(path$distance) * seq_len(rising - 1) / rising
  logit <- stats::approx(path$distance, path$logit, at, rule = 2, ties = min)$y
  logit <- c(logit, rep(Inf, staying))
  temperature <- stats::plogis(logit)
  divergent <- max(basin$divergent, mean(basin$levels[basin$levels[, "logit"] > 0, "divergent"]))
  wary <- divergent > portion[["minor"]] * most_divergent
  step <- along_levels(basin$levels, "step", logit) * (1 - portion[["major"]] * wary)^temperature
  leaps <- leaps_for(run, step, duration_at(basin, temperature))
  list(temperature = temperature, step = step, leaps = leaps)
}

# Over all the chains. The variance of the log evidence is `difficulty` over the rising steps.
steps_wanted <- function(run, difficulty, usual_time) {
  draws <- max((1 + variance_level[["poor"]]) * goal_ess(run), least_kept)
  c(rising = difficulty / goal_se(run)^2, staying = draws * max(usual_time, 1))
}

plan_annealing <- function(run) {
  for (k in seq_along(run$annealing$basins)) {
    run <- measure_levels(run, k)
    if (!is.null(next_logit(run$annealing$basins[[k]]$levels))) {
      return(run)
    }
  }
  run$final <- plan_chains(run, run$annealing$basins)
  run
}

# Chains are long enough for weights that are not poor: longer ones gain little, and shorter lose.
plan_chains <- function(run, basins) {
  distance <- vapply(basins, function(basin) max(path_of(basin)$distance), 0)
  difficulty <- max(distance^2 * field_of(basins, "gap_time"))
  usual_time <- max(field_of(basins, "usual_time"), 1)
  length <- max(difficulty / variance_level[["poor"]], usual_length)
  wanted <- pmin(pmax(steps_wanted(run, difficulty, usual_time), c(usual_chains * length, 0)), 1e15)
  share <- min(max(wanted[[2]] / sum(wanted), portion[["major"]]), portion[["main"]])
  if (is.infinite(goal_ess(run))) share <- portion[["major"]]
  move <- sum(vapply(basins, FUN.VALUE = 0, function(basin) {
    programme <- chain_programme(run, basin, usual_length * (1 - share), usual_length * share)
    mean(step_costs(run, programme$leaps, TRUE))
  }))
  room <- min(evals_left(run), (1 - portion[["minor"]]) * chain_evals_in_time(run)) / move
  n <- usual_chains
  if (sum(wanted) > room) {
    wanted <- room * c(1 - share, share)
    n <- min(max(floor(wanted[1] / length), n / 2), n)
  }
  staying <- floor(max(wanted * c(portion[["major"]], 1) / n, small_batch))
  most <- max(most_screened(run), 2 * goal_ess(run)[is.finite(goal_ess(run))])
  thinning <- max(floor(usual_time / 2), ceiling(length(basins) * n * staying / most))
  list(
    rising = floor(max(wanted[[1]] / n, small_batch)), staying = staying, chains = n,
    thinning = max(min(thinning, staying %/% small_batch), 1)
  )
}
