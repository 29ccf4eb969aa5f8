max_dim <- 1000
max_stored_numbers <- 2.5e8

# `ok` is evaluated lazily, so that a missing argument gets the same kind of error as a wrong one.
check_that <- function(x, ok, name, requirement) {
  if (missing(x)) abort_argument(name, paste("be given. It should", requirement))
  if (!isTRUE(ok)) abort_argument(name, paste0(requirement, ", not ", describe(x)))
  invisible(x)
}

# A 1 x 1 matrix is left out, since R does not recycle it as it does a number.
is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.array(x) && !is.na(x)

is_text <- function(x) is.character(x) && !anyNA(x) && all(validEnc(x))

is_string <- function(x) is_text(x) && length(x) == 1

check_flag <- function(x, name) check_that(x, isTRUE(x) || isFALSE(x), name, "be TRUE or FALSE")

check_function <- function(x, name, optional = FALSE) {
  check_that(x, is.function(x) || (optional && is.null(x)), name, "be a function")
}

check_count <- function(x, name, least = 1, most = .Machine$integer.max) {
  check_that(
    x, is_number(x) && is.finite(x) && x == round(x) && x >= least, name,
    paste("be a whole number of at least", least)
  )
  if (x > most) abort("limit", sprintf("`%s` can be at most %s.", name, format_count(most)))
}

# A numeric vector whose elements are all `ok`. Its length is one of `sizes`, or else any but zero.
check_numbers <- function(x, ok, name, requirement, sizes = max(length(x), 1)) {
  check_that(x, is.numeric(x) && length(x) %in% sizes && all(ok), name, requirement)
}

check_counts <- function(x, name, least = 1) {
  requirement <- paste("hold whole numbers of at least", least)
  check_numbers(x, is.finite(x) & x == round(x) & x >= least, name, requirement)
}

check_positive <- function(x, name) {
  check_that(x, is_number(x) && x > 0, name, "be a positive number")
}

check_up_to <- function(x, name, most) {
  check_that(x, is_number(x) && x > 0 && x <= most, name, paste("be above 0 and at most", most))
}

check_level <- function(x, name) {
  check_that(x, is_number(x) && x > 0 && x < 1, name, "lie between 0 and 1")
}

check_choice <- function(x, name, choices) {
  check_that(
    x, is.character(x) && length(x) == 1 && x %in% choices, name,
    paste("be one of", format_list(encodeString(choices, quote = "\"")))
  )
}

check_probabilities <- function(x, name) {
  check_that(x, is.numeric(x) && all(x >= 0 & x <= 1), name, "hold numbers between 0 and 1")
}

check_made_by <- function(x, name, maker) {
  check_that(x, is_object_of(x, maker), name, sprintf("come from `%s()`", maker))
}

# Methods must take `...`, which would otherwise swallow a misspelt argument.
check_no_dots <- function(...) {
  if (...length() > 0) {
    names <- setdiff(...names(), c("", NA))
    abort("argument", paste0("Unused argument", if (length(names)) " ", format_list(names), "."))
  }
}

# For methods whose callers may pass options meant for others. The `harmless` change no answer.
warn_if_ignored <- function(..., harmless = NULL) {
  given <- ...names() %||% character(...length())
  ignored <- setdiff(replace(given, given %in% c("", NA), "..."), harmless)
  if (length(ignored) > 0) warn("ignored", sprintf("%s had no effect.", format_names(ignored)))
}

check_unused <- function(values, reason) {
  given <- names(Filter(Negate(is.null), values))
  if (length(given) > 0) abort_argument(given[1], paste("be left out", reason))
}

check_dim <- function(dim) {
  if (dim > max_dim) {
    abort("limit", sprintf(
      "There are %s, and the limit is %s.", count_of(dim, "parameter"), format_count(max_dim)
    ))
  }
}

most_draws <- function(dim) floor(max_stored_numbers / (dim + 4))

check_storage <- function(draws, dim, remedy) {
  if (draws > most_draws(dim)) {
    abort("limit", sprintf(
      "%s draws of %s are too many to store: the limit is %s.",
      format_count(draws), count_of(dim, "parameter"), format_count(most_draws(dim))
    ), remedy)
  }
}
