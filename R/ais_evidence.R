#' The model evidence
#'
#' The logarithm of the target's integral. For a likelihood with all its constants and a prior, that
#' is the marginal likelihood.
#'
#' @section Priors are normalised:
#' If bounds, `ordered` or `simplex` cut the prior that a target carries, it is divided by its mass
#' within them. So `ais(model, prior, lower = c(b = 0))` is the hypothesis that `b` is positive. The
#' mass is exact for bounds on independent parameters and for an order among exchangeable ones.
#' Otherwise it is estimated, and its error is part of `se`. A dependent prior is cut as a whole,
#' whereas the limits of [ais_prior()] renormalise each parameter given the others. A prior is also
#' cut, with a message, if the run finds that the likelihood fails or is `NaN` past a round value of
#' one parameter, as for a negative sd. A likelihood of zero, or `-Inf`, is taken at its word.
#'
#' A plain function has no prior, and its evidence is its integral within the bounds.
#'
#' @section When there is none:
#' The evidence is `NA`, with a warning that gives the reason and the remedy, if a
#' [model][as_ais_target] has a flat prior, lacks constants, or has fractional weights that repeat
#' rows, or if a prior's mass could not be measured. The draws are not affected.
#'
#' @section Accuracy:
#' The estimate of the integral is the mean weight, and [ais_samplers] says when that is unbiased.
#' For [ais()] it is nearly so: each proposal is fixed before its draws, but the weights decide when
#' to stop and, rarely, to start again. A 95% interval is about 2.1 standard errors either way.
#'
#' @inheritParams ais_expect
#' @return A data frame with one row: `log_z`, and its standard error `se`.
#' @examples
#' fit <- ais(function(x) 2 * log(x) - x, 1, lower = 0)
#' ais_evidence(fit)
#' lgamma(3)
#' @export
ais_evidence <- function(fit, control_variates = FALSE) {
  check_flag(control_variates, "control_variates")
  if (is_streams(fit) && !control_variates) {
    return(streams_evidence(fit))
  }
  fit <- check_fit(fit, needs = "summaries")
  warn_of_evidence(fit$target)
  if (control_variates) controlled_estimates(fit) else new_estimates(evidence_of(fit), fit)
}
