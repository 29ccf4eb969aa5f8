# The run that ais_smc() and ais_anneal() share. Its state has the `options` for
# tempering_settings(), the `particles` of a pass that is under way, and the draws `banked` by
# finished passes.
new_tempered_run <- function(method, target, proposal, draws, moves, control) {
  target <- as_target(target)
  proposal <- proposal %||% target$prior
  proposal <- check_distribution(proposal, "proposal")
  check_same_fixed(proposal, target, "proposal")
  check_count(draws, "draws", least = 4)
  check_storage(draws, 4 * proposal$dim, "Lower `draws`.")
  kinds <- c(move_kinds, "hamiltonian")
  check_that(
    moves, is.character(moves) && length(moves) > 0 && all(moves %in% kinds), "moves",
    paste("pick from", format_list(encodeString(kinds, quote = "\"")))
  )
  check_control(control)
  columns <- matrix(seq_len(proposal$dim), 1, dimnames = list(NULL, proposal$names))
  columns <- align_points(columns, target, "proposal")
  state <- list(proposal = proposal, order = as.vector(columns), draws = draws, moves = moves)
  new_run(method, resolve_target(target, columns), control, state)
}

is_tempered <- function(fit) fit$method %in% c("smc", "anneal")

draw_particles <- function(run, n) {
  draw_from(run$state$proposal, n)[, run$state$order, drop = FALSE]
}

# The rows of `x` that are within the target's bounds, beyond which the proposal may not be defined.
which_inside <- function(x, box) which(colSums(t(x) > box$lower & t(x) < box$upper) == ncol(x))

# The proposal's log density, for points in the target's order.
reference_function <- function(state, box) {
  function(x) {
    inside <- which_inside(x, box)
    value <- rep(-Inf, nrow(x))
    x <- x[inside, order(state$order), drop = FALSE]
    colnames(x) <- state$proposal$names
    if (length(inside) > 0) value[inside] <- log_density_of(state$proposal, x)
    value
  }
}

reference_of <- function(state, box) {
  compiled <- inherits(state$proposal, "ais_mixture") && !is.unsorted(state$order)
  if (compiled) state$proposal else reference_function(state, box)
}

# As distribution_gradients(), for points in the target's order. NULL without Hamiltonian moves.
reference_gradients <- function(state, box) {
  if (!"hamiltonian" %in% state$moves) {
    return(NULL)
  }
  slopes <- distribution_gradients(state$proposal)
  function(x) {
    inside <- which_inside(x, box)
    gradient <- matrix(NaN, ncol(x), nrow(x))
    if (length(inside) > 0) {
      found <- slopes(x[inside, order(state$order), drop = FALSE])$gradient
      gradient[, inside] <- matrix(found, ncol(x))[state$order, ]
    }
    list(gradient = gradient)
  }
}

# Finds and checks the gradient that Hamiltonian moves need, at the best of a few draws.
require_gradient <- function(run) {
  set_derivatives(run$evaluator, run$target, run$state$attached)
  if (isTRUE(run$state$gradient_checked)) {
    return()
  }
  x <- draw_particles(run, small_batch)
  height <- evaluate(run$evaluator, x)
  start <- x[which.max(height), ]
  if (has_gradient(run$evaluator)) {
    check_gradient(run$evaluator, run$target, start)
  } else {
    run$state$attached <- probe_target(run$evaluator, run$target, start)$attached
  }
  if (!has_gradient(run$evaluator)) {
    abort_argument(
      "moves", "leave out \"hamiltonian\" for a target without a gradient",
      "See `gradient` in `ais_target()` and `ais_compile()`."
    )
  }
  run$state$gradient_checked <- TRUE
}

abort_no_particles <- function() {
  abort(
    "extinct", "The target is zero at every draw from `proposal`.",
    "Use more draws, or a `proposal` that is closer to the target.",
    fields = list(index = 1L)
  )
}

finish_tempered <- function(run) {
  run$state$pass_due <- TRUE
  supervise(run, tempered_result, {
    set_progress(run$evaluator, "Tempering")
    if ("hamiltonian" %in% run$state$moves) require_gradient(run)
    if (run$method == "anneal" && is.null(run$state$options$ladder)) {
      run$state$options$ladder <- pilot_ladder(run)
      reach_safe_point(run)
    }
    if (run$state$pass_due) run$state <- after_pass(temper_once(run), run$target, run$method)
  })
}

with_particles <- function(run, particles) {
  run$state$particles <- collect_particles(particles)
  run
}

# A target that grows without end never gets to temperature 1, so a slow pass is checked early.
temper_fully <- function(run, particles, settings) {
  for (most_stages in c(300, settings$most_stages)) {
    settings$most_stages <- most_stages
    run <- advance(run, with_particles, .Call(C_temper, run$evaluator, particles, settings))
    particles <- run$state$particles
    if (all(particles$log_weight == -Inf)) {
      if (nrow(particles$stages) == 0) abort_no_particles()
      remedy <- if (is.null(settings$kernel)) "Is the target proper?" else "Check `kernel`."
      abort_extinct("draw", "temperature number", nrow(particles$stages) + 1L, remedy)
    }
    if (is.null(run$state$as_given) && is.null(run$state$problems)) {
      run$state$problems <- probe_particles(run, particles)
    }
    if (particles$temperature == 1) {
      return(run$state)
    }
    if (!is.null(run$state$problems)) break
  }
  abort(
    "limit",
    sprintf(
      "The temperature is still %s short of 1 after %s.",
      format(1 - particles$temperature, digits = 2), count_of(nrow(particles$stages), "stage")
    ),
    run$state$problems %||% "Lower `ess_share`, or check that the target is proper."
  )
}

# The run's state, with the particles of a pass brought to temperature 1.
temper_once <- function(run) {
  state <- run$state
  box <- run$target$box
  settings <- do.call(tempering_settings, c(state$options, list(
    reference_of(state, box), run$target$dim, state$moves,
    kernel = if (!is.null(state$kernel)) wrap_kernel(run),
    reference_gradients = reference_gradients(state, box)
  )))
  particles <- state$particles
  if (is.null(particles)) {
    x <- draw_particles(run, state$draws)
    particles <- new_particles(x, evaluate(run$evaluator, x), settings$reference)
    if (any(particles$log_reference == -Inf & particles$log_target > -Inf)) {
      abort_argument("proposal", "have a positive density at its own draws")
    }
  }
  temper_fully(run, particles, settings)
}

after_pass <- function(state, target, method) {
  last <- state$particles
  uncovered <- last$log_reference == -Inf & last$log_weight > -Inf & last$log_target > -Inf
  replace(state, c("banked", "stages", "uncovered", "particles", "pass_due"), list(
    pool_particles(state, target, method), last$stages, any(state$uncovered, uncovered), NULL, FALSE
  ))
}

# The banked draws and any particles, which are reweighted from their temperature to the target.
pool_particles <- function(state, target, method) {
  banked <- state$banked
  particles <- state$particles
  n <- length(particles$log_weight)
  log_weight <- particles$log_weight %||% numeric()
  if (n > 0 && particles$temperature < 1) {
    gap <- particles$log_target - particles$log_reference
    log_weight <- log_weight + (1 - particles$temperature) * replace(gap, !is.finite(gap), -Inf)
  }
  x <- rbind(matrix(0, 0, target$dim), banked$x, particles$x)
  dimnames(x) <- list(NULL, target$names)
  island <- founding_islands(n, state$options$selection$islands)
  iter <- c(banked$iter, max(banked$iter, 0L) + island)
  list(
    x = x, log_weight = c(banked$log_weight, log_weight),
    log_target = c(numeric(), banked$log_target, particles$log_target), iter = iter,
    proposal = rep(1L, nrow(x)), round = if (method == "smc") iter
  )
}

tempered_result <- function(run) {
  list2env(evaluation_counts(run), run$evaluator)
  run$side_evaluator <- NULL
  state <- run$state
  draws <- pool_particles(state, run$target, run$method)
  weighed <- weigh_draws(draws)
  fit <- new_fit(run, draws, c(
    state$problems,
    if (isTRUE(state$uncovered)) {
      c(support = "The target has mass where `proposal` has none. Use a wider `proposal`.")
    },
    if (!is.null(draws$round) && weighed$ess > 0) {
      island_problem(weighed$weight, draws$round, max(draws$round))
    }
  ))
  fit$diagnostics$stages <- state$particles$stages %||% state$stages
  fit
}

continue_tempered <- function(fit, run) {
  check_same_target(run, fit)
  finish_tempered(run)
}
