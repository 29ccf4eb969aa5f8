# The fourth stage looks for mass that the approximation never reaches, which no weight can show.
#
# The approximation describes its `known` mass: its `modes`, the evaluations `planned` for its final
# draws and `spent` on fitting, whether it is `curved` or `unfinished`, and a function `excess` of
# points, which is positive for those that it does not explain. A check returns its suspects:
# `unexplained` points, `starts` that may lead to some, a `slab` around a mode, or `holes`. One
# that it could not make is a `problem`.
#
# The record's `audit` keeps each check's `evals` and what it `found`, the checks `done` on the
# present modes, what they are `allowed` to spend, and the `suspects` that are being looked into.
# If that is `unpaid` for, the run ends here.
audit <- function(run) {
  checks <- list(
    symmetries = try_symmetries, scales = scan_scales, starts = start_from_afar,
    chains = walk_off_proposal
  )
  approximation <- approximation_of(run)
  run$audit <- run$audit %||% new_audit()
  known <- if (!is_improper(run)) approximation$known_mass(run)
  if (!is.null(known)) run$audit$allowed <- run$audit$allowed %||% audit_evals(run, known)
  for (name in setdiff(names(run$audit$allowed), run$audit$done)) {
    if (is.null(run$audit$suspects)) {
      last_eval <- evals_used(run) + run$audit$allowed[[name]]
      limits <- list(first_eval = evals_used(run), last_eval = last_eval)
      run$audit$suspects <- c(checks[[name]](run, known, last_eval), limits)
    }
    suspects <- run$audit$suspects
    run$problems <- c(run$problems, suspects$problem)
    run <- approximation$absorb(run, known, suspects)
    if (isTRUE(run$audit$unpaid)) {
      run$audit$unpaid <- NULL
      return(run)
    }
    run$audit$suspects <- NULL
    run$audit$evals[[name]] <- run$audit$evals[[name]] + evals_used(run) - suspects$first_eval
    if (run$stage != "audit") {
      run$audit$found[[name]] <- run$audit$found[[name]] + 1
      break
    }
    run$audit$done <- c(run$audit$done, name)
    safe_point(run)
  }
  run$audit$allowed <- NULL
  if (run$stage == "audit") run$stage <- if (isTRUE(known$unfinished)) "fit" else "estimate"
  run
}

new_audit <- function() list(evals = 0 * audit_shares, found = 0 * audit_shares, passes = 0)

# After a new mode. A target that keeps showing them is sampled with those so far, and flagged.
audit_again <- function(run) {
  if (!is.null(run$audit)) {
    run$audit$passes <- run$audit$passes + 1
    run$audit$done <- if (run$audit$passes >= patience) setdiff(names(audit_shares), "chains")
  }
  run
}

# What is said to cover the posterior: `init`, and the prior of a target that has one.
covering_distributions <- function(run) {
  init <- run$covering
  prior <- run$target$prior
  list(init, prior)[c(!is.null(init), !is.null(prior) && !identical(init, prior))]
}

# What each check may spend. Several modes suggest more. An unfinished fit gets the cheap ones.
audit_evals <- function(run, known) {
  several <- length(known$modes) > 1
  effort <- c(rep(1 + several, 3), if (known$curved) curved_effort else 1)
  wanted <- effort * audit_shares * (known$planned + min(known$spent, known$planned))
  cap <- most_audit_share * proportions(audit_shares)
  if (length(covering_distributions(run)) > 0) {
    # A long fit earns more effort only where that pays most: in the search for a second mode.
    spent <- min(known$spent, if (several) known$planned)
    wanted[["starts"]] <- (1 + several) * distribution_share * (known$planned + spent)
    cap[["starts"]] <- portion[["minor"]]
  }
  wanted[] <- floor(pmin.int(wanted, cap * evals_spare(run)))
  if (isTRUE(known$unfinished)) wanted[c("symmetries", "scales")] else wanted
}

# From the least explained.
unexplained <- function(known, points) {
  excess <- if (length(points$height) > 0) known$excess(points) else numeric()
  take_points(points, first_of(highest_first(excess), sum(excess > 0, na.rm = TRUE)))
}

# Moves points uphill, in their order, until they reach the bulk of any `known$draws`. The first
# few show how many can be afforded.
ascended <- function(run, known, points, last_eval) {
  known[c("mode", "bulk")] <- list(known$modes[[1]], Inf)
  if (is.null(known$draws)) {
    known$fitted <- modes_as_mixture(list(known$mode))
  } else {
    log_fitted <- cbind(.Call(C_rough_log_density, known$fitted, known$draws$x, 1L))
    known$bulk <- .Call(C_weighted_quantiles, log_fitted, known$draws$mass, portion[["minor"]])
  }
  cost <- least_search_evals * run$target$dim
  first_eval <- evals_used(run)
  tried <- 0
  repeat {
    most <- min((last_eval - evals_used(run)) %/% cost, length(points$height) - tried)
    rows <- tried + seq_len(max(min(most, small_batch * (tried + 1)), 0))
    if (length(rows) == 0) break
    ends <- .Call(C_ascend, run$evaluator, take_points(points, rows), known, last_eval)
    points$x[rows, ] <- ends$x
    points$height[rows] <- ends$height
    tried <- tried + length(rows)
    cost <- max((evals_used(run) - first_eval) / tried, least_search_evals * run$target$dim)
  }
  points
}

audit_problem_of <- function(run) {
  if (sum(run$audit$passes) >= patience) {
    c(modes = paste(
      "Every search for missed mass found new modes, so there may be more.",
      "Narrow the prior, or remove symmetries such as label switching."
    ))
  }
}

audit_table <- function(run) {
  record <- run$audit %||% new_audit()
  origins <- c(
    if (!is.null(run$covering) && !identical(run$covering, run$target$prior)) "`init`",
    if (!is.null(run$target$prior)) "the prior"
  )
  origin <- if (length(origins) > 0) paste(origins, collapse = " and ") else "near `init` only"
  list2DF(list(
    check = names(record$evals), evals = as.double(record$evals), found = as.double(record$found),
    tried = c(
      "sign flips, swaps and reflections of the modes", "other scales around them",
      paste("searches for modes from", origin), "Markov chains from the heaviest and furthest draws"
    )
  ))
}

describe_audit <- function(table) {
  made <- table[table$evals > 0, ]
  if (NROW(made) == 0) {
    return(if (!is.null(table)) "No audit looked for mass that the proposal missed.")
  }
  c("The audit for missed mass tried:", wrap_bullets(paste0(
    made$tried, " (", vapply(made$evals, count_of, "", "evaluation"), ")",
    ifelse(made$found > 0, ", which found some", "")
  )))
}
