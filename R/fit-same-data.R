# Evidences can be compared only if they are of the same data. A model's `observed` has, for each
# row, the `value`, its `censoring` (0 if exact, 1 or -1 if the truth is higher or lower, 2 if it
# lies below `upper`), how often it `repeats` and any `trials`. All may be `discrete`.

# NULL if the target does not know its data. If its own were not found when it was made, `columns`
# are those that other models have as their responses.
observed_by <- function(target, columns) {
  model <- target[["regression"]]
  observed <- observed_in(model)
  if (is.null(observed)) {
    return(NULL)
  }
  observed$labels <- model$labels[model[["kept"]] %||% TRUE]
  original <- model[["original"]]
  for (data in if (inherits(model$formula, "formula")) columns) {
    original <- original %||% original_response(model$formula, data, model)
  }
  # The default prior of the mean is as wide as the response, which another column would change.
  if (isFALSE(original$alone) && !is.null(target$prior[["blocks"]])) original <- NULL
  used <- rep_len(observed$repeats > 0, length(observed$value))
  of_used <- function(parts) lapply(parts, \(x) if (length(x) == length(used)) x[used] else x)
  c(of_used(observed), if (!is.null(original)) list(original = of_used(original)))
}

response_column <- function(target) {
  model <- target[["regression"]]
  code <- if (inherits(model$formula, "formula")) model$formula[[2]]
  if (is.name(code) && length(model$y) == length(unique(model$labels))) {
    stats::setNames(data.frame(model$y, row.names = model$labels), as.character(code))
  }
}

observed_in <- function(model) {
  likelihood <- model[["likelihood"]]
  if (is.null(likelihood)) {
    return(model[["observed"]])
  }
  y <- as.matrix(likelihood$y)
  observed <- function(value, ...) {
    observed_rows(value, is_discrete_family(likelihood$family), row_repeats(likelihood), ...)
  }
  if (likelihood$family == "binomial") {
    trials <- round(row_sizes(likelihood))
    return(observed(round(y[, 1] * trials), trials))
  }
  if (likelihood$family != "censored") {
    return(observed(y[, 1]))
  }
  is_open <- is.infinite(y[, 1:2, drop = FALSE])
  censoring <- is_open[, 2] - is_open[, 1] + 2 * (y[, 1] != y[, 2] & rowSums(is_open) == 0)
  if (model$logged) y <- exp(y)
  observed(ifelse(is_open[, 1], y[, 2], y[, 1]), censoring = censoring, upper = y[, 2])
}

# The ways to write the same observations, each with the `log_jacobian` that an evidence then needs.
# A discrete response may be counted from either end, and from anywhere.
readings_of <- function(observed) {
  observed$log_jacobian <- 0
  with_values <- function(value) replace(observed, "value", list(value))
  if (isTRUE(observed$discrete)) {
    values <- list(observed$value, -observed$value, observed$trials - observed$value)
    from_zero <- lapply(Filter(length, values), function(value) with_values(value - min(value)))
    return(c(list(observed), from_zero))
  }
  original <- observed[["original"]]
  if (is.null(original) || any(observed$censoring == 2)) {
    return(list(observed))
  }
  reading <- with_values(original$value)
  reading$censoring <- original$sign * observed$censoring
  reading$log_jacobian <- sum(observed$repeats * (observed$censoring == 0) * original$log_slope)
  list(observed, c(reading, list(variable = original$name)))
}

# Two responses count as equal within this share of their size.
response_rounding <- 1e-10

# The distinct observations in order, and how many there are of each.
tally_observed <- function(observed) {
  upper <- replace(observed$upper, is.na(observed$upper), 0)
  parts <- list(observed$censoring, observed$value, upper)
  table <- do.call(cbind, lapply(parts, rep_len, length(observed$value)))
  rows <- order(table[, 1], table[, 2], table[, 3])
  table <- table[rows, , drop = FALSE]
  same <- are_close(table[-1, , drop = FALSE], table[-nrow(table), , drop = FALSE])
  is_new <- c(TRUE, rowSums(!same) > 0)[seq_along(rows)]
  repeats <- rep_len(observed$repeats, length(rows))[rows]
  cbind(table[is_new, , drop = FALSE], c(rowsum(repeats, cumsum(is_new))))
}

are_close <- function(a, b) a == b | abs(a - b) <= response_rounding * pmax(abs(a), abs(b))

same_tally <- function(a, b) {
  a <- tally_observed(a)
  b <- tally_observed(b)
  identical(dim(a), dim(b)) && isTRUE(all(are_close(a, b)))
}

# Other rows can have the same responses, as binary ones often do. So rows must match by name. If
# they were numbered afresh they may match by place instead, or by responses that mostly differ.
same_rows <- function(a, b) {
  if (length(a$value) != length(b$value)) {
    return(TRUE)
  }
  is_numbered <- function(own) identical(own$labels, as.character(seq_along(own$labels)))
  match_in <- function(order) isTRUE(all(are_close(a$value, b$value[order])))
  by_value <- match_in(TRUE) || mean(duplicated(a$value)) < 1 / 2
  match_in(match(a$labels, b$labels)) || by_value && (is_numbered(a) || is_numbered(b))
}

same_trials <- function(a, b) {
  total <- function(own) sum(own$trials * own$repeats)
  is.null(a$trials) || is.null(b$trials) || total(a) == total(b)
}

same_observations <- function(a, b) {
  !isTRUE(a$discrete != b$discrete) && same_tally(a, b) && same_trials(a, b) && same_rows(a, b)
}

# For each of the named `fits`, what makes its log evidence one of the same data as the others'. Any
# `note` says what that was.
common_data <- function(fits) {
  columns <- unique(Filter(length, lapply(fits, function(fit) response_column(fit$target))))
  observed <- Filter(length, lapply(fits, function(fit) observed_by(fit$target, columns)))
  readings <- lapply(observed, readings_of)
  log_jacobian <- stats::setNames(numeric(length(fits)), names(fits))
  for (wanted in if (length(readings) > 1) readings[[1]]) {
    found <- lapply(readings, Find, f = function(reading) same_observations(reading, wanted))
    if (all(lengths(found) > 0)) {
      log_jacobian[names(found)] <- field_of(found, "log_jacobian")
      return(list(log_jacobian = log_jacobian, note = describe_jacobians(found)))
    }
  }
  if (length(readings) > 1) abort_other_data(observed, readings)
  list(log_jacobian = log_jacobian)
}

describe_jacobians <- function(readings) {
  changed <- Filter(function(reading) !is.null(reading$variable), readings)
  if (length(changed) > 0) {
    added <- vapply(field_of(changed, "log_jacobian"), format, "", digits = 5)
    sprintf(
      "The evidences are all of `%s`. Log Jacobians of the responses were added: %s.",
      changed[[1]]$variable, format_list(sprintf("%s to `%s`", added, names(changed)))
    )
  }
}

abort_other_data <- function(observed, readings) {
  matches_first <- function(own) {
    any(vapply(own, \(a) any(vapply(readings[[1]], same_observations, NA, a)), NA))
  }
  pair <- c(1, Position(Negate(matches_first), readings, nomatch = length(readings)))
  abort(
    "data", sprintf(
      "`%s` and `%s` are of different data, so their evidences cannot be compared.",
      names(observed)[pair[1]], names(observed)[pair[2]]
    ),
    describe_difference(observed[[pair[1]]], observed[[pair[2]]])
  )
}

describe_difference <- function(a, b) {
  count <- function(own, which = TRUE) sum(rep_len(own$repeats * which, length(own$value)))
  if (isTRUE(a$discrete != b$discrete)) {
    "One evidence is a density of its responses, and the other a probability."
  } else if (count(a) != count(b)) {
    sprintf(
      "They have %s and %s. %s", format_count(count(a)), count_of(count(b), "observation"),
      if (length(a$value) == length(b$value)) {
        "A weight repeats its row in one of them, and not as often in the other."
      } else {
        "Did missing values or `subset` drop rows from one?"
      }
    )
  } else if (count(a, a$censoring != 0) != count(b, b$censoring != 0)) {
    "They have different numbers of censored responses."
  } else if (!same_trials(a, b)) {
    "They have different numbers of trials."
  } else if (same_tally(a, b) && !same_rows(a, b)) {
    "They have different rows, or another order. Did missing values or `subset` drop some?"
  } else {
    c(
      "Their responses differ. To compare transformations of one, write each in the formula, as in",
      "`log(y) ~ x`, with its `data` still at hand. It must have a finite slope of one sign, and",
      "under default priors no other column: for a baseline, use `offset()`."
    )
  }
}
