#' The result of a particle filter
#'
#' [ais_filter()] returns an `ais_filtered` object. Beside the methods here, it has these elements:
#' * `state` and `weights`: the particles at the last time, and their normalised weights;
#' * `paths`: with `keep_paths = TRUE`, an array by particle, time and variable. With `weights` it
#'   is a sample of whole trajectories given all the data. Early times rest on few ancestors,
#'   unless there was a `log_transition`.
#'
#' It holds the model's functions, so after [saveRDS()] it can still be continued or forecast from.
#' [ais_diagnostics()] gives its verdict.
#'
#' @section Forecasts:
#' `predict()` moves the particles on by the filter's `transition`, with their weights at the last
#' time \eqn{T}. The forecast of \eqn{h} steps is
#' \deqn{p(x_{T+h} \mid y_{1:T}) \approx \sum_i W_T^i \, \delta(x_{T+h}^i), \quad
#'   x_t^i \sim f(\cdot \mid x_{t-1}^i).}{p(x[T+h] | y[1:T]) = sum of W[i] at x[i, T+h].}
#'
#' @param x,object An `ais_filtered` object.
#' @param variables A character or numeric vector: which variables. By default, the first four.
#' @param observations `TRUE` or `FALSE`: draw the data over the state? By default, if each has one
#'   variable and their ranges overlap.
#' @param steps A whole number: how many times to look ahead.
#' @param observe `NULL` to forecast the state. Or a function of the states `x` and `t` that returns
#'   what to forecast, such as a random observation: a number or a row for each particle.
#' @param ... For `plot()`, graphical parameters for [par()]. Otherwise not used.
#' @inheritParams ais_fit
#' @return
#' * `as.data.frame()`: a row for each `time` and state `variable`. It has the `mean`, `sd` and
#'   quantiles (`q5`, `median`, `q95`) of the state given the data until then, the `ess` before
#'   resampling, whether the particles were then `resampled`, and `log_lik`, the log density of that
#'   time's observation given the earlier ones. `mcse_mean` is the standard error of `mean`. With
#'   `smooth = TRUE`, `smoothed_mean`, `smoothed_sd` and so on are the same given all the data.
#' * `summary()`: a data frame of the state at the last time, with the columns `variable`, `mean`,
#'   `sd`, `mcse_mean` and the quantiles.
#' * `predict()`: the same for each `step` ahead, with its `time`. That is `NA` if a time column has
#'   uneven gaps.
#' * `logLik()`: the log of the unbiased likelihood estimate. Its attribute `se` is its standard
#'   error, and `df` is `NA` because the filter cannot count the parameters.
#' * `plot()`: `x`, invisibly. It shows the mean between the outer quantiles, smoothed if they were,
#'   and the ESS.
#' @examples
#' fit <- ais_filter(
#'   discoveries,
#'   initial = function(n) cbind(rate = rgamma(n, 3)),
#'   transition = function(x, t) x * exp(rnorm(length(x), 0, 0.15)),
#'   log_observation = function(y_t, x, t) dpois(y_t, x[, "rate"], log = TRUE),
#'   particles = 4000, smooth = TRUE
#' )
#' summary(fit)
#' logLik(fit)
#' attr(logLik(fit), "se")
#' plot(fit)
#' predict(fit, steps = 3)
#' predict(fit, steps = 3, observe = function(x, t) rpois(nrow(x), x[, "rate"]))
#' @name ais_filtered
NULL

# `end` lets a finished filter go on.
new_filtered <- function(run, finished) {
  salvage(run)
  whole <- finished && is.null(run$extinct)
  if (run$keep_paths && !whole) trace_back(run, smooth = FALSE)
  done <- seq_len(sum(!is.na(run$table[, 1])))
  table <- run$table[done, , drop = FALSE]
  found <- read_summaries(table[, -seq_along(filter_columns), drop = FALSE], run$names, run$probs)
  fit <- list(
    format_version = fit_format_version, particles = run$particles, time = run$time[done],
    y = run$y[done, , drop = FALSE], observed = run$observed[done] == 1, log_z = table[, 1],
    se = table[, 2], ess = table[, 3], resampled = table[, 4] == 1, summaries = found$summaries,
    kind = c("bootstrap", "guided", "auxiliary", "guided auxiliary")[
      1 + (!is.null(run$guide)) + 2 * (!is.null(run$look_ahead))
    ],
    state = run$last$state, weights = NULL, paths = run$paths, mcse = found$mcse,
    smoothed = if (whole && run$smooth) read_summaries(run$smoothed, run$names, run$probs),
    extinct = run$extinct, end = if (whole) end_of_filter(run)
  )
  if (!is.null(run$last)) fit$weights <- .Call(C_normalise, run$last$log_weight)$weight
  fit$problems <- if (whole) {
    filter_problems(fit, run)
  } else if (finished) {
    c(extinct = sprintf("Every particle had weight zero at time %d.", run$extinct))
  } else {
    c(stopped = "It was stopped.")
  }
  structure(fit, class = "ais_filtered")
}

is_filtered <- function(x) is_object_of(x, "ais_filtered")

# In the order of src/sequential/marginal.h.
summary_columns <- function(probs) {
  c("mean", "sd", "mcse_mean", replace(sprintf("q%.7g", 100 * probs), probs == 0.5, "median"))
}

# From a table with a row for each time, and a block for each variable that starts with these.
read_summaries <- function(table, names, probs) {
  columns <- summary_columns(probs)
  all <- array(table, c(nrow(table), ncol(table) / length(names), length(names)))
  all <- all[, seq_along(columns), , drop = FALSE]
  dimnames(all) <- list(NULL, columns, names)
  list(
    summaries = all[, columns != "mcse_mean", , drop = FALSE],
    mcse = matrix(all[, "mcse_mean", ], nrow(table), length(names))
  )
}

# A vector for each summary, by time within variable.
summary_table_columns <- function(found) {
  names <- dimnames(found$summaries)[[2]]
  columns <- sapply(names, \(name) as.vector(found$summaries[, name, ]), simplify = FALSE)
  append(columns, list(mcse_mean = c(found[["mcse"]] %||% abort_damaged("`mcse`"))), after = 2)
}

filter_estimates <- function(fit, columns) {
  new_estimates(columns, list(diagnostics = new_verdict(fit$problems)))
}

#' @rdname ais_filtered
#' @export
summary.ais_filtered <- function(object, ...) {
  object <- upgrade(check_parts(object))
  warn_if_ignored(..., harmless = c("maxsum", "digits"))
  last <- length(object$time)
  if (last == 0) abort_argument("object", "have filtered at least one time")
  names <- dimnames(object$summaries)[[3]]
  columns <- lapply(summary_table_columns(object), `[`, last * seq_along(names))
  filter_estimates(object, c(list(variable = names), columns))
}

#' @rdname ais_filtered
#' @export
as.data.frame.ais_filtered <- function(x, row.names = NULL, # nolint: object_name_linter.
                                       optional = FALSE, ...) {
  x <- upgrade(check_parts(x))
  names <- dimnames(x$summaries)
  each <- function(values) rep(values, length(names[[3]]))
  filtered <- summary_table_columns(x)
  smoothed <- if (!is.null(x$smoothed)) summary_table_columns(x$smoothed)
  frame <- list2DF(c(
    list(time = each(x$time), variable = rep(names[[3]], each = length(x$time))),
    filtered[names[[2]]],
    list(
      ess = each(x$ess), resampled = each(x$resampled),
      log_lik = each(diff(c(0, x$log_z)))
    ),
    filtered["mcse_mean"],
    stats::setNames(as.list(smoothed), sprintf("smoothed_%s", names(smoothed)))
  ))
  with_row_names(frame, row.names)
}

#' @rdname ais_filtered
#' @export
logLik.ais_filtered <- function(object, ...) {
  check_parts(object)
  last <- length(object$time) + 1
  lived <- is.null(object$extinct)
  structure(
    if (lived) c(0, object$log_z)[last] else -Inf,
    se = if (lived) c(NA, object$se)[last] else NA_real_, nobs = sum(object$observed),
    df = NA_real_, class = "logLik"
  )
}

#' @export
print.ais_filtered <- function(x, ...) {
  check_parts(x)
  unobserved <- sum(!x$observed)
  cat(sprintf(
    "<ais_filtered> %s filter of %s over %s%s, with %s\n", x$kind,
    format_list(dimnames(x$summaries)[[3]]), count_of(length(x$time), "time"),
    if (unobserved > 0) sprintf(" (%s not observed)", format_count(unobserved)) else "",
    count_of(x$particles, "particle")
  ))
  if (length(x$time) > 0) {
    log_lik <- stats::logLik(x)
    cat("Log likelihood: ", format_estimate(c(log_lik), attr(log_lik, "se")), "\n", sep = "")
    cat(sprintf(
      "Effective sample size: median %s, least %s at time %d. Resampled %s.\n",
      format_count(stats::median(x$ess)), format_count(min(x$ess)), which.min(x$ess),
      count_of(sum(x$resampled), "time")
    ))
  }
  if (length(x$problems) > 0) {
    writeLines(c("NOT RELIABLE:", wrap_bullets(x$problems)))
  } else if (!is.null(x[["end"]])) {
    if (is.null(x$mcse)) abort_damaged("`mcse`")
    cat(sprintf(
      "No problems found: the particles were always worth %s or more.\n",
      count_of(min(least_worth(x)$draws, x$particles), "independent draw")
    ))
  }
  invisible(x)
}

#' @rdname ais_filtered
#' @export
plot.ais_filtered <- function(x, variables = NULL, observations = NULL, ...) {
  check_parts(x)
  names <- dimnames(x$summaries)[[3]]
  if (length(x$time) == 0) abort_argument("x", "have filtered at least one time")
  variables <- variables %||% names[seq_len(min(length(names), 4))]
  known <- if (is.numeric(variables)) seq_along(names) else if (is.character(variables)) names
  check_that(
    variables, !is.null(known) && length(variables) %in% 1:6 && all(variables %in% known),
    "variables", paste("pick at most 6 of", format_names(names))
  )
  observations <- observations %||% (length(names) == 1 && ncol(x$y) == 1 && shares_scale(x))
  check_flag(observations, "observations")

  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old))
  graphics::layout(seq_len(length(variables) + 1), heights = c(rep(2, length(variables)), 1))
  graphics::par(mar = c(0.5, 3.5, 0.5, 0.5), oma = c(3, 0, 1, 0), mgp = c(2, 0.5, 0), tcl = -0.25)
  set_par(list(...))
  for (name in names[match(variables, known)]) plot_state(x, name, if (observations) x$y)
  plot(x$time, x$ess, type = "l", ylim = c(0, x$particles), xlab = "", ylab = "ESS", bty = "l")
  graphics::mtext("Time", 1, line = 2, cex = graphics::par("cex"))
  graphics::mtext(filter_title(x), outer = TRUE, cex = graphics::par("cex"))
  invisible(x)
}

filter_title <- function(x) {
  paste(collapse = ". ", c(
    if (length(x$problems) > 0) "NOT RELIABLE",
    if (!is.null(x$smoothed)) "Smoothed, with the filtered mean dashed"
  ))
}

shares_scale <- function(x) {
  y <- x$y[is.finite(x$y)]
  middle <- stats::median(x$summaries[, "mean", 1])
  length(y) > 0 && findInterval(middle, stats::quantile(y, c(0.2, 0.8))) == 1
}

plot_state <- function(x, name, y) {
  table <- matrix(x$summaries[, , name], length(x$time))
  filtered <- table[, 1]
  if (!is.null(x$smoothed)) table <- matrix(x$smoothed$summaries[, , name], length(x$time))
  band <- table[, if (ncol(table) > 3) c(3, ncol(table)) else c(1, 1), drop = FALSE]
  plot(
    range(x$time), range(band, table[, 1], filtered, y, finite = TRUE),
    type = "n", xaxt = "n", xlab = "", ylab = name, bty = "l"
  )
  graphics::polygon(
    c(x$time, rev(x$time)), c(band[, 1], rev(band[, 2])),
    col = plot_shades[1], border = NA
  )
  if (!is.null(y)) graphics::matpoints(x$time, y, pch = 20, cex = 0.7, col = "grey35")
  if (!is.null(x$smoothed)) graphics::lines(x$time, filtered, lty = 2)
  graphics::lines(x$time, table[, 1], col = plot_shades[3], lwd = 2)
}
