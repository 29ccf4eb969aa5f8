# What becomes of an error in the target. It is raised again with the point to blame, unless the
# evaluator has an `on_failure` and the target still works at one of its `healthy` points. Then it
# is forgiven: the density there counts as zero, and `on_failure()` is told of the points.

# A calling handler, so that traceback() still reaches into the user's function. C stops the jump to
# the restart as it leaves that function, and carries on with the `forgiven` values.
with_point_in_errors <- function(evaluator, code) {
  handle <- function(error, restart) {
    if (identical(evaluator$running, evaluator$density_call)) {
      evaluator$forgiven <- forgiven_values(evaluator, evaluator$point)
      if (!is.null(evaluator$forgiven)) invokeRestart(restart, error)
      evaluator$running <- NULL
      abort_at_point(evaluator, error)
    }
  }
  withRestarts(
    {
      restart <- findRestart("forgive_failure")
      withCallingHandlers(code, error = function(error) handle(error, restart))
    },
    forgive_failure = stop
  )
}

# Halves a batch that failed until one point is left. NULL if the budget is too short to look, or
# if no single point is to blame.
find_failing_point <- function(evaluator, x) {
  fails <- function(rows) {
    add_evals(evaluator, length(rows))
    evaluator$point <- x[rows, , drop = FALSE]
    attempt <- try(suppressWarnings(eval(evaluator$density_call, evaluator)), silent = TRUE)
    inherits(attempt, "try-error")
  }
  rows <- seq_len(nrow(x))
  if (nrow(x) > 1 && evaluator$evals + nrow(x) + 16 > evaluator$last_eval) {
    return(NULL)
  }
  while (length(rows) > 1) {
    half <- seq_len(length(rows) %/% 2)
    rows <- if (fails(rows[half])) rows[half] else rows[-half]
  }
  if (nrow(x) == 1 || fails(rows)) point_in_row(x, rows)
}

abort_in_function <- function(error, role, place, hint = NULL, point = NULL) {
  abort(
    "function", sprintf("%s failed: %s", role, conditionMessage(error)), place, hint,
    fields = list(parent = error, point = point)
  )
}

abort_at <- function(error, role, point, hint = NULL) {
  abort_in_function(error, role, sprintf("It was called at %s.", format_point(point)), hint, point)
}

# The form of the points is blamed only if the function fails in that form, and works in another.
shape_hint <- function(evaluator, x) {
  works <- function(x, vectorized) !is.null(try_points(evaluator, x, vectorized))
  if (works(x, evaluator$vectorized)) {
    twice <- x[c(1, 1), , drop = FALSE]
    if (evaluator$vectorized && !works(twice, TRUE) && works(x, FALSE)) vectorized_hint(TRUE)
  } else if (evaluator$vectorized && works(x[c(1, 1), , drop = FALSE], TRUE)) {
    "The matrix had one row. Does an index such as `x[, 1:2]` need `drop = FALSE`?"
  } else if (works(x, !evaluator$vectorized)) {
    vectorized_hint(evaluator$vectorized)
  }
}

# Calls the target from R, on its own scale, with its warnings hidden. NULL if it raises an error.
try_target <- function(evaluator, x, vectorized = evaluator$vectorized) {
  add_evals(evaluator, nrow(x))
  dimnames(x) <- evaluator$dimnames
  frame <- list2env(list(point = if (vectorized) x else x[1, ]), parent = evaluator)
  tryCatch(suppressWarnings(eval(evaluator$density_call, frame)), error = function(error) NULL)
}

# The same, but NULL unless there is a number for each point.
try_points <- function(evaluator, x, vectorized = evaluator$vectorized) {
  result <- try_target(evaluator, x, vectorized)
  if (inherits(result, "Matrix")) result <- as.matrix(result)
  if (is_numeric_result(result) && length(result) == nrow(x)) as.double(result)
}

abort_at_point <- function(evaluator, error, hint = NULL) {
  x <- evaluator$point
  untried <- evaluator$evals <= nrow(rbind(x)) || identical(nrow(x), 1L)
  point <- if (is.matrix(x)) find_failing_point(evaluator, x) else x
  if (untried) hint <- c(hint, shape_hint(evaluator, rbind(point %||% x)[1, , drop = FALSE]))
  if (!is.null(point)) abort_at(error, evaluator$role, point, hint)
  first <- format_point(point_in_row(x, 1))
  place <- sprintf("It was given %d points, starting at %s.", nrow(x), first)
  abort_in_function(error, evaluator$role, place, hint)
}

# The values at `x`, with Inf at the points that raise an error.
values_by_halving <- function(evaluator, x) {
  halves <- split(seq_len(nrow(x)), seq_len(nrow(x)) > nrow(x) / 2)
  unlist(use.names = FALSE, lapply(halves, function(rows) {
    part <- x[rows, , drop = FALSE]
    try_points(evaluator, part) %||% if (nrow(part) > 1) values_by_halving(evaluator, part) else Inf
  }))
}

# The values of a call that raised an error, with Inf for the points to blame. NULL if none is:
# the call works when it is repeated, or the target now fails where it used to work.
forgiven_values <- function(evaluator, x) {
  if (is.null(evaluator$on_failure)) {
    return(NULL)
  }
  keeping_seed({
    works <- function(row) !is.null(try_points(evaluator, evaluator$healthy[row, , drop = FALSE]))
    healthy <- !is.na(Position(works, seq_len(nrow(evaluator$healthy))))
    value <- if (healthy) values_by_halving(evaluator, rbind(x))
    if (Inf %in% value) value
  })
}

# Halves the way from a point with mass to a failure, until the density there is negligible.
borders_mass <- function(evaluator, from, to, level) {
  for (step in seq_len(border_halvings)) {
    middle <- (from + to) / 2
    own <- .Call(C_constrain, rbind(middle), evaluator$box)
    colnames(own$x) <- evaluator$names
    log_prior <- if (is.null(evaluator$prior)) 0 else log_density_of(evaluator$prior, own$x)
    value <- if (log_prior > -Inf) try_points(evaluator, own$x) %||% NaN else -Inf
    if (!isTRUE(value < Inf)) {
      to <- middle
    } else if (value + log_prior + own$log_jacobian < level) {
      return(FALSE)
    } else {
      from <- middle
    }
  }
  TRUE
}

# Calls the target again with nothing forgiven, so that the error is the function's own.
raise_failure <- function(evaluator, x) {
  colnames(x) <- evaluator$names
  strict <- direct_copy(evaluator)
  with_point_in_errors(strict, evaluate(strict, x))
  check_log_densities(NaN, x, strict$role)
}
