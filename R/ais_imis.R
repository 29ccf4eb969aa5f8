#' Incremental mixture importance sampling
#'
#' Makes 10K draws from the prior p, then K from a new normal \eqn{q_t} in each later iteration.
#' All n draws so far are weighted afresh. The next normal's mean is the heaviest, y, and
#' \deqn{w = \frac{(t + 9) \pi(x)}{10 p(x) + \sum_{s=2}^t q_s(x)}, \qquad
#' \Sigma' = \frac{\sum_i (W_i + 1/n) (x_i - y) (x_i - y)^T}{\sum_i (W_i + 1/n)}.}{
#' w = (t + 9) pi(x) / (10 p(x) + q_2(x) + ... + q_t(x)),
#' Sigma' = sum_i (W_i + 1/n) (x_i - y) (x_i - y)^T / sum_i (W_i + 1/n).}
#' The sums over i take the K draws nearest to y, in units of the sds of the prior's draws.
#'
#' Centring normals on draws biases the evidence downwards, the more so with many parameters. The
#' fit is unreliable where that seems to exceed two standard errors. The paper's optional search for
#' modes is not made.
#'
#' @inherit ais_samplers params return
#' @param proposal A distribution that covers the target, usually its prior.
#' @param iterations A whole number: the most iterations to run, counting the prior's.
#' @param draws A whole number: how many draws from each normal, K.
#' @param resamples A whole number: stop once resampling this many points is expected to give
#'   `1 - exp(-1)` times as many distinct ones. `NULL` runs every iteration, as does
#'   [ais_continue()] once the rule has been met.
#' @inheritSection ais_samplers Notation
#' @references Raftery and Bao (2010). Estimating and projecting trends in HIV/AIDS generalized
#'   epidemics using incremental mixture importance sampling. *Biometrics* 66(4).
#'   \doi{10.1111/j.1541-0420.2010.01399.x}
#' @family named samplers
#' @examples
#' prior <- ais_prior(x1 ~ unif(-25, 25), x2 ~ unif(-25, 25))
#' ais_imis(ais_example("five_modes"), prior, iterations = 50, draws = 500)
#' @export
ais_imis <- function(target, proposal, iterations, draws, resamples = 3000,
                     control = ais_control()) {
  proposal <- check_distribution(proposal, "proposal")
  setup <- read_proposals(target, list(proposal))
  check_count(draws, "draws", least = setup$target$dim + 1)
  if (!is.null(resamples)) check_count(resamples, "resamples")
  prior <- list(distributions = setup$distributions, target = setup$parameters)
  recipe <- list(
    draw = list(name = "imis_draws", prior = prior),
    weigh = c(list(name = "imis_weights", looks_back = TRUE), prior),
    adapt = list(name = "imis", neighbours = draws, resamples = resamples)
  )
  run_sampler("imis", setup, recipe, iterations, c(10, 1) * draws, control, memory = 0)
}

# A normal put on a draw lowers that draw's weight more than a fresh draw's. The weight that the
# centres would regain without their own normals measures the bias.
centring_problem <- function(engine, draws) {
  weighed <- weigh_draws(draws)
  if (engine$done < 2 || weighed$ess == 0) {
    return(NULL)
  }
  normals <- engine$proposals[2:engine$done]
  rows <- match(vapply(normals, function(q) q$location[1], 0), draws$x[, 1])
  log_peak <- vapply(normals, function(q) .Call(C_mixture_log_density, q, q$location, 1L, NULL), 0)
  share <- engine$sizes[2] / length(draws$iter) * exp(log_peak - engine$log_proposal[rows])
  regained <- sum(weighed$weight[rows] * share / pmax(1 - share, 1e-12))
  if (isTRUE(regained > 2 * weighed$se)) {
    c(centring = paste(
      "The normals fit their own centres much better than the target, so the evidence is too low.",
      "Raise `draws`, or use `ais()`."
    ))
  }
}
