#' Draw from a distribution
#'
#' @param dist A distribution from [ais_mixture()], [ais_prior()] or [ais_distribution()].
#' @param n A whole number: how many independent draws to make.
#' @return A numeric matrix with `n` rows and a column for each parameter.
#' @seealso [ais_resample()] to draw from a fit.
#' @examples
#' ais_draw(ais_mixture(c(a = 0, b = 10), sd = c(1, 3)), 4)
#' @export
ais_draw <- function(dist, n) {
  dist <- check_distribution(dist, "dist")
  check_count(n, "n", least = 0)
  check_storage(n, dist$dim, "Lower `n`.")
  with_fixed(draw_from(dist, n), dist[["fixed"]])
}

draw_from <- function(dist, n) {
  if (inherits(dist, "ais_mixture")) {
    x <- .Call(C_mixture_draw, dist, n)
    colnames(x) <- dist$names
    x
  } else if (inherits(dist, "ais_prior")) {
    draw_from_prior(dist, n)
  } else {
    draw_from_function(dist, n)
  }
}
