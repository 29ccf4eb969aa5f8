# Reweighting a fit's draws to another target.

# The target that ais_reweight() was asked for, resolved in its own order. NULL if it is the fit's.
read_new_target <- function(fit, target, args, prior, vectorized) {
  old <- fit$target
  if (!is.null(old[["report"]])) {
    check_unused(list(target = target, prior = prior), "for a model from rstanarm or brms")
  }
  if (is.null(target)) {
    check_unused(list(vectorized = vectorized), "without a `target`")
    return(vary_target(old, args, prior))
  }
  if (is.function(target) || inherits(target, "ais_target")) {
    check_unused(list(prior = prior), "with this `target`. Use `ais_posterior()`")
  }
  new <- as_target(target, c(args, if (!is.null(prior)) list(prior = prior)), vectorized, FALSE)
  if (is.function(target)) {
    # The old prior's support is no part of the new target.
    kept <- set_prior(old, NULL)
    for (name in c("names", "dim", "lowers", "uppers", "constraints")) new[[name]] <- kept[[name]]
    new$box <- resolve_box(new, new$names)
    return(with_values_held(new, old[["fixed"]], new$names))
  }
  new <- resolve_target(new, align_points(fit$draws$x[0, , drop = FALSE], new, "target"))
  check_same_space(old, new)
  new
}

# The fit's own target with another prior, or other values of its arguments.
vary_target <- function(old, args, prior) {
  if (length(args) == 0 && is.null(prior)) {
    return(NULL)
  }
  unknown <- setdiff(names_or_blank(args), setdiff(names(old$args), ""))
  if (length(unknown) > 0) {
    abort("argument", sprintf(
      "Without a `target`, `...` can only replace named arguments of the fit's own, not %s.",
      format_names(unknown)
    ))
  }
  new <- as_target(old, args, box_only = FALSE)
  if (!is.null(prior)) {
    if (is.null(old$prior)) {
      abort_argument(
        "prior", "be left out unless the fit's target carries a prior",
        "Give the whole new log density as `target`, or fit an `ais_posterior()`."
      )
    }
    new <- set_prior(new, rematch_prior(prior, old))
    new$init <- NULL
    new$box <- resolve_box(new, new$names)
  }
  new
}

# Densities on a simplex and off it have no ratio, and draws in order say nothing of other orders.
check_same_space <- function(old, new) {
  groups <- function(target) {
    lapply(target$box$groups, function(group) {
      members <- target$names[group$members]
      list(group$simplex, if (group$simplex) sort(members) else members)
    })
  }
  declared <- is.null(old$map) && is.null(new$map)
  if (old$dim != new$dim || (declared && !setequal(groups(old), groups(new)))) {
    abort_argument("target", "have the same `simplex` and `ordered` parameters as the fit")
  }
}

# A function of points in the fit's order, which adds its evaluations to those in `counts`.
counting_density <- function(target, control, counts) {
  evaluator <- new_evaluator(target, inner_control(control))
  function(x) {
    list2env(as.list(counts), evaluator)
    on.exit(list2env(mget(names(counts), evaluator), counts))
    with_point_in_errors(evaluator, evaluate(evaluator, x[, target$names, drop = FALSE]))
  }
}

# The old target need not be defined where the new one has its mass.
tolerant_density <- function(fit, x, counts) {
  evaluator <- new_evaluator(replace(fit$target, "on_nan", "reject"), inner_control(fit$control))
  counts$evals <- counts$evals + nrow(x)
  tryCatch(suppressWarnings(evaluate(evaluator, x)), error = function(error) -Inf)
}

# The draws, weighted for `new`, and the fit's diagnostics with what it took and what it showed.
retarget <- function(fit, draws, new, only_prior) {
  old <- fit$target
  counts <- list2env(fit$diagnostics[c("evals", "nan_count")])
  density <- lapply(list(old = old, new = new), counting_density, fit$control, counts)
  live <- draws$log_weight > -Inf
  x <- draws$x[live, , drop = FALSE]
  # A Stan fit records its density with a Jacobian, which the new target need not share.
  before <- if (is.null(old$map)) draws$log_target[live] else density$old(x)
  after <- if (only_prior) swap_prior(before, x, old, new) else density$new(x)
  log_ratio <- replace(rep(-Inf, length(live)), live, ifelse(before > -Inf, after - before, -Inf))

  old_peak <- peak_weight(draws)
  draws$evidence <- shift_evidence(draws, log_ratio)
  draws$log_weight <- draws$log_weight + log_ratio
  draws$log_target <- replace(rep(-Inf, length(live)), live, after)
  weighed <- weigh_draws(draws)
  if (weighed$ess == 0) {
    abort("support", "The new target is zero at every draw of the fit.", "Run `ais()` on it.")
  }
  # The old standard error and the new weights each reveal errors that the other does not.
  if (!is.null(draws$evidence)) {
    own <- .Call(C_log_evidence_se, weighed$weight, units_of(draws))
    draws$evidence$se <- max(draws$evidence$se, own)
  }
  check <- audit_run(fit, new, draws)
  new$prior_mass <- check$target$prior_mass
  counts$evals <- counts$evals + check$diagnostics$evals
  log_ratio_at <- function(x, after) {
    x <- x[, old$names, drop = FALSE]
    if (!is.null(new$map)) after <- density$new(x)
    after - if (only_prior) swap_prior(after, x, new, old) else tolerant_density(fit, x, counts)
  }
  unreached <- unreached_weights(check, max(log_ratio), log_ratio_at)
  weighed <- weigh_draws(draws)
  problems <- audit_problem(weighed, check, unreached)
  if (length(problems) == 0 && length(unreached) > 0) {
    draws$evidence <- list(log_z = weighed$log_z, se = sqrt(weighed$se^2 + sum(unreached)^2))
  }

  found <- add_problems(fit$diagnostics, problems)
  found[c("evals", "nan_count")] <- mget(c("evals", "nan_count"), counts)
  found[c("modes", "audit")] <- list(NULL, check$diagnostics$audit)
  stretched <- peak_weight(draws) > 2 * old_peak
  list(draws = draws, diagnostics = found, target = new, stretched = stretched)
}

# The audit's run aims at this effective sample size, and starts from this many of the draws.
reweight_audit <- c(ess = 2000, starts = 100)
# It finds fault if it differs by this many standard errors, or by this many draws' worth of mass
# at this many times the highest ratio of densities that the draws met.
reweight_limits <- c(errors = 6, draws = 5, ratio = 2)

# A short run of ais() on the new target, for its searches. It may cost what the fit did.
audit_run <- function(fit, new, draws) {
  fit$draws <- draws
  init <- ais_resample(fit, reweight_audit[["starts"]])
  control <- inner_control(fit$control)
  control["tolerance"] <- list(NULL)
  evals <- max(fit$diagnostics$evals, 2 * for_dim(least_evals, ncol(init)))
  new[c("dim", "box")] <- list(ncol(init), NULL)
  suppressWarnings(classes = "adaptis_warning", {
    ais(new, init, ess = reweight_audit[["ess"]], max_evals = evals, control = control)
  })
}

# The weights of the `check`'s draws at which the new density over the old is well above the `most`
# at any of the fit's, which therefore cannot stand for them. `log_ratio_at` gives that ratio from
# points and their new log densities.
unreached_weights <- function(check, most, log_ratio_at) {
  weight <- weights(check)
  rows <- which(weight > 0)
  log_ratio <- log_ratio_at(check$draws$x[rows, , drop = FALSE], check$draws$log_target[rows])
  weight[rows][!(log_ratio <= most + log(reweight_limits[["ratio"]])) %in% TRUE]
}

# About one draw's worth of mass always lies beyond the furthest draw.
audit_problem <- function(own, check, unreached) {
  other <- weigh_draws(check$draws)
  gap <- abs(own$log_z - other$log_z) - sqrt(.Machine$double.eps)
  few <- reweight_limits[["draws"]]
  if (sum(unreached) > max(own$se, few * own$weight, na.rm = TRUE) && length(unreached) >= few) {
    c(support = sprintf(
      "About %s%% of the new target's mass lies where the draws do not reach. %s",
      format(signif(100 * sum(unreached), 2)), rerun
    ))
  } else if (!check$diagnostics$reliable) {
    c(audit = paste("The search for mass that the draws miss was inconclusive.", rerun))
  } else if (isTRUE(gap > reweight_limits[["errors"]] * sqrt(own$se^2 + other$se^2))) {
    c(disagree = paste("A short run on the new target finds another evidence.", rerun))
  }
}

# The largest weight, over a typical one.
peak_weight <- function(draws) {
  weighed <- .Call(C_normalise, draws$log_weight)
  max(weighed$weight) * weighed$ess
}

rerun <- "Run `ais()` on the new target."

# A sampler's high k may come from nearly constant weights, but one that reweighting has `stretched`
# counts as soon as the variance is infinite. The usual advice would not help, so it is replaced.
adopt_target <- function(fit, new, stretched) {
  fit$draws$x <- fit$draws$x[, new$names, drop = FALSE]
  fit$target <- new
  fit$reweighted$original <- NULL
  fit$diagnostics$problems <- sub("Allow more evaluations.*", rerun, fit$diagnostics$problems)
  k <- fit$diagnostics$pareto_k
  if (stretched && isTRUE(k > 0.5)) {
    fit$diagnostics <- add_problems(fit$diagnostics, drop = "pareto_k", c(pareto_k = sprintf(
      "Pareto k is %.2f: the new target has mass that the draws seldom reach. %s", k, rerun
    )))
  }
  detach_run(fit, "ais_reweight")
}

swap_prior <- function(log_target, x, old, new) {
  inside <- rowSums(is_outside(x, new$box)) == 0
  x <- x[inside, , drop = FALSE]
  change <- log_density_of(new$prior, x) - log_density_of(old$prior, x)
  replace(rep(-Inf, length(inside)), inside, log_target[inside] + change)
}

# For a fit whose evidence is not simply its mean weight.
shift_evidence <- function(draws, log_ratio) {
  if (is.null(draws$evidence)) {
    return(NULL)
  }
  old <- .Call(C_normalise, draws$log_weight)
  new <- .Call(C_normalise, draws$log_weight + log_ratio)
  change <- new$weight - old$weight + 1 / length(log_ratio)
  list(
    log_z = draws$evidence$log_z + new$log_sum - old$log_sum,
    se = sqrt(draws$evidence$se^2 + .Call(C_log_evidence_se, change, units_of(draws))^2)
  )
}

evenly_spaced <- function(x, most) {
  x[round(seq.int(1, length(x), length.out = min(length(x), most)))]
}
