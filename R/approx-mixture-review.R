# From the draws that a mixture has made to those of its fit.

# Before the last stage, the draws are those made to adapt.
review_mixture <- function(run) {
  if (!is.null(run$final)) {
    return(review_final_draws(bank_draws(run)))
  }
  draws <- engine_draws(run)
  c(list(run = run, draws = draws), inspect_draws(run, draws, weigh_draws(draws)))
}

# Unless it is made `fully`, only the evidence is of use.
review_final_draws <- function(run, fully = TRUE) {
  if (needs_folding(run, nrow(run$draws$x))) run <- fold_banked(run)
  controlled <- controlled_draws(run)
  run <- controlled$run
  draws <- controlled$draws
  weighed <- weigh_draws(draws)
  review <- run$final$inspection %||% inspect_draws(run, draws, weighed, fully)
  profile <- profile_of(run, draws, weighed)
  evidence <- draws$evidence
  if (profile$ess > 0) {
    unseen <- unseen_mass(run, weighed$log_z, profile, review$beyond)
    uneven <- draws_banked(run) / profile$ess - 1 > 2 * variance_level[["fine"]]
    evidence <- evidence_from(weighed, run$final$batches, unseen$share, uneven)
    evidence$hole <- unseen$hole
  }
  review$problems <- c(
    funnel_problem(run, review$beyond), lost_mass_problem(run$final$earlier, weigh_banked(run)),
    review$problems, hole_problem(evidence)
  )
  c(list(run = run, draws = draws, evidence = evidence, profile = profile), review)
}

# What can only be told from the draws themselves, such as each mode's share.
inspect_draws <- function(run, draws, weighed, fully = TRUE) {
  modes <- if (fully) run$modes[vapply(run$modes, function(mode) is.null(mode$unfinished), NA)]
  shares <- rep(1, length(modes))
  if (length(modes) > 1) {
    shares <- shares_of_modes(run, modes, unconstrain(draws$x, run$target$box), weighed$weight)
  }
  list(
    n = nrow(draws$x), centres = centres_of(modes), shares = shares,
    beyond = if (!is.null(run$final)) mass_beyond_neck(run, draws, weighed),
    problems = if (fully && weighed$ess > 0) precision_problem(draws$x, weighed, run$target$box)
  )
}

# The far end of a ridge may be nearer to another mode. So a component goes whole to the mode that
# most of its draws are nearest to, unless that leaves a mode with none.
shares_of_modes <- function(run, modes, x, weight) {
  nearest <- factor(nearest_mode(modes, x), seq_along(modes))
  fitted <- run$mixture$fitted
  component <- if (is.null(fitted)) nearest else .Call(C_likeliest_components, fitted, x)
  mass <- tapply(weight, list(component, nearest), sum, default = 0)
  whole <- .Call(C_group_sums, rowSums(mass), max.col(mass, "first"), length(modes))
  if (all(whole > 0)) whole else colSums(mass)
}

batched_draws <- function(run) {
  draws <- run$draws
  places <- draws_folded(run) + seq_along(draws$log_weight)
  draws$iter <- draws$batch <- as.integer((places - 1) %% run$final$batches + 1)
  draws
}

# The log evidence, its standard error if draws were independent, and the ESS.
weigh_banked <- function(run) {
  held <- weigh_draws(run$draws)
  if (is.null(run$digest)) {
    return(held)
  }
  parts <- rbind(run$digest$groups[, 2:3], c(held$log_sum, held$ess))
  pooled <- pool_tallies(parts, nrow(parts))
  n <- draws_banked(run)
  ess <- if (pooled[1] > -Inf) pooled[2] else 0
  list(log_z = pooled[1] - log(n), se = sqrt(max(1 / ess - 1 / n, 0)), ess = ess)
}

# The inspection that is kept is of the most draws that were ever held at once.
fold_banked <- function(run) {
  draws <- batched_draws(run)
  if (nrow(draws$x) > max(run$final$inspection$n, -1)) {
    run$final$inspection <- inspect_draws(run, draws, weigh_draws(draws))
  }
  run$digest <- folded(run, draws, draws$batch, run$final$batches)
  run$draws <- subset_draws(run$draws, integer())
  run
}

# The banked `draws` with the control variate's factors in their weights, and the `run` that has
# those factors.
controlled_draws <- function(run) {
  final <- run$final
  if (!is.null(run$digest)) {
    totals <- exp(run$digest$groups[, 2] - final$earlier$log_z)
    run$digest$log_factors <- control_log_factors(final, totals)
    return(list(run = run, draws = running_draws(run$digest, draws_to_keep(run$control))))
  }
  draws <- batched_draws(run)
  totals <- batch_totals(exp(draws$log_weight - final$earlier$log_z), final$batches)
  run$final$log_factors <- control_log_factors(final, totals)
  draws$log_weight <- draws$log_weight + run$final$log_factors[draws$batch]
  list(run = run, draws = draws)
}

# The reverse, for continuing.
raw_draws <- function(fit) {
  draws <- fit$draws[draw_parts]
  if (!is.null(fit$digest)) {
    return(subset_draws(draws, integer()))
  }
  draws$log_weight <- draws$log_weight - fit$state$final$log_factors[draws$iter]
  draws
}
