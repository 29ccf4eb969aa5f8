#' Evaluate a distribution or a target
#'
#' @param dist_or_target A distribution from [ais_mixture()], [ais_prior()] or
#'   [ais_distribution()], or a target from [ais_target()] or [ais_posterior()].
#' @param x A numeric matrix or data frame with one point per row, or one point as a vector or
#'   list. Where there is one parameter, an unnamed vector is several points. Named columns may come
#'   in any order.
#' @param control A list from [ais_control()].
#' @return A numeric vector with the log density at each point: `-Inf` outside any bounds.
#' @examples
#' ais_log_density(ais_mixture(0, sd = 2), c(-1, 0, 1))
#' dnorm(c(-1, 0, 1), sd = 2, log = TRUE)
#' @export
ais_log_density <- function(dist_or_target, x, control = ais_control()) {
  check_that(
    dist_or_target, is_distribution(dist_or_target) || is_object_of(dist_or_target, "ais_target"),
    "dist_or_target", "be a distribution or an `ais_target`"
  )
  dist_or_target <- upgrade(dist_or_target)
  check_control(control)
  fixed <- dist_or_target[["fixed"]]
  if (!missing(x) && isTRUE(dist_or_target$dim == 1) && is_plain_vector(x)) x <- matrix(x)
  x <- as_points(x, "x", finite = FALSE)
  impossible <- breaks_fixed(x, fixed)
  x <- align_points(x, dist_or_target, "x")
  value <- if (is_distribution(dist_or_target)) {
    log_density_of(dist_or_target, x, control$threads)
  } else {
    target <- resolve_target(dist_or_target, x)
    evaluator <- new_evaluator(target, control)
    with_point_in_errors(evaluator, evaluate(evaluator, x)) - log_prior_mass(target)
  }
  replace(value, impossible, -Inf)
}

is_plain_vector <- function(x) is.numeric(x) && !is.matrix(x) && is.null(names(x))

# `x` has been aligned with the distribution.
log_density_of <- function(dist, x, threads = 1L) {
  if (inherits(dist, "ais_mixture")) {
    .Call(C_mixture_log_density, dist, x, threads, NULL)
  } else if (inherits(dist, "ais_prior")) {
    log_density_from_prior(dist, x)
  } else {
    log_density_from_function(dist, x)
  }
}
