# The final draws from a mixture, along independent Sobol' sequences.
#
# The record's `final` has the number of `batches` and of `draws` planned, the `earlier` estimate
# from the draws made while adapting, and each batch's `controls`. The draws since the proposal was
# last frozen follow `start` others. They have a `seed` and an expected `variance`, and may be
# `paired`.

# Sobol' points are most even in runs of a power of two, so the number of batches is what varies.
plan_batches <- function(draws, rounding) {
  size <- 2^max(floor(log2(draws / least_batches)), 0)
  batches <- rounding(draws / size)
  list(
    batches = if (batches == 2 * least_batches) least_batches else max(batches, 1),
    draws = batches * size
  )
}

# The final draws, and how many evaluations are `spare` because they would unbalance the batches.
# The proposal has been refitted since its variance was measured, so half of that is expected.
plan_final <- function(run, least = 0) {
  variance <- min(last_variance(run), variance_level[["hopeless"]] / 2)
  wanted <- max(draws_for_goal(run, variance / 2), least, least_final_draws())
  if (is_improper(run)) wanted <- min(wanted, most_points)
  room <- evals_spare(run)
  plan <- if (wanted < room) plan_batches(wanted, ceiling)
  if (!is.null(plan) && plan$draws <= room) {
    return(c(plan, spare = 0))
  }
  plan <- plan_batches(room, floor)
  spare <- room - plan$draws
  c(plan, spare = if (spare > fold_size(run) || is.finite(evals_in_time(run))) 0 else spare)
}

# A heavy draw raises both the estimate and its error. So a run that goes on until the error is
# small dilutes such draws, and ends too low. If the weights are uneven, the first look comes late
# enough to be the last, as a rule. That is decided by earlier draws, which cannot bias the result.
draws_before_looking <- function(run) {
  variance <- last_variance(run)
  if (is.null(run$tolerance) || variance < variance_level[["good"]]) {
    return(0)
  }
  min(first_look * variance / goal_se(run)^2, portion[["main"]] * spent_adapting(run))
}

# A target that needed more components than it has modes is the kind to have tails that they missed.
# Maps that still fit unsteadily each miss different mass, so the `recent` ones are drawn from too.
final_proposal <- function(run, variance) {
  plan <- run$mixture
  extra <- max(length(plan$fitted$weights) - length(modes_or_origin(run)), 0)
  share <- min(max(variance / 2, sum(defensive_share * c(1, extra))), portion[["major"]])
  rounds <- length(plan$variances)
  unsteady <- rounds > 2 * patience && !is.null(plan$fitted$bends) &&
    max(variance, utils::tail(plan$variances, patience)) > 2 * variance_level[["poor"]]
  if (!unsteady) {
    return(with_defensive(plan, share))
  }
  join_mixtures(lapply(c(list(plan$fitted), plan$recent), function(fitted) {
    with_defensive(list(fitted = fitted, anchors = plan$anchors), share)
  }))
}

# In equal shares.
join_mixtures <- function(mixtures) {
  joined <- function(name) unlist(lapply(mixtures, `[[`, name))
  maps <- lapply(mixtures, function(part) part$bends %||% vector("list", length(part$weights)))
  list(
    location = do.call(rbind, lapply(mixtures, `[[`, "location")), shape = "full",
    scale = joined("scale"), df = joined("df"), weights = joined("weights") / length(mixtures),
    bends = do.call(c, maps)
  )
}

# Mirrored pairs cancel error in the means only if the weights are nearly equal.
freeze_proposal <- function(run, variance) {
  run$final[c("seed", "start", "variance", "paired")] <- list(
    stats::runif(2), draws_banked(run), variance, variance < variance_level[["poor"]]
  )
  run$engine <- new_engine_state(final_proposal(run, variance))
  run
}

begin_final_draws <- function(run, plan = plan_final(run, draws_before_looking(run))) {
  if (sum(plan$spare) >= small_batch) run <- adapt_once(run, plan$spare)
  earlier <- weigh_draws(list(log_weight = engine_log_weights(run$engine)))[c("log_z", "se")]
  run$final <- c(plan[c("batches", "draws")], list(earlier = earlier))
  run$final$controls <- numeric(plan$batches)
  run$draws <- no_draws(run$target$names)
  run$search$particles <- run$digest <- NULL
  freeze_proposal(run, last_variance(run))
}

# Moves the engine's complete draws to the fit's.
bank_draws <- function(run) {
  if (run$engine$done > 0) {
    run$final$controls <- add_controls(run, draws_banked(run))
    run$draws <- join_draws(run$draws, engine_draws(run))
    run$engine <- keep_pending(run$engine)
  }
  run
}

draws_banked <- function(run) draws_folded(run) + length(run$draws$log_weight)

draws_made <- function(run) draws_banked(run) + length(run$engine$log_target)

# The target is called in pieces, since a run that is stopped can show only those that are whole.
piece_size <- function(run) {
  workers <- workers_to_plan_for(run$evaluator$dispatcher)
  size <- if (run$target$vectorized) full_round else first_round[["least"]]
  if (workers > 0) size <- max(size, most_points * workers)
  min(size, max(ceiling(evals_in_time(run) / least_batches), small_batch, workers))
}

draw_more <- function(run, n) {
  final <- run$final
  made <- draws_made(run)
  n <- min(n, final$batches * ceiling(fold_size(run) / final$batches))
  piece <- piece_size(run)
  recipe <- list(
    draw = sobol_step(final$seed, final$batches, made - final$start, n, run$target$dim),
    weigh = list(name = "mixture")
  )
  recipe$draw$paired <- final$paired
  expected <- pending_evals(run$engine) + max(n, final$draws - made)
  set_progress(run$evaluator, "Sampling", evals_used(run) + expected)
  bank_draws(run_engine(run, recipe, c(rep(piece, n %/% piece), if (n %% piece > 0) n %% piece)))
}

# How many times the final draws so far the goal needs, or 1 if it is met. Every look at the
# standard error is a chance to stop at one that is too small, so the next look is meant to be last.
times_short <- function(run) {
  ess <- max(weigh_banked(run)$ess, 1)
  if (is.null(run$tolerance)) {
    return(max(min(run$ess / ess, if (is.finite(run$ess)) most_extension else Inf), 1))
  }
  se <- review_final_draws(run, fully = FALSE)$evidence$se
  excess <- max(se / goal_se(run), sqrt(least_ess / ess), na.rm = TRUE)
  if (excess <= 1) 1 else min((excess / safe_tolerance)^2, most_extension)
}

# How many more draws the goal needs, in steps that keep the batches equal and well rounded.
draws_short <- function(run) {
  made <- draws_made(run)
  planned <- run$final$draws
  batches <- run$final$batches
  if (made < planned) {
    stops <- planned / 2^(pauses:0)
    worthwhile <- stops >= min(least_refitting_draws(), planned)
    return(stops[stops > made & worthwhile & stops %% batches == 0][1] - made)
  }
  times <- if (is_improper(run) && made >= most_points) 1 else times_short(run)
  step <- batches * max(2^(floor(log2(made / batches)) - pauses), 1)
  if (times == 1) 0 else ceiling(made * times / step) * step - made
}

# Besides any that are pending. A fixed budget's last few evaluations are not worth a call of their
# own. Draws outside the support cost no evaluations, so the `most` of them is bounded separately.
next_draw_count <- function(run) {
  left <- evals_left(run) - pending_evals(run$engine)
  short <- if (run$engine$phase == 0) draws_short(run) else 0
  if (is.infinite(run$ess) && short > 0 && left - short < small_batch) short <- left
  max(min(short, left, run$final$most - draws_made(run)), 0)
}

draw_from_mixture <- function(run) {
  if (is.null(run$final)) run <- begin_final_draws(run)
  run$engine <- shorten_pending(run$engine, evals_left(run))
  room <- if (keeps_all(run$control)) most_draws(run$target$dim) else 2^50
  run$final$most <- run$final$most %||% min(draws_made(run) + evals_left(run), room)
  repeat {
    n <- next_draw_count(safe_point(run))
    if (run$engine$phase == 0) {
      if (n == 0) break
      if (draws_made(run) %% run$final$batches == 0) run <- refit_if_surprised(run)
      if (run$stage != "estimate") break
    }
    if (length(run$draws$log_weight) >= fold_size(run)) run <- fold_banked(run)
    run <- draw_more(run, max(min(n, evals_left(run) - pending_evals(run$engine)), 0))
  }
  run
}
