# A run of the particle filter, from its start or from where another ended.

# C calls the user's functions here, and sets `t`, `y_t`, `result` and `running`.
new_filter_run <- function(series, model) {
  list2env(parent = emptyenv(), hash = TRUE, c(series, model, list(
    model = model, observed = as.integer(rowSums(!is.na(series$y)) > 0),
    keep = model$keep_paths || model$smooth,
    probs_and_tails = c(model$probs, tail_share(model$particles), 1 - tail_share(model$particles)),
    transition_call = quote(transition(x, t)),
    log_observation_call = quote(log_observation(y_t, x, t)),
    guide_call = if (!is.null(model$guide)) quote(guide(y_t, x, t)),
    look_ahead_call = if (!is.null(model$look_ahead)) quote(look_ahead(y_t, x, t)),
    t = 1L, done = 0, running = NULL, kept = new.env(parent = emptyenv())
  )))
}

# The table's columns are laid out in src/bridge/call_filter.c.
filter_columns <- c("log_z", "se", "ess", "resampled")
reach_columns <- 4

place_particles <- function(run, state, log_weight, role) {
  values <- state_values(state, run, role)
  dim <- NCOL(values)
  run$dimnames <- dimnames(values)
  run$names <- run$names %||% complete_names(colnames(values), "initial(n)") %||%
    if (dim == 1) "x" else default_names(dim)
  if (run$keep) {
    check_storage(
      as.double(run$particles) * nrow(run$y), dim,
      "Lower `particles`, or neither smooth nor keep paths."
    )
  }
  run$x <- state
  run$values <- as.double(values)
  run$log_weight <- log_weight
  width <- length(filter_columns) + dim * (length(summary_columns(run$probs)) + reach_columns)
  run$table <- matrix(NA_real_, nrow(run$y), width)
}

start_filter <- function(run, drawn) {
  n <- run$particles
  log_weight <- numeric(n)
  if (is.list(drawn) && !is.data.frame(drawn) && "state" %in% names(drawn)) {
    drawn <- check_step(drawn, n, "initial", at_time(run))
    log_weight <- as_log_gains(drawn[["log_weight"]], n, "initial", at_time(run))
    drawn <- drawn[["state"]]
  }
  place_particles(run, drawn, log_weight, "initial")
  # Room for the ancestry of src/sequential/ancestry.h.
  generation <- list(family = integer(n), base = numeric(n))
  run$ancestry <- list(old = generation, young = generation, settled = 0)
}

# A run that stands at the filter's last time, with the new observations `y` ahead of it.
resume_filter <- function(fit, y = NULL) {
  end <- fit[["end"]]
  if (is.null(end)) {
    abort(
      "argument",
      "This filter cannot go on: it was stopped, died out, or was saved by an early version.",
      "Run `ais_filter()` again."
    )
  }
  series <- c(fit[c("y", "time")], end[c("y_names", "clock")])
  run <- new_filter_run(if (is.null(y)) series else extend_series(series, y), end$model)
  run$done <- run$t <- length(fit$time)
  run$names <- dimnames(fit$summaries)[[3]]
  place_particles(run, end$state, end$log_weight, "transition")
  run$table[seq_len(run$done), ] <- end$table
  run$ancestry <- end$ancestry
  if (run$keep) list2env(end$kept %||% kept_from_paths(fit[["paths"]]), run$kept)
  run
}

# Without smoothing, the paths hold all that is needed of the past.
kept_from_paths <- function(paths) {
  if (length(dim(paths)) != 3) abort_damaged("`paths`")
  times <- seq_len(ncol(paths))
  stats::setNames(lapply(times, function(t) list(state = paths[, t, ])), times)
}

# What resume_filter() needs.
end_of_filter <- function(run) {
  c(
    run$last, mget(c("model", "y_names", "clock", "table", "ancestry"), run),
    list(kept = if (run$smooth) as.list(run$kept, sorted = TRUE))
  )
}

finish_filter <- function(run) {
  run$evaluator <- run # where C calls the user's functions
  keeping_work(so_far = new_filtered(run, FALSE), blame = \(error) blame_callback(run, error), {
    advance(run, \(run, result) list2env(result, run), .Call(C_filter, run, run$rule))
    if (is.null(run[["reach"]])) die_out(run)
    if (run$keep && is.null(run$extinct)) trace_back(run)
  })
  fit <- new_filtered(run, TRUE)
  # Wrapping the lines would take a tenth of the time of a small filter, as run inside ais().
  if (is.null(run$extinct)) warn_of_problems(fit$problems, "filter", \(text) paste("*", text))
  fit
}

die_out <- function(run) {
  if (run$on_extinct == "error") {
    abort_extinct("particle", "time", run$t, c(
      "Check that observation, or use more particles, a `guide`, or heavier-tailed noise.",
      "To count this as a likelihood of zero, use `on_extinct = \"zero\"`."
    ))
  }
  run$extinct <- run$t
}

# `running` is the name of the user's function that is under way, or its call.
blame_callback <- function(run, error, when = at_time(run)) {
  if (!is.null(run$running)) {
    abort_in_function(error, sprintf("`%s`%s", as.character(run$running[[1]]), when), NULL)
  }
}

# As C calls the user's functions.
call_in_run <- function(run, call) {
  run$running <- call
  run$result <- eval(call, run)
  run$running <- NULL
}

at_time <- function(run) sprintf(" at time %d", run$t)

state_values <- function(state, run, role) {
  check_states(state, run$particles, role, at_time(run))
  values <- if (is.data.frame(state)) as.matrix(state) else state
  if (!is_quantity(values) || length(dim(values)) > 2) {
    abort_result(format_names(role), "numeric states", state, when = at_time(run))
  }
  values
}

# Called from C, as are the rest. Returns a guide's log weights.
vet_filter_state <- function(run, role) {
  step <- list(state = run$result)
  if (role == "guide") step <- check_step(run$result, run$particles, role, at_time(run))
  values <- state_values(step[["state"]], run, role)
  given <- colnames(values)
  # Columns in another order would be summarised under the wrong names.
  shuffled <- any(given %in% run$names & given != run$names[seq_along(given)])
  if (NCOL(values) != length(run$names) || isTRUE(shuffled)) {
    abort("result", sprintf(
      "`%s` must keep the state's columns, %s, in order, but did not%s.",
      role, format_names(run$names), at_time(run)
    ))
  }
  run$x <- step[["state"]]
  run$values <- as.double(values)
  step[["log_weight"]]
}

vet_filter_densities <- function(run, role) {
  as_log_gains(
    run$result, run$particles, role, at_time(run),
    dead = run$log_weight == -Inf, finite = role == "look_ahead",
    hint = if (anyNA(run$y_t)) "Part of this observation is NA: leave that part out of the density."
  )
}

abort_filter_state <- function(run, ...) {
  abort("value", sprintf("A particle's state is NA or infinite%s.", at_time(run)))
}

# `kept` holds each time's particles, with the rows of the time before that they descend from.
keep_filter_state <- function(run, ...) {
  run$last <- list(state = run$x, log_weight = run$log_weight)
  if (run$keep) {
    run$kept[[as.character(run$t)]] <- list(
      state = run$x, parents = run$parents, family = if (run$smooth) run$family,
      log_weight = if (!is.null(run$log_transition)) run$log_weight
    )
  }
  run$parents <- NULL
  NULL
}

inherit_filter_state <- function(run, ancestors) {
  run$x <- take_states(run$x, ancestors)
  run$parents <- ancestors
  NULL
}
