#' The best division of draws between proposals
#'
#' Treats a fit as a pilot for a run that will be read with `control_variates = TRUE` in
#' [ais_expect()] or [ais_evidence()]. It minimises that estimator's variance over the coefficients
#' and the proposals' shares together, which is a convex problem, and divides the new run's draws
#' accordingly.
#'
#' @inheritSection ais_expect Control variates
#' @inheritParams ais_expect
#' @param fit An [ais_fit] from [ais_is()], with the whole mixture as the weights' denominator.
#' @param draws A whole number: how many draws the new run is to make in all.
#' @param f A function as for [ais_expect()] that returns one value, or `NULL` for the evidence.
#' @param log_z A number: the log of the target's integral, if it is known. Otherwise `NULL`.
#' @param reserve A number above 0 and at most 1: the part of `draws` that is shared equally
#'   whatever the pilot says, to guard against what it missed.
#' @return A whole number for each proposal, for the `draws` of [ais_is()].
#' @references Owen and Zhou (2000). Safe and effective importance sampling. *Journal of the
#'   American Statistical Association* 95(449). \doi{10.1080/01621459.2000.10473909}
#' @family fixed-proposal methods
#' @examples
#' target <- ais_target(function(x) dlogis(x, log = TRUE), vectorized = TRUE)
#' proposal <- ais_mixture(cbind(c(0, 0, 0, 8)), sd = c(1, 2, 4, 1), df = 10)
#' pilot <- ais_is(target, proposal, draws = 250)
#' ais_evidence(pilot)
#' ais_evidence(pilot, control_variates = TRUE)
#'
#' draws <- ais_allocate(pilot, 1000, function(x) x^2)
#' draws
#' ais_expect(ais_is(target, proposal, draws), function(x) x^2, control_variates = TRUE)
#' pi^2 / 3
#' @export
ais_allocate <- function(fit, draws, f = NULL, ..., vectorized = FALSE, log_z = NULL,
                         reserve = 0.1) {
  args <- exact_dots()
  check_that(
    reserve, is_number(reserve) && reserve > 0 && reserve <= 1, "reserve",
    "be above 0 and at most 1"
  )
  problem <- read_regression(fit, f, args, vectorized, log_z)
  size <- ncol(problem$ratios)
  check_count(draws, "draws", least = size)
  y <- problem$weight
  if (!is.null(f)) {
    if (ncol(problem$values) != 1) abort_argument("f", "return one value")
    y <- y * (problem$values[, 1] - if (is.null(log_z)) mean(y * problem$values) else 0)
  }
  shares <- .Call(C_best_shares, problem$ratios, y / max(abs(y), 1e-300), reserve / size)
  counts <- 1 + diff(c(0, round(cumsum(shares) * (draws - size))))
  replace(numeric(length(problem$used)), problem$used, counts)
}
