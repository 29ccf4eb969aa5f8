# What the chains of an annealed run say, and whether they can be trusted.

review_annealing <- function(run) {
  if (is.null(run$final$log_weights)) {
    return(list(run = run, draws = no_draws(run$target$names)))
  }
  found <- review_chains(run)
  basins <- run$annealing$basins
  moves <- run$final$moves
  table <- list(
    chains = nrow(run$final$log_weights), effective_chains = found$effective,
    temperatures = run$final$rising, gradient = has_gradient(run$evaluator),
    rank = max(vapply(basins, function(basin) length(basin$normal$stretch), 0)),
    acceptance = moves[["accepted"]] / moves[["made"]],
    divergent = moves[["divergent"]] / moves[["made"]],
    r_hat = 1 / sqrt(max(1 - max(found$between), 0))
  )
  draws <- c(run$draws, list(round = run$draws$iter))
  list(
    run = run, draws = draws, evidence = found$evidence, shares = found$shares,
    centres = do.call(rbind, lapply(basins, function(basin) normal_centre(basin$normal))),
    diagnostics = list(ess = found$ess, pareto_k = NA_real_, annealing = table),
    problems = c(
      chain_problems(run, found, table), basins_problem(run),
      if (!is.null(run$annealing$earlier)) lost_mass_problem(run$annealing$earlier, found$evidence),
      if (found$effective > 0) precision_problem(draws$x, weigh_draws(draws), run$target$box)
    )
  )
}

# The `evidence`; how many `effective` chains their weights make; the `ess`, allowing for the
# autocorrelation of a typical parameter; and for each parameter the share of its variance that lies
# `between` the chains, in the basin where that is largest, of those that could affect the result.
review_chains <- function(run) {
  log_weights <- run$final$log_weights
  n <- nrow(log_weights)
  draws <- run$draws
  log_sums <- function(margin) apply(log_weights, margin, function(x) .Call(C_normalise, x)$log_sum)
  weighed <- weigh_draws(list(log_weight = log_sums(1)))
  shares <- .Call(C_normalise, log_sums(2))$weight
  mixing <- lapply(which(shares >= max(shares) * judged_share), function(k) {
    mixing_of(if (length(shares) == 1) draws$x else draws$x[draws$proposal == k, , drop = FALSE], n)
  })
  time <- max(vapply(mixing, function(found) stats::median(found$time), 0), 1)
  # Where moves diverge, or few chains arrive, about as much of the mass again may be out of reach.
  unseen <- sum(run$final$moves[c("divergent", "remote")]) / run$final$moves[["made"]]
  list(
    evidence = evidence_from(weighed, n, unseen), effective = weighed$ess, shares = shares,
    ess = .Call(C_normalise, draws$log_weight)$ess / time,
    between = do.call(pmax, lapply(mixing, `[[`, "between"))
  )
}

# A chain that stays only a few steps differs from the others by chance.
chain_problems <- function(run, found, table) {
  remedy <- if (table$gradient) {
    "Raise `max_evals`, or reparameterise so that the target is closer to normal."
  } else {
    "Give the target a gradient, or raise `max_evals`."
  }
  worst <- which.max(found$between)
  c(
    if (found$effective < max(least_effective_chains * c(1, table$chains))) {
      c(chains = sprintf(
        "The annealed chains disagree about the evidence: %s count for only %.0f. %s",
        format_count(table$chains), found$effective, remedy
      ))
    },
    if (found$between[worst] > sum(most_between / c(1, run$final$staying))) {
      c(mixing = sprintf(
        "The annealed chains disagree about `%s`, with an R-hat of %.2f. %s",
        run$target$names[worst], table$r_hat, remedy
      ))
    },
    if (table$divergent > most_divergent) {
      c(divergent = sprintf(paste(
        "%.1f%% of the Hamiltonian moves diverged, so the chains may miss a narrow part of the",
        "target. Try a non-centred parameterisation, and check the gradient."
      ), 100 * table$divergent))
    }
  )
}

# Where there are several modes there may be more, and only chains with a gradient can rule it out.
basins_problem <- function(run) {
  annealing <- run$annealing
  cut_short <- !has_gradient(run$evaluator) || length(annealing$negligible) >= patience
  if (length(annealing$waiting) > 0 || length(annealing$basins) > 1 && cut_short) {
    c(modes = paste(
      "There may be more modes than the", length(annealing$basins), "that were annealed.",
      if (!has_gradient(run$evaluator)) "With a gradient, chains could search for them.",
      "Narrow the prior, or remove symmetries such as label switching."
    ))
  }
}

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
