# A worker's values are used only if it agrees with the main process on a pair of reference points.

check_tuning <- list(
  # Early points, such as a start at zero, may hide a difference. So a new pair is chosen whenever
  # the count of points sent has grown by this factor.
  growth = 8,
  tries = 16, # to find a point where the density is positive, since zeros agree too easily
  absolute = 1e-6, relative = 1e-8, # for another processor's rounding
  # Noise that R's generator does not control is measured by repeats, and may be so many of their
  # ranges wide.
  repeats = 10, ranges = 5
)

# One point is from the batch, and the other is the best of late.
renew_reference <- function(evaluator, calls) {
  pool <- evaluator$dispatcher$pool
  pool$points_sent <- pool$points_sent + length(calls$rows)
  # Forks made for each chunk are exact copies of this process.
  if (pool$points_sent < pool$check_due || inherits(future::plan(), "multicore")) {
    return()
  }
  rows <- calls$rows[scattered(length(calls$rows))]
  partner <- evaluator$dispatcher$probe$x %||% calls$x[rows[length(rows)], ]
  for (row in rows[seq_len(min(length(rows), check_tuning$tries))]) {
    x <- rbind(calls$x[row, , drop = FALSE], partner, deparse.level = 0)
    pool$reference <- plan_calls(evaluator, x, 1:2)
    pool$expected <- answer_reference(evaluator, pool$reference)$values
    if (is.finite(pool$expected[1])) break
  }
  pool$noise <- NULL
  if (is.finite(pool$expected[1])) pool$check_due <- check_tuning$growth * pool$points_sent
}

# The calls carry their seeds, so a target that uses R's generator must repeat its values too.
answer_reference <- function(frame, reference) {
  outcome <- suppressMessages(suppressWarnings(make_calls(frame, reference)))
  numbers <- Filter(function(x) is_numeric_result(x) || inherits(x, "Matrix"), outcome$results)
  list(values = as.double(unlist(lapply(numbers, as.double)))[1:2], error = outcome$error)
}

check_worker <- function(evaluator, answer) {
  pool <- evaluator$dispatcher$pool
  here <- as.double(pool$expected)
  there <- as.double(answer$values)
  rounding <- check_tuning$absolute + check_tuning$relative * pmin(abs(here), abs(there))
  same <- (here == there | abs(here - there) <= rounding | is.na(here) & is.na(there)) %in% TRUE
  if (all(same)) {
    return()
  }
  pool$noise <- pool$noise %||% apply(
    replicate(check_tuning$repeats, answer_reference(evaluator, pool$reference)$values), 1,
    function(again) if (all(again %in% again[1])) 0 else max(diff(range(again)), 0, na.rm = TRUE)
  )
  # A noisy estimate may also be zero.
  noisy <- pool$noise > 0 & (abs(here - there) <= check_tuning$ranges * pool$noise | there == -Inf)
  row <- match(FALSE, same | noisy %in% TRUE)
  if (!is.na(row)) {
    abort_other_target(evaluator, answer, row, pool$reference$x, pool$expected)
  }
}

abort_other_target <- function(evaluator, answer, row, x, expected) {
  point <- point_in_row(x, row)
  here <- sprintf("the main process gets %.10g at %s.", expected[row], format_point(point))
  if (is.na(answer$values[row]) && !is.null(answer$error)) {
    abort_in_function(answer$error, evaluator$role, paste("Yet", here), what_travels, point)
  }
  abort(
    "worker", "A worker does not evaluate the same target as the main process.",
    sprintf("It gets %.10g, but %s", answer$values[row], here), what_travels,
    "Pass what it needs as an argument, or use `ais_control(workers = \"never\")`.",
    fields = list(point = point)
  )
}

what_travels <- c(
  "A worker gets the options, and copies of the objects that the function names.",
  "Connections, pointers, files, environment variables and objects found by `get()` do not travel."
)
