#' The model evidence
#'
#' The logarithm of the target's integral. It is the marginal likelihood if the target is a
#' likelihood, with all its constants, times a normalised prior. Bounds do not renormalise a prior:
#' [ais_prior()] does. There is a warning if a [model][as_ais_target] is known to lack constants.
#'
#' There is also a warning if `ordered`, `simplex` or bounds cut an [ais_prior()] or [ais_mixture()]
#' that the target carries as its prior. For an [ais_prior()] it gives the correction, minus the log
#' of the prior's mass within the constraints: `lfactorial(k)` for `k` ordered parameters with the
#' same prior. The estimate never includes that correction.
#'
#' The estimate of the integral is the mean weight, and [ais_samplers] says when that is unbiased.
#' For [ais()] it is nearly so: each proposal is fixed before its draws, but the weights decide when
#' to stop and, rarely, to start again. Its standard error comes from 16 to 31 independent batches,
#' with an allowance for heavy-tailed weights (`vignette("how-ais-works")`). A 95% interval is about
#' 2.1 standard errors either way.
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
  if (!missing(fit) && is_object_of(fit, "ais_fit")) warn_of_evidence(fit$target)
  if (control_variates) {
    return(controlled_estimates(fit))
  }
  if (is_streams(fit)) {
    return(streams_evidence(fit))
  }
  check_fit(fit, needs = "summaries")
  new_estimates(evidence_of(fit), fit)
}
