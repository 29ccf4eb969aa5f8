# The final draws of an annealed run: independent chains from the frozen plan, in rounds. Each rises
# from a draw of the normal to the target, which gives its weight, and then stays to give draws that
# all have that weight. With several basins, a "chain" is one in each.
#
# The run's draws go chain by chain. The record's `final` has the plan, and the basins' parts of the
# `round` under way. Its `log_weights` has a row for each chain and a column for each basin, and
# `moves` adds up what happened at temperature 1.
draw_by_annealing <- function(run) {
  if (is.null(run$final)) run <- plan_annealing(run)
  while (!is.null(run$final)) {
    if (is.null(run$annealing$pass)) {
      begun <- run$final$round
      n <- if (length(begun) > 0) length(begun[[1]]$log_weight) else round_chains(run)
      if (n == 0) break
      run$annealing$pass <- annealing_pass(run, length(begun) + 1, n)
    }
    run <- run_pass(run)
    if (!is_finished_pass(run$annealing$pass)) break
    run <- safe_point(bank_pass(run))
  }
  run
}

programme_for <- function(run, k) {
  chain_programme(run, run$annealing$basins[[k]], run$final$rising, run$final$staying)
}

annealing_pass <- function(run, k, n) {
  programme <- programme_for(run, k)
  to_go <- rev(seq_along(programme$leaps)) - 1
  new_pass(
    run, new_chains(matrix(stats::rnorm(n * run$target$dim), n), temperature = 0),
    normals_from(run$annealing$basins, k), programme$leaps, programme$step, programme$temperature,
    keep = to_go < run$final$staying & to_go %% run$final$thinning == 0
  )
}

# How many more chains the goal needs, as far as those so far can tell. More of them cannot shrink
# the allowance for unseen mass, and the error is not looked at after every one.
chains_short <- function(run) {
  made <- NROW(run$final$log_weights)
  least <- min(2 * least_batches, run$final$chains)
  if (made < least || is_improper(run)) {
    return(max(least - made, 0))
  }
  found <- review_chains(run)
  room <- max(goal_se(run)^2 - found$evidence$unseen^2, portion[["major"]] * goal_se(run)^2)
  times <- max(found$evidence$batch_se^2 / room, goal_ess(run) / found$ess)
  more <- min(times, 2, na.rm = TRUE) - 1
  if (more <= 0) 0 else ceiling(made * max(more, portion[["minor"]]))
}

round_chains <- function(run) {
  basins <- seq_along(run$annealing$basins)
  cost_in <- function(k) sum(step_costs(run, programme_for(run, k)$leaps, TRUE))
  cost <- sum(vapply(basins, cost_in, 0))
  draws <- length(basins) * ceiling(run$final$staying / run$final$thinning)
  n <- min(
    chains_short(run), usual_chains, evals_left(run) %/% cost,
    most_draws(run$target$dim) %/% draws - NROW(run$final$log_weights)
  )
  # A round that the clock cuts short has nothing to show, so the first ones are small.
  in_time <- chain_evals_in_time(run) / cost
  n <- min(n, floor(max(in_time / 2, min(in_time, least_batches), 1)))
  set_progress(run$evaluator, "Annealing", evals_used(run) + n * cost)
  n
}

# A failure that borders the mass is the user's error after all.
check_chain_failures <- function(run, pass) {
  evaluator <- run$evaluator
  dim <- run$target$dim
  level <- stats::median(pass$chains$height) + (dim - outer_distance(dim)) / 2
  for (i in seq_len(NROW(pass$failures))) {
    x <- pass$failures[i, , drop = FALSE]
    from <- highest_points(chain_points(pass), 1)$x[1, ]
    to <- unconstrain(x, evaluator$box)[1, ]
    if (keeping_seed(borders_mass(evaluator, from, to, level))) raise_failure(evaluator, x)
  }
}

# How many steps were in a heavy tail of the gap, further than half the chains (the rows) ever went.
count_remote <- function(gap) {
  tail <- stats::median(gap) + max(log(heavy_weight), clear_sds * stats::mad(gap))
  sum(gap > max(stats::median(apply(gap, 1, max)), tail, na.rm = TRUE))
}

# Adds a finished pass to the round, and a finished round to the run's draws.
bank_pass <- function(run) {
  pass <- run$annealing$pass
  check_chain_failures(run, pass)
  records <- pass_records(pass)
  mapped <- constrain(records$draws$x, run$target$box)
  colnames(mapped$x) <- run$target$names
  staying <- pass$by_step$temperature == 1
  height <- records$draws$height - log_share_of_first(pass$settings$normals, records$draws$x)
  round <- c(run$final$round, list(list(
    x = mapped$x, log_target = .Call(C_log_ratios, height, mapped$log_jacobian),
    log_weight = pass$chains$log_weight, moves = c(
      made = length(records$diverged[, staying]), accepted = sum(records$acceptance[, staying]),
      divergent = sum(records$diverged[, staying]),
      remote = count_remote(records$gap[, staying, drop = FALSE])
    )
  )))
  run$annealing$pass <- NULL
  run$final$round <- round
  if (length(round) == length(run$annealing$basins)) {
    parts <- function(name) lapply(round, `[[`, name)
    run$draws <- join_draws(run$draws, round_draws(round, NROW(run$final$log_weights)))
    run$final$moves <- Reduce(`+`, parts("moves"), run$final$moves %||% 0)
    run$final$log_weights <- rbind(run$final$log_weights, do.call(cbind, parts("log_weight")))
    run$final$round <- NULL
  }
  run
}

# The mean of the weights is the sum of the basins' evidences.
round_draws <- function(round, before) {
  Reduce(join_draws, lapply(seq_along(round), function(k) {
    part <- round[[k]]
    chain <- rep(seq_along(part$log_weight), each = nrow(part$x) / length(part$log_weight))
    list(
      x = part$x, log_weight = part$log_weight[chain] + log(length(round)),
      log_target = part$log_target, iter = as.integer(before + chain),
      proposal = rep(k, length(chain))
    )
  }))
}
