#' The result of sequential importance sampling
#'
#' [ais_sis()] and [ais_walks()] return an `ais_streams` object. Its element `state` holds the
#' streams that are alive at the end, in the form that `grow` gave them.
#'
#' [ais_evidence()], [ais_expect()] and [ais_diagnostics()] work on it as on an [ais_fit]. The `f`
#' of `ais_expect()` is given one stream's state, or with `vectorized = TRUE` all of them.
#'
#' Beside the problems that [ais_diagnostics()] lists, a result is unreliable if streams ran out of
#' steps before they were `finished` (`unfinished`).
#'
#' @param x,object An `ais_streams` object.
#' @inheritParams ais_fit
#' @param normalize `TRUE` or `FALSE`: make the weights sum to 1? Otherwise their sum, over the
#'   number of streams started, estimates the normalising constant.
#' @return `weights()` gives a weight for each element or row of `state`. `as.data.frame()` gives
#'   the history, with a row for each `step`, or each stop with `stop_when`: the living `streams`,
#'   their `ess`, and the log mean weight `log_z` with its `se`, all before any selection.
#' @examples
#' fit <- ais_walks(10, streams = 5000)
#' history <- as.data.frame(fit)
#' round(exp(history$log_z))
#' fit$state[[which.max(weights(fit))]]
#' @name ais_streams
NULL

new_streams <- function(run, finished) {
  rule <- run$rule
  living <- run$log_weight > -Inf
  rows <- vapply(rev(as.list(run$history)), identity, c(streams = 0, ess = 0, log_z = 0, se = 0))
  fit <- list(
    format_version = fit_format_version, state = run$state, log_weight = run$log_weight[living],
    island = rep(seq_along(run$island_sizes), run$island_sizes)[living], founders = run$founders,
    select = rule$kind, islands = rule$islands, unit = stage_unit(run),
    history = data.frame(step = seq_len(ncol(rows)), t(rows))
  )
  weighed <- .Call(C_normalise, fit$log_weight)
  profile <- weight_profile(weighed)
  cut_short <- if (is.null(run$finished)) 0 else sum(living & !run$complete)
  problems <- if (!finished) {
    c(stopped = "The run was stopped early.")
  } else {
    c(
      if (cut_short > 0) {
        c(unfinished = paste(count_of(cut_short, "stream"), "did not finish. Raise `steps`."))
      },
      weight_problem(profile, "Use more streams, or select them.", "a few streams dominate"),
      island_problem(weighed$weight, fit$island, fit$islands)
    )
  }
  fit$diagnostics <- new_diagnostics(profile, problems)
  structure(fit, class = "ais_streams")
}

is_streams <- function(x) !missing(x) && is_object_of(x, "ais_streams")

streams_evidence <- function(fit) {
  last <- if (nrow(fit$history) > 0) nrow(fit$history) else NA_integer_
  new_estimates(fit$history[last, c("log_z", "se")], fit)
}

streams_expect <- function(fit, f, args, vectorized) {
  check_function(f, "f")
  check_flag(vectorized, "vectorized")
  values <- apply_to_streams(fit, f, args, vectorized)
  # An island that died out still counts, so each gets a row of weight zero.
  batch <- if (fit$select != "none") c(fit$island, seq_len(fit$islands))
  padding <- if (is.null(batch)) 0 else fit$islands
  values <- rbind(as.matrix(values) + 0, matrix(0, padding, NCOL(values)))
  draws <- list(log_weight = c(fit$log_weight, rep(-Inf, padding)), batch = batch)
  means <- weighted_means(list(draws = draws, diagnostics = fit$diagnostics), values)
  names <- colnames(values)
  if (!is.null(names)) names <- make.unique(ifelse(names %in% c("", NA), seq_along(names), names))
  expectation_table(means, names, fit)
}

apply_to_streams <- function(fit, f, args, vectorized) {
  n <- length(fit$log_weight)
  if (n == 0) abort_argument("fit", "have some living streams")
  call_f <- function(state) do.call(f, c(list(state), args), quote = TRUE)
  values <- with_role_in_errors("`f`", {
    if (vectorized) call_f(fit$state) else lapply(seq_len(n), \(i) call_f(one_state(fit$state, i)))
  })
  if (!vectorized && all(lengths(values) == length(values[[1]]))) values <- do.call(rbind, values)
  if (is.data.frame(values)) values <- as.matrix(values)
  if (!is_quantity(values) || NROW(values) != n || length(dim(values)) > 2) {
    abort("result", "`f` must return equally many numbers for every stream.")
  }
  if (!all(is.finite(values))) abort("value", "`f` must be finite for every living stream.")
  values
}

one_state <- function(state, i) {
  if (length(dim(state)) < 2) state[[i]] else drop(take_states(state, i))
}

#' @export
print.ais_streams <- function(x, ...) {
  check_parts(x)
  cat(sprintf(
    "<ais_streams> %s after %s, of %s started; %s\n",
    count_of(length(x$log_weight), "living stream"), count_of(nrow(x$history), x$unit),
    format_count(x$founders),
    switch(x$select,
      none = "no selection",
      resample = "resampled",
      enrich = "enriched",
      perm = "PERM"
    )
  ))
  evidence <- streams_evidence(x)
  cat("Log mean weight: ", format_estimate(evidence$log_z, evidence$se), "\n", sep = "")
  cat_verdict(x$diagnostics)
  invisible(x)
}

#' @rdname ais_streams
#' @export
as.data.frame.ais_streams <- function(x, row.names = NULL, # nolint: object_name_linter.
                                      optional = FALSE, ...) {
  check_parts(x)
  with_row_names(x$history, row.names)
}

#' @rdname ais_streams
#' @export
weights.ais_streams <- function(object, log = FALSE, normalize = TRUE, ...) {
  check_parts(object)
  check_flag(log, "log")
  check_flag(normalize, "normalize")
  check_no_dots(...)
  log_weight <- object$log_weight
  if (normalize) log_weight <- log_weight - .Call(C_normalise, log_weight)$log_sum
  if (log) log_weight else exp(log_weight)
}
