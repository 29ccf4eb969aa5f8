# The states of a sequential method's streams: a vector or list with an element for each, or a
# matrix, array or data frame with a row for each.

check_states <- function(state, n, role, when) {
  if (is.null(state) || !is.atomic(state) && !is.list(state) || NROW(state) != n) {
    abort_result(
      format_names(role), count_of(n, "state"), state, when = when,
      "Use a vector or list with an element for each, or a matrix or data frame with a row each."
    )
  }
  state
}

take_states <- function(state, rows) {
  rank <- length(dim(state))
  if (rank < 2) {
    state[rows]
  } else if (is.data.frame(state)) {
    # Subsetting the frame itself would spend its time making the row names unique.
    structure(
      lapply(state, take_states, rows),
      class = class(state), row.names = .set_row_names(length(rows))
    )
  } else if (rank == 2) {
    state[rows, , drop = FALSE]
  } else {
    do.call(`[`, c(list(state, rows), rep(list(TRUE), rank - 1), drop = FALSE))
  }
}

put_states <- function(state, rows, new, when) {
  form <- function(x) list(dim(x)[-1], colnames(x), is.list(x), is.character(x), levels(x))
  if (!identical(form(state), form(new))) {
    abort(
      "result", sprintf("`grow` changed the form of the states%s, while others waited.", when),
      "With `finished` or `stop_when`, keep the same columns, or use a list of states."
    )
  }
  rank <- length(dim(state))
  if (rank < 2) {
    state[rows] <- new
  } else if (rank == 2) {
    state[rows, ] <- new
  } else {
    state <- do.call(`[<-`, c(list(state, rows), rep(list(TRUE), rank - 1), list(value = new)))
  }
  state
}

# What `grow` and `guide` return.
check_step <- function(result, n, role, when) {
  if (!is.list(result) || !all(c("state", "log_weight") %in% names(result))) {
    abort_result(format_names(role), "`list(state = , log_weight = )`", result, when = when)
  }
  check_states(result[["state"]], n, role, when)
  if (length(result[["log_weight"]]) == 1) result$log_weight <- rep(result[["log_weight"]], n)
  result
}

# Values for the `dead` are never used, so they may be anything.
as_log_gains <- function(result, n, role, when, dead = FALSE, finite = FALSE, hint = NULL) {
  if (!is_numeric_result(result) || length(result) != n) {
    abort_result(format_names(role), count_of(n, "log weight"), result, when = when)
  }
  value <- replace(as.double(result), dead, 0)
  odd <- match(TRUE, is.na(value) | value == Inf | (finite & value == -Inf))
  if (!is.na(odd)) {
    abort(
      "value", sprintf("`%s` gave the log weight %s%s.", role, format(value[odd]), when),
      if (finite) "It must be finite." else "It must be finite, or -Inf for what is impossible.",
      hint
    )
  }
  value
}

abort_extinct <- function(noun, unit, index, remedy) {
  abort(
    "extinct", sprintf("Every %s had weight zero at %s %d.", noun, unit, index), remedy,
    fields = list(index = index)
  )
}
