#' The probability of a rare event
#'
#' Estimates the probability that `limit_state(x) > 0`, for `x` from `dist`, and says which inputs
#' drive the failure and where it most likely happens. Failure may happen in many separate regions,
#' and there may be up to 1,000 inputs.
#'
#' @section Method:
#' The inputs are mapped to independent standard normals u, with density p. Write g for the limit
#' state.
#'
#' 1. A short run of subset simulation (Au and Beck 2001) climbs to failure.
#' 1. Wide draws look for other regions. From each failure that no known region explains, gradients
#'    by finite differences lead to a design point: the failure of that region nearest to u = 0.
#' 1. Each region gets a normal, and cross-entropy rounds refit their mixture q.
#' 1. The rest of the budget goes on fresh draws from q, in 32 independently scrambled Sobol'
#'    batches whose spread gives the standard error.
#'
#' A draw's weight and the estimate are
#' \deqn{w = 1\{g(u) > 0\} \, p(u) / q(u), \qquad \hat{P} = \sum_i w_i / n.}{
#'   w = 1{g(u) > 0} p(u) / q(u),   estimate = sum_i w_i / n.}
#' Only the last stage's draws count, so the estimate is unbiased, but for being capped at 1. A
#' round assigns its failures to regions, and updates a region's mean and covariance to
#' \deqn{m = \sum_i w_i u_i / \sum_i w_i, \qquad S = \sum_i w_i (u_i - m) (u_i - m)' / \sum_i w_i.}{
#'   m = sum_i w_i u_i / sum_i w_i,   S = sum_i w_i (u_i - m) (u_i - m)' / sum_i w_i.}
#' Both are shrunk by as much as is noise. In particular S is kept only along the few axes that
#' matter, as in Uribe and others (2021), though here they are found from the region's faces and the
#' eigenvalues of S. Along those the normal may be skewed. Each region also has a wider copy, which
#' bounds the weights.
#'
#' Where q fits badly, or misses failures that step 1 met, the last stage is subset simulation
#' instead. Particles pass through the events \eqn{g > b_j}, for levels \eqn{b_j} that each keep a
#' tenth of them and end at 0. They move to \eqn{\sqrt{1 - s^2} \, u + s z}{sqrt(1 - s^2) u + s z},
#' for a standard normal z, whenever that stays above the level (Papaioannou and others 2016). The
#' estimate is the product of the shares kept, averaged over 16 islands whose spread gives the
#' standard error. The levels and s come from the particles, which leaves a bias of the order of one
#' over their number.
#'
#' @section Stopping at a tolerance:
#' With `control = ais_control(tolerance = 0.05)`, the last stage makes twice the draws that the
#' search says a relative error of 5% needs, within `max_evals`. Their number is fixed beforehand,
#' so stopping biases neither the estimate nor its error. The search is made in full. There is a
#' warning if the error ends above the tolerance.
#'
#' @section Where the limit state is NaN:
#' The search goes far into the tails, where a model may be undefined. Such points count as safe if
#' their probability is under a thousandth of the estimate, and otherwise there is an error. With
#' `ais_control(on_nan = "reject")` they always count as safe.
#'
#' @section Limits:
#' No error bar covers a region that neither the climb nor the wide draws met, such as a small one
#' that the limit state gives no sign of. An [ais_distribution()] has no map to normals. It is only
#' centred and scaled, and sampled with Student-t components, which is less efficient.
#'
#' @param limit_state A function of a named numeric vector that returns one number, positive where
#'   the system fails. Negate a function that is negative there, as is usual in engineering. There
#'   is a warning if most of the first draws fail.
#' @param dist The distribution of the inputs, from [ais_prior()], [ais_mixture()] or
#'   [ais_distribution()].
#' @param ... Further arguments to `limit_state`.
#' @param vectorized `TRUE` or `FALSE`. If `TRUE`, `limit_state` is given a matrix with one point
#'   per row, and returns a vector.
#' @param max_evals A whole number: how many evaluations of `limit_state` to spend, at most.
#' @param draws A whole number: how many draws in each round. By default 1000, and 10 more for each
#'   input, but at most 4% of `max_evals` and at least 100.
#' @param control A list from [ais_control()].
#' @return A list of class `ais_probability`, with `estimate`, `se`, `log_estimate`, `relative_se`,
#'   `reliable` and `problems` as for [ais_aloe()], and:
#'   * `evals`: the number of evaluations;
#'   * `method`: `"importance sampling"` or `"subset simulation"`;
#'   * `failures`: a data frame of the final draws that failed, with their `.log_weight`. Weighted,
#'     they describe the inputs given failure;
#'   * `importance`: each input's share in the failure. If its normal score has mean m and variance
#'     v given failure, this is in proportion to \eqn{m^2 + |v - 1|}, less the noise. For a linear
#'     limit state of independent normals it is the squared direction cosine. An input also scores
#'     by being correlated with one that matters;
#'   * `design_point`: the likeliest failure that was met, by the density of u. With several
#'     regions it is in just one, and with many inputs it may be far from a typical failure.
#'
#'   If no failure is found the estimates are `NA`, and there is no `importance` or
#'   `design_point`. If the result cannot be trusted there is a warning.
#' @references
#' * Au and Beck (2001). Estimation of small failure probabilities in high dimensions by subset
#'   simulation. *Probabilistic Engineering Mechanics* 16. \doi{10.1016/S0266-8920(01)00019-4}
#' * Papaioannou, Papadimitriou and Straub (2016). Sequential importance sampling for structural
#'   reliability analysis. *Structural Safety* 62. \doi{10.1016/j.strusafe.2016.06.002}
#' * Rubinstein and Kroese (2004). *The Cross-Entropy Method*. \doi{10.1007/978-1-4757-4321-0}
#' * Uribe, Papaioannou, Marzouk and Straub (2021). Cross-entropy-based importance sampling with
#'   failure-informed dimension reduction for rare event simulation. *SIAM/ASA Journal on
#'   Uncertainty Quantification* 9. \doi{10.1137/20M1344585}
#' @seealso [plot.ais_probability()], [ais_aloe()] for linear constraints on normal inputs, and
#'   `vignette("rare-events")`.
#' @family rare-event estimators
#' @examples
#' inputs <- ais_prior(load ~ lnorm(0, 0.3), strength ~ lnorm(2, 0.2))
#' ais_rare(function(x) x["load"] - x["strength"], inputs)
#' pnorm(-2 / sqrt(0.3^2 + 0.2^2))
#'
#' control <- ais_control(tolerance = 0.02)
#' ais_rare(function(x) x["load"] - x["strength"], inputs, control = control)
#' @export
ais_rare <- function(limit_state, dist, ..., vectorized = FALSE, max_evals = 50000, draws = NULL,
                     control = ais_control()) {
  args <- exact_dots()
  check_function(limit_state, "limit_state")
  dist <- check_distribution(dist, "dist")
  check_control(control, honours_tolerance = TRUE)
  check_count(max_evals, "max_evals", least = 1000)
  check_storage(max_evals, dist$dim, "Lower `max_evals`.")
  draws <- draws %||% max(min(1000 + 10 * dist$dim, max_evals %/% 25), 100)
  check_count(draws, "draws", least = 100, most = max_evals %/% 2)
  if (dist$dim == 0) abort_argument("dist", "have an input that is not fixed")
  target <- new_target(limit_state, args, vectorized)
  target <- resolve_for(with_values_held(target, dist[["fixed"]], dist$names), dist)
  space <- standard_space(dist)
  limit <- new_limit_state(target, space, control)
  tolerance <- control[["tolerance"]]
  found <- .Call(C_rare_probability, space, limit$value_at, list(
    max_evals = max_evals, draws = draws, tolerance = tolerance %||% 0,
    sobol = sobol_step(NULL, 1, 0, max_evals, min(2 * space$dim, most_even_inputs))$basis
  ))
  if (control$on_nan == "reject") warn_if_rejected(limit$evaluator)
  if (found$first_share > 0.5) warn_sign(found$first_share)
  found <- drop_undefined(found, space, target$names)
  weighed <- weigh_draws(found[c("log_weight", "batch")])
  # Particles that all fail cannot show a safe region that none of them met.
  least_se <- if (found$by_subsets) 1 / length(found$value) else 0
  se <- max(sqrt(weighed$se^2 + found$uncovered^2), least_se)
  if (isTRUE(se > tolerance)) warn_tolerance(se, tolerance, limit$evaluator$evals, max_evals)
  do.call(new_probability, c(
    list(
      if (weighed$ess > 0) weighed$log_z else NA_real_, se,
      rare_problems(found, weighed, space, target$names),
      evals = limit$evaluator$evals
    ),
    describe_failures(found, space, target$names),
    method = if (found$by_subsets) "subset simulation" else "importance sampling"
  ))
}

# Sobol' points serve each of a region's axes, and with few inputs every other direction too.
most_even_inputs <- 16

warn_sign <- function(share) {
  warn(
    "sign", sprintf("%.0f%% of the first draws already fail. Is the sign right?", 100 * share),
    "Here failure is where `limit_state` is positive. In engineering it is usually where it is",
    "negative: if so, negate the function."
  )
}

warn_tolerance <- function(se, tolerance, evals, max_evals) {
  warn(
    "tolerance", sprintf(
      "The relative error is %s after %s, which is above the `tolerance` of %s.",
      format(se, digits = 3), count_of(evals, "evaluation"), format(tolerance)
    ),
    if (evals > max_evals / 2) "Raise `max_evals`." else "Ask for a lower one, or raise `draws`."
  )
}

# With a larger relative error, the islands' estimates are too skewed to trust their spread.
worst_subset_se <- 0.3
# A larger share of the probability that the proposal misses is too roughly known.
worst_uncovered <- 0.05
# Most weights are so even that a few mild ones pass for a heavy tail. They decide nothing while
# each is below this share of the estimate.
decisive_share <- 0.01

rare_problems <- function(found, weighed, space, names) {
  if (weighed$ess == 0) {
    return(no_failure_problem(found$highest))
  }
  remedy <- "Raise `max_evals`."
  c(
    coarse_problem(found$u, weighed$weight[found$log_weight > -Inf], space, names),
    if (!found$by_subsets && (weighed$ess < least_ess || max(weighed$weight) > decisive_share)) {
      mean_weight_problems(weighed, "Raise `max_evals` and `draws`.")
    },
    if (found$by_subsets && weighed$se > worst_subset_se) {
      c(islands = paste("The islands of subset simulation disagree widely.", remedy))
    },
    if (found$uncovered > worst_uncovered) {
      c(search = paste("The final draws miss some of the failures that the search met.", remedy))
    }
  )
}

no_failure_problem <- function(highest) {
  c(no_failure = paste(
    sprintf(
      "No failure was found%s: the largest value of `limit_state` was %s.",
      if (highest > 0) " among the final draws" else "", format(highest, digits = 4)
    ),
    "That does not show the probability to be 0. Check that the function rises towards failure",
    "and is positive there, or raise `max_evals`."
  ))
}

coarse_problem <- function(u, weight, space, names) {
  if (is.null(space$range)) {
    return(NULL)
  }
  limited <- which(colSums(is.finite(space$range)) > 0)
  z <- t(space$to_scores(u)[, limited, drop = FALSE])
  outside <- z < space$range[1, limited] | z > space$range[2, limited]
  beyond <- limited[c(outside %*% weight) > 1e-3]
  if (length(beyond) > 0) {
    c(precision = paste(
      "Failure lies further into the tail of", format_names(names[beyond]),
      "than its quantiles can reach. Use a family that is not truncated there, and whose `p` and",
      "`q` functions take `lower.tail` and `log.p`."
    ))
  }
}
