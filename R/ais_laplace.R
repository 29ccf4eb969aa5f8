#' The Laplace approximation, as a proposal
#'
#' A normal or Student-t at the mode m of the target \eqn{\pi}{pi}, with the scale matrix
#' \eqn{S = -H^{-1}}{S = -H^-1}, where H is the Hessian of its logarithm there. From several starts,
#' each distinct mode gives a component, weighted by \eqn{\pi(m) |S|^{1/2}}{pi(m) sqrt(det(S))}.
#'
#' The search is on the target's own scale, so the mode must lie inside any bounds. It is the mode
#' search of [ais()], which copes with very unequal scales, followed by Newton's method until that
#' changes nothing. It uses the `gradient` of [ais_target()] if there is one, or else central
#' differences.
#'
#' @inheritParams ais_samplers
#' @param init A point at which the target is positive, as a vector or list; or a matrix or data
#'   frame with one in each row. A start that leads to no mode is dropped, with a warning.
#' @param df A positive number: the degrees of freedom. `Inf` gives a normal, whose weights have
#'   infinite variance if the target's tails are much heavier. About 5 is safer.
#' @return An [ais_mixture()], for [ais_is()], [ais_min_cv()], [ais_eis()] or any named sampler.
#' @inherit ais_min_cv references
#' @family fixed-proposal methods
#' @examples
#' log_gamma <- ais_target(function(x) 9 * log(x) - x, lower = 0)
#' proposal <- ais_laplace(log_gamma, c(rate = 1), df = 5)
#' proposal$location
#' ais_is(log_gamma, proposal, draws = 2000)
#' @export
ais_laplace <- function(target, init, df = Inf, control = ais_control()) {
  target <- as_target(target)
  starts <- align_points(as_points(init, "init"), target, "init")
  if (nrow(starts) == 0) abort_argument("init", "have at least one row")
  check_positive(df, "df")
  check_control(control)
  target <- resolve_target(target, starts)
  evaluator <- new_evaluator(target, control)
  set_derivatives(evaluator, target)
  if (any(with_point_in_errors(evaluator, evaluate(evaluator, starts)) == -Inf)) {
    abort_argument("init", "lie where the target is positive")
  }
  peaks <- lapply(seq_len(nrow(starts)), function(i) find_peak(evaluator, starts[i, ]))
  warn_if_rejected(evaluator)
  lost <- !vapply(peaks, `[[`, NA, "found")
  if (all(lost)) {
    abort(
      "no_mode", "No mode with a negative definite Hessian was found.",
      "It may lie on a bound, or the target may be improper. Try another `init`, or use `ais()`."
    )
  }
  if (any(lost)) warn("no_mode", sprintf("%s led to no mode.", count_of(sum(lost), "start")))
  peaks <- distinct_peaks(peaks[!lost])
  new_mixture(modes_as_mixture(peaks, as.double(df), mode_shares(peaks)), target$names)
}

# A mode as in auto-modes.R, and whether it was `found` to be a smooth peak. The first steps are
# small beside the start, whose size is the only hint of the scale.
find_peak <- function(evaluator, start) {
  lengths <- ifelse(start == 0, 1, abs(start) / 10)
  with_point_in_errors(evaluator, .Call(C_find_peak, evaluator, start, lengths))
}

# Peaks within half an sd of each other are the same.
distinct_peaks <- function(peaks) {
  Reduce(function(kept, peak) {
    near <- vapply(kept, distances_from, 0, rbind(peak$centre)) < 0.5^2
    if (any(near)) kept else c(kept, list(peak))
  }, peaks, list())
}
