# Evidences can be compared only if they are of the same data. A model's `observed` has, for each
# row, the `value`, its `censoring` (0 if exact, 1 or -1 if the truth is higher or lower, 2 if it
# lies below `upper`), how often it `repeats` and any `trials`. All may be `discrete`.

# NULL if the target does not know its data.
observed_by <- function(target) {
  model <- target[["regression"]]
  observed <- observed_in(model)
  if (is.null(observed)) {
    return(NULL)
  }
  observed$labels <- model$labels[model[["kept"]] %||% TRUE]
  used <- rep_len(observed$repeats > 0, length(observed$value))
  of_used <- function(parts) lapply(parts, \(x) if (length(x) == length(used)) x[used] else x)
  c(of_used(observed), list(originals = lapply(model[["originals"]], of_used)))
}

observed_in <- function(model) {
  likelihood <- model[["likelihood"]]
  if (is.null(likelihood)) {
    # Saved fits of rstanarm and brms models may have only their responses.
    return(model[["observed"]] %||% if (length(model$y) > 0) observed_rows(model$y, NA, 1))
  }
  y <- as.matrix(likelihood$y)
  observed <- list(
    value = y[, 1], upper = NA, censoring = 0, repeats = row_repeats(likelihood),
    discrete = is_discrete_family(likelihood$family)
  )
  if (likelihood$family == "binomial") {
    observed$trials <- round(row_sizes(likelihood))
    observed$value <- round(observed$value * observed$trials)
  }
  if (likelihood$family == "censored") {
    is_open <- is.infinite(y[, 1:2, drop = FALSE])
    bounded <- y[, 1] != y[, 2] & rowSums(is_open) == 0
    if (model$logged) y <- exp(y)
    observed$value <- ifelse(is_open[, 1], y[, 2], y[, 1])
    observed$censoring <- is_open[, 2] - is_open[, 1] + 2 * bounded
    observed$upper <- ifelse(bounded, y[, 2], NA)
  }
  observed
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
  originals <- Map(names(observed$originals), observed$originals, f = function(name, original) {
    exact <- observed$repeats * (observed$censoring == 0)
    reading <- with_values(original$value)
    reading$censoring <- original$sign * observed$censoring
    replace(reading, c("log_jacobian", "variable"), list(sum(exact * original$log_slope), name))
  })
  c(list(observed), if (all(observed$censoring != 2)) unname(originals))
}

# Relative to the size of a response.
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

# Other rows can have the same responses, as binary ones often do. The same rows can have other
# names, but only if they were numbered afresh, and then their order stays. So rows with the same
# names must either match by name or both have been numbered.
same_rows <- function(a, b) {
  is_numbered <- vapply(list(a, b), \(x) identical(x$labels, as.character(seq_along(x$labels))), NA)
  if (length(a$value) != length(b$value) || all(is_numbered)) {
    return(TRUE)
  }
  by_name <- setequal(a$labels, b$labels) &&
    all(are_close(a$value, b$value[match(a$labels, b$labels)]))
  by_name || any(is_numbered) && all(are_close(a$value, b$value))
}

same_observations <- function(a, b) {
  !isTRUE(a$discrete != b$discrete) && same_tally(a, b) && same_rows(a, b)
}

# For each of the named `fits`, what makes its log evidence one of the same data as the others'. Any
# `note` says what that was.
common_data <- function(fits) {
  observed <- Filter(length, lapply(fits, function(fit) observed_by(fit$target)))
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
  } else if (same_tally(a, b) && !same_rows(a, b)) {
    "They have different rows. Did missing values or `subset` drop some from each?"
  } else {
    paste(
      "Their responses differ. To compare transformations of one, write each in the formula, as",
      "in `log(y) ~ x`. It must have a finite slope, of one sign, at every response."
    )
  }
}
