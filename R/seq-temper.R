# The R side of the tempering loop, which carries particles from a reference density to the target.

move_kinds <- c("random_walk", "differential_evolution", "independent")

# Adaptively tempered SMC from `x`, which should be draws from `reference`: a mixture, or a function
# of a matrix giving log densities. Both are on the evaluator's scale. The evaluator's count never
# passes `last_eval`, and rows that cannot be evaluated within it are dropped. `...` goes to
# tempering_settings(). Returns the particles, as collect_particles() does.
temper_particles <- function(evaluator, x, reference, moves = move_kinds, last_eval = Inf, ...) {
  x <- first_of(x, max(last_eval - evaluator$evals, 0))
  log_target <- evaluate(evaluator, x)
  settings <- tempering_settings(reference, ncol(x), moves, last_eval, ...)
  particles <- new_particles(x, log_target, settings$reference)
  collect_particles(if (nrow(x) > 0) .Call(C_temper, evaluator, particles, settings) else particles)
}

# Each rise in temperature leaves `ess_share` of the effective sample size, unless there is a
# `ladder`. Moves go on until the particles' `memory` of where they were is that low, within the
# range `sweeps` and the stage's share of the budget.
# There are Hamiltonian moves too if there are `reference_gradients`.
tempering_settings <- function(reference, dim, moves = move_kinds, last_eval = Inf,
                               ess_share = 0.5, memory = 0.2, sweeps = c(1, 20 + 3 * dim),
                               ladder = NULL, kernel = NULL, selection = new_selection(),
                               reference_gradients = NULL) {
  list(
    reference = reference, moves = as.integer(move_kinds %in% moves), last_eval = last_eval,
    ess_share = ess_share, memory = memory, sweeps = as.double(rep_len(sweeps, 2)),
    ladder = ladder, kernel = kernel, selection = selection, most_stages = 10000,
    reference_gradients = reference_gradients
  )
}

# The particles are properly weighted for reference^(1 - temperature) target^temperature.
new_particles <- function(x, log_target, reference) {
  log_reference <- if (nrow(x) == 0) {
    numeric()
  } else if (is.function(reference)) {
    reference(x)
  } else {
    .Call(C_mixture_log_density, reference, x, 1L, NULL)
  }
  list(
    x = x, log_target = log_target, log_reference = log_reference, log_weight = numeric(nrow(x)),
    temperature = 0, reports = NULL, stages = NULL
  )
}

# Tidies what C returns. `stages` gains a row for each temperature at which the particles moved.
collect_particles <- function(particles) {
  columns <- c("temperature", "ess_share", "mcmc_steps", "acceptance", "memory")
  rows <- matrix(as.double(unlist(rev(as.list(particles$reports)))), ncol = 5, byrow = TRUE)
  stages <- rbind(particles$stages, stats::setNames(as.data.frame(rows), columns))
  replace(particles, c("reports", "stages"), list(NULL, stages))
}
