#' Combine independent fits
#'
#' Pools fits of one target, from any samplers. The evidence is a weighted mean of their evidences,
#' and the draws of each count in proportion to its part of that mean.
#'
#' The fits must be independent: a fit and its continuation are not. The result keeps their
#' problems, except a small effective sample size or a heavy tail, which are judged afresh. It is
#' also unreliable if one fit's evidence or means are over five standard errors from the others', as
#' when it has missed a mode.
#'
#' @param ... Two or more [ais_fit] objects, or a list of them.
#' @param by A string: what a fit's share is proportional to. `"draws"` suits repeats of a sampler,
#'   and adds no bias if their numbers were set in advance. `"variance"`, the inverse variance of
#'   the log evidence, and `"ess"`, the effective sample size, suit fits of unequal quality. They
#'   add a small bias, since the shares come from the draws.
#' @return An [ais_fit], whose `.iter` is the number of the fit that a draw came from. It cannot be
#'   continued or reweighted: do that to its parts.
#' @examples
#' log_gamma <- ais_target(function(x) 2 * log(x) - x, lower = 0)
#' close <- ais_is(log_gamma, ais_prior(rate ~ gamma(2, 0.7)), draws = 1000)
#' rough <- ais_is(log_gamma, ais_prior(rate ~ exp(0.1)), draws = 1000)
#' ais_evidence(ais_combine(close, rough))
#' ais_evidence(ais_combine(close, rough, by = "variance"))
#' @export
ais_combine <- function(..., by = "draws") {
  fits <- read_fits(list(...))
  check_choice(by, "by", c("draws", "variance", "ess"))
  weighed <- lapply(fits, function(fit) weigh_draws(fit$draws))
  each <- function(name) vapply(weighed, `[[`, 0, name)
  sizes <- vapply(fits, function(fit) nrow(fit$draws$x), 0)
  check_storage(sum(sizes), ncol(fits[[1]]$draws$x), "Combine fewer fits.")
  share <- switch(by, draws = sizes, ess = each("ess"), variance = 1 / pmax(each("se"), 1e-12)^2)
  share[is.na(share)] <- 0
  log_part <- log(share / sum(share)) + each("log_z")
  if (!any(log_part > -Inf, na.rm = TRUE)) {
    abort_argument("...", "hold a fit with several draws, some of positive weight")
  }
  parts <- .Call(C_normalise, log_part)

  draws <- stack_draws(fits)
  shift <- ifelse(log_part > -Inf, log_part - each("log_sum") + log(sum(sizes)), -Inf)
  draws$log_weight <- draws$log_weight + shift[draws$iter]
  errors <- ifelse(parts$weight > 0, parts$weight * each("se"), 0)
  draws$evidence <- list(log_z = parts$log_sum, se = sqrt(sum(errors^2)))

  total <- function(name) sum(vapply(fits, function(fit) as.double(fit$diagnostics[[name]]), 0))
  run <- list(
    method = "combine", target = fits[[1]]$target, control = fits[[1]]$control, finished = TRUE,
    evaluator = list(evals = total("evals"), nan_count = total("nan_count")),
    proposal_evals = total("proposal_evals"), unconstrained = FALSE
  )
  fit <- new_fit(run, draws, c(inherited_problems(fits), disagreement_problem(fits, weighed)))
  warn_about(fit)
}

check_not_combined <- function(fit) {
  check_not_detached(fit)
  if (identical(fit$method, "combine")) {
    abort_argument("fit", "not come from `ais_combine()`", "Do this to its parts instead.")
  }
}

# The fits among `...`, which may have been given as one list.
several_fits <- function(fits, needs) {
  if (length(fits) == 1 && is.list(fits[[1]]) && !is.object(fits[[1]])) fits <- fits[[1]]
  fits <- lapply(fits, check_fit, "...", needs)
  if (length(fits) < 2) abort_argument("...", "hold at least two fits")
  fits
}

# The fits, with their parameters in the order of the first.
read_fits <- function(fits) {
  fits <- several_fits(fits, needs = "all")
  fits <- lapply(unname(fits), function(fit) {
    if (nrow(fit$draws$x) == 0) abort_argument("...", "hold fits that have draws")
    fit$draws$x <- align_points(fit$draws$x, fits[[1]]$target, "...")
    fit
  })
  best <- lapply(fits, function(fit) {
    row <- which.max(fit$draws$log_target)
    list(fit$draws$x[row, ], fit$draws$log_target[row])
  })
  first <- lapply(fits, function(fit) fit$draws$x[1, ])
  if (anyDuplicated(best) || anyDuplicated(first)) {
    abort_argument(
      "...", "hold independent fits", "Two share draws: were they made from the same seed or run?"
    )
  }
  fits
}

stack_draws <- function(fits) {
  column <- function(name) unlist(lapply(fits, function(fit) fit$draws[[name]]))
  units <- lapply(fits, function(fit) units_of(fit$draws) %||% seq_len(nrow(fit$draws$x)))
  iter <- row_iterations(lengths(units))
  before <- cumsum(c(0L, vapply(units, max, 0L)))
  list(
    x = do.call(rbind, lapply(fits, function(fit) fit$draws$x)),
    log_weight = column("log_weight"), log_target = column("log_target"), iter = iter,
    proposal = column("proposal"), round = unlist(units) + before[iter]
  )
}

inherited_problems <- function(fits) {
  unlist(lapply(seq_along(fits), function(i) {
    problems <- fits[[i]]$diagnostics$problems
    problems <- problems[!names(problems) %in% c("ess", "pareto_k")]
    stats::setNames(sprintf("Fit %d: %s", i, problems), names(problems))
  }))
}

# Each fit against the precision-weighted mean of the rest, in its log evidence and every mean.
disagreement_problem <- function(fits, weighed) {
  means <- lapply(fits, function(fit) weighted_means(fit, fit$draws$x))
  value <- mapply(function(w, m) c(w$log_z, m$mean), weighed, means)
  variance <- mapply(function(w, m) c(w$se, m$se), weighed, means)^2 + (1e-9 * (1 + abs(value)))^2
  # The errors of a fit with few effective draws mean little, but it must not be far out even so.
  few <- vapply(weighed, `[[`, 0, "ess") < least_ess
  variance[, few] <- 9 * variance[, few]
  apart <- vapply(seq_along(fits), function(i) {
    precision <- rowSums(1 / variance[, -i, drop = FALSE], na.rm = TRUE)
    rest <- rowSums((value / variance)[, -i, drop = FALSE], na.rm = TRUE) / precision
    gap <- abs(value[, i] - rest) / sqrt(variance[, i] + 1 / precision)
    value[1, i] == -Inf || any(gap > 5, na.rm = TRUE)
  }, NA)
  if (any(apart)) {
    c(disagree = paste(
      "The fits differ by more than their standard errors allow.",
      "One may have missed some of the mass, or have another target."
    ))
  }
}
