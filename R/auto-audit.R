# The audit looks for mass that the proposal never reaches, which its weights cannot show. The state
# keeps each check's `evals`, what it `found`, and the checks `done` on the present modes.

# A check returns an outcome if it found something, and NULL otherwise.
audit_checks <- function() {
  list(
    symmetries = try_symmetries, scales = scan_scales, starts = search_from_afar,
    chains = walk_off_proposal
  )
}

new_audit <- function() {
  none <- 0 * audit_shares
  list(evals = none, found = none, done = character(), passes = 0, mends = 0)
}

audit <- function(run) {
  run$state$audit <- run$state$audit %||% new_audit()
  checks <- audit_checks()
  known <- if (strategy_for(run)$is_proper) known_mass(run)
  waiting <- if (!is.null(known)) names(checks)[!names(checks) %in% run$state$audit$done]
  before <- -Inf
  for (name in waiting) {
    # What a check may spend changes only with what has been spent.
    if (evals_used(run) > before) allowed <- audit_evals(run)
    before <- evals_used(run)
    outcome <- checks[[name]](run, known, before + allowed[[name]])
    record <- run$state$audit
    record$evals[[name]] <- record$evals[[name]] + evals_used(run) - before
    record$found[[name]] <- record$found[[name]] + !is.null(outcome)
    record$done <- c(record$done, if (is.null(outcome)) name)
    run$state$audit <- record
    if (!is.null(outcome)) {
      return(outcome)
    }
    reach_safe_point(run)
  }
  "covered"
}

# What is said to cover the posterior: `init`, and the prior of a target that has one.
covering_distributions <- function(run) {
  init <- run$state$covering
  prior <- run$target$prior
  list(init, prior)[c(!is.null(init), !is.null(prior) && !identical(init, prior))]
}

# What each check may spend.
audit_evals <- function(run) {
  plan <- run$state$adaptation
  final <- plan_final(run)$draws
  several <- length(run$state$modes) > 1
  curved <- any(plan$ends > 0) || length(plan$core$weights) > 1 || !is_settled(run, plan)
  adapting <- spent_adapting(run)
  effort <- 0 * audit_shares + if (several) suspect_effort[["modes"]] else 1
  effort[["chains"]] <- if (curved) suspect_effort[["holes"]] else 1
  wanted <- effort * audit_shares * (final + min(adapting, final))
  cap <- most_audit_share[["point"]] * audit_shares / sum(audit_shares)
  if (length(covering_distributions(run)) > 0) {
    # Long adapting earns more effort only where it pays most: in the search for a second mode.
    planned <- final + min(adapting, if (several) final)
    wanted[["starts"]] <- effort[["starts"]] * distribution_share * planned
    cap[["starts"]] <- most_audit_share[["distribution"]]
  }
  wanted[] <- floor(pmin.int(wanted, cap * evals_spare(run)))
  wanted
}

# The final proposal as it would now be, and the draws made so far. NULL if they found no mass.
known_mass <- function(run) {
  engine <- run$engine
  rows <- complete_rows(engine)
  weighed <- weigh_draws(list(log_weight = engine_log_weights(engine, rows)))
  if (weighed$ess == 0) {
    return(NULL)
  }
  rows <- rows[weighed$weight > 0]
  list(
    x = engine$x[rows, , drop = FALSE], log_target = engine$log_target[rows],
    mass = weighed$weight[rows], log_z = weighed$log_z, mode = run$state$origin,
    modes = modes_or_origin(run),
    fitted = run$state$adaptation$core, proposal = final_proposal(run, last_variance(run))
  )
}

log_weights_under <- function(known, x, height) {
  log_proposal <- .Call(C_rough_log_density, known$proposal, x, 1L)
  .Call(C_log_ratios, height, log_proposal) - known$log_z
}

unexplained <- function(known, points) {
  heavy <- log_weights_under(known, points$x, points$height) > log(unexplained_weight)
  take_points(points, which(heavy))
}

take_points <- function(points, rows) {
  list(x = points$x[rows, , drop = FALSE], height = points$height[rows])
}

evaluated_points <- function(run, x) {
  x <- finite_rows(x)
  height <- evaluate(run$evaluator, x)
  take_points(list(x = x, height = height), height > -Inf)
}

# Searches in full from the points that the proposal does not explain. TRUE if that found anything.
follow_leads <- function(run, known, points) {
  leads <- unexplained(known, points)
  if (length(leads$height) == 0) {
    return(FALSE)
  }
  leads <- take_points(leads, highest_first(leads$height))
  last_eval <- after_share(run, probe_share)
  found <- FALSE
  false_leads <- 0
  for (row in promising_rows(leads$x)) {
    search <- run$state$search
    if (any(false_leads >= most_false_leads, evals_used(run) >= last_eval)) break
    new <- search_from(run, leads$x[row, ], last_eval, leads$height[row])
    found <- any(found, new)
    false_leads <- if (new) 0 else false_leads + 1
    # In a funnel every search would fall down the neck, at great cost.
    if (run$state$search$falls > search$falls || search_is_futile(run$state$search)) break
  }
  found
}

# A target that keeps showing new modes is sampled with those it has shown, and flagged.
with_new_modes <- function(run) {
  record <- run$state$audit
  if (is.null(record)) {
    return(NULL)
  }
  record$passes <- record$passes + 1
  record$done <- if (record$passes >= most_audits) setdiff(names(record$evals), "chains")
  record[c("mends", "fringes")] <- list(0, NULL)
  list(state = list(audit = record))
}

audit_problems <- function(run, evidence) {
  hole <- sum(evidence$hole)
  c(
    if (sum(run$state$audit$passes) >= most_audits) {
      c(modes = paste(
        "Every search for missed mass found new modes, so there may be more.",
        "Narrow the prior, or remove symmetries such as label switching."
      ))
    },
    if (isTRUE(hole > max(flagged_hole * c(evidence$batch_se, 1)))) {
      c(uncovered = sprintf(paste(
        "Markov chains found at least %.1f%% of the mass where the proposal does not reach, and it",
        "could not be fitted. Raise `ess` and `max_evals`, or straighten ridges and funnels by",
        "reparameterising."
      ), 100 * hole))
    }
  )
}

audit_table <- function(run) {
  record <- run$state$audit %||% new_audit()
  origins <- c(
    if (!is.null(run$state$covering) && !identical(run$state$covering, run$target$prior)) "`init`",
    if (!is.null(run$target$prior)) "the prior"
  )
  origin <- if (length(origins) > 0) paste(origins, collapse = " and ") else "near `init` only"
  new_table(list(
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
