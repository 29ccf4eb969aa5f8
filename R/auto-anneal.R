# The last stage of an annealed run: independent chains from the frozen plan, in rounds. Each rises
# from a draw of the normal to the target, which gives its weight, and then stays to give draws that
# all have that weight. With several basins, a "chain" is one in each.
#
# The run's draws go chain by chain. `log_weights` has a row for each chain and a column for each
# basin, and `moves` adds up what happened at temperature 1.

anneal <- function(run) {
  repeat {
    annealing <- run$state$annealing
    if (is.null(annealing$pass)) {
      begun <- annealing$round
      n <- if (length(begun) > 0) length(begun[[1]]$log_weight) else round_chains(run)
      if (n == 0) {
        return("done")
      }
      update_annealing(run, pass = annealing_pass(run, length(begun) + 1, n))
    }
    if (!finish_pass(run)) {
      return("done")
    }
    bank_pass(run)
    reach_safe_point(run)
  }
}

programme_for <- function(run, k) {
  annealing <- run$state$annealing
  chain_programme(run, annealing$basins[[k]], annealing$plan$rising, annealing$plan$staying)
}

annealing_pass <- function(run, k, n) {
  plan <- run$state$annealing$plan
  programme <- programme_for(run, k)
  to_go <- rev(seq_along(programme$leaps)) - 1
  new_pass(
    run, new_chains(matrix(stats::rnorm(n * run$target$dim), n), temperature = 0),
    normals_from(run$state$annealing$basins, k), programme$leaps, programme$step,
    programme$temperature,
    keep = to_go < plan$staying & to_go %% plan$thinning == 0
  )
}

# How many more chains the goal needs, as far as those so far can tell.
chains_short <- function(run) {
  made <- NROW(run$state$annealing$log_weights)
  least <- min(chain_numbers[["first"]], run$state$annealing$plan$chains)
  if (made < least || "improper" %in% names(run$state$problems)) {
    return(max(least - made, 0))
  }
  found <- review_chains(run)
  # More chains cannot shrink the allowance for unseen mass.
  room <- max(goal_se(run)^2 - found$evidence$unseen^2, goal_se(run)^2 / 4)
  times <- max(found$evidence$batch_se^2 / room, goal_ess(run) / found$ess)
  if (is.na(times)) times <- Inf
  if (times <= 1) 0 else max(ceiling(made * (times - 1)), least_added_chains)
}

round_chains <- function(run) {
  annealing <- run$state$annealing
  basins <- seq_along(annealing$basins)
  cost_in <- function(k) sum(step_costs(run, programme_for(run, k)$leaps, TRUE))
  cost <- sum(vapply(basins, cost_in, 0))
  made <- NROW(annealing$log_weights)
  draws <- length(basins) * ceiling(annealing$plan$staying / annealing$plan$thinning)
  n <- min(
    chains_short(run), max(made, chain_numbers[["first"]]), chain_numbers[["round"]],
    evals_left(run) %/% cost, most_draws(run$target$dim) %/% draws - made
  )
  # A round that the clock cuts short has nothing to show, so the first ones are small.
  in_time <- chain_evals_in_time(run) / cost
  n <- min(n, floor(max(in_time / 2, min(in_time, chain_numbers[["hurried"]]), 1)))
  set_progress(run$evaluator, "Annealing", evals_used(run) + n * cost)
  n
}

# A failure that borders the mass is the user's error after all.
check_chain_failures <- function(run, pass) {
  evaluator <- run$evaluator
  best <- which.max(pass$chains$height)
  level <- stats::median(pass$chains$height) - stats::qchisq(
    border_probability, run$target$dim, lower.tail = FALSE
  ) / 2 + run$target$dim / 2
  for (i in seq_len(NROW(pass$failures))) {
    x <- pass$failures[i, , drop = FALSE]
    to <- .Call(C_unconstrain, x, evaluator$box)[1, ]
    borders <- keeping_seed(borders_mass(evaluator, chain_positions(pass)[best, ], to, level))
    if (borders) raise_failure(evaluator, x)
  }
}

# How many steps were in a heavy tail of the gap, further than half the chains (the rows) ever went.
count_remote <- function(gap) {
  tail <- stats::median(gap) + max(remote_gap * c(1, stats::mad(gap)))
  sum(gap > max(stats::median(apply(gap, 1, max)), tail, na.rm = TRUE))
}

# Adds a finished pass to the round, and a finished round to the run's draws.
bank_pass <- function(run) {
  annealing <- run$state$annealing
  pass <- annealing$pass
  check_chain_failures(run, pass)
  records <- pass_records(pass)
  mapped <- constrain(records$x, run$target$box)
  colnames(mapped$x) <- run$target$names
  staying <- pass$by_step$temperature == 1
  height <- records$kept_height - log_share_of_first(pass$settings$normals, records$x)
  round <- c(annealing$round, list(list(
    x = mapped$x, log_target = .Call(C_log_ratios, height, mapped$log_jacobian),
    log_weight = pass$chains$log_weight, moves = c(
      made = length(records$diverged[, staying]), accepted = sum(records$acceptance[, staying]),
      divergent = sum(records$diverged[, staying]),
      remote = count_remote(records$gap[, staying, drop = FALSE])
    )
  )))
  if (length(round) < length(annealing$basins)) {
    return(update_annealing(run, pass = NULL, round = round))
  }
  parts <- function(name) lapply(round, `[[`, name)
  update_annealing(
    run,
    pass = NULL, round = NULL, moves = Reduce(`+`, parts("moves"), annealing$moves %||% 0),
    log_weights = rbind(annealing$log_weights, do.call(cbind, parts("log_weight"))),
    parts = list(draws = join_draws(run$draws, round_draws(round, NROW(annealing$log_weights))))
  )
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
