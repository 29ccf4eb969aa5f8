check_bound <- function(x, name) {
  if (is.list(x) && all(lengths(x) == 1)) x <- unlist(x)
  check_numbers(x, !is.na(x), name, "hold numbers, without NA")
}

# One bound for each parameter, from one value, one for each, or values named for some.
expand_bound <- function(bound, names, default, name) {
  given <- names(bound)
  if (is.null(given)) {
    check_that(
      bound, length(bound) %in% c(1, length(names)), name,
      sprintf("have one value, one for each of the %d parameters, or names", length(names))
    )
    return(rep_len(as.double(bound), length(names)))
  }
  if (!all(given %in% names) || anyDuplicated(given)) {
    abort_argument(
      name, "name each of its values after a different parameter, or none of them",
      sprintf("It has %s, and the parameters are %s.", format_names(given), format_names(names))
    )
  }
  replace(rep(default, length(names)), match(given, names), bound)
}

# Bounds may come from several places, such as a prior and the call. Most give the `default`.
tightest_bound <- function(bounds, names, default, name, tighter) {
  tightest <- rep(default, length(names))
  for (bound in bounds) {
    if (identical(bound, default)) next
    tightest <- tighter(tightest, expand_bound(bound, names, default, name))
  }
  tightest
}

resolve_bounds <- function(lowers, uppers, names) {
  lower <- tightest_bound(lowers, names, -Inf, "lower", pmax.int)
  upper <- tightest_bound(uppers, names, Inf, "upper", pmin.int)
  middle <- lower / 2 + upper / 2
  empty <- which(lower >= upper | (is.finite(middle) & (middle <= lower | middle >= upper)))
  if (length(empty) > 0) {
    i <- empty[1]
    abort_argument(
      "lower", "be below `upper`",
      sprintf("For `%s` they are %s and %s.", names[i], format(lower[i]), format(upper[i]))
    )
  }
  list(lower = lower, upper = upper)
}

# A log or logit measured from a bound this far away would lose digits near 0.
far_bound <- 1e4

# See src/core/bounds.h. Later members of an ordering are measured from the one before.
with_far_bounds <- function(box) {
  nearer <- pmin.int(-box$lower, box$upper)
  for (group in box$groups) nearer[group$members[-1]] <- 0
  far <- is.finite(nearer) & nearer >= far_bound
  if (any(far)) box$far <- ifelse(far, nearer, 0)
  box
}

# If the box has a `map`, as a Stan model's does, the model itself makes these transforms.
constrain <- function(free, box) {
  if (!is.null(box$map)) {
    return(box$map$constrain(free))
  }
  .Call(C_constrain, free, box)
}

unconstrain <- function(x, box) {
  if (!is.null(box$map)) {
    # Only rounding puts a draw outside the model's constraints, and then it has next to no weight.
    free <- box$map$unconstrain(x)
    return(replace(free, !is.finite(free), 0))
  }
  .Call(C_unconstrain, x, box)
}

is_outside <- function(x, box) {
  n <- nrow(x)
  outside <- x < rep(box$lower, each = n) | x > rep(box$upper, each = n)
  if (length(c(box$groups, box$correlations)) > 0) outside <- outside | breaks_groups(x, box)
  if (!is.null(box$map)) outside[!is.finite(rowSums(box$map$unconstrain(x))), ] <- TRUE
  outside
}

rows_inside <- function(x, box) x[rowSums(is_outside(x, box)) == 0, , drop = FALSE]

# Which free coordinates are logits, of parameters with two near bounds?
is_boxed <- function(box) {
  if (!is.null(box$map)) {
    return(logical(box$map$dim))
  }
  boxed <- is.finite(box$lower) & is.finite(box$upper)
  if (!is.null(box$far)) boxed <- boxed & box$far == 0
  if (is.null(box$groups)) boxed else boxed[free_parameters(box)]
}
