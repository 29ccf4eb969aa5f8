#' Derived quantities and posterior predictive draws
#'
#' `ais_derive()` adds functions of the parameters to a fit, so that `summary()`, `plot()`,
#' `quantile()` and the rest cover them, with the same weights. `predict()` calls `f` at each of the
#' draws of [as.matrix()][ais_fit], so an `f` that simulates data gives equally weighted draws from
#' the posterior predictive distribution. A regression's fit needs no `f`: see [regression-methods].
#'
#' @param fit,object An [ais_fit].
#' @param f A function of a named numeric vector that returns one or more finite numbers or
#'   logicals, and may be random. Their names name the quantities. Without names they are `f`, or
#'   `f[1]`, `f[2]` and so on, and `exp(p)` gives `f(a)` for a parameter `a`.
#'
#'   For a [Stan model][as_ais_target], `f` may instead be a character vector naming transformed
#'   parameters and generated quantities. These use Stan's random numbers, not R's.
#' @inheritParams ais_expect
#' @param n A whole number: how many draws to use. By default 4,000.
#' @return `ais_derive()` gives an [ais_fit] with the quantities after the parameters. It cannot be
#'   continued or reweighted: do that first. `predict()` gives a numeric matrix with `n` rows and a
#'   column for each quantity, and warns if the fit is unreliable.
#' @seealso [ais_expect()] for just the mean and its standard error.
#' @examples
#' model <- glm(am ~ wt, binomial, mtcars)
#' fit <- ais(model, prior = ais_prior(. ~ norm(0, 10)), ess = 2000)
#'
#' # The chance that a car of 3,000 lb has a manual gearbox.
#' chance <- function(p, wt) plogis(p[["(Intercept)"]] + p[["wt"]] * wt)
#' ais_derive(fit, function(p) c(manual = chance(p, 3)))
#'
#' # How many of 10 such cars would have one.
#' table(predict(fit, function(p) rbinom(1, 10, chance(p, 3))))
#' @export
ais_derive <- function(fit, f, ..., vectorized = FALSE) {
  args <- exact_dots()
  fit <- check_fit(fit)
  values <- quantities_at(fit, f, args, vectorized, fit$draws$x, positive_weights(fit) > 0)
  if (is.character(f)) values <- values[, !colnames(values) %in% fit$target$names, drop = FALSE]
  names <- make.unique(c(fit$target$names, draw_columns, colnames(values)))
  fit$target$names <- setdiff(names, draw_columns)
  fit$draws$x <- cbind(fit$draws$x, values)
  colnames(fit$draws$x) <- fit$target$names
  fit$target$box$lower <- c(fit$target$box$lower, rep(-Inf, ncol(values)))
  fit$target$box$upper <- c(fit$target$box$upper, rep(Inf, ncol(values)))
  detach_run(fit, "ais_derive")
}

#' @rdname ais_derive
#' @export
predict.ais_fit <- function(object, f, ..., n = NULL, vectorized = FALSE) {
  args <- exact_dots()
  object <- check_fit(object, "object", needs = "some")
  n <- read_draw_count(n)
  if (missing(f) || is.data.frame(f)) {
    check_flag(vectorized, "vectorized")
    return(predict_regression(object, n, c(if (!missing(f)) list(newdata = f), args)))
  }
  values <- quantities_at(object, f, args, vectorized, shared_draws(object, n), rep(TRUE, n))
  warn_if_unreliable(object)
  values
}

# The draws no longer match the run that made them, so nothing may go back to it.
detach_run <- function(fit, by) {
  fit[c("state", "engine")] <- list(NULL)
  fit$detached_by <- by
  fit
}

check_not_detached <- function(fit) {
  if (!is.null(fit$detached_by)) {
    abort_argument(
      "fit", sprintf("not have been changed by `%s()`", fit$detached_by),
      "Do this to the fit that it came from."
    )
  }
}

# A row of named values for each point, of zeros where it is not `needed`.
quantities_at <- function(fit, f, args, vectorized, x, needed) {
  check_flag(vectorized, "vectorized")
  check_that(f, length(f) > 0, "f", "be a function")
  if (is.character(f) && !is.null(fit$target$map)) {
    check_unused(list(... = if (length(args) > 0) args), "unless `f` is a function")
    from_stan <- function(x) stan_quantities(fit$target$args$model, x, f)
    from_stan(x[0, , drop = FALSE])
    return(values_at(from_stan, list(), TRUE, x, needed))
  }
  check_function(f, "f")
  named_values(f, args, vectorized, with_fixed(x, fit$target[["fixed"]]), needed)
}

named_values <- function(f, args, vectorized, x, needed) {
  # One point shows how many values there will be, and the name of a lone one.
  frame <- list2env(list(f = f, call = call_with_point("f", f, args)), dots_frame(args))
  first <- values_at(f, args, vectorized, x[which.max(needed), , drop = FALSE], TRUE)
  check_storage(nrow(x), ncol(x) + ncol(first), "Let `f` return fewer values, or use fewer draws.")
  values <- values_at(f, args, vectorized, x, needed)
  given <- colnames(values)
  if (ncol(values) == 1 && !vectorized) {
    frame$point <- point_in_row(x, which.max(needed))
    given <- setdiff(names(eval(frame$call, frame)), colnames(x))
  }
  colnames(values) <- quantity_names(given, ncol(values), colnames(x))
  values
}

quantity_names <- function(given, count, taken) {
  by_place <- if (count == 1) "f" else sprintf("f[%d]", seq_len(count))
  if (length(given) == 0) {
    return(by_place)
  }
  blank <- given %in% c("", NA) | given == seq_len(count)
  ifelse(blank, by_place, ifelse(given %in% taken, sprintf("f(%s)", given), given))
}
