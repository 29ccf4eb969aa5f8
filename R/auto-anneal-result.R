# The fit of an annealed run, and whether its chains can be trusted.

# What the finished chains say: the `evidence`; how many `effective` chains their weights make; the
# `ess`, allowing for the autocorrelation of a typical parameter; and for each parameter the share
# of its variance that lies `between` the chains, in the basin where that is largest.
review_chains <- function(run) {
  annealing <- run$state$annealing
  n <- nrow(annealing$log_weights)
  draws <- run$draws
  by_chain <- apply(annealing$log_weights, 1, function(parts) .Call(C_normalise, parts)$log_sum)
  weighed <- weigh_draws(list(log_weight = by_chain))
  shares <- .Call(C_normalise, apply(annealing$log_weights, 2, function(weights) {
    .Call(C_normalise, weights)$log_sum
  }))$weight
  mixing <- lapply(which(shares >= max(shares) * judged_share), function(k) {
    mixing_of(if (length(shares) == 1) draws$x else draws$x[draws$proposal == k, , drop = FALSE], n)
  })
  time <- max(vapply(mixing, function(found) stats::median(found$time), 0), 1)
  # Where moves diverge, or few chains arrive, about as much of the mass again may be out of reach.
  unseen <- sum(annealing$moves[c("divergent", "remote")]) / annealing$moves[["made"]]
  chain_se <- weighed$se * few_batches_factor(n, Inf)
  list(
    evidence = list(
      log_z = weighed$log_z, se = sqrt(chain_se^2 + unseen^2), batch_se = chain_se, unseen = unseen
    ),
    effective = weighed$ess, shares = shares,
    ess = .Call(C_normalise, draws$log_weight)$ess / time,
    between = do.call(pmax, lapply(mixing, `[[`, "between"))
  )
}

more_effort <- function(run) {
  if (has_gradient(run$evaluator)) {
    "Raise `max_evals`, or reparameterise so that the target is closer to normal."
  } else {
    "Give the target a gradient, or raise `max_evals`."
  }
}

chain_problems <- function(run, review, table) {
  worst <- which.max(review$between)
  adapted <- run$state$annealing$adapted
  c(
    if (review$effective < max(least_chains * c(1, table$chains))) {
      c(chains = sprintf(
        "The annealed chains disagree about the evidence: %s count for only %.0f. %s",
        format_count(table$chains), review$effective, more_effort(run)
      ))
    },
    if (review$between[worst] > sum(most_between / c(1, run$state$annealing$plan$staying))) {
      c(mixing = sprintf(
        "The annealed chains disagree about `%s`, with an R-hat of %.2f. %s",
        run$target$names[worst], table$r_hat, more_effort(run)
      ))
    },
    if (table$divergent > most_divergent) {
      c(divergent = sprintf(paste(
        "%.1f%% of the Hamiltonian moves diverged, so the chains may miss a narrow part of the",
        "target. Try a non-centred parameterisation, and check the gradient."
      ), 100 * table$divergent))
    },
    if (!is.null(adapted)) lost_mass_problem(run, adapted, review$evidence),
    basins_problem(run)
  )
}

# Where there are several modes there may be more, and only scouts with a gradient can rule it out.
basins_problem <- function(run) {
  annealing <- run$state$annealing
  cut_short <- !has_gradient(run$evaluator) || annealing$false_leads >= most_false_basins
  if (length(annealing$waiting) > 0 || length(annealing$basins) > 1 && cut_short) {
    c(modes = paste(
      "There may be more modes than the", length(annealing$basins), "that were annealed.",
      if (!has_gradient(run$evaluator)) "With a gradient, chains could search for them.",
      "Narrow the prior, or remove symmetries such as label switching."
    ))
  }
}

annealing_table <- function(run, review) {
  annealing <- run$state$annealing
  moves <- annealing$moves
  list(
    chains = nrow(annealing$log_weights), effective_chains = review$effective,
    temperatures = annealing$plan$rising, gradient = has_gradient(run$evaluator),
    rank = max(vapply(annealing$basins, function(basin) length(basin$normal$stretch), 0)),
    acceptance = moves[["accepted"]] / moves[["made"]],
    divergent = moves[["divergent"]] / moves[["made"]],
    r_hat = 1 / sqrt(max(1 - max(review$between), 0))
  )
}

# As mode_table(), with the centres of the approximations for the modes.
basin_table <- function(run, shares) {
  centres <- lapply(run$state$annealing$basins[seq_along(shares)], function(basin) {
    normal_centre(basin$normal)
  })
  x <- constrain(rbind(matrix(0, 0, run$target$dim), do.call(rbind, centres)), run$target$box)$x
  ranked <- order(shares, decreasing = TRUE)
  columns <- c(list(shares[ranked]), lapply(seq_len(ncol(x)), function(j) x[ranked, j]))
  list2DF(stats::setNames(columns, c(".share", run$target$names)))
}

annealed_result <- function(run) {
  if (is.null(run$state$annealing$log_weights)) {
    fit <- new_fit(run, engine_draws(run), run$state$problems)
    review <- list(shares = numeric())
  } else {
    review <- review_chains(run)
    table <- annealing_table(run, review)
    draws <- c(run$draws, list(round = run$draws$iter, evidence = review$evidence))
    edge <- if (review$effective > 0) precision_problem(draws$x, weigh_draws(draws), run$target$box)
    fit <- new_fit(run, draws, c(run$state$problems, chain_problems(run, review, table), edge))
    fit$diagnostics[c("ess", "pareto_k", "annealing")] <- list(review$ess, NA_real_, table)
  }
  fit$diagnostics[c("modes", "audit")] <- list(basin_table(run, review$shares), scouting_table(run))
  fit$diagnostics$remote <- run$evaluator$on_nan != "reject"
  fit
}

# The reverse, for continuing.
annealed_draws <- function(fit) fit$draws[c("x", "log_weight", "log_target", "iter", "proposal")]

describe_annealing <- function(found) {
  if (is.null(found)) {
    return(NULL)
  }
  c(
    sprintf(
      "Annealed %s through %s, %s.", count_of(found$chains, "chain"),
      count_of(found$temperatures, "temperature"),
      if (found$gradient) "by Hamiltonian moves" else "without a gradient"
    ),
    if (!found$gradient) {
      "A gradient would give the same precision from far fewer evaluations: see `?ais_target`."
    }
  )
}
