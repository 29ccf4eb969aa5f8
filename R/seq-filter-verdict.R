# Can a filter be trusted?

# Below this, a time's term of the likelihood rests on a handful of particles.
least_filter_ess <- 10
# A state that the model never forgets has only as many independent values as the particles have
# ancestors. src/sequential/ancestry.c never counts much fewer than 10, so the limit is above that.
least_diversity <- 15
# The log of an unbiased estimate is low by half its variance, which from here exceeds its se.
most_filter_se <- 2
# A state is out of reach if fewer particles than this lay beyond where later data place it.
tail_particles <- 7
# So few ancestors would give the log likelihood at least this error. With less, it is the linear
# smoother that is wrong, as it can be for a state with bounds.
least_se_out_of_reach <- 0.15

tail_share <- function(particles) min(tail_particles / particles, 0.25)

# The fewest independent draws that any variable's particles are worth at any time, and where.
least_worth <- function(found) {
  worth <- (found$summaries[, "sd", ] / found$mcse)^2
  worth[is.na(worth)] <- Inf # a constant
  at <- arrayInd(which.min(worth), dim(found$mcse))
  list(draws = min(worth), time = at[1], variable = dimnames(found$summaries)[[3]][at[2]])
}

describe_worth <- function(worth, particles) {
  sprintf(
    "at time %d the %s were worth only %.1f independent draws of `%s`.",
    worth$time, particles, worth$draws, worth$variable
  )
}

filter_problems <- function(fit, run) {
  worst <- which.min(fit$ess)
  worth <- least_worth(fit)
  se <- fit$se[length(fit$se)]
  islands <- run$rule$islands
  c(
    if (fit$ess[worst] < least_filter_ess) {
      c(ess = sprintf(
        "The effective sample size fell to %.1f at time %d. Use more particles, or a `guide`.",
        fit$ess[worst], worst
      ))
    },
    if (worth$draws < least_diversity) c(diversity = diversity_problem(worth)),
    if (se > least_se_out_of_reach) reach_problem(run),
    if (se > most_filter_se) {
      c(variance = sprintf(
        "The log likelihood has a standard error of %.1f, so it tends to be too low. %s", se,
        sprintf("Use at least %s times the particles, or a `guide`.", format_count(ceiling(se^2)))
      ))
    },
    if (islands > 1) island_problem(fit$weights, founding_islands(fit$particles, islands), islands),
    if (run$smooth) smoothing_problem(least_worth(fit$smoothed), run)
  )
}

diversity_problem <- function(worth) {
  paste(
    "Diversity was lost:", describe_worth(worth, "particles"),
    "Errors may be far larger than their standard errors. Use 10 to 100 times the particles, or",
    "draw `initial` nearer the data. Estimate a parameter that never changes outside the filter.",
    "See Remedies in `?ais_filter`."
  )
}

# A normal with the particles' sd must agree that few lie so far out.
reach_problem <- function(run) {
  worst <- which.max(run$reach[, 2])
  sds <- run$reach[worst, 2]
  if (stats::pnorm(-sds) < tail_share(run$particles)) {
    c(reach = sprintf(
      "Later data put `%s` at time %d about %.1f sds from its filtered mean, %s %s",
      run$names[worst], run$reach[worst, 1], sds, "where there were few particles, if any.",
      "Use far more particles, or check that the model lets the state move as fast as the data do."
    ))
  }
}

smoothing_problem <- function(worth, run) {
  if (worth$draws < least_diversity) {
    c(smoothing = paste(
      "The smoothed states are rough:", describe_worth(worth, "paths"),
      paste0("Use more particles", if (is.null(run$log_transition)) ", or `log_transition`", ".")
    ))
  }
}

# In the form of an `ais_fit`'s, for the weights at the last time.
filter_diagnostics <- function(fit) {
  weight <- fit$weights
  sizes <- numeric(3)
  if (!is.null(weight)) sizes <- c(1 / sum(weight^2), 1 / max(weight), exp(entropy_of(weight)))
  profile <- list(ess = sizes[1], k = .Call(C_pareto_k, as.double(weight)))
  found <- new_diagnostics(profile, fit$problems)
  structure(c(found, ess_max = sizes[2], perplexity = sizes[3]), class = "ais_diagnostics")
}
