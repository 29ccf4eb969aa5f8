#' Gradient adaptive population importance sampling
#'
#' Draws get mixture weights. Before each iteration, every mean moves up the gradient g of the log
#' target and away from the other means, and takes its covariance from the Hessian H:
#' \deqn{\mu_n' = \mu_n + r g(\mu_n) + G \sum_{j \ne n} M_n M_j
#' \frac{\mu_n - \mu_j}{\|\mu_n - \mu_j\|^3}, \qquad \Sigma_n' = -H(\mu_n')^{-1}.}{
#' mu_n' = mu_n + r g(mu_n) + G sum_(j != n) M_n M_j (mu_n - mu_j) / |mu_n - mu_j|^3,
#' Sigma_n' = -H(mu_n')^-1.}
#'
#' The derivatives are the `gradient` and `hessian` of [ais_target()], or else central differences.
#' With neither, each proposal costs `d^2 + 3 * d + 1` more evaluations an iteration. Where the
#' target is zero only repulsion moves a mean, and where -H is not positive definite the covariance
#' stays as it was.
#'
#' @inherit ais_samplers params return
#' @param rate,repulsion Non-negative numbers: r and G, in every iteration or in each; the last then
#'   holds. If r exceeds twice a normal target's smallest variance, the means diverge.
#' @param mass A string: each mass M is 1 (`"unit"`), or the trace of the covariance (`"trace"`).
#' @inheritSection ais_samplers Notation
#' @references Elvira, Martino, Luengo and Corander (2015). A gradient adaptive population
#'   importance sampler. *IEEE ICASSP*. \doi{10.1109/ICASSP.2015.7178737}
#' @family named samplers
#' @examples
#' start <- ais_mixture(matrix(runif(100, -20, 20), 50), df = 5)
#' fit <- ais_gapis(ais_example("five_modes"), start,
#'   iterations = 40, draws = 10, rate = 0.5, repulsion = exp(-(1:40) / 5)
#' ) |> suppressWarnings()
#' ais_reweight(fit, last = 20)
#' @export
ais_gapis <- function(target, proposal, iterations, draws, rate = 0.1, repulsion = 0,
                      mass = "unit", control = ais_control()) {
  setup <- read_population(target, proposal, "full")
  check_choice(mass, "mass", c("unit", "trace"))
  move <- list(
    name = "gapis", rate = read_schedule(rate, "rate"),
    repulsion = read_schedule(repulsion, "repulsion"), by_trace = mass == "trace"
  )
  recipe <- list(move = c(move, derivative_settings(setup)), weigh = list(name = "mixture"))
  run_population("gapis", setup, recipe, iterations, draws, control)
}
