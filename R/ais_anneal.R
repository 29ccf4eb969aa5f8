#' Annealed importance sampling
#'
#' Each draw starts as \eqn{x_0} from `proposal`, q. At each temperature \eqn{t_j} it moves to
#' \eqn{x_j} by a kernel that leaves \eqn{q^{1-t_j} \pi^{t_j}}{q^(1 - t_j) pi^t_j} invariant, where
#' \eqn{\pi}{pi} is the target. With \eqn{t_0 = 0}, its weight is
#' \deqn{w = \prod_j \{\pi(x_{j-1}) / q(x_{j-1})\}^{t_j - t_{j-1}}.}{
#' w = prod_j (pi(x_(j-1)) / q(x_(j-1)))^(t_j - t_(j-1)).}
#' Nothing is resampled. [ais_smc()] usually needs fewer evaluations for the same error.
#'
#' The evidence is unbiased if q covers the target and your own `kernel` moves each row without
#' regard to the others. The default kernel uses the moves of [ais_smc()], which are fitted to the
#' other draws. That weak dependence can bias the log evidence by a fraction of its standard error.
#'
#' The target is checked for being improper as in [ais_smc()], unless you give the `kernel` or the
#' temperatures themselves. It is then evaluated only where those say.
#'
#' @param draws A whole number: how many runs.
#' @param temperatures Increasing numbers, from 0 or above, that end at 1. Or a whole
#'   number of temperatures, which a pilot run of SMC spaces so that each adds the same variance to
#'   the log weights. With `NULL` the pilot also chooses their number, from 10 to 2,000.
#' @param kernel `NULL`, or a function of a matrix `x` with a draw in each row, the `temperature`,
#'   and `log_density`, a function that gives the tempered log density of a matrix's rows. It
#'   returns the moved matrix, and must leave that density invariant. Rows of weight zero are
#'   included, and their density may be zero.
#' @param moves A character vector: the kinds of move of the default kernel and the pilot, as in
#'   [ais_smc()]. With a gradient and many parameters, use `"hamiltonian"`.
#' @param mcmc_steps A whole number: the moves that the default kernel tries at each temperature.
#' @inheritParams ais_smc
#' @return An [ais_fit], with `stages` in its diagnostics as for [ais_smc()]. Its evaluations
#'   include the pilot's and the kernel's.
#' @references Neal (2001). Annealed importance sampling. *Statistics and Computing* 11(2).
#'   \doi{10.1023/A:1008923215028}
#' @family sequential methods
#' @examples
#' target <- ais_target(function(x) rowSums(dnorm(x, 3, 0.2, log = TRUE)), vectorized = TRUE)
#' start <- ais_mixture(c(a = 0, b = 0), sd = 3)
#' ais_anneal(target, start)
#'
#' metropolis <- function(x, temperature, log_density) {
#'   to <- x + rnorm(length(x), 0, 0.3 / sqrt(temperature))
#'   accept <- log(runif(nrow(x))) < log_density(to) - log_density(x)
#'   x[accept, ] <- to[accept, ]
#'   x
#' }
#' ais_anneal(target, start, temperatures = (1:200 / 200)^4, kernel = metropolis)
#' @export
ais_anneal <- function(target, proposal = NULL, draws = 1000, ..., temperatures = NULL,
                       kernel = NULL,
                       moves = c("random_walk", "differential_evolution", "independent"),
                       mcmc_steps = 1, control = ais_control()) {
  check_no_dots(...)
  run <- new_tempered_run("anneal", target, proposal, draws, moves, control)
  check_function(kernel, "kernel", optional = TRUE)
  check_count(mcmc_steps, "mcmc_steps")
  run$state$kernel <- kernel
  run$state$options <- list(sweeps = mcmc_steps, selection = new_selection("none"))
  if (is_number(temperatures) && temperatures != 1) {
    check_count(temperatures, "temperatures", most = 1e7)
    run$state$rungs <- temperatures
  } else if (!is.null(temperatures)) {
    run$state$options$ladder <- as_ladder(temperatures)
  }
  if (!is.null(kernel) || !is.null(run$state$options$ladder)) run$state$as_given <- TRUE
  finish_tempered(run)
}

as_ladder <- function(temperatures) {
  check_numbers(
    temperatures, c(temperatures >= 0, diff(as.vector(temperatures)) > 0, max(temperatures) == 1),
    "temperatures", "increase from 0 or above and end at 1"
  )
  as.double(temperatures)
}

pilot_ladder <- function(run) {
  state <- run$state
  x <- draw_particles(run, max(500, 20 * run$target$dim))
  pilot <- temper_particles(run$evaluator, x, reference_of(state, run$target$box), state$moves,
    ess_share = 0.7, reference_gradients = reference_gradients(state, run$target$box)
  )
  stages <- pilot$stages
  if (nrow(stages) == 0) abort_no_particles()
  space_ladder(stages$temperature, sqrt(-log(stages$ess_share)) + 1e-6, state$rungs)
}

# `distance` is the sd of the log weights gained in reaching each temperature from the last. Over n
# equal steps and a total distance L their variance is L^2 / n, if the kernel mixes perfectly.
space_ladder <- function(temperature, distance, count) {
  reached <- cumsum(distance)
  total <- reached[length(reached)]
  count <- count %||% min(max(ceiling(3 * total^2), 10), 2000)
  at <- total * seq_len(count - 1) / count
  ladder <- temperature[1] * at / reached[1]
  later <- at > reached[1]
  if (any(later)) ladder[later] <- exp(stats::approx(reached, log(temperature), at[later])$y)
  unique(c(ladder, 1))
}

# The user's kernel as C calls it. It evaluates the target while C holds the run's evaluator, so it
# has one of its own.
wrap_kernel <- function(run) {
  kernel <- run$state$kernel
  evaluator <- side_evaluator(run)
  names <- run$target$names
  log_reference <- reference_function(run$state, run$target$box)
  function(x, temperature) {
    log_density <- function(x) {
      x <- align_points(as_points(x, "x", finite = FALSE), run$target, "x")
      value <- temperature * with_point_in_errors(evaluator, evaluate(evaluator, x))
      if (temperature < 1) value + (1 - temperature) * log_reference(x) else value
    }
    colnames(x) <- names
    moved <- with_role_in_errors("`kernel`", kernel(x, temperature, log_density))
    if (is.numeric(moved) && ncol(x) == 1 && is.null(dim(moved))) moved <- matrix(moved)
    if (!is.numeric(moved) || !identical(dim(moved), dim(x)) || anyNA(moved)) {
      wanted <- sprintf("a %d x %d matrix without NA", nrow(x), ncol(x))
      abort_result("`kernel`", wanted, moved, when = paste(" at temperature", format(temperature)))
    }
    align_points(as_points(moved, "kernel", finite = FALSE), run$target, "kernel")
  }
}
