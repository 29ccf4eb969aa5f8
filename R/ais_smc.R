#' Sequential Monte Carlo sampler
#'
#' Carries particles from `proposal`, q, to the target \eqn{\pi}{pi} through the densities
#' \eqn{q^{1-t} \pi^t}{q^(1 - t) pi^t}. It finds separated modes that q covers, and their shares.
#' Weights start at 1, and a rise in the temperature from t to t' makes them
#' \deqn{w' = w \{\pi(x) / q(x)\}^{t' - t}.}{w' = w (pi(x) / q(x))^(t' - t).}
#' Each stage rises until these factors have an effective sample size of `ess_share` of the living
#' particles. It then resamples within `islands`, giving each copy the mean weight there, and moves
#' the particles by Metropolis-Hastings until they have mostly forgotten where they were.
#'
#' @section Moves:
#' The particles are clustered at each stage, and each half of them is moved with proposals fitted
#' to the other half. Step sizes tune themselves, and the kinds of move that achieve most per
#' evaluation are used most.
#'
#' | Move | Proposal |
#' |---|---|
#' | `"random_walk"` | A step with the shape of a cluster |
#' | `"differential_evolution"` | A multiple of the gap between two particles (ter Braak 2006) |
#' | `"independent"` | A draw from a Student-t mixture with a component for each cluster |
#' | `"hamiltonian"` | A path that follows the gradient, as in [ais()] when it anneals |
#'
#' One differential-evolution step in 16 is the whole gap, which can jump between modes. Moves are
#' made on the target's own scale, and one that leaves the bounds costs no evaluation.
#'
#' `"hamiltonian"` needs a [gradient][ais_target], and is the move for dozens of parameters or more.
#' It is made at every step, beside one of any other kinds. Its metric is a normal fitted to the
#' particles and their gradients, and it costs an evaluation for each point of its path.
#'
#' @section Standard errors:
#' Resampling makes particles dependent, so it is done within `islands`, and all standard errors
#' come from the spread between those. The effective sample size reflects the weights only. Islands
#' share their temperatures and tuning, so the mean weight has a bias of order `1 / draws`.
#'
#' A fit is [unreliable][ais_diagnostics] if a few islands carry most of the weight, or if the last
#' moves found mass where `proposal` has none. No diagnostic can see a mode that no particle came
#' near.
#'
#' Tempering cannot tell that a target is improper. So a search finds the mode above the best
#' particle, and looks outwards from it for a direction in which the density does not fall off. It
#' goes in straight lines, and cannot follow a funnel as [ais()] can.
#'
#' @inheritParams ais_samplers
#' @param proposal The starting distribution, from [ais_mixture()], [ais_prior()] or
#'   [ais_distribution()]. It must cover the target. By default, the target's prior.
#' @param draws A whole number: how many particles.
#' @param ... Not used. The arguments after it must be named.
#' @param moves A character vector: which kinds of move to use.
#' @param ess_share A number above 0, up to 0.999: the share of the effective sample size that each
#'   rise in temperature leaves. Higher values give more stages.
#' @param mcmc_steps A whole number: the moves that each particle tries at each stage. With `NULL`,
#'   up to 20 plus 3 for each parameter.
#' @param islands A whole number of at least 2.
#' @inheritParams ais_resample
#' @return An [ais_fit], whose `.iter` is the island. Its [ais_diagnostics()] also have `stages`, a
#'   data frame giving each `temperature`, the `ess_share` its rise left, the `mcmc_steps` made
#'   there, their `acceptance`, and the particles' remaining `memory`, from 1 to 0, of where they
#'   were. [ais_continue()] finishes a stopped run, or adds `draws` more in new islands.
#' @references Del Moral, Doucet and Jasra (2006). Sequential Monte Carlo samplers. *Journal of the
#'   Royal Statistical Society B* 68(3). \doi{10.1111/j.1467-9868.2006.00553.x}
#' @seealso `vignette("sequential")`.
#' @family sequential methods
#' @examples
#' two_modes <- ais_target(
#'   function(x) log(0.3 * dnorm(x[, 1], -6, 0.2) + 0.7 * dnorm(x[, 1], 4, 0.5)),
#'   vectorized = TRUE
#' )
#' fit <- ais_smc(two_modes, ais_mixture(0, sd = 10))
#' fit
#' ais_expect(fit, function(x) x > 0)
#' ais_diagnostics(fit)$stages
#' @export
ais_smc <- function(target, proposal = NULL, draws = 4000, ...,
                    moves = c("random_walk", "differential_evolution", "independent"),
                    mcmc_steps = NULL, ess_share = 0.7, resampler = "systematic", islands = 32,
                    control = ais_control()) {
  check_no_dots(...)
  run <- new_tempered_run("smc", target, proposal, draws, moves, control)
  check_up_to(ess_share, "ess_share", 0.999)
  if (!is.null(mcmc_steps)) check_count(mcmc_steps, "mcmc_steps")
  if (missing(islands)) islands <- min(islands, draws %/% 2)
  check_islands(islands, draws, least = 2)
  check_choice(resampler, "resampler", resamplers)
  run$state$options <- c(
    list(
      ess_share = ess_share, memory = 0.1,
      selection = new_selection("resample", resampler, islands = islands)
    ),
    if (!is.null(mcmc_steps)) list(sweeps = mcmc_steps)
  )
  finish_tempered(run)
}
