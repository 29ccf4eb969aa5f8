# Follows the last particles' paths back through the times that a filter kept.

# Leaves the `paths` and the `smoothed` table in the run, as far as each is wanted. Unless `smooth`,
# the user's functions are not called, and the paths are the particles' own lines of descent.
trace_back <- function(run, smooth = run$smooth) {
  redraw <- smooth && !is.null(run$log_transition)
  n <- run$particles
  times <- length(run$kept)
  shape <- c(n, times, length(run$names))
  paths <- if (run$keep_paths) array(NA_real_, shape, list(NULL, NULL, run$names))
  smoothed <- vector("list", times)
  rows <- seq_len(n)
  for (t in rev(seq_len(times))) {
    kept <- run$kept[[as.character(t)]]
    state <- take_states(kept$state, rows)
    values <- as.double(if (is.data.frame(state)) as.matrix(state) else state)
    if (run$keep_paths) paths[, t, ] <- values
    if (smooth) {
      smoothed[[t]] <- summarise_particles(run, values, run$last$log_weight, kept$family[rows])
    }
    if (!is.null(kept$parents)) rows <- kept$parents[rows]
    if (redraw && t > 1) rows <- draw_backward(run, state, rows, t)
  }
  run$paths <- paths
  run$smoothed <- do.call(rbind, smoothed)
}

summarise_particles <- function(run, values, log_weight, family) {
  .Call(C_summarise_particles, values, log_weight, family, run$probs)
}

# The rows at `t - 1` from which the paths come to `state`, starting from their `parents`.
draw_backward <- function(run, state, parents, t) {
  before <- run$kept[[as.character(t - 1L)]]
  dead <- run$last$log_weight == -Inf
  run$t <- t
  run$x_new <- state
  .Call(C_move_backward, parents, before$log_weight, function(rows) {
    run$x <- take_states(before$state, rows)
    call_in_run(run, quote(log_transition(x_new, x, t)))
    value <- as_log_gains(run$result, run$particles, "log_transition", at_time(run), dead)
    if (any(value == -Inf & rows == parents)) {
      abort(
        "value", sprintf("`log_transition` rules out a move that was made%s.", at_time(run)),
        "It must be the density of `transition`, with the arguments `x_new`, `x` and `t`."
      )
    }
    value
  })
}
