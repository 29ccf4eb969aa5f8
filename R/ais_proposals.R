#' The proposals of a named sampler
#'
#' @param fit An [ais_fit] from one of the [named samplers][ais_samplers].
#' @param iter Whole numbers: which iterations. By default, all that were run. One more than
#'   the last gives the proposal that a continued run would start from.
#' @return A list with the [ais_mixture()] that each of those iterations drew from.
#' @seealso [plot.ais_fit()] to draw the paths of their means.
#' @examples
#' start <- ais_mixture(c(0, 0), sd = 10)
#' fit <- ais_amis(ais_example("five_modes"), start, iterations = 5, draws = 2000)
#' t(sapply(ais_proposals(fit), function(proposal) proposal$location))
#' ais_draw(ais_proposals(fit, 6)[[1]], 3)
#' @export
ais_proposals <- function(fit, iter = NULL) {
  check_fit(fit)
  proposals <- recorded_proposals(fit, "fit")
  if (!is.null(iter)) {
    check_that(
      iter, is.numeric(iter) && all(iter %in% seq_along(proposals)), "iter",
      sprintf("hold whole numbers from 1 to %d", length(proposals))
    )
  }
  lapply(proposals[iter %||% seq_len(fit$engine$done)], function(parts) {
    new_mixture(parts[!names(parts) %in% c("dim", "names")], fit$target$names)
  })
}

recorded_proposals <- function(fit, name) {
  if (!is_named_fit(fit) || is.null(fit$state[["start"]])) {
    abort_argument(name, "come from a named sampler whose proposal is an `ais_mixture()`")
  }
  fit$engine$proposals
}
