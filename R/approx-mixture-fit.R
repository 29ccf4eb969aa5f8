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
    if (size == 0 || is_due_early_audit(run)) {
      run$mixture$unfinished <- size > 0
      return(to_stage(run, "audit"))
    }
    run <- adapt_once(run, size)
  }
}

# A new mode starts the fit afresh, so the cheap checks come before a long one.
is_due_early_audit <- function(run) {
  length(run$mixture$variances) == patience && is.null(run$mixture$unfinished) &&
    last_variance(run) > variance_level[["bad"]]
}

# A rise over the `expected` variance that is more than its noise.
is_surprising <- function(variance, expected) {
  variance > surprising_ratio * (variance_level[["poor"]] + expected)
}

is_surprised <- function(run) {
  run$engine$done > 0 && last_variance(run) > variance_level[["bad"]] &&
    is_surprising(last_variance(run), min(run$mixture$variances))
}

# Do the weights still rest on a few draws? Moves without a gradient are so slow that transport maps
# first get every round, and a proposal that has passed to the audit is kept.
is_too_far <- function(run, finished) {
  variances <- run$mixture$variances
  recent <- if (length(variances) > 0) min(utils::tail(variances, patience - 1)) else 0
  times <- recent / variance_level[["hopeless"]]
  if (has_gradient(run$evaluator) || run$target$dim > most_mapped_dim) {
    return(times > 1 && (finished || length(variances) > patience))
  }
  times > steps_per_move[["none"]] && finished && is.null(run$mixture$outer)
}

# Such weights call for annealing, or else for exploring more widely.
give_up_if_hopeless <- function(run, finished) {
  other <- if (is_too_far(run, finished)) choose_approximation(run, "far")
  if (!is.null(other)) {
    return(take_up(run, other))
  }
  variances <- run$mixture$variances
  stuck <- length(variances) > patience && min(variances) > variance_level[["hopeless"]]
  if (stuck && is.null(run$global) && particles_afforded(run) > 0) explore_again(run) else run
}

# A funnel's mass beyond the draws is estimated along a parameter, so its maps are not rotated.
# Trying to grow takes most of the time, so a good mixture that did not grow rests for a round.
refit_mixture <- function(run, plan, pool) {
  funnel <- length(run$modes) == 0
  good <- good_enough(run)
  settings <- list(
    good_enough = good, fineness = variance_level[["good"]] / good, may_rotate = !funnel,
    tilt = tilt, regress_above = if (funnel) -Inf else variance_level[["poor"]]
  )
  pool <- with_hole_points(pool, plan$holes)
  refined <- .Call(C_refine, plan, pool, settings, run$control$threads)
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
  min(max(divergence_of(run, run$mixture$fitted, pool), least_share), 1 / least_share)
}

heaviest_draws <- function(engine, count) {
  ranked <- order(engine_log_weights(engine), decreasing = TRUE)
  engine$x[first_of(ranked, count), , drop = FALSE]
}

engine_pool <- function(engine) {
  list(x = engine$x, log_weight = engine_log_weights(engine), log_source = engine$log_proposal)
}

# A light mode has as much shape to learn as a heavy one. So the mixture is fitted to a target in
# which each counts for the root of its share, and the next round draws from that fit.
refit_to_engine <- function(run) {
  pool <- engine_pool(run$engine)
  plan <- run$mixture
  plan$fitted <- levelled(plan$fitted, run$modes)
  density <- function(fitted) .Call(C_rough_log_density, fitted, pool$x, run$control$threads)
  if (identical(plan$fitted, run$mixture$fitted)) {
    plan <- refit_mixture(run, plan, pool)
  } else {
    boost <- density(plan$fitted) - density(run$mixture$fitted)
    boosted <- pool$log_weight + replace(boost, !is.finite(boost), 0)
    plan <- refit_mixture(run, plan, replace(pool, "log_weight", list(boosted)))
    plan$fitted <- reweighted(plan$fitted, pool$x, boosted, pool$log_weight)
  }
  if (isTRUE(plan$wary) && has_spoilt(run, plan$fitted)) plan$fitted <- run$mixture$fitted
  run$mixture <- with_refit(run$mixture, plan)
  plan$fitted <- levelled(plan$fitted, run$modes)
  run$engine$proposals[[run$engine$done + 1]] <- with_defensive(plan)
  run
}

with_refit <- function(old, new) {
  new$recent <- first_of(c(list(old$fitted), old$recent), patience - 1)
  new
}

# For each component, the weight of all those at its mode.
mode_masses <- function(fitted, modes) {
  if (length(modes) < 2) {
    return(1)
  }
  stats::ave(fitted$weights, nearest_mode(modes, fitted$location), FUN = sum)
}

is_light <- function(masses) masses < portion[["major"]] * max(masses)

# Modes of about equal mass are left as they are.
levelled <- function(fitted, modes) {
  masses <- pmax(mode_masses(fitted, modes), least_share)
  if (any(is_light(masses))) fitted$weights <- proportions(fitted$weights / sqrt(masses))
  fitted
}

# The components' shares of the mass under other log weights than those that they were fitted to.
reweighted <- function(fitted, x, from, to) {
  component <- .Call(C_likeliest_components, fitted, x)
  mass <- function(log_weight) {
    .Call(C_group_sums, .Call(C_normalise, log_weight)$weight, component, length(fitted$weights))
  }
  change <- mass(to) / mass(from)
  change[!is.finite(change) | change == 0] <- 1
  replace(fitted, "weights", list(proportions(fitted$weights * change)))
}

divergence_of <- function(run, fitted, pool) {
  plan <- list(fitted = fitted, anchors = run$mixture$anchors)
  .Call(C_divergence, plan, pool, run$control$threads)
}

# A variance far above the `best` so far means either that more mass has come to light, or that a
# refit went astray. If the best mixture does better on all the draws, fitting goes back to it, and
# is `wary` from then on.
with_best_mixture <- function(run) {
  plan <- run$mixture
  now <- list(fitted = plan$fitted, variance = last_variance(run))
  if (is.null(plan$best) || now$variance <= plan$best$variance) {
    run$mixture$best <- now
  } else if (is_surprising(now$variance, plan$best$variance)) {
    pool <- engine_pool(run$engine)
    best <- divergence_of(run, plan$best$fitted, pool)
    if (isTRUE(best < divergence_of(run, plan$fitted, pool))) {
      run$mixture[c("fitted", "wary")] <- list(plan$best$fitted, TRUE)
    } else {
      run$mixture$best <- now
    }
  }
  run
}

# A refit aims at the ends of ridges and at holes, and may give up too much of the bulk for them.
has_spoilt <- function(run, fitted) {
  pool <- engine_pool(run$engine)
  before <- divergence_of(run, run$mixture$fitted, pool)
  isTRUE(is_surprising(divergence_of(run, fitted, pool), before))
}

# Measures the mixture on the newest draws, then refits it. Now and then the heaviest are followed
# outwards, in case they are running away.
learn_from_round <- function(run) {
  if (run$mixture$learnt == run$engine$done) {
    return(run)
  }
  run$mixture$variances <- c(run$mixture$variances, newest_variance(run))
  run$mixture$learnt <- run$engine$done
  run <- keep_record(refit_to_engine(with_best_mixture(run)))
  if (length(run$mixture$variances) %% patience != 2) {
    return(run)
  }
  check_integrability(run, run$origin, through = heaviest_draws(run$engine, handful))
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
