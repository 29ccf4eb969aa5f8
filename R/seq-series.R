# The observations of a filter, and their times.

is_numbers <- function(x) is.numeric(x) || is.logical(x)

# The `clock` says how times go on: by a `column` of the data, or else at a `frequency`.
read_series <- function(y, column = NULL) {
  requirement <- "be a numeric vector, ts, matrix or data frame, with at least one time"
  check_that(y, is_numbers(y) || is.data.frame(y), "y", requirement)
  check_that(y, NROW(y) > 0 && NCOL(y) > 0 && length(dim(y)) <= 2, "y", requirement)
  tsp <- attr(y, "tsp") %||% c(1, NA, 1)
  time <- tsp[1] + (seq_len(NROW(y)) - 1) / tsp[3]
  if (!is.null(column)) {
    time <- read_times(y, column)
    y <- y[, !colnames(y) %in% column, drop = FALSE]
  }
  if (is.data.frame(y) && !all(vapply(y, is_numbers, NA))) {
    odd <- format_names(names(y)[!vapply(y, is_numbers, NA)])
    abort_argument(
      "y", "have numeric columns only", paste0("Leave out ", odd, "."),
      "Name a column of dates in `time`."
    )
  }
  values <- as.matrix(if (is.data.frame(y)) y else unclass(y))
  list(
    y = matrix(as.double(values), nrow(values)), y_names = colnames(values), time = time,
    clock = list(column = column, frequency = tsp[3])
  )
}

read_times <- function(y, column) {
  if (sum(colnames(y) %in% column) != 1 || NCOL(y) < 2) {
    abort_argument("y", sprintf("have one column `%s` of times, beside the observations", column))
  }
  time <- if (is.data.frame(y)) y[[column]] else as.vector(y[, column])
  is_time <- is.null(dim(time)) && (is.numeric(time) || inherits(time, c("Date", "POSIXct")))
  if (!is_time || !all(is.finite(time)) || is.unsorted(time, strictly = TRUE)) {
    abort_argument("y", sprintf("have increasing numbers or dates in `%s`, with no NA", column))
  }
  time
}

time_names <- "^(t|(time|date|year|month|week|day|hour|minute|second|step)s?|timestamp|index)$"
# Fewer values than this can rise in even steps by chance.
least_even_times <- 5

has_even_gaps <- function(time) {
  gaps <- diff(as.double(time))
  length(gaps) > 0 && isTRUE(all(abs(gaps - gaps[1]) <= 1e-6 * gaps[1]))
}

looks_like_time <- function(x, name) {
  all(is.finite(x)) && !is.unsorted(x) && x[1] < x[length(x)] &&
    (grepl(time_names, name, ignore.case = TRUE, useBytes = TRUE) ||
       (length(x) >= least_even_times && has_even_gaps(x)))
}

check_no_time_column <- function(series) {
  names <- series$y_names
  if (length(names) > 1) {
    found <- Find(\(j) looks_like_time(series$y[, j], names[j]), seq_along(names))
    if (!is.null(found)) {
      abort_argument(
        "time", sprintf("be given, because the column `%s` looks like a time", names[found]),
        sprintf("Use `time = \"%s\"`, or `time = FALSE` if it is an observation.", names[found])
      )
    }
  }
}

# The `steps` times after the last. They are NA if a column's gaps are uneven.
times_after <- function(series, steps) {
  time <- series$time
  if (is.null(series$clock$column)) {
    return(time[1] + (length(time) + seq_len(steps) - 1) / series$clock$frequency)
  }
  gap <- if (has_even_gaps(time)) diff(as.double(time[1:2])) else NA
  time[length(time)] + gap * seq_len(steps)
}

extend_series <- function(series, y) {
  columns <- ncol(series$y)
  # One row of a matrix has usually lost its dimensions.
  is_row <- is_numbers(y) && is.null(dim(y)) && !stats::is.ts(y)
  if (is_row && columns + length(series$clock$column) > 1) y <- t(y)
  more <- read_series(y, series$clock$column)
  named <- !is.null(more$y_names) && !is.null(series$y_names)
  if (ncol(more$y) != columns || (named && !identical(more$y_names, series$y_names))) {
    abort_argument("y", paste(
      "have the filter's", count_of(columns, "column"), "of observations",
      if (named) paste("in order:", format_names(series$y_names))
    ))
  }
  series$time <- c(series$time, following_times(series, more, stats::is.ts(y)))
  series$y <- rbind(series$y, more$y)
  series
}

following_times <- function(series, more, is_ts) {
  last <- series$time[length(series$time)]
  if (!is.null(series$clock$column)) {
    if (!identical(oldClass(more$time), oldClass(last)) || more$time[1] <= last) {
      abort_argument("y", paste("have times of the same kind as, and later than,", format(last)))
    }
    return(more$time)
  }
  time <- times_after(series, nrow(more$y))
  if (is_ts && any(abs(more$time - time) > getOption("ts.eps"))) {
    abort_argument(
      "y", sprintf("start at %s, with the filter's frequency", format(time[1])),
      "Fill a gap with NA."
    )
  }
  time
}
