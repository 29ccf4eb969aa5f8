#' Adaptive multiple importance sampling
#'
#' There is one proposal, which in iteration s is \eqn{q_s} and makes \eqn{K_s} draws. After
#' iteration t, every draw so far is weighted afresh, and all of them update the proposal:
#' \deqn{w = \frac{\pi(x) \sum_{s \le t} K_s}{\sum_{s \le t} K_s q_s(x)}, \qquad \mu' = m(W), \qquad
#' \Sigma' = V(W).}{w = pi(x) sum_s K_s / sum_s K_s q_s(x),   mu' = m(W),   Sigma' = V(W).}
#' Later proposals are fitted to the draws that they weight, so the evidence is biased.
#'
#' @inherit ais_samplers params return
#' @param proposal An [ais_mixture()] with one component. A Student-t keeps its degrees of freedom,
#'   and takes the weighted covariance as its scale matrix.
#' @param draws Whole numbers: how many draws in every iteration, or in each; the last then holds.
#' @param covariance A string: what is learnt. `"full"` is the whole covariance matrix,
#'   `"diagonal"` the variances, and `"isotropic"` their mean.
#' @param modified `TRUE` or `FALSE`: update from the standard weights of the last iteration alone
#'   (Marin et al. 2019)? `draws` should then grow. The estimates still use the weights above.
#' @param freeze,tolerance Give one of these for efficient AMIS (El-Laham et al. 2019). For a draw
#'   of iteration u, \eqn{q_{\max(u, F)}}{q_max(u, F)} replaces every \eqn{q_s} from s = F on. That
#'   costs about F proposal evaluations a draw, and a bias that fades as the proposals settle. F is
#'   `freeze`, or the first iteration whose mean is within `tolerance` of the one before.
#' @inheritSection ais_samplers Notation
#' @references
#' * Cornuet, Marin, Mira and Robert (2012). Adaptive multiple importance sampling. *Scandinavian
#'   Journal of Statistics* 39(4). \doi{10.1111/j.1467-9469.2011.00756.x}
#' * El-Laham, Martino, Elvira and Bugallo (2019). Efficient adaptive multiple importance sampling.
#'   *EUSIPCO*. \doi{10.23919/EUSIPCO.2019.8902642}
#' * Marin, Pudlo and Sedki (2019). Consistency of adaptive importance sampling and recycling
#'   schemes. *Bernoulli* 25(3). Preprint: \doi{10.48550/arXiv.1211.2548}
#' @family named samplers
#' @examples
#' start <- ais_mixture(c(0, 0), sd = 10)
#' ais_amis(ais_example("five_modes"), start, iterations = 10, draws = 2000)
#' @export
ais_amis <- function(target, proposal, iterations, draws, covariance = "full", modified = FALSE,
                     freeze = NULL, tolerance = NULL, transform = NULL,
                     control = ais_control()) {
  check_choice(covariance, "covariance", shapes)
  setup <- read_single(target, proposal, covariance)
  check_counts(draws, "draws")
  check_flag(modified, "modified")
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
