#' Mixture population Monte Carlo
#'
#' Draws from the mixture \eqn{q = \sum_n \alpha_n q_n}{q = sum_n alpha_n q_n}, with the weight
#' \eqn{w = \pi(x) / q(x)}{w = pi(x) / q(x)}, then refits it by one step of weighted EM:
#' \deqn{\alpha_n' = \sum_i r_i, \qquad \mu_n' = \frac{\sum_i r_i u_i x_i}{\sum_i r_i u_i}, \qquad
#' \Sigma_n' = \frac{\sum_i r_i u_i (x_i - \mu_n') (x_i - \mu_n')^T}{\alpha_n'}.}{
#' alpha_n' = sum_i r_i,   mu_n' = sum_i r_i u_i x_i / sum_i r_i u_i,
#' Sigma_n' = sum_i r_i u_i (x_i - mu_n') (x_i - mu_n')^T / alpha_n'.}
#' Here \eqn{r_i = W_i \alpha_n q_n(x_i) / q(x_i)}{r_i = W_i alpha_n q_n(x_i) / q(x_i)}. For a
#' normal \eqn{u_i = 1}. A Student-t keeps its v degrees of freedom, and has
#' \eqn{u_i = (v + d) / (v + D_i)}, where \eqn{D_i} is the draw's squared Mahalanobis distance from
#' it. A component whose weight falls to zero keeps its number, and makes no more draws.
#'
#' @inherit ais_samplers params return
#' @param proposal An [ais_mixture()] to start from, with any weights.
#' @param draws A whole number: how many draws from the whole mixture in each iteration.
#' @inheritSection ais_samplers Notation
#' @references Cappe, Douc, Guillin, Marin and Robert (2008). Adaptive importance sampling in
#'   general mixture classes. *Statistics and Computing* 18. \doi{10.1007/s11222-008-9059-x}
#' @family named samplers
#' @examples
#' start <- ais_mixture(matrix(runif(40, -20, 20), 20), sd = 8, df = 5)
#' fit <- ais_mpmc(ais_example("five_modes"), start, iterations = 10, draws = 5000)
#' ais_running(fit, cumulative = FALSE)
#' @export
ais_mpmc <- function(target, proposal, iterations, draws, transform = NULL,
                     control = ais_control()) {
  setup <- read_setup(target, proposal, "full")
  check_count(draws, "draws")
  recipe <- list(
    draw = list(name = "at_random"), weigh = list(name = "mixture"), adapt = list(name = "mpmc"),
    transform = transform
  )
  run_sampler("mpmc", setup, recipe, iterations, draws, control)
}
