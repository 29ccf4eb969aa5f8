#' Reweight a fit's draws
#'
#' Gives the same draws new weights: for another prior or target, to check how much the conclusions
#' depend on it, or for another estimator. Every function of a fit then uses those weights.
#'
#' @section Another target:
#' Give a `prior`, a whole new `target`, or new values for the arguments of the old one. A new
#' `prior` needs no likelihood at the draws. The others cost an evaluation for each draw.
#'
#' The draws cover the old target, so this suits a new one that is narrower, or moved by a standard
#' deviation or so. To compare several priors, fit the widest. The result has its own
#' [verdict][ais_diagnostics]. It is unreliable if the largest weights have grown and Pareto k is
#' above 0.5, where standard errors stop holding.
#'
#' The weights cannot show mass that no draw comes near, such as a mode that the new prior creates.
#' So a short run of [ais()] audits the new target, with about as many evaluations as the fit took
#' at most. If that finds mass out of the draws' reach, or another evidence, the result is
#' unreliable. Then run [ais()] on the new target.
#'
#' @section Other estimators:
#' `last`, `average`, `smooth` and `by_variance` need no evaluations. Averaging and smoothing add a
#' bias that the standard errors leave out. The average's does not shrink with more iterations, and
#' the fit is unreliable unless the harmonic mean of their effective sample sizes exceeds their
#' number. Smoothing never changes Pareto k or the verdict, which describe the raw weights.
#'
#' @param fit An [ais_fit] that has not been reweighted.
#' @param target `NULL`, or the new full log density of the same parameters, in any form that
#'   [ais()] takes. A function keeps the fit's bounds and constraints, but not its data, nor its
#'   prior and that prior's limits.
#' @param ... Further arguments to `target`. Without one, named arguments that replace those of the
#'   fit's own.
#' @param prior `NULL`, or a distribution to replace the prior that the fit's target carries. One
#'   [ais_prior()] in place of another need name only what changes, as [as_ais_target()] describes.
#'   It may depend on parameters that it leaves as they were.
#'   A parameter stays truncated where it was, unless the new prior truncates it on that side.
#' @param last A whole number: use only this many last iterations. `NULL` uses all. Weights against
#'   the proposals of several iterations, as in [ais_amis()], are recomputed for those that remain.
#' @param average `TRUE` or `FALSE`. If `TRUE`, a posterior mean is the plain average of each
#'   iteration's own self-normalised estimate, leaving out any whose weights are all zero. The
#'   evidence is the mean weight, as usual.
#' @param smooth A string. `"truncate"` caps the n weights at `sqrt(n)` times their mean (Ionides
#'   2008). `"pareto"` replaces the largest with the quantiles of a generalised Pareto fit (Vehtari
#'   et al. 2024). `"none"` leaves them.
#' @param by_variance `TRUE` or `FALSE`. If `TRUE`, this is weighted AIS (Delyon and Portier
#'   2018), which forgets poor iterations: each one's weights `w` are divided by the mean of
#'   `(w / Z - 1)^2`. The paper knows the evidence Z; here the later half of the iterations
#'   estimates it. The result has a small bias, and is marked unreliable if its evidence is far from
#'   that Z.
#' @inheritParams ais_target
#' @return An [ais_fit]. One for another target cannot be continued. Otherwise [ais_continue()] goes
#'   on from the whole run, with its raw weights.
#' @examples
#' fit <- ais(glm(am ~ scale(wt), binomial, mtcars), prior = ais_prior(. ~ norm(0, 5)), ess = 2000)
#' ais_reweight(fit, prior = ais_prior(. ~ norm(0, 2)))
#'
#' start <- ais_mixture(matrix(runif(200, -20, 20), 100), sd = 3)
#' fit <- ais_pmc(ais_example("five_modes"), start, 20, draws = 20, resampling = "local")
#' rbind(
#'   all = coef(fit), last = coef(ais_reweight(fit, last = 5)),
#'   average = coef(ais_reweight(fit, average = TRUE)),
#'   pareto = coef(ais_reweight(fit, smooth = "pareto"))
#' )
#' @export
ais_reweight <- function(fit, target = NULL, ..., prior = NULL, last = NULL, average = FALSE,
                         smooth = "none", by_variance = FALSE, vectorized = FALSE) {
  args <- exact_dots()
  fit <- check_fit(fit)
  if (!is.null(fit$reweighted)) abort_argument("fit", "be reweighted once only, with all options")
  check_not_detached(fit)
  check_flag(vectorized, "vectorized")
  fit <- as_sampled(fit)
  new <- read_new_target(fit, target, args, prior, if (!missing(vectorized)) vectorized)
  check_flag(average, "average")
  check_flag(by_variance, "by_variance")
  check_choice(smooth, "smooth", c("none", "truncate", "pareto"))
  if (is.null(new) || !is.null(last) || average) check_not_combined(fit)
  if (by_variance) check_weighted_ais(fit, average, smooth)
  positive_weights(fit)
  draws <- last_draws(fit, last, alone = average || by_variance)
  if (!is.null(new)) {
    moved <- retarget(fit, draws, new, only_prior = is.null(target) && length(args) == 0)
    draws <- moved$draws
    fit$diagnostics <- moved$diagnostics
  }

  fit <- choose_estimator(fit, draws, average, smooth, by_variance)
  if (!is.null(new)) fit <- adopt_target(fit, moved$target, moved$stretched)
  warn_about(as_reported(fit))
}

choose_estimator <- function(fit, draws, average, smooth, by_variance) {
  found <- diagnose_again(fit, draws)
  if (found$ess > 0) {
    draws$log_weight <- smooth_weights(draws$log_weight, smooth)
    if (average) {
      found <- add_problems(found, average_problem(draws))
      draws <- average_iterations(draws)
    }
    if (by_variance) {
      discounted <- discount_iterations(draws)
      draws <- discounted$draws
      found <- add_problems(diagnose_again(fit, draws), discounted$problem, drop = "drift")
    }
  }
  found$ess <- .Call(C_normalise, draws$log_weight)$ess
  fit$reweighted <- list(average = average, weighted = by_variance, smooth = smooth)
  # A named sampler continues from its engine, and any other from its draws.
  if (!is_named_fit(fit)) fit$reweighted$original <- fit[c("draws", "diagnostics")]
  fit[c("draws", "diagnostics")] <- list(draws, found)
  fit
}

# With `alone`, each iteration is weighted against its own proposals only.
last_draws <- function(fit, last, alone) {
  draws <- fit$draws
  iterations <- which(tabulate(draws$iter) > 0)
  if (!is.null(last)) {
    check_count(last, "last", most = length(iterations))
    iterations <- iterations[seq_along(iterations) > length(iterations) - last]
    draws <- keep_iterations(draws, iterations, if (is_tempered(fit)) 0 else least_rounds)
  }
  if (iterations[1] > 1) check_separable(fit)
  if (spans_iterations(fit) && alone) {
    draws <- weigh_alone(fit, iterations, draws)
  } else if (spans_iterations(fit) && !is.null(last)) {
    draws$log_weight <- reweigh(fit, iterations, fit$state$recipe$weigh)$log_weight
  }
  draws
}

keep_iterations <- function(draws, iterations, fewest_rounds) {
  draws <- subset_draws(draws, which(draws$iter %in% iterations))
  for (name in intersect(c("batch", "round"), names(draws))) {
    draws[[name]] <- match(draws[[name]], unique(draws[[name]]))
  }
  if (max(draws$round, 0) < fewest_rounds) draws$round <- NULL
  draws
}

diagnose_again <- function(fit, draws) {
  profile <- weight_profile(weigh_draws(draws), draws$batch)
  found <- replace(fit$diagnostics, c("ess", "pareto_k"), profile[c("ess", "k")])
  drift <- if (is_named_fit(fit)) drift_problem(draws, fit$state$recipe, rle(draws$iter)$lengths)
  add_problems(found, c(drift, weight_problem(profile)), c("ess", "pareto_k", "batches", "drift"))
}

smooth_weights <- function(log_weight, smooth) {
  if (smooth == "none") {
    return(log_weight)
  }
  weighed <- .Call(C_normalise, log_weight)
  if (smooth == "truncate") {
    return(pmin(log_weight, weighed$log_sum - log(length(log_weight)) / 2))
  }
  smoothed <- .Call(C_pareto_smooth, weighed$weight)
  changed <- which(smoothed != weighed$weight)
  replace(log_weight, changed, weighed$log_sum + log(smoothed[changed]))
}

tally_iterations <- function(draws) {
  tally_weights(list(log_weight = draws$log_weight[order(draws$iter)]), tabulate(draws$iter))
}

# Each iteration's bias is of order 1 / ESS, and the average's error of order 1 / sqrt(J ESS).
average_problem <- function(draws) {
  ess <- tally_iterations(draws)[, 2]
  ess <- ess[ess > 0]
  if (sum(1 / ess) > 1) {
    c(average = sprintf(
      paste(
        "The effective sample size of an iteration is about %.1f, so the bias of an average of %s",
        "may exceed its standard error. Pool the weights, or make more draws in each iteration."
      ),
      1 / mean(1 / ess), count_of(length(ess), "iteration")
    ))
  }
}

# Scales every iteration's weights to the same sum, keeping their overall mean.
average_iterations <- function(draws) {
  weighed <- weigh_draws(draws)
  log_sums <- tally_iterations(draws)[, 1]
  shift <- log_sums - weighed$log_sum + log(sum(log_sums > -Inf))
  draws$log_weight <- .Call(C_log_ratios, draws$log_weight, shift[draws$iter])
  draws$evidence <- weighed[c("log_z", "se")]
  # Weights normalised within an iteration hide its error from its own draws.
  iterations <- unique(draws$iter)
  if (length(iterations) >= 10) draws$round <- match(draws$iter, iterations)
  draws
}
