#' Covariance adaptive importance sampling
#'
#' Each proposal learns its mean and covariance from its own draws, with standard weights. The mean
#' always follows the raw weights. While their effective sample size is at least `count`, the
#' covariance does too, taken about the old mean. Below that it comes from clipped or tempered
#' weights, about their own mean, which keeps it from collapsing (El-Laham, Elvira and Bugallo
#' 2018).
#'
#' With `shrinkage` this is RS-CAIS (2019). In iteration i the new covariance is
#' `(1 - b) * old + b * ((1 - e) * raw + e * flat)`. Here b is the shrinkage, e is `1 / i` or 0,
#' `raw` is the unbiased weighted covariance, and `flat` is that of the weights as CAIS transforms
#' them. Where one draw has all the weight, `flat` stands for `raw`. The paper has one proposal, and
#' did best with a falling b, such as `0.5 / sqrt(1:iterations)`.
#'
#' @inheritParams ais_samplers
#' @inheritParams ais_pmc
#' @param count A whole number, above the number of parameters and at most `draws`: the effective
#'   sample size to keep. By default a tenth of `draws`, if that is enough.
#' @param method A string: `"temper"` or `"clip"`, as in [ais_transform()].
#' @param shrinkage `NULL`, or numbers above 0 and at most 1: b, in every iteration or in each; the
#'   last then holds.
#' @param gradual `TRUE` or `FALSE`: with `shrinkage`, is e `1 / i` rather than 0?
#' @inherit ais_samplers return
#' @references El-Laham, Elvira and Bugallo (2018). Robust covariance adaptation in adaptive
#'   importance sampling. *IEEE Signal Processing Letters* 25(7).
#'
#'   El-Laham, Elvira and Bugallo (2019). Recursive shrinkage covariance learning in adaptive
#'   importance sampling. *IEEE CAMSAP*.
#' @seealso [ais_samplers] for costs and standard errors.
#' @examples
#' narrow <- ais_target(function(x) rowSums(dnorm(x, 3, 0.1, log = TRUE)), vectorized = TRUE)
#' fit <- ais_cais(narrow, ais_mixture(numeric(5), sd = 5), iterations = 30, draws = 300) |>
#'   suppressWarnings()
#' ais_reweight(fit, last = 10)
#' @export
ais_cais <- function(target, proposal, iterations, draws, weighting = "standard",
                     method = "temper", count = NULL, shrinkage = NULL, gradual = TRUE,
                     control = ais_control()) {
  setup <- read_population(target, proposal)
  least <- setup$target$dim + 1
  check_count(draws, "draws", least = least)
  count <- count %||% max(draws %/% 10, least)
  check_count(count, "count", least = least, most = draws)
  check_flag(gradual, "gradual")
  if (!is.null(shrinkage)) shrinkage <- read_schedule(shrinkage, "shrinkage", 1, zero = FALSE)
  setup$proposal <- widen_mixture(setup$proposal, "full")
  recipe <- list(
    weigh = weighting_step(weighting, c("mixture", "standard")),
    transform = ais_transform(method, count, ess = count),
    adapt = list(name = "cais", count = count, shrinkage = shrinkage, gradual = gradual)
  )
  run_population("cais", setup, recipe, iterations, draws, control)
}
