#' Can a fit be trusted?
#'
#' A fit is unreliable if it has any of the problems below. Its standard errors may then be far too
#' small. A fit with none can still have missed a mode that nothing came near. For [ais()], printing
#' the diagnostics shows where its audit looked.
#'
#' | Problem | Found when |
#' |---|---|
#' | `ess` | The effective sample size is below 100 |
#' | `pareto_k` | k is above 0.7, and the largest weight is over 10% of the sum of squared weights |
#' | `batches` | One independent batch gives over twice, or under half, the evidence of the rest |
#' | `lost_mass` | The draws made while adapting found clearly more mass than the final ones |
#' | `improper` | The target does not fall off in some direction |
#' | `precision` | Enough mass to matter lies nearer a bound, or infinity, than doubles can tell |
#' | `no_mode` | The density rises without end, as in a funnel, and was not followed far enough |
#' | `rugged` | Searches from around a starting point kept finding new local peaks |
#' | `modes` | The search for more modes was cut short |
#' | `uncovered` | Markov chains found mass that the proposal misses, and it could not be fitted |
#' | `chains` | The weights of annealed chains count for under 10 of them, or under 30% |
#' | `mixing` | Annealed chains disagree about a parameter, with an R-hat clearly above 1.2 |
#' | `divergent` | Over 2% of the Hamiltonian moves on the target diverged |
#' | `drift` | A named sampler's early and late iterations disagree about the evidence |
#' | `average` | The iterations are too small to average without bias: see [ais_reweight()] |
#' | `audit` | The audit could not be paid for, or that of [ais_reweight()] was itself unreliable |
#' | `support` | There is mass where the draws of [ais_smc()] or [ais_reweight()] cannot reach |
#' | `islands` | A few islands, or independent runs, of particles carry most of the weight |
#' | `centring` | The evidence of [ais_imis()] is biased by the choice of its centres |
#' | `disagree` | Combined fits, or a reweighted fit and its audit, differ beyond their errors |
#' | `stopped` | An error or interrupt ended the run, or a time limit before its final draws |
#'
#' k describes the shape of the weights' tail, whatever its size. Nearly constant weights can give
#' any k, which is why it counts only when the tail affects the variance. [ais_reweight()] is
#' stricter with a new target.
#'
#' @param fit An [ais_fit], or an [ais_streams] object. Or an [ais_filtered] one, whose
#'   problems are listed in [ais_filter()], and whose weights are those of its last time.
#' @return A list of class `ais_diagnostics`:
#'   * `ess`: the effective sample size, `1 / sum(w^2)` for normalised weights `w`. If
#'     [ais()] annealed, that is divided by the median autocorrelation time of the parameters;
#'   * `ess_max` and `perplexity`: two others, `1 / max(w)` and `exp(-sum(w * log(w)))`;
#'   * `pareto_k`: the shape of the weights' upper tail (Vehtari et al. 2024), `-Inf` if the largest
#'     are all equal and `NA` if there are too few or [ais()] annealed;
#'   * `evals`: the number of points at which the target was evaluated;
#'   * `proposal_evals`: how many densities of single proposal components were computed for the
#'     weights' denominators, or `NA` if the sampler has no such count;
#'   * `reliable`: `TRUE` if there are no problems;
#'   * `problems`: a character vector, named as above, saying what is wrong and what to try;
#'   * `modes`: for [ais()], a data frame of the modes found, with each one's `.share` of the mass
#'     and its parameters. Bounded parameters peak where their log or logit does;
#'   * `many_modes`: `TRUE` if [ais()] found too many to list, and otherwise absent;
#'   * `annealing`: if [ais()] annealed, a list of the number of `chains`, the `effective_chains`
#'     that their weights make, the number of `temperatures`, whether there was a `gradient`, the
#'     `rank` of the metric beyond its diagonal, the shares of moves on the target that were
#'     accepted (`acceptance`) and `divergent`, and the largest `r_hat` of any parameter;
#'   * `nan_count`: at how many points a `NaN` or a failure counted as zero density;
#'   * `remote`: for [ais()], `TRUE` if those points had to lie far from any mass;
#'   * `audit`: for [ais()], a data frame with a row for each `check` for missed mass: what it
#'     `tried`, the `evals` it took, and how often it `found` some. A small budget skips checks.
#' @references Vehtari, Simpson, Gelman, Yao and Gabry (2024). Pareto smoothed importance sampling.
#'   *Journal of Machine Learning Research* 25(72).
#' @examples
#' ais_diagnostics(ais(function(x) -sum(x^2), c(0, 0)))
#'
#' # Nothing confines the second parameter.
#' ais_diagnostics(suppressWarnings(ais(function(x) -x[1]^2, c(0, 0))))
#' @export
ais_diagnostics <- function(fit) {
  if (!missing(fit) && is_filtered(fit)) {
    return(filter_diagnostics(fit))
  }
  if (!is_streams(fit)) fit <- check_fit(fit, needs = "summaries")
  sizes <- if (fit$diagnostics$ess == 0) {
    c(0, 0)
  } else if (is.null(fit[["digest"]])) {
    weight <- weights(fit)
    c(1 / max(weight), exp(entropy_of(weight)))
  } else {
    c(1 / fit$digest$largest[1, 1], exp(fit$digest$entropy))
  }
  found <- c(fit$diagnostics, list(ess_max = sizes[1], perplexity = sizes[2]))
  structure(found[order(names(found) %in% c("audit", "remote"))], class = "ais_diagnostics")
}

describe_nan <- function(found) {
  remote <- isTRUE(found$remote)
  sprintf(
    "The target %s at %s of %s, which %swere given zero density.",
    if (remote) "failed" else "was NaN or NA", format_count(found$nan_count),
    count_of(found$evals, "point"), if (remote) "were far from any mass and " else ""
  )
}

describe_modes <- function(modes) {
  if (NROW(modes) > 1) {
    shares <- format_list(paste0(signif(100 * modes$.share, 2), "%"), most = 6)
    sprintf("Found %d modes, with %s of the mass.", nrow(modes), shares)
  }
}

cat_verdict <- function(found) {
  writeLines(c(
    if (isTRUE(found$many_modes)) "There were too many modes to list, so all were tempered.",
    describe_modes(found$modes), describe_annealing(found$annealing),
    sprintf(
      "%s: effective sample size %s, %s %.2f.",
      if (found$reliable) "No problems found" else "NOT RELIABLE", format_count(found$ess),
      if (is.null(found$annealing)) "Pareto k" else "R-hat",
      found$annealing$r_hat %||% found$pareto_k
    ),
    wrap_bullets(c(found$problems, if (found$nan_count > 0) describe_nan(found)))
  ))
}

#' @export
print.ais_diagnostics <- function(x, ...) {
  check_parts(x)
  cat_verdict(x)
  if (!is.na(x$evals)) cat(count_of(x$evals, "evaluation"), "of the target.\n")
  writeLines(c(character(), describe_audit(x$audit)))
  cat_training(x)
  invisible(x)
}
