#' Estimates by iteration
#'
#' @param fit An [ais_fit].
#' @param cumulative `TRUE` for what the run would have returned had it stopped after each
#'   iteration, or `FALSE` for each iteration's draws alone, weighted against its own proposals.
#' @return A data frame with a row for each iteration: its number `.iter`, the number of `.draws`,
#'   their `.ess` and `.log_z`, and the estimate of each parameter's mean, which is `NA` while all
#'   weights are zero. The iterations of [ais()] are its independent batches.
#' @seealso [plot.ais_fit()] to draw them.
#' @examples
#' start <- ais_mixture(c(0, 0), sd = 10)
#' ais_running(ais_amis(ais_example("five_modes"), start, iterations = 5, draws = 2000))
#' @export
ais_running <- function(fit, cumulative = TRUE) {
  fit <- check_fit(fit)
  check_flag(cumulative, "cumulative")
  check_not_combined(fit)
  if (isTRUE(fit$reweighted$weighted)) abort_argument("fit", "not be reweighted `by_variance`")
  draws <- fit$draws
  if (is.unsorted(draws$iter)) draws <- subset_draws(draws, order(draws$iter))
  sizes <- tabulate(draws$iter)
  iter <- which(sizes > 0)
  sizes <- sizes[iter]
  if (spans_iterations(fit) && (fit$reweighted$smooth %||% "none") != "none") {
    abort_argument("fit", "not have smoothed weights, because its sampler revises old weights")
  }
  table <- if (!spans_iterations(fit)) {
    tally_draws(draws, sizes, cumulative)
  } else if (cumulative) {
    reweigh(fit, iter, fit$state$recipe$weigh, tally = TRUE)$tallies
  } else {
    tally_draws(weigh_alone(fit, iter, draws), sizes)
  }
  table[is.nan(table)] <- NA
  if (cumulative) sizes <- cumsum(sizes)
  means <- lapply(seq_len(ncol(draws$x)), function(j) table[, 2 + j])
  evidence <- evidence_of(fit, list(log_z = table[, 1] - log(sizes), se = 0))
  list2DF(c(
    list(.iter = iter, .draws = sizes, .ess = table[, 2], .log_z = evidence$log_z),
    stats::setNames(means, colnames(draws$x))
  ))
}

# For runs of consecutive draws: the log of the weights' sum, their ESS, and the means.
tally_draws <- function(draws, sizes, cumulative = FALSE) {
  table <- .Call(C_tallies, draws$x, draws$log_weight, sizes, cumulative)
  replace(table, is.nan(table), NA)
}

subset_draws <- function(draws, rows) {
  draws$evidence <- NULL
  lapply(draws, function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows])
}

# Weights against proposals of other iterations are only valid for all those iterations together.
spans_iterations <- function(fit) {
  is_named_fit(fit) && looks_back(fit$state$recipe) && length(fit$draws$iter) > 0 &&
    !isTRUE(fit$reweighted$average) && !isTRUE(fit$reweighted$weighted)
}

# Weights some iterations afresh, as if they were the whole run.
reweigh <- function(fit, iterations, weigh, tally = FALSE) {
  state <- fit$engine
  state <- keep_rows(state, which(row_iterations(state$sizes) %in% iterations))
  state$sizes <- state$sizes[iterations]
  state$proposals <- state$proposals[c(iterations, 1)]
  state$memory <- fit$state$memory
  result <- .Call(C_reweigh, list(weigh = weigh), state, fit$control$threads, tally)
  result$log_weight <- .Call(C_log_ratios, state$log_target, result$log_proposal)
  result
}

check_separable <- function(fit) {
  if (fit$method == "imis") {
    abort_argument("fit", "not come from `ais_imis()`, whose iterations are valid only together")
  }
}

weigh_alone <- function(fit, iterations, draws) {
  check_separable(fit)
  name <- if (fit$state$recipe$weigh$name == "temporal") "standard" else "mixture"
  draws$log_weight <- reweigh(fit, iterations, list(name = name))$log_weight
  draws
}
