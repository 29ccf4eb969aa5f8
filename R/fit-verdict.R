# Whether a result can be trusted. A problem is a named sentence that says what is wrong and what to
# try, and a result is reliable if it has none.

least_ess <- 100
worst_k <- 0.7
least_top_share <- 0.1 # of the sum of squared weights, below which the tail hardly matters

new_verdict <- function(problems) {
  problems <- c(character(), problems)
  list(reliable = length(problems) == 0, problems = problems[!duplicated(problems)])
}

new_diagnostics <- function(profile, problems, evals = NA_real_, nan_count = 0,
                            proposal_evals = NULL) {
  c(
    list(ess = profile$ess, pareto_k = profile$k, evals = evals), new_verdict(problems),
    list(nan_count = nan_count, proposal_evals = proposal_evals %||% NA_real_)
  )
}

# The diagnostics with more `problems`, in place of any whose names are in `drop`.
add_problems <- function(diagnostics, problems, drop = NULL) {
  kept <- diagnostics$problems
  if (!is.null(drop)) kept <- kept[!names(kept) %in% drop]
  verdict <- new_verdict(c(kept, problems))
  replace(diagnostics, names(verdict), verdict)
}

warn_of_problems <- function(problems, noun, bullets = wrap_bullets) {
  if (length(problems) > 0) {
    warn("unreliable", sprintf("This %s is not reliable.", noun), bullets(problems))
  }
}

warn_if_unreliable <- function(fit) warn_of_problems(fit$diagnostics$problems, "fit")

warn_if_rejected <- function(counts) if (counts$nan_count > 0) warn("nan", describe_nan(counts))

# For a fit that has just been made.
warn_about <- function(fit) {
  warn_if_rejected(fit$diagnostics)
  warn_if_unreliable(fit)
  fit
}

# The diagnostics of a run. `problems` are those that the sampler itself noticed.
diagnose <- function(run, draws, problems, profile) {
  # ais() has looked already, and named samplers draw on the target's own scale.
  near_bounds <- profile$ess > 0 && run$method != "ais" && !is_named_fit(run)
  problems <- c(
    stopped_problem(run, profile), problems,
    if (near_bounds) precision_problem(draws$x, weigh_draws(draws), run$target$box),
    if (run$finished || profile$ess > 0) weight_problem(profile)
  )
  evaluator <- run$evaluator
  new_diagnostics(profile, problems, evaluator$evals, evaluator$nan_count, run$proposal_evals)
}

# A time limit may end a run with draws that are as sound as those of a shorter one.
stopped_problem <- function(run, profile) {
  sound <- isTRUE(run$out_of_time) && profile$ess > 0 &&
    (is_named_fit(run) || !is.null(run$state[["final"]]))
  if (!run$finished && !sound) {
    c(stopped = "The run was stopped early. `ais_continue()` finishes it.")
  }
}

# The ESS, the `top` weight, Pareto k, and each batch's mean weight.
weight_profile <- function(weighed, batch = NULL) {
  weight <- weighed$weight
  sizes <- tabulate(as.integer(batch))
  list(
    ess = weighed$ess, top = max(weight, 0), k = .Call(C_pareto_k, weight),
    batch_means = if (length(batch) > 0) c(rowsum(weight, batch)) / sizes[sizes > 0]
  )
}

# The same for all of a run's draws, including any that it no longer holds.
profile_of <- function(run, draws, weighed = weigh_draws(draws)) {
  if (is.null(run$digest)) {
    return(weight_profile(weighed, draws$batch))
  }
  running_profile(run$digest, batched = run$method == "ais")
}

has_heavy_tail <- function(k, top_share) !is.na(k) & k > worst_k & top_share > least_top_share

usual_remedy <- "Allow more evaluations, or reparameterise so that the target is closer to normal."

# `tail` says what a heavy tail of the weights means for this kind of result.
weight_problem <- function(profile, remedy = usual_remedy,
                           tail = "the target has mass that the proposal seldom reaches") {
  means <- profile$batch_means
  typical <- stats::median(means)
  c(
    if (profile$ess < least_ess) {
      c(ess = sprintf("The effective sample size is only %.0f. %s", profile$ess, remedy))
    },
    if (has_heavy_tail(profile$k, profile$top^2 * profile$ess)) {
      c(pareto_k = sprintf("Pareto k is %.2f: %s. %s", profile$k, tail, remedy))
    },
    if (any(means > 2 * typical | means < typical / 2)) {
      c(batches = paste("Independent batches of draws disagree about the evidence.", remedy))
    }
  )
}

# For weights whose mean is itself the estimate.
mean_weight_problems <- function(weighed, remedy) {
  weight_problem(weight_profile(weighed), remedy, "a few draws decide the estimate")
}
