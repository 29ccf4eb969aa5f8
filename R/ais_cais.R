#' Covariance adaptive importance sampling
#'
#' Each proposal learns from the standard weights W of its own draws, whichever `weighting` the
#' estimates use. While their effective sample size \eqn{E = 1 / \sum_i W_i^2}{E = 1 / sum_i W_i^2}
#' is at least `count`,
#' \deqn{\mu' = m(W), \qquad \Sigma' = V(W) + (\mu' - \mu) (\mu' - \mu)^T.}{
#' mu' = m(W),   Sigma' = V(W) + (mu' - mu) (mu' - mu)^T.}
#' Below that the covariance is \eqn{V(U)}, where U is W clipped or tempered, which keeps it from
#' collapsing. With `shrinkage` b this is RS-CAIS, whose covariance is instead
#' \deqn{\Sigma' = (1 - b) \Sigma + b \left\{ \frac{1 - e}{1 - 1 / E} V(W) + e V(U) \right\}.}{
#' Sigma' = (1 - b) Sigma + b ((1 - e) V(W) / (1 - 1 / E) + e V(U)).}
#' Here U = W while E is at least `count`, and e is 1 / t or 0, or 1 if one draw has all the weight.
#' The 2019 paper has one proposal, and did best with a falling b, such as `0.5 / sqrt(1:J)`.
#'
#' @inherit ais_samplers params return
#' @inheritParams ais_pmc
#' @param count A whole number, above the number of parameters and at most `draws`: the effective
#'   sample size to keep. By default a tenth of `draws`, if that is enough.
#' @param method A string: `"temper"` or `"clip"`, as in [ais_transform()].
#' @param shrinkage `NULL`, or numbers above 0 and at most 1: b, in every iteration or in each; the
#'   last then holds.
#' @param gradual `TRUE` or `FALSE`: with `shrinkage`, is e 1 / t rather than 0?
#' @inheritSection ais_samplers Notation
#' @references
#' * El-Laham, Elvira and Bugallo (2018). Robust covariance adaptation in adaptive importance
#'   sampling. *IEEE Signal Processing Letters* 25(7). \doi{10.1109/LSP.2018.2841641}
#' * El-Laham, Elvira and Bugallo (2019). Recursive shrinkage covariance learning in adaptive
#'   importance sampling. *IEEE CAMSAP*. \doi{10.1109/CAMSAP45676.2019.9022450}
#' @family named samplers
#' @examples
#' narrow <- ais_target(function(x) rowSums(dnorm(x, 3, 0.1, log = TRUE)), vectorized = TRUE)
#' fit <- ais_cais(narrow, ais_mixture(numeric(5), sd = 5), iterations = 30, draws = 300) |>
#'   suppressWarnings()
#' ais_reweight(fit, last = 10)
#' @export
ais_cais <- function(target, proposal, iterations, draws, weighting = "standard",
                     method = "temper", count = NULL, shrinkage = NULL, gradual = TRUE,
                     control = ais_control()) {
  setup <- read_population(target, proposal, "full")
  least <- setup$target$dim + 1
  check_count(draws, "draws", least = least)
  count <- count %||% max(draws %/% 10, least)
  check_count(count, "count", least = least, most = draws)
  check_flag(gradual, "gradual")
  if (!is.null(shrinkage)) shrinkage <- read_schedule(shrinkage, "shrinkage", 1, zero = FALSE)
  recipe <- list(
    weigh = weighting_step(weighting, c("mixture", "standard")),
    transform = ais_transform(method, count, ess = count),
    adapt = list(name = "cais", count = count, shrinkage = shrinkage, gradual = gradual)
  )
  run_population("cais", setup, recipe, iterations, draws, control)
}
