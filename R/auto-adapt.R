# Fits the proposal in rounds. The `adaptation` holds the fitted mixture under the key `core`, its
# `anchors`, each round's weight `variances` and divergence at the `ends` of ridges, and how many of
# the engine's iterations have been `learnt` from.

adapt_from_modes <- function(run) {
  search <- run$state$search
  modes <- main_modes(search)
  modes <- modes[seq_len(min(length(modes), most_modes))]
  origin <- c(modes, list(search$foothold))[[1]]
  update_run(run, state = list(modes = modes, origin = origin, problems = search_problems(run)))
  onwards <- 2 * origin$centre - search$starts[1, ]
  check_integrability(run, rbind(t(origin$axes), -t(origin$axes)), through = rbind(onwards))
  anchors <- if (length(modes) > 1) modes_as_mixture(modes, anchor_df)
  adapt_from(run, first_mixture(run, search, modes), anchors)
}

adapt_from <- function(run, fitted, anchors, variances = numeric()) {
  last_eval <- after_share(run, adapting_share)
  plan <- list(
    core = fitted, anchors = anchors, variances = variances, learnt = 0, last_eval = last_eval,
    allowance = last_eval - evals_used(run)
  )
  engine <- new_engine_state(with_defensive(plan, exploring_share))
  list(state = list(adaptation = plan), engine = engine, digest = NULL)
}

with_defensive <- function(plan, share) .Call(C_add_defensive, plan, share)

# Trying to grow takes most of the time, so a good mixture that did not grow rests for a round.
refit_mixture <- function(run, plan, pool) {
  settings <- c(strategy_for(run), good_enough = good_enough(run))
  settings$fineness <- good_variance[["goal"]] / settings$good_enough
  refined <- .Call(
    C_refine, plan, with_hole_points(pool, plan$holes), settings, run$control$threads
  )
  plan$resting <- !isTRUE(plan$resting) && !refined$grew &&
    length(plan$variances) > poor_rounds && rev(plan$variances)[1] < bad_variance
  # The first mixture's tails were a guess, and choosing them takes next to nothing from the draws.
  if (length(plan$variances) == 1 && is.null(plan$holes) && run$state$stage == "adapt") {
    plan$variances <- min(plan$variances, max(refined$divergence, 1 / most_variance))
  }
  plan$core <- refined$fitted
  plan$ends <- c(plan$ends, refined$divergence_at_ends)
  plan
}

# Draws on the free scale, weighted against the one `proposal` that made them.
pool_from <- function(run, proposal, x, log_target) {
  source <- .Call(C_rough_log_density, proposal, x, run$control$threads)
  log_weight <- .Call(C_log_ratios, log_target, source)
  list(x = x, log_weight = replace(log_weight, source == -Inf, -Inf), log_source = source)
}

# The mixture was fixed before the newest draws were made, so they give an honest measure of it.
newest_variance <- function(run) {
  engine <- run$engine
  rows <- nrow(engine$x) + 1 - rev(seq_len(engine$sizes[engine$done]))
  x <- engine$x[rows, , drop = FALSE]
  pool <- pool_from(run, engine$proposals[[engine$done]], x, engine$log_target[rows])
  variance <- .Call(C_divergence, run$state$adaptation, pool, run$control$threads)
  min(max(variance, 1 / most_variance), most_variance)
}

heaviest_draws <- function(engine, count) {
  ranked <- order(engine_log_weights(engine), decreasing = TRUE)
  engine$x[first_of(ranked, count), , drop = FALSE]
}

# The parts of the run that follow from fitting `plan` to all the engine's draws.
refitted <- function(run, plan) {
  engine <- run$engine
  pool <- list(
    x = engine$x, log_weight = engine_log_weights(engine), log_source = engine$log_proposal
  )
  plan <- refit_mixture(run, plan, pool)
  engine$proposals[[engine$done + 1]] <- with_defensive(plan, exploring_share)
  list(state = list(adaptation = plan), engine = engine)
}

# Measures the mixture on the newest draws, then refits it.
learn_from_round <- function(run) {
  plan <- run$state$adaptation
  if (plan$learnt == run$engine$done) {
    return()
  }
  plan$learnt <- run$engine$done
  plan$variances <- c(plan$variances, newest_variance(run))
  update_run(run, refitted(run, plan))
  if (length(plan$variances) %% integrability_rounds == 2) {
    check_integrability(run, through = heaviest_draws(run$engine, integrability_draws))
  }
}

adapt_once <- function(run, size) {
  # Every draw is weighed against every round's proposal, so a large pool is started afresh.
  if (nrow(run$engine$x) > 2 * large_round(run) && sum(size) >= small_round) {
    engine <- new_engine_state(next_proposal(run$engine))
    plan <- replace(run$state$adaptation, "learnt", 0)
    update_run(run, list(engine = engine), list(adaptation = plan))
  }
  recipe <- list(
    draw = sobol_step(stats::runif(2), 1, 0, sum(size), run$target$dim),
    weigh = list(name = "history")
  )
  run_engine(run, recipe, size)
  learn_from_round(run)
}

# Weights that stay heavy call for tempering, unless that has been done or cannot be.
stays_heavy <- function(run) {
  variances <- run$state$adaptation$variances
  length(variances) == heavy_rounds && min(variances) > for_dim(heavy_variance, run$target$dim) &&
    is.null(run$state$survey) && can_temper(run)
}

is_surprised <- function(run) {
  best <- min(run$state$adaptation$variances, Inf)
  run$engine$done > 0 && last_variance(run) > sum(surprise * c(1, best))
}

adapt <- function(run) {
  run$engine <- shorten_pending(run$engine, floor(adapting_share * evals_left(run)))
  if (run$engine$phase > 0) adapt_once(run, integer())
  learn_from_round(run)
  repeat {
    reach_safe_point(run)
    if (is_surprised(run) && reveals_mode(run, heaviest_draws(run$engine, 1)[1, ])) {
      return("new_mode")
    }
    size <- next_round_size(run)
    if (is_too_far(run, finished = size == 0)) {
      return("far")
    }
    if (stays_heavy(run)) {
      return("heavy")
    }
    if (size == 0) {
      return("fitted")
    }
    adapt_once(run, size)
  }
}
