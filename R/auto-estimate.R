# The last stage: fresh draws from the frozen proposal, along independent Sobol' batches.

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
plan_final <- function(run, least = 0) {
  # The proposal has been refitted since its variance was measured, so expect half of that.
  wanted <- draws_for_goal(run, min(last_variance(run), most_planned_variance) / 2)
  wanted <- min(max(wanted, least, least_final_draws), strategy_for(run)$most_draws)
  room <- evals_spare(run)
  plan <- if (wanted < room) plan_batches(wanted, ceiling)
  if (!is.null(plan) && plan$draws <= room) {
    return(c(plan, spare = 0))
  }
  plan <- plan_batches(room, floor)
  spare <- room - plan$draws
  c(plan, spare = if (spare > fold_size(run) || is.finite(evals_in_time(run))) 0 else spare)
}

final_proposal <- function(run, variance) {
  plan <- run$state$adaptation
  extra <- max(length(plan$core$weights) - max(length(run$state$modes), 1), 0)
  share <- max(variance / 2, defensive_share[["least"]] + share_per_component * extra)
  with_defensive(plan, min(share, defensive_share[["most"]]))
}

# A segment is a run of draws from one frozen proposal, and follows `start` earlier ones.
new_segment <- function(run, final, variance, start) {
  final$segment <- list(
    seed = stats::runif(2), start = start, variance = variance, paired = variance < paired_variance
  )
  list(state = list(final = final), engine = new_engine_state(final_proposal(run, variance)))
}

start_estimating <- function(run, plan = plan_final(run, draws_before_looking(run))) {
  if (sum(plan$spare) >= smallest_round) adapt_once(run, plan$spare)
  pilot <- weigh_draws(list(log_weight = engine_log_weights(run$engine)))
  final <- list(
    batches = plan$batches, draws = plan$draws, pilot = pilot[c("log_z", "se")],
    controls = numeric(plan$batches)
  )
  parts <- new_segment(run, final, last_variance(run), 0)
  parts$state$search <- run$state$search
  parts$state$search$cloud <- NULL
  c(parts, list(draws = no_draws(run$target$names), digest = NULL))
}

# Moves the engine's complete draws to the fit's.
bank_draws <- function(run) {
  if (run$engine$done == 0) {
    return()
  }
  new <- join_draws(run$draws, engine_draws(run))
  final <- run$state$final
  final$controls <- add_controls(run, draws_banked(run))
  update_run(run, list(draws = new, engine = keep_pending(run$engine)), list(final = final))
}

draws_banked <- function(run) draws_folded(run) + length(run$draws$log_weight)

draws_made <- function(run) draws_banked(run) + length(run$engine$log_target)

# In pieces, so that a run that is stopped has most of its draws to show.
piece_size <- function(run) {
  workers <- workers_to_plan_for(run$evaluator$dispatcher)
  alone <- piece[[if (run$target$vectorized) "vectorized" else "scalar"]]
  size <- max(alone, min(piece[["per_worker"]] * workers, piece[["most"]]))
  min(size, max(ceiling(evals_in_time(run) / pieces_in_time), smallest_round, workers))
}

draw_more <- function(run, n) {
  final <- run$state$final
  made <- draws_made(run)
  position <- made - final$segment$start
  n <- min(n, final$batches * ceiling(fold_size(run) / final$batches))
  piece <- piece_size(run)
  sizes <- c(rep(piece, n %/% piece), if (n %% piece > 0) n %% piece)
  recipe <- list(
    draw = sobol_step(final$segment$seed, final$batches, position, n, run$target$dim),
    weigh = list(name = "mixture")
  )
  recipe$draw$paired <- final$segment$paired
  expected <- pending_evals(run$engine) + max(n, final$draws - made)
  set_progress(run$evaluator, "Sampling", evals_used(run) + expected)
  run_engine(run, recipe, sizes)
  bank_draws(run)
}

# How many more draws the goal needs, in steps that keep the batches equal and well rounded.
draws_short <- function(run) {
  made <- draws_made(run)
  planned <- run$state$final$draws
  if (made < planned) {
    stops <- planned * c(pauses, 1)
    worthwhile <- stops >= min(least_exposing_draws, planned)
    return(stops[stops > made & worthwhile & stops %% run$state$final$batches == 0][1] - made)
  }
  times <- if (made < strategy_for(run)$most_draws) times_short(run) else 1
  if (times == 1) {
    return(0)
  }
  batches <- run$state$final$batches
  step <- batches * max(2^floor(log2(made / batches)) / extension_steps, 1)
  ceiling(made * times / step) * step - made
}

estimate <- function(run) {
  run$engine <- shorten_pending(run$engine, evals_left(run))
  # Draws outside the support cost no evaluations, so they are bounded separately.
  room <- if (keeps_all(run$control)) most_draws(run$target$dim) else 2^50
  most <- run$state$final$most %||% min(draws_made(run) + evals_left(run), room)
  run$state$final$most <- most
  repeat {
    reach_safe_point(run)
    left <- evals_left(run) - pending_evals(run$engine)
    made <- draws_made(run)
    short <- draws_short(run)
    # A fixed budget's last few evaluations are not worth a call of their own.
    if (is.infinite(run$state$ess) && short > 0 && left - short < smallest_round) short <- left
    n <- min(short, left, most - made)
    if (run$engine$phase == 0) {
      at_pause <- made %% run$state$final$batches == 0
      outcome <- if (n <= 0) "done" else if (at_pause) refit_if_uncovered(run)
      if (!is.null(outcome)) {
        return(outcome)
      }
    }
    if (length(run$draws$log_weight) >= fold_size(run)) fold_banked(run)
    draw_more(run, max(min(n, evals_left(run) - pending_evals(run$engine)), 0))
  }
}

# The draws made while adapting are wider, and may have met mass that the final ones missed.
lost_mass_problem <- function(run, pilot = run$state$final$pilot, final = weigh_banked(run)) {
  doubt <- min(lost_mass[["ses"]] * pilot$se, lost_mass[["most_doubt"]])
  excess <- exp(pilot$log_z - final$log_z) * (1 - doubt) - 1
  if (isTRUE(excess > lost_mass[["share"]] + lost_mass[["ses"]] * final$se)) {
    c(lost_mass = paste(
      "The draws made while adapting found more mass than the final ones.",
      "Run again with a larger `max_evals`, and check that the target does not change over time."
    ))
  }
}
