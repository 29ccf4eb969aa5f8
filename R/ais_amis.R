#' Adaptive multiple importance sampling
#'
#' One proposal takes the weighted mean and covariance of all draws so far. Every draw is weighted
#' against the mixture of all the proposals so far (Cornuet et al. 2012). Old denominators are
#' updated, not recomputed, so J iterations of K draws cost KJ^2 proposal evaluations.
#'
#' @inheritParams ais_samplers
#' @param proposal An [ais_mixture()] with one component. A Student-t keeps its degrees of freedom,
#'   and takes the weighted covariance as its scale matrix.
#' @param draws Whole numbers: how many draws in every iteration, or in each; the last then holds.
#' @param covariance A string: what is learnt. `"full"` is the whole covariance matrix,
#'   `"diagonal"` the variances, and `"isotropic"` their mean.
#' @param modified `TRUE` or `FALSE`. If `TRUE`, each proposal is fitted to the last iteration
#'   alone, with standard weights (Marin, Pudlo and Sedki 2019), and `draws` should grow. The fit's
#'   weights are still those of the whole mixture.
#' @param freeze,tolerance Give one of these for efficient AMIS (El-Laham, Martino, Elvira and
#'   Bugallo 2019). From iteration F on, a draw's own proposal, or the F-th if that is later, stands
#'   in its denominator for all those from the F-th. That costs about KFJ proposal evaluations, and
#'   adds a bias that fades as the proposals settle. `freeze` is F, a whole number. `tolerance` is a
#'   positive number: F is the first iteration whose mean is nearer than this to the one before.
#' @inherit ais_samplers return
#' @references Cornuet, Marin, Mira and Robert (2012). Adaptive multiple importance sampling.
#'   *Scandinavian Journal of Statistics* 39(4).
#' @seealso [ais_samplers] for costs and standard errors.
#' @examples
#' start <- ais_mixture(c(0, 0), sd = 10)
#' ais_amis(ais_example("five_modes"), start, iterations = 10, draws = 2000)
#' @export
ais_amis <- function(target, proposal, iterations, draws, covariance = "full", modified = FALSE,
                     freeze = NULL, tolerance = NULL, transform = NULL,
                     control = ais_control()) {
  setup <- read_single(target, proposal)
  check_counts(draws, "draws")
  check_choice(covariance, "covariance", shapes)
  check_flag(modified, "modified")
  setup$proposal <- widen_mixture(setup$proposal, covariance)
  recipe <- list(
    draw = list(name = "in_turn"), weigh = amis_weighting(freeze, tolerance), transform = transform,
    adapt = list(name = "amis", covariance = covariance, modified = modified)
  )
  run_sampler("amis", setup, recipe, iterations, draws, control)
}

amis_weighting <- function(freeze, tolerance) {
  if (!is.null(freeze)) {
    check_count(freeze, "freeze")
    check_unused(list(tolerance = tolerance), "when `freeze` is given")
  } else if (!is.null(tolerance)) {
    check_positive(tolerance, "tolerance")
  } else {
    return(list(name = "history"))
  }
  list(name = "eamis", looks_back = TRUE, freeze = freeze, tolerance = tolerance)
}
