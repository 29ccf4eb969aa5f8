# When one importance step is too far, ais() anneals. This decides when, and has the stages.
#
# The state's `annealing` has a `basin` for each mode: its `normal` approximation and what the pilot
# learnt there. Others are `waiting` as seeds, one is the subject of the `pilot`, and the chains
# that are under way are the `pass`.

annealing_stages <- function(go) {
  list(
    pilot = list(
      label = "Fitting by chains", work = run_pilots, fitted = go("scout"), spent = NULL,
      near = go("explore", function(run) list(state = list(annealing = NULL))),
      stuck = go("adapt", resume_adapting)
    ),
    scout = list(
      label = "Auditing", work = scout, new_mode = go("pilot"), covered = go("schedule"),
      spent = NULL
    ),
    schedule = list(
      label = "Spacing temperatures", work = measure_rungs, measured = go("anneal", plan_chains),
      spent = NULL
    ),
    anneal = list(label = "Annealing", work = anneal, done = NULL)
  )
}

annealing_stage_names <- c("pilot", "scout", "schedule", "anneal")

is_annealed <- function(run) any(run$state[["stage"]] == annealing_stage_names)

# Replaces some elements of the state's `annealing`, all or none.
update_annealing <- function(run, ..., parts = NULL) {
  changes <- list(...)
  update_run(run, parts, list(annealing = replace(run$state$annealing, names(changes), changes)))
}

by_maps <- function(values, dim) values[[if (dim <= most_mapped_dim) "mapped" else "plain"]]

can_anneal <- function(run) {
  isTRUE(run$state$steady) && evals_left(run) >= least_annealing_evals &&
    !"improper" %in% names(run$state$problems) && !"flat" %in% run$state$search$strays
}

has_given_draws <- function(run) {
  is.null(run$state$covering) && NROW(run$state$candidates) >= least_given_draws
}

# The outcome of the first stage. With a gradient, or with draws, chains give an approximation for
# less than the modes and their full curvature would cost.
first_route <- function(run) {
  dim <- run$target$dim
  if (dim < least_annealed_dim) {
    return("chosen")
  }
  found <- probe_target(run$evaluator, run$target, run$state$search$starts[1, ])
  run$state[names(found)] <- found
  by_chains <- has_given_draws(run) || has_gradient(run$evaluator) && dim >= least_piloted_dim
  if (by_chains && can_anneal(run)) "large" else "chosen"
}

new_annealing <- function(seeds, tentative = FALSE) {
  annealing <- list(waiting = seeds, basins = list(), tentative = tentative, false_leads = 0)
  list(state = list(annealing = annealing), engine = NULL, draws = NULL, digest = NULL)
}

anneal_from_start <- function(run) {
  current <- run$state$search$current
  normal <- diagonal_normal(current$centre, diag(current$axes))
  seed <- list(normal = normal, x = rbind(current$centre))
  if (has_given_draws(run)) seed$draws <- run$state$candidates
  new_annealing(list(seed), tentative = run$target$dim <= most_dense_dim)
}

known_modes <- function(run) {
  modes <- main_modes(run$state$search)
  if (length(modes) > 0) modes else list(run$state$search$foothold)
}

# Chains start from the heaviest draw near each mode, if there is one: a mode may lie far from mass.
anneal_from_modes <- function(run) {
  modes <- known_modes(run)
  x <- if (!is.null(run$engine)) heaviest_draws(run$engine, laplace_draws)
  nearest <- if (!is.null(x)) nearest_mode(modes, x)
  parts <- new_annealing(lapply(seq_along(modes), function(k) {
    row <- match(k, nearest)
    start <- if (is.na(row)) modes[[k]]$centre else x[row, ]
    list(normal = normal_from_axes(modes[[k]]$centre, modes[[k]]$axes), x = rbind(start))
  }))
  parts$state$annealing$engine <- run$engine
  if (!is.null(x)) {
    adapted <- weigh_draws(list(log_weight = engine_log_weights(run$engine)))
    parts$state$annealing$adapted <- adapted[c("log_z", "se")]
  }
  parts
}

# Chains without a gradient may do even worse than the proposal that they were to replace.
resume_adapting <- function(run) {
  list(engine = run$state$annealing$engine, state = list(annealing = NULL, steady = FALSE))
}

# Where adapting would be slow and has no maps, the modes' own weights say whether to try it.
explore_and_gauge <- function(run) {
  outcome <- explore(run)
  if (run$target$dim <= most_mapped_dim || !can_anneal(run)) {
    return(outcome)
  }
  mode <- known_modes(run)[[1]]
  z <- matrix(stats::rnorm(run$target$dim * laplace_draws), ncol = laplace_draws)
  gap <- evaluate(run$evaluator, t(mode$centre + mode$axes %*% z)) + colSums(z^2) / 2
  if (isTRUE(stats::var(gap[is.finite(gap)]) < far_laplace)) outcome else "far"
}

# Do the weights still rest on a few draws, when adapting has had its chance? If chains would be
# `blind`, with no gradient, maps get every round, and a proposal that reached the audit is kept.
is_too_far <- function(run, finished = FALSE) {
  variances <- run$state$adaptation$variances
  blind <- !has_gradient(run$evaluator) && run$target$dim <= most_mapped_dim
  tried <- if (blind) {
    finished && is.null(run$state$audit)
  } else {
    finished || length(variances) >= by_maps(far_rounds, run$target$dim)
  }
  kind <- if (blind) "blind" else "usual"
  tried && can_anneal(run) && length(variances) > 0 &&
    min(utils::tail(variances, judged_rounds[[kind]])) > far_variance[[kind]]
}
