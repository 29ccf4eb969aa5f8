#' A trained policy
#'
#' [ais_train_policy()] returns an `ais_policy`. It is a plain list that [saveRDS()] can store, and
#' holds its target, so it can be trained further.
#'
#' After training, the policy is tried on 5,000 draws. It is reported as diverged if its proposals
#' do not settle. It is reported as collapsed if the trial's effective sample size is below 20 with
#' its weights truncated, or its evidence is far below that found when the target was
#' standardised.
#'
#' @param x,object An `ais_policy`.
#' @param ... For `plot()`, arguments to [plot.default()]. Otherwise not used.
#' @inheritParams ais_fit
#' @return
#' * `summary()`: a data frame with the `mean` and `sd`, for each `variable`, of the proposal at
#'   which the policy would settle without noise. They are `NA` if there is none.
#' * `coef()`: a list of the paper's `A`, `b`, `C` and `D`, in standardised units. The first column
#'   of `A` and the first element of `b` are intercepts.
#' * `as.data.frame()`: the mean `return` of an episode at each `step`. With `discount = 0` it is
#'   the plain sum of the episode's rewards. Standardising also scales the target to an
#'   integral near 1.
#' * `plot()`: `x`, invisibly. It shows that return. The axis leaves out the lowest few.
#' @examples
#' policy <- ais_train_policy(ais_example("twisted_gaussian"), steps = 50)
#' summary(policy)
#' plot(policy)
#' @name ais_policy
NULL

check_policy <- function(x, name) {
  check_that(x, is.list(x) && inherits(x, "ais_policy"), name, "come from `ais_train_policy()`")
  if (!is_number(x$format_version)) abort_damaged("the format version")
  upgrade(check_parts(x))
}

#' @rdname ais_policy
#' @export
coef.ais_policy <- function(object, ...) {
  check_policy(object, "object")
  policy_matrices(object$training$averaged, object$settings$size)
}

policy_matrices <- function(parameters, size) {
  lengths <- c(a0 = size, b0 = 1, a = size^2, b = size, c = size^2, d = size^2)
  parts <- split(parameters, rep(names(lengths), lengths))
  list(
    A = matrix(c(parts[["a0"]], parts[["a"]]), size), b = c(parts[["b0"]], parts[["b"]]),
    C = matrix(parts[["c"]], size), D = matrix(parts[["d"]], size)
  )
}

# The state that the noiseless loop converges to. NULL if there is none within the clamps.
resting_state <- function(policy) {
  parameters <- coef(policy)
  gain <- parameters$C + parameters$D %*% parameters$A[, -1]
  if (!all(is.finite(gain)) || max(Mod(eigen(gain, only.values = TRUE)$values)) > 1 - 1e-6) {
    return(NULL)
  }
  state <- drop(solve(diag(nrow(gain)) - gain, parameters$D %*% parameters$A[, 1], tol = 0))
  if (all(abs(state) < ifelse(seq_along(state) <= policy$target$dim, 100, 10))) state
}

#' @rdname ais_policy
#' @export
summary.ais_policy <- function(object, ...) {
  check_policy(object, "object")
  warn_if_ignored(..., harmless = c("maxsum", "digits"))
  settings <- object$settings
  state <- resting_state(object) %||% rep(NA_real_, settings$size)
  means <- seq_len(object$target$dim)
  data.frame(
    variable = object$target$names, mean = settings$centre + settings$scale * state[means],
    sd = settings$scale * exp(state[-means] / 2)
  )
}

#' @rdname ais_policy
#' @export
as.data.frame.ais_policy <- function(x, row.names = NULL, # nolint: object_name_linter.
                                     optional = FALSE, ...) {
  check_policy(x, "x")
  returns <- x$training$returns
  with_row_names(data.frame(step = seq_along(returns), return = returns), row.names)
}

#' @export
print.ais_policy <- function(x, ...) {
  check_policy(x, "x")
  settings <- x$settings
  cat(sprintf(
    "<ais_policy> for %s proposals of %s\nTrained for %s, with %s. Reward: %s%s.\n",
    settings$covariance, count_of(x$target$dim, "parameter"), count_of(x$training$done, "step"),
    count_of(x$evals, "evaluation"), settings$reward,
    if (settings$penalty == "none") "" else sprintf(" - %g %s", settings$lambda, settings$penalty)
  ))
  setbacks <- x$training$setbacks
  if (length(setbacks) > 0) {
    cat("It went back, and took smaller steps, after step ", format_list(setbacks), ".\n", sep = "")
  }
  table <- summary(x)
  if (!anyNA(table$mean)) {
    cat("Its proposals settle at:\n")
    print(table[seq_len(min(nrow(table), 10)), ], digits = 3, row.names = FALSE)
    if (nrow(table) > 10) cat("... and", nrow(table) - 10, "more: see `summary()`.\n")
  }
  writeLines(if (length(x$problems) > 0) {
    c("NOT RELIABLE:", wrap_bullets(x$problems))
  } else if (is.null(x$trial)) {
    abort_damaged("`trial`")
  } else {
    sprintf(
      "No problems found: effective sample size %s in %s.", format_count(x$trial$ess),
      count_of(x$trial$draws, "trial draw")
    )
  })
  invisible(x)
}

#' @rdname ais_policy
#' @export
plot.ais_policy <- function(x, ...) {
  check_policy(x, "x")
  returns <- x$training$returns
  if (length(returns) == 0) abort_argument("x", "have been trained for at least one step")
  # The first returns can be thousands of times further from the last than the rest are.
  reach <- 10 * diff(stats::quantile(returns, c(0.25, 1), names = FALSE))
  defaults <- list(
    type = "l", col = plot_shades[3], bty = "l", xlab = "Gradient step", ylab = "Mean return",
    ylim = c(max(min(returns), max(returns) - reach), max(returns)),
    main = if (length(x$problems) > 0) "NOT RELIABLE"
  )
  defaults[intersect(names(defaults), ...names())] <- NULL
  arguments <- c(list(quote(seq_along(returns)), quote(returns), ...), defaults)
  checking_graphics(do.call(plot, arguments))
  invisible(x)
}
