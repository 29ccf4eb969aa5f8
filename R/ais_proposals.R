#' The proposals of a fit
#'
#' @param fit An [ais_fit] from [ais()], or from one of the [named samplers][ais_samplers].
#' @param iter Whole numbers: which iterations. By default, all that were run. One more than
#'   the last gives the proposal that a continued run would start from.
#' @return A list with the [ais_mixture()] that each of those iterations drew from. [ais()] has one
#'   proposal, from which its last draws came. That is an [ais_distribution()] of the parameters, to
#'   use with [ais_draw()], [ais_log_density()] and [ais_is()]. For a Stan model it is one of the
#'   unconstrained parameters.
#' @seealso [plot.ais_fit()] to draw the paths of their means.
#' @examples
#' start <- ais_mixture(c(0, 0), sd = 10)
#' fit <- ais_amis(ais_example("five_modes"), start, iterations = 5, draws = 2000)
#' t(sapply(ais_proposals(fit), function(proposal) proposal$location))
#' ais_draw(ais_proposals(fit, 6)[[1]], 3)
#'
#' fit <- ais(function(x) dgamma(x, 3, log = TRUE), c(rate = 1), lower = 0)
#' ais_draw(ais_proposals(fit)[[1]], 3)
#' @export
ais_proposals <- function(fit, iter = NULL) {
  fit <- check_fit(fit, needs = "summaries")
  automatic <- identical(fit$method, "ais")
  if (!automatic) check_fit(fit)
  proposals <- if (automatic) list(last_proposal(fit)) else recorded_proposals(fit, "fit")
  if (!is.null(iter)) {
    check_that(
      iter, is.numeric(iter) && all(iter %in% seq_along(proposals)), "iter",
      sprintf("hold whole numbers from 1 to %d", length(proposals))
    )
  }
  if (automatic) {
    return(proposals[iter %||% 1])
  }
  lapply(proposals[iter %||% seq_len(fit$engine$done)], as_mixture_object, fit$target$names)
}

as_mixture_object <- function(parts, names = NULL) {
  new_mixture(parts[!names(parts) %in% c("dim", "names")], names)
}

last_proposal <- function(fit) {
  free <- approximation_of(fit$state)$proposal(fit)
  check_that(fit, !is.null(free), "fit", "have got as far as a proposal")
  target <- fit$target[["free"]] %||% fit$target
  # `free` is the distribution of the free coordinates, and this is that of the parameters.
  keeping_seed(ais_distribution(
    saved_function("in_box_draw", free = free, box = target$box, names = target$names),
    saved_function("in_box", free = free, box = target$box)
  ))
}

draw_in_box <- function(free, box, names, n) {
  `colnames<-`(constrain(draw_from(free, n), box)$x, names)
}

log_density_in_box <- function(free, box, x) {
  inside <- rowSums(is_outside(x, box) | t(t(x) == box$lower | t(x) == box$upper)) == 0
  y <- unconstrain(x[inside, , drop = FALSE], box)
  replace(rep(-Inf, nrow(x)), inside, log_density_of(free, y) - constrain(y, box)$log_jacobian)
}

recorded_proposals <- function(fit, name) {
  if (!is_named_fit(fit) || is.null(fit$state[["start"]])) {
    abort_argument(name, "come from a named sampler whose proposal is an `ais_mixture()`")
  }
  fit$engine$proposals
}
