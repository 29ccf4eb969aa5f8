# A mixture of Student-t densities and transport maps, from which the target is one importance step.
#
# The record's `mixture` has the `fitted` components, and heavy-tailed `anchors` at the modes. It
# keeps the `recent` fits, each round's weight `variances` and its divergence at the `ends` of
# ridges, and how many of the engine's iterations have been `learnt` from. The audit adds the points
# that its chains found in the `outer` regions, and those of the `holes` that are being mended.
mixture_approximation <- function() {
  list(
    is_possible = function(run) !"mixture" %in% run$route && run$target$dim <= most_dense_dim,
    needs_modes = TRUE, begin = begin_mixture, fit = fit_mixture, known_mass = mixture_known_mass,
    absorb = absorb_in_mixture, typical_points = mixture_typical_points, draw = draw_from_mixture,
    review = review_mixture, raw_draws = raw_draws,
    proposal = function(fit) if (!is.null(fit$engine)) as_mixture_object(next_proposal(fit$engine))
  )
}

begin_mixture <- function(run) {
  run$annealing <- NULL
  anchors <- if (length(run$modes) > 1) modes_as_mixture(run$modes, anchor_df)
  adapt_from(run, list(fitted = first_mixture(run), anchors = anchors))
}

adapt_from <- function(run, plan) {
  last_eval <- after_share(run, "main")
  plan[c("learnt", "last_eval", "allowance")] <- list(0, last_eval, last_eval - evals_used(run))
  run$mixture <- plan
  run$engine <- new_engine_state(with_defensive(plan))
  run$final <- run$draws <- run$digest <- NULL
  run
}

with_defensive <- function(plan, share = portion[["major"]]) .Call(C_add_defensive, plan, share)

# The log weights that a `known` proposal gives to points, over the evidence.
log_weights_under <- function(known, points) {
  log_proposal <- .Call(C_rough_log_density, known$proposal, points$x, 1L)
  .Call(C_log_ratios, points$height, log_proposal) - known$log_z
}

# From the final proposal as it would now be, and the draws made so far. NULL if they found no mass.
mixture_known_mass <- function(run) {
  engine <- run$engine
  plan <- run$mixture
  weighed <- weigh_draws(list(log_weight = engine_log_weights(engine)))
  if (weighed$ess == 0) {
    return(NULL)
  }
  rows <- which(weighed$weight > 0)
  draws <- take_points(list(x = engine$x, height = engine$log_target), rows)
  light <- is_light(mode_masses(plan$fitted, run$modes))
  if (any(light)) draws$light <- light[.Call(C_likeliest_components, plan$fitted, draws$x)]
  known <- list(
    modes = modes_or_origin(run), planned = plan_final(run)$draws, spent = spent_adapting(run),
    curved = any(plan$ends > 0) || length(plan$fitted$weights) > 1 || !is_settled(run),
    unfinished = isTRUE(plan$unfinished),
    draws = c(draws, list(mass = weighed$weight[rows])), log_z = weighed$log_z,
    fitted = plan$fitted, proposal = final_proposal(run, last_variance(run))
  )
  c(known, excess = function(points) log_weights_under(known, points) - log(heavy_weight))
}

# Starts are only ascended as far as the bulk of the known mass, and a full search is kept for the
# points that the proposal does not explain.
absorb_in_mixture <- function(run, known, suspects) {
  if (!is.null(suspects$holes)) {
    return(absorb_holes(run, known, suspects$holes))
  }
  if (!is.null(suspects$slab) && length(run$modes) > 0) {
    run$search$modes <- c(run$search$modes, list(suspects$slab))
    return(explore_again(run))
  }
  points <- suspects$unexplained
  if (!is.null(suspects$starts)) {
    ends <- ascended(run, known, suspects$starts, suspects$last_eval)
    points <- join_points(points, unexplained(known, ends))
  }
  if (length(points$height) > 0) run <- search_from(run, highest_points(points))
  if (has_found_more(run)) explore_again(run) else run
}

# The modes, and an even sample of the draws so far.
mixture_typical_points <- function(run) {
  sampling <- !is.null(run$final)
  log_weight <- if (sampling) run$draws$log_weight else engine_log_weights(run$engine)
  cumulative <- cumsum(.Call(C_normalise, log_weight)$weight)
  rows <- unique(findInterval(stats::ppoints(sample_size), cumulative) + 1)
  x <- (if (sampling) run$draws else run$engine)$x[rows[rows <= length(cumulative)], , drop = FALSE]
  if (sampling) x <- unconstrain(x, run$target$box)
  list(mode = run$origin, x = rbind(centres_of(modes_or_origin(run)), x))
}
