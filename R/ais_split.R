#' A mean from its positive and negative parts
#'
#' No single proposal can estimate the mean of a function that changes sign without error, nor can
#' any self-normalised estimate. This integrates the positive and the negative part of `f` times
#' the target from a proposal each, and the evidence from a third (Owen and Zhou 2000). The error
#' vanishes as each proposal nears proportion with its own integrand.
#'
#' @inheritParams ais_samplers
#' @param f A function of a named numeric vector that returns one finite number or logical.
#' @param positive,negative Distributions: the proposals for where `f` is positive, and negative.
#'   Each must cover all of its part. Use `NULL` for a sign that `f` never takes.
#' @param draws A whole number: how many draws from each proposal.
#' @param evidence A distribution: the proposal for the target's integral. Give this or `log_z`.
#' @param log_z A number: the log of the target's integral, if it is known. The estimate is then
#'   unbiased, if the proposals cover their parts.
#' @inheritParams ais_expect
#' @return A data frame with `estimate`, its standard error `se`, and `reliable`. That is `FALSE`,
#'   with a warning, if the weights of any part cannot be trusted.
#' @inherit ais_allocate references
#' @family fixed-proposal methods
#' @examples
#' normal <- ais_target(function(x) dnorm(x, 0.1, log = TRUE), vectorized = TRUE)
#' ais_split(normal, function(x) x^3,
#'   positive = ais_mixture(1.9, sd = 0.7, df = 10),
#'   negative = ais_mixture(-1.8, sd = 0.7, df = 10),
#'   draws = 2000, log_z = 0
#' )
#' 0.1^3 + 3 * 0.1
#' @export
ais_split <- function(target, f, positive, negative, draws, ..., vectorized = FALSE, log_z = NULL,
                      evidence = NULL, control = ais_control()) {
  args <- exact_dots()
  check_function(f, "f")
  proposals <- read_split_proposals(positive, negative, evidence, log_z)
  check_count(draws, "draws", least = 2)
  check_flag(vectorized, "vectorized")
  check_control(control)
  target <- read_proposals(target, proposals)$target
  check_storage(draws, target$dim, "Lower `draws`.")

  evaluator <- new_evaluator(target, control)
  signs <- c(positive = 1, negative = -1)
  parts <- lapply(stats::setNames(nm = names(proposals)), function(name) {
    sample <- weighted_sample(evaluator, target, proposals[[name]], draws)
    if (name == "evidence" || all(sample$log_weight == -Inf)) {
      return(weigh_draws(sample))
    }
    x <- with_fixed(sample$x, target[["fixed"]])
    value <- values_at(f, args, vectorized, x, sample$log_weight > -Inf)
    if (ncol(value) != 1) abort_argument("f", "return one value")
    value <- signs[[name]] * value[, 1]
    other <- setdiff(names(signs), names(proposals))
    if (length(other) > 0 && any(value < 0)) {
      abort_argument(other, sprintf("be a distribution, because `f` takes %s values", other))
    }
    weigh_draws(list(log_weight = sample$log_weight + log(pmax(value, 0))))
  })
  warn_if_rejected(evaluator)
  join_parts(parts, signs, parts$evidence %||% list(log_z = log_z + log_prior_mass(target), se = 0))
}

read_split_proposals <- function(positive, negative, evidence, log_z) {
  optional <- "be a distribution, or NULL"
  check_that(positive, is.null(positive) || is_distribution(positive), "positive", optional)
  check_that(negative, is.null(negative) || is_distribution(negative), "negative", optional)
  if (is.null(negative)) check_distribution(positive, "positive")
  check_log_z(log_z)
  if (is.null(log_z)) {
    if (is.null(evidence)) abort_argument("evidence", "be given, or else `log_z`")
    check_distribution(evidence, "evidence")
  } else {
    check_unused(list(evidence = evidence), "when `log_z` is given")
  }
  given <- list(positive = positive, negative = negative, evidence = evidence)
  lapply(Filter(Negate(is.null), given), upgrade)
}

join_parts <- function(parts, signs, evidence) {
  signs <- signs[names(signs) %in% names(parts)]
  each <- function(name) vapply(parts[names(signs)], `[[`, 0, name)
  means <- signs * exp(each("log_z") - evidence$log_z)
  errors <- c(means * each("se"), sum(means) * evidence$se)
  problems <- unlist(lapply(names(parts), function(name) {
    mean_weight_problems(parts[[name]], sprintf("Improve `%s`, or raise `draws`.", name))
  }))
  warn_of_problems(problems, "estimate")
  se <- if (all(is.finite(errors))) norm(cbind(errors), "F") else NA_real_
  data.frame(estimate = sum(means), se = se, reliable = new_verdict(problems)$reliable)
}
