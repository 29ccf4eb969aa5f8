#' The posterior mean of any function
#'
#' For the probability of an event, let `f` return `TRUE` or `FALSE`. An event that no draw
#' reaches gets the estimate 0 and the standard error `NA`, as does any `f` that never varies: the
#' draws cannot say how it behaves elsewhere.
#'
#' @section Control variates:
#' Every proposal of a mixture is a density, so its integral is known. With
#' `control_variates = TRUE` the integrand is regressed on them, and only what is left is sampled
#' (Owen and Zhou 2000). In large samples that is never worse than using the best proposal alone
#' with its own draws, and it is exact if the integrand is a linear combination of the proposals.
#'
#' With an unknown evidence, the numerator and the denominator each get their own coefficients.
#' Fitting them adds a bias of order one over the number of draws, so there must be at least ten
#' draws for each proposal.
#'
#' @param fit An [ais_fit], or an [ais_streams] object.
#' @param f A function of a named numeric vector that returns one or more finite numbers or
#'   logicals. It is not called at draws of weight zero.
#' @param ... Further arguments to `f`.
#' @param vectorized `TRUE` or `FALSE`. If `TRUE`, `f` is given a matrix with one point per row, and
#'   returns a vector, or a matrix with a row for each point.
#' @param log_z A number: the log of the target's integral, if it is known. The estimate is then the
#'   mean of `w * f / Z` over the raw weights `w`, which is unbiased wherever the evidence is.
#'   `NULL` divides by the sum of the weights instead, which is often the more precise.
#' @param control_variates `TRUE` or `FALSE`: use the proposals as control variates? The fit must
#'   come from [ais_is()], with mixture weights. [ais_allocate()] has an example.
#' @return A data frame with `estimate` and its standard error `se`, and a row for each of `f`'s
#'   values.
#' @examples
#' fit <- ais(function(x) sum(dnorm(x, c(0, 1), log = TRUE)), c(a = 0, b = 0))
#' ais_expect(fit, function(x) c(gap = x[["b"]] - x[["a"]], b_wins = x[["b"]] > x[["a"]]))
#' ais_expect(fit, function(x) x[, "a"]^2, vectorized = TRUE)
#' @export
ais_expect <- function(fit, f, ..., vectorized = FALSE, log_z = NULL, control_variates = FALSE) {
  args <- exact_dots()
  check_flag(control_variates, "control_variates")
  if (control_variates) {
    return(controlled_estimates(fit, check_function(f, "f"), args, vectorized, log_z))
  }
  if (is_streams(fit)) {
    check_unused(list(log_z = log_z), "for streams")
    return(streams_expect(fit, f, args, vectorized))
  }
  fit <- check_fit(fit, needs = if (is.null(log_z)) "some" else "all")
  check_function(f, "f")
  check_flag(vectorized, "vectorized")
  check_log_z(log_z)
  x <- with_fixed(fit$draws$x, fit$target[["fixed"]])
  values <- values_at(f, args, vectorized, x, positive_weights(fit) > 0)
  means <- weighted_means(fit, values)
  if (!is.null(log_z)) {
    values <- values * exp(fit$draws$log_weight - log_prior_mass(fit$target) - log_z)
    check_that(log_z, all(is.finite(values)), "log_z", "be near the fit's log evidence")
    fit$draws$log_weight[] <- 0
    # Whether the mean exists is a matter of `f`, and not of the weights.
    means <- replace(weighted_means(fit, values), "missing", means["missing"])
  }
  expectation_table(means, colnames(values), fit)
}

# A row of `f`'s values for each point, of zeros where it is not `needed`.
values_at <- function(f, args, vectorized, x, needed) {
  x <- x[needed, , drop = FALSE]
  frame <- list2env(list(f = f, call = call_with_point("f", f, args)), dots_frame(args))
  found <- if (vectorized) apply_at_once(frame, x) else apply_by_row(frame, x)
  check_finite_values(found, x)
  names <- colnames(found)
  if (!is.null(names)) names <- make.unique(ifelse(names %in% c("", NA), seq_along(names), names))
  values <- matrix(0, length(needed), ncol(found), dimnames = list(NULL, names))
  values[needed, ] <- found
  values
}

check_log_z <- function(log_z) {
  check_that(log_z, is.null(log_z) || is_number(log_z) && is.finite(log_z), "log_z", "be a number")
}

positive_weights <- function(fit) {
  weighed <- .Call(C_normalise, fit$draws$log_weight)
  if (weighed$ess == 0) abort_argument("fit", "have some draws of positive weight")
  weighed$weight
}

is_quantity <- function(x) (is.numeric(x) || is.logical(x)) && length(x) > 0

apply_at_once <- function(frame, x) {
  frame$point <- x
  value <- withCallingHandlers(
    eval(frame$call, frame),
    error = function(error) abort_in_function(error, "`f`", NULL, vectorized_hint(TRUE))
  )
  if (is.data.frame(value)) value <- as.matrix(value)
  if (!is_quantity(value) || NROW(value) != nrow(x) || length(dim(value)) > 2) {
    abort_result("`f`", "a value or row for each point", value, vectorized_hint(TRUE))
  }
  as.matrix(value)
}

apply_by_row <- function(frame, x) {
  call_f <- as.function(list(point = NULL, frame$call), frame)
  values <- vector("list", nrow(x))
  point <- point_in_row(x, 1)
  withCallingHandlers(
    for (i in seq_along(values)) {
      point[] <- x[i, ]
      values[i] <- list(call_f(point))
    },
    error = function(error) abort_at(error, "`f`", point, if (i == 1) vectorized_hint(FALSE))
  )
  first <- values[[1]]
  odd <- match(FALSE, vapply(values, is_quantity, NA) & lengths(values) == length(first))
  if (!is.na(odd)) {
    abort("result", sprintf(
      "`f` must return equally many numbers at every point, but returned %s at %s.",
      describe(values[[odd]]), format_point(point_in_row(x, odd))
    ))
  }
  # One value's name is usually left over from indexing, as in `x["a"] > x["b"]`.
  names <- if (length(first) > 1) names(first)
  matrix(unlist(values, use.names = FALSE), nrow(x), byrow = TRUE, dimnames = list(NULL, names))
}

check_finite_values <- function(values, x) {
  odd <- match(FALSE, is.finite(values))
  if (!is.na(odd)) {
    point <- point_in_row(x, (odd - 1) %% nrow(x) + 1)
    abort(
      "value", sprintf("`f` returned %s at %s.", format(values[odd]), format_point(point)),
      "It must be finite wherever the target has mass.",
      fields = list(point = point)
    )
  }
}
