# Fits the mixture in rounds, each of which draws from it and refits it to all the draws so far.

fit_mixture <- function(run) {
  run$engine <- shorten_pending(run$engine, after_share(run, "main") - evals_used(run))
  run <- if (run$engine$phase > 0) adapt_once(run, integer()) else learn_from_round(run)
  repeat {
    safe_point(run)
    if (is_surprised(run)) run <- probe_draw(run, heaviest_draws(run$engine, 1))
    size <- next_round_size(run)
    if (run$stage == "fit") run <- give_up_if_hopeless(run, finished = size == 0)
    if (run$stage != "fit" || !is.null(run$annealing)) {
      return(run)
    }
    if (size == 0) {
      return(to_stage(run, "audit"))
    }
    run <- adapt_once(run, size)
  }
}

# A rise over the `expected` variance that is more than its noise.
is_surprising <- function(variance, expected) {
  variance > surprising_sds * (variance_level[["poor"]] + expected)
}

is_surprised <- function(run) {
  run$engine$done > 0 && last_variance(run) > variance_level[["bad"]] &&
    is_surprising(last_variance(run), min(run$mixture$variances))
}

# Weights that still rest on a few draws call for annealing, or else for exploring more widely.
# Moves without a gradient are so slow that transport maps first get every round, and a proposal
# that has reached the audit is kept.
give_up_if_hopeless <- function(run, finished) {
  variances <- run$mixture$variances
  best <- if (length(variances) > 0) min(utils::tail(variances, patience - 1)) else 0
  times <- best / variance_level[["hopeless"]]
  tried <- length(variances) > patience
  far <- if (has_gradient(run$evaluator) || run$target$dim > most_mapped_dim) {
    times > 1 && (tried || finished)
  } else {
    times > steps_per_move[["none"]] && finished && is.null(run$audit)
  }
  other <- if (far) choose_approximation(run, "far")
  if (!is.null(other)) {
    return(take_up(run, other))
  }
  is_local <- is.null(run$global) && tried && min(variances) > variance_level[["hopeless"]]
  if (is_local && particles_afforded(run) > 0) explore_again(run) else run
}

# A funnel's mass beyond the draws is estimated along a parameter, so its maps are not rotated.
# Trying to grow takes most of the time, so a good mixture that did not grow rests for a round.
refit_mixture <- function(run, plan, pool) {
  funnel <- length(run$modes) == 0
  good <- good_enough(run)
  settings <- list(
    good_enough = good, fineness = variance_level[["good"]] / good, may_rotate = !funnel,
    tilt = tilt[[1 + funnel]], regress_above = if (funnel) -Inf else variance_level[["poor"]]
  )
  refined <- .Call(C_refine, plan, with_hole_points(pool, plan$holes), settings, run$control$threads)
  plan$resting <- !isTRUE(plan$resting) && !refined$grew && length(plan$variances) > patience &&
    rev(plan$variances)[1] < variance_level[["bad"]]
  # The first mixture's tails were a guess, and choosing them takes next to nothing from the draws.
  if (length(plan$variances) == 1 && is.null(plan$holes) && run$stage == "fit") {
    plan$variances <- min(plan$variances, max(refined$divergence, least_share))
  }
  plan$fitted <- refined$fitted
  plan$ends <- c(plan$ends, refined$divergence_at_ends)
  plan
}

# The mixture was fixed before the newest draws were made, so they give an honest measure of it.
newest_variance <- function(run) {
  engine <- run$engine
  rows <- nrow(engine$x) + 1 - rev(seq_len(engine$sizes[engine$done]))
  x <- engine$x[rows, , drop = FALSE]
  source <- .Call(C_rough_log_density, engine$proposals[[engine$done]], x, run$control$threads)
  log_weight <- replace(.Call(C_log_ratios, engine$log_target[rows], source), source == -Inf, -Inf)
  pool <- list(x = x, log_weight = log_weight, log_source = source)
  min(max(.Call(C_divergence, run$mixture, pool, run$control$threads), least_share), 1 / least_share)
}

heaviest_draws <- function(engine, count) {
  ranked <- order(engine_log_weights(engine), decreasing = TRUE)
  engine$x[first_of(ranked, count), , drop = FALSE]
}

refit_to_engine <- function(run) {
  engine <- run$engine
  pool <- list(
    x = engine$x, log_weight = engine_log_weights(engine), log_source = engine$log_proposal
  )
  run$mixture <- refit_mixture(run, run$mixture, pool)
  run$engine$proposals[[engine$done + 1]] <- with_defensive(run$mixture)
  run
}

# Measures the mixture on the newest draws, then refits it. Now and then the heaviest are followed
# outwards, in case they are running away.
learn_from_round <- function(run) {
  if (run$mixture$learnt == run$engine$done) {
    return(run)
  }
  run$mixture$variances <- c(run$mixture$variances, newest_variance(run))
  run$mixture$learnt <- run$engine$done
  run <- keep_record(refit_to_engine(run))
  if (length(run$mixture$variances) %% patience != 2) {
    return(run)
  }
  check_integrability(run, run$origin, through = heaviest_draws(run$engine, patience))
}

adapt_once <- function(run, size) {
  # Every draw is weighed against every round's proposal, so a large pool is started afresh.
  if (nrow(run$engine$x) > largest_round(run) && sum(size) >= full_round) {
    run$engine <- new_engine_state(next_proposal(run$engine))
    run$mixture$learnt <- 0
  }
  recipe <- list(
    draw = sobol_step(stats::runif(2), 1, 0, sum(size), run$target$dim),
    weigh = list(name = "history")
  )
  learn_from_round(run_engine(run, recipe, size))
}
