# Tempered particles with resampling, for a target with too many modes to list.
#
# A pass carries draws from a reference that covers the modes to the target. The reference is a
# copula, fitted first to the modes that were listed, and then to weighted draws of its own. If the
# modes are combinations of a few in each parameter, one importance step soon does. If not, the
# `first` copula is kept, since refitting would only lose modes.
#
# The record's `tempering` has the `copula`, `wide` draws that cover the target, each round's weight
# `variances`, the `last` draws, and the `particles` of a pass that is under way. The final draws
# are independent passes, which are dealt to the batches in turn.
tempering_approximation <- function() {
  list(
    is_possible = function(run) can_temper(run) && !"tempering" %in% run$route, needs_modes = TRUE,
    begin = begin_tempering, fit = fit_reference, known_mass = tempering_known_mass,
    absorb = absorb_in_tempering, draw = draw_by_tempering, review = review_tempering,
    typical_points = function(run) list(mode = run$origin, x = centres_of(run$modes)),
    raw_draws = function(fit) fit$draws[draw_parts], proposal = tempering_proposal
  )
}

can_temper <- function(run) {
  !is.null(run$origin) && !is_improper(run) &&
    evals_left(run) >= least_batches * for_dim(least_points, run$target$dim)^2
}

begin_tempering <- function(run) {
  spanning <- draw_from(spanning_density(run, run$modes), most_points)
  covering <- lapply(covering_distributions(run), free_draws, run$target, most_points)
  wide <- unname(do.call(rbind, c(covering, list(spanning))))
  x <- draw_from(as_mixture_object(modes_as_mixture(run$modes, usual_df)), full_round)
  first <- fit_histogram_copula(unname(x), rep(1 / nrow(x), nrow(x)), wide, correlated = FALSE)
  last_eval <- after_share(run, "major")
  run$tempering <- list(wide = wide, first = first, copula = first, last_eval = last_eval)
  run$problems <- run$problems[!names(run$problems) %in% c("modes", "rugged")]
  run$mixture <- run$engine <- run$digest <- NULL
  run
}

draw_particles_from <- function(run, n) {
  copula <- run$tempering$copula
  x <- draw_from_copula(copula, n)
  new_particles(x, evaluate(run$evaluator, x), reference_density(copula))
}

# The weights that take particles the rest of the way in one step.
completed_log_weights <- function(particles) {
  gap <- .Call(C_log_ratios, particles$log_target, particles$log_reference)
  particles$log_weight + if (particles$temperature < 1) (1 - particles$temperature) * gap else 0
}

temper_pass <- function(run, last_eval) {
  reference <- reference_density(run$tempering$copula)
  settings <- tempering_settings(
    reference, run$target$dim,
    last_eval = last_eval, selection = new_selection(islands = 2)
  )
  update <- function(run, particles) {
    run$tempering$particles <- collect_particles(particles)
    run
  }
  advance(run, update, .Call(C_temper, run$evaluator, run$tempering$particles, settings))
}

needs_tempering <- function(run) rev(run$tempering$variances)[1] > variance_level[["hopeless"]]

# Rounds double in size, until the weights are good, or a round would cost more than it could save.
fit_reference <- function(run) {
  repeat {
    variances <- run$tempering$variances
    n <- min(full_round, floor(portion[["minor"]] * evals_spare(run))) * 2^length(variances)
    variance <- min(variances, Inf)
    room <- min(run$tempering$last_eval - evals_used(run), draws_for_goal(run, 2 * variance))
    if (length(variances) > 0 && (variance < variance_level[["poor"]] || n > room)) break
    run <- safe_point(refit_reference(run, draw_particles_from(run, n)))
  }
  if (needs_tempering(run)) {
    run$tempering$copula <- run$tempering$first
    run$tempering$particles <- run$tempering$particles %||% draw_particles_from(run, most_points)
    run <- temper_pass(run, after_share(run, "minor"))
    run$tempering[c("last", "particles")] <- list(run$tempering$particles, NULL)
  }
  to_stage(run, "audit")
}

# The weights are flattened until a fair share of the draws count.
refit_reference <- function(run, particles) {
  log_weight <- completed_log_weights(particles)
  n <- length(log_weight)
  ess <- .Call(C_normalise, log_weight)$ess
  if (ess > 0) {
    power <- .Call(C_tempering_power, log_weight, portion[["minor"]] * n)
    weight <- .Call(C_normalise, power * log_weight)$weight
    run$tempering$copula <- fit_histogram_copula(particles$x, weight, run$tempering$wide)
  }
  run$tempering$variances <- c(run$tempering$variances, n / ess - 1)
  run$tempering$last <- particles
  run
}

# A point is unexplained if it is as high as the draws, and far heavier than they are. A peak is
# above its draws, by up to what a normal's is.
tempering_known_mass <- function(run) {
  last <- run$tempering$last
  weight <- .Call(C_normalise, completed_log_weights(last))$weight
  if (sum(weight) == 0) {
    return(NULL)
  }
  log_reference <- reference_density(run$tempering$copula)
  gap <- last$log_target - log_reference(last$x)
  typical <- .Call(C_weighted_quantiles, cbind(-last$log_target, gap), weight, reach_level)
  heavy <- typical[2] + log(heavy_weight) + needs_tempering(run) * run$target$dim / 2
  list(
    modes = run$modes, planned = min(run$ess, evals_spare(run)), spent = Inf, curved = FALSE,
    excess = function(points) {
      pmin(points$height - log_reference(points$x) - heavy, points$height + typical[1])
    }
  )
}

missed_modes_problem <- c(modes = paste(
  "There are too many modes to list, and tempering has missed some of them.",
  "Narrow the prior, or remove symmetries such as label switching."
))

# The modes that were listed are suspects too.
absorb_in_tempering <- function(run, known, suspects) {
  starts <- join_points(suspects$unexplained, suspects$starts)
  ends <- if (length(starts$height) > 0) ascended(run, known, starts, suspects$last_eval)
  if (length(unexplained(known, join_points(ends, peaks_of(known$modes)))$height) > 0) {
    run$problems["modes"] <- missed_modes_problem
  }
  run
}

# Each of the first batches' passes may take its share of the budget, and so may every later one.
draw_by_tempering <- function(run) {
  tempers <- needs_tempering(run)
  run$final <- run$final %||% plan_passes(run, tempers)
  size <- run$final$size
  repeat {
    made <- length(run$draws$log_weight) / size
    last_eval <- evals_used(run) + min(run$final$cost, evals_left(run))
    if (is.null(run$tempering$particles)) {
      is_full <- evals_left(run) < run$final$cost || (made + 1) * size > most_draws(run$target$dim)
      if (is_full || made >= least_batches && has_enough_passes(run)) break
      run$tempering$particles <- draw_particles_from(run, size)
    }
    if (tempers) run <- temper_pass(run, last_eval)
    run <- safe_point(bank_particles(run, made + 1))
  }
  run
}

plan_passes <- function(run, tempers) {
  each <- evals_spare(run) %/% least_batches
  least <- for_dim(least_points, run$target$dim)
  wanted <- draws_for_goal(run, rev(run$tempering$variances)[1]) / least_batches
  size <- if (tempers) min(each / least, most_points) else min(each, max(wanted, least))
  size <- floor(max(size, small_batch))
  list(size = size, cost = if (tempers) max(each, size) else size)
}

has_enough_passes <- function(run) {
  review <- review_tempering(run)
  isTRUE(review$evidence$se <= goal_se(run) && review$profile$ess >= goal_ess(run))
}

bank_particles <- function(run, pass) {
  particles <- run$tempering$particles
  mapped <- constrain(particles$x, run$target$box)
  colnames(mapped$x) <- run$target$names
  n <- nrow(mapped$x)
  run$draws <- join_draws(run$draws, list(
    x = mapped$x, log_weight = completed_log_weights(particles),
    log_target = .Call(C_log_ratios, particles$log_target, mapped$log_jacobian),
    iter = rep(as.integer(pass), n), proposal = rep(1L, n)
  ))
  run$tempering$particles <- NULL
  run
}

review_tempering <- function(run) {
  if (length(run$draws$log_weight) == 0) {
    return(list(run = run, draws = no_draws(run$target$names)))
  }
  draws <- c(run$draws, list(batch = as.integer((run$draws$iter - 1) %% least_batches + 1)))
  weighed <- weigh_draws(draws)
  profile <- weight_profile(weighed, draws$batch)
  evidence <- evidence_from(weighed, max(draws$batch), pareto_tail_mass(profile, nrow(draws$x)))
  list(
    run = run, draws = draws, profile = profile, evidence = evidence,
    diagnostics = list(many_modes = TRUE),
    problems = if (weighed$ess > 0) {
      c(
        island_problem(weighed$weight, draws$batch, least_batches),
        if (listed_log_mass(run) > evidence$log_z + log(2)) missed_modes_problem,
        precision_problem(draws$x, weighed, run$target$box)
      )
    }
  )
}

# By Laplace's approximation. Passes that all miss narrow modes would agree on much less.
listed_log_mass <- function(run) {
  masses <- .Call(C_weigh_modes, run$modes)$log_mass
  .Call(C_normalise, masses)$log_sum + run$target$dim * log(2 * pi) / 2
}

tempering_proposal <- function(fit) {
  copula <- fit$state$tempering$copula
  keeping_seed(ais_distribution(
    saved_function("copula_draw", copula = copula), saved_function("copula", copula = copula)
  ))
}
