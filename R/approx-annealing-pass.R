# A pass takes some chains through a programme of steps, in stretches that are short enough for the
# time limit and the checkpoint. A chain's random numbers are a function of its `stream` and the
# step, so the result does not depend on where the stretches end, or on who runs which chain.

by_gradient <- function(values, run) {
  values[[if (has_gradient(run$evaluator)) "gradient" else "none"]]
}

# `z` has a row for each chain.
new_chains <- function(z, temperature = 1) {
  n <- nrow(z)
  list(
    z = t(z), force = 0 * t(z), height = numeric(n), gap = numeric(n), log_weight = numeric(n),
    step_factor = rep(1, n), stream = stats::runif(n) + stats::runif(n) / 2^31,
    temperature = temperature
  )
}

take_chains <- function(chains, which) {
  own <- names(chains) != "temperature"
  chains[own] <- lapply(chains[own], function(part) {
    if (is.matrix(part)) part[, which, drop = FALSE] else part[which]
  })
  chains
}

# Moves last about this `duration`, give or take a half, so that none is always a whole turn.
leaps_for <- function(run, step, duration, steps = length(step)) {
  if (!has_gradient(run$evaluator)) {
    return(rep(1, steps))
  }
  spread <- (seq_len(steps) * (sqrt(5) - 1) / 2) %% 1 + 0.5
  most <- min(most_leaps, run$max_evals / least_moves)
  pmax(round(pmin(duration / step, most) * spread), 1)
}

# The first of the `normals` is the chains' own. `rate` tunes their steps as they go. `gradients`
# keeps those of the draws too, and `settled` says that the chains have reached the target's mass.
new_pass <- function(run, chains, normals, leaps, step, temperature = 1, keep = FALSE, rate = 0,
                     gradients = FALSE, settled = TRUE) {
  by_step <- list(temperature = temperature, step = step, leaps = leaps, keep = as.integer(keep))
  list(
    chains = chains, by_step = lapply(by_step, rep_len, length(leaps)), done = 0, records = list(),
    settings = list(
      normals = normals, rate = rate / sqrt(by_gradient(steps_per_move, run)),
      aim = by_gradient(aimed_acceptance, run), gradients = gradients, settled = settled,
      longest = pi / 2 * by_gradient(longest_step, run)^temperature[1]
    )
  )
}

# The most evaluations that one chain takes for moves of these `leaps`, with or without its start.
step_costs <- function(run, leaps, starting = FALSE) {
  apart <- isFALSE(run$evaluator$derivatives$joint)
  leaps + apart + (1 + apart) * (starting & seq_along(leaps) == 1)
}

# Chains call the target directly, since the run's snapshots come often enough to need no cache.
# Paths that diverge reach absurd points, so failures are only noted, to be looked into later.
chain_evaluator <- function(target, control, known) {
  control[c("workers", "checkpoint")] <- list("never", NULL)
  evaluator <- new_evaluator(target, control, unconstrained = TRUE)
  set_derivatives(evaluator, target, known$attached)
  evaluator$forgives_gradient <- TRUE
  evaluator$on_failure <- function(x) evaluator$failures <- c(evaluator$failures, list(x))
  list2env(known[c("healthy", "floor_level")], evaluator)
}

known_to_chains <- function(run) {
  c(mget(c("healthy", "floor_level"), run$evaluator), list(attached = run$attached))
}

move_chains <- function(evaluator, chains, settings) {
  evaluator$failures <- list()
  made <- .Call(C_run_hamiltonian, evaluator, chains, settings)
  made$failures <- do.call(rbind, evaluator$failures)
  made
}

# Calls `f` with the chains' evaluator. The run counts the evaluations however that ends.
in_chains <- function(run, f, ...) {
  evaluator <- run$evaluator$for_chains <- run$evaluator$for_chains %||%
    chain_evaluator(run$target, run$control, known_to_chains(run))
  counts <- c("evals", "nan_count")
  list2env(mget(c(counts, "deadline", "leave"), run$evaluator), evaluator)
  on.exit(list2env(mget(counts, evaluator), run$evaluator))
  with_point_in_errors(evaluator, f(evaluator, ...))
}

stretch_here <- function(run, chains, settings) in_chains(run, move_chains, chains, settings)

# The few that lie nearest to the mass, on their own scale.
nearest_failures <- function(run, normal, x) {
  if (is.null(x)) {
    return(NULL)
  }
  distance <- rowSums(whiten(normal, .Call(C_unconstrain, x, run$evaluator$box))^2)
  x[first_of(order(distance), handful), , drop = FALSE]
}

is_finished_pass <- function(pass) pass$done == length(pass$by_step$leaps)

# Runs the record's pass, as far as the budget allows.
run_pass <- function(run) {
  repeat {
    pass <- keep_record(run)$annealing$pass
    ahead <- pass$done + seq_len(length(pass$by_step$leaps) - pass$done)
    costs <- step_costs(run, pass$by_step$leaps[ahead], pass$done == 0)
    costs <- length(pass$chains$stream) * cumsum(costs)
    if (!isTRUE(costs[1] <= evals_left(run))) {
      return(run)
    }
    attend_to_run(run$evaluator)
    plan <- plan_stretch(run, pass, costs)
    steps <- seq_len(max(sum(costs <= min(plan$evals, evals_left(run))), 1))
    settings <- c(pass$settings, lapply(pass$by_step, `[`, ahead[steps]), first = pass$done)
    started <- clock()
    made <- plan$run(run, pass$chains, settings)
    if (identical(plan$run, stretch_here)) note_pace(run, costs[length(steps)], clock() - started)
    failures <- rbind(pass$failures, made$failures)
    pass$failures <- nearest_failures(run, settings$normals[[1]], failures)
    pass[c("chains", "done")] <- list(made$chains, pass$done + length(steps))
    pass$records <- c(pass$records, list(made[!names(made) %in% c("chains", "failures")]))
    run$annealing$pass <- pass
    safe_point(run)
  }
}

# Recent stretches count most, since the first ones pay for compiling.
note_pace <- function(run, evals, seconds) {
  pace <- (run$evaluator$pace %||% 0) * (1 - portion[["major"]])
  run$evaluator$pace <- pace + c(evals = evals, seconds = max(seconds, 1e-6))
}

evals_per_second <- function(run) run$evaluator$pace[["evals"]] / run$evaluator$pace[["seconds"]]

# As evals_in_time(), but at the chains' own pace, which the pilot's fits would understate.
chain_evals_in_time <- function(run) {
  if (is.null(run$evaluator$pace) || !is.null(run$evaluator$dispatcher)) {
    return(evals_in_time(run))
  }
  max(run$evaluator$deadline - clock(), 0) * evals_per_second(run)
}

# Who is to `run` the next stretch, and for about how many `evals`.
plan_stretch <- function(run, pass, costs) {
  if (is.null(run$evaluator$pace)) {
    return(list(run = stretch_here, evals = 0))
  }
  rate <- evals_per_second(run)
  left <- run$evaluator$deadline - clock()
  workers <- chain_workers(run, pass, costs[length(costs)] / rate)
  if (workers > 0) {
    seconds <- min(stretch_seconds[["workers"]], left / 2)
    return(list(run = stretch_on_workers, evals = workers * rate * seconds))
  }
  evals <- min(rate * min(stretch_seconds[["here"]], left), 8 * run$evaluator$pace[["evals"]])
  list(run = stretch_here, evals = evals)
}

# A finished pass's records. `height`, `gap`, `acceptance` and `diverged` have a row for each chain
# and a column for each step. The `draws` go chain by chain, and may have their `gradient`.
pass_records <- function(pass) {
  joined <- function(name, join) do.call(join, lapply(pass$records, `[[`, name))
  records <- sapply(c("height", "gap", "acceptance", "diverged"), joined, cbind, simplify = FALSE)
  kept <- pass$by_step$keep == 1
  by_chain <- order(rep(seq_along(pass$chains$stream), sum(kept)))
  draws <- sapply(c("x", "gradient"), simplify = FALSE, function(name) {
    joined(name, rbind)[by_chain, , drop = FALSE]
  })
  c(records, list(draws = c(draws, list(height = c(t(records$height[, kept, drop = FALSE]))))))
}

chain_points <- function(pass) {
  list(x = unwhiten(pass$settings$normals[[1]], t(pass$chains$z)), height = pass$chains$height)
}

# The step that the chains have tuned themselves to. One that is stuck counts for little.
tuned_step <- function(pass) {
  pass$by_step$step[1] * exp(mean(log(pass$chains$step_factor), trim = 0.25))
}

# For each column of `x`, which goes chain by chain: its autocorrelation `time`, and the share of
# its variance that lies `between` the chains. A column that never moves has not mixed at all.
mixing_of <- function(x, chains) {
  found <- .Call(C_chain_mixing, x, chains)
  list(
    time = replace(found$time, !is.finite(found$time), nrow(x) / chains),
    between = replace(found$between, !is.finite(found$between), 1)
  )
}
