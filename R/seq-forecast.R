# Forecasts from a filter's last particles.

#' @rdname ais_filtered
#' @export
predict.ais_filtered <- function(object, steps = 1, observe = NULL, ...) {
  check_parts(object)
  check_no_dots(...)
  check_count(steps, "steps", most = most_forecast_steps)
  check_function(observe, "observe", optional = TRUE)
  run <- resume_filter(object)
  run$observe <- observe
  rows <- withCallingHandlers(
    lapply(seq_len(steps), function(step) forecast_once(run)),
    error = function(error) blame_callback(run, error)
  )
  names <- run$observed_names %||% run$names
  found <- read_summaries(do.call(rbind, rows), names, run$probs)
  each <- function(values) rep(values, length(names))
  filter_estimates(object, c(
    list(
      step = each(seq_len(steps)), time = each(times_after(run, steps)),
      variable = rep(names, each = steps)
    ),
    summary_table_columns(found)
  ))
}

# Each step calls the user's function, so a larger number is surely a slip.
most_forecast_steps <- 1e6

forecast_once <- function(run) {
  run$t <- run$t + 1L
  call_in_run(run, run$transition_call)
  vet_filter_state(run, "transition")
  values <- if (is.null(run$observe)) run$values else observe_particles(run)
  row <- summarise_particles(run, values, run$log_weight, run$ancestry$old$family)
  if (anyNA(row)) {
    abort("value", sprintf("A particle's forecast is NA or infinite%s.", at_time(run)))
  }
  row
}

observe_particles <- function(run) {
  call_in_run(run, quote(observe(x, t)))
  values <- state_values(run$result, run, "observe")
  dim <- NCOL(values)
  names <- complete_names(colnames(values), "observe(x, t)") %||%
    if (dim == 1) "y" else paste0("y", seq_len(dim))
  run$observed_names <- run$observed_names %||% names
  if (!identical(names, run$observed_names)) {
    abort("result", sprintf("`observe` must keep its columns, but did not%s.", at_time(run)))
  }
  as.double(values)
}
