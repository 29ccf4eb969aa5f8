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
    new$keeps_support <- TRUE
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
    on.exit(list2env(list(evals = evaluator$evals + 0, nan_count = evaluator$nan_count), counts))
    with_point_in_errors(evaluator, evaluate(evaluator, x[, target$names, drop = FALSE]))
  }
}

# For points where the new target may well not be defined.
probing_density <- function(target, control, counts) {
  target$on_nan <- "reject"
  density <- counting_density(target, control, counts)
  function(x) {
    nan_count <- counts$nan_count
    on.exit({
      if (counts$nan_count > nan_count) counts$undefined <- TRUE
      counts$nan_count <- nan_count
    })
    suppressWarnings(density(x))
  }
}

# The draws, weighted for `new`, and the fit's diagnostics with what it took and what it showed.
retarget <- function(fit, draws, new, only_prior) {
  old <- fit$target
  counts <- list2env(fit$diagnostics[c("evals", "nan_count")])
  density <- lapply(list(old = old, new = new), counting_density, fit$control, counts)
  density$probe <- probing_density(new, fit$control, counts)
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
  # Some error is seen only by the old estimate, and some only by the new weights.
  if (!is.null(draws$evidence)) {
    own <- .Call(C_log_evidence_se, weighed$weight, units_of(draws))
    draws$evidence$se <- max(draws$evidence$se, own)
  }
  wider <- gains_dead_draws(draws, live, weighed, density$probe) ||
    mass_past_edges(draws, weighed, old, new, density) > max(weighed$se / 2, 1e-6, na.rm = TRUE)

  found <- fit$diagnostics
  found[c("evals", "nan_count")] <- mget(c("evals", "nan_count"), counts)
  found$modes <- NULL
  if (wider) {
    found$problems["support"] <- paste(
      "The new target has mass where the old one had none, which no draw can stand for.", rerun
    )
  }
  opened <- only_prior && any(new$box$lower < old$box$lower | new$box$upper > old$box$upper)
  if (opened && isTRUE(counts$undefined)) {
    new$caveats <- c(new$caveats, undefined = paste(
      "The new prior reaches past the old one's limits to where the likelihood is not defined, and",
      "that mass is lost from the evidence. Give the limits to `ais_prior()`."
    ))
  }
  stretched <- peak_weight(draws) > 2 * old_peak
  list(draws = draws, diagnostics = found, target = new, stretched = stretched)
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
  problems <- sub("Allow more evaluations.*", rerun, fit$diagnostics$problems)
  k <- fit$diagnostics$pareto_k
  if (stretched && isTRUE(k > 0.5)) {
    problems["pareto_k"] <- sprintf(
      "Pareto k is %.2f: the new target has mass that the draws seldom reach. %s", k, rerun
    )
  }
  fit$diagnostics[c("problems", "reliable")] <- list(problems, length(problems) == 0)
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

# Is the new density more than negligible at draws where the old was zero, perhaps by underflow?
gains_dead_draws <- function(draws, live, weighed, density) {
  rows <- evenly_spaced(which(!live & is.finite(rowSums(draws$x))), 2000)
  low <- .Call(C_weighted_quantiles, cbind(draws$log_target), weighed$weight, 1e-4)
  length(rows) > 0 && any(density(draws$x[rows, , drop = FALSE]) > c(low) - 5)
}

# The new target's mass beyond the old one's bounds, as a share of its mass within them. Stan does
# not tell its bounds, so the outermost draws stand in for them.
mass_past_edges <- function(draws, weighed, old, new, density) {
  rows <- which(weighed$weight > 0)
  hidden <- !is.null(old$map) && !isTRUE(new$keeps_support)
  place <- match(old$names, new$names)
  total <- 0
  for (j in seq_along(place)) {
    edges <- if (hidden) range(draws$x[rows, j]) else c(old$box$lower[j], old$box$upper[j])
    opened <- c(new$box$lower[place[j]] < edges[1], new$box$upper[place[j]] > edges[2])
    for (edge in edges[opened]) {
      total <- total + mirrored_mass(draws, weighed$weight, rows, j, edge, density, hidden)
    }
  }
  total
}

# Mirrored in an edge, the draws are an importance sample of the other side. The nearest all count,
# and a few stand for the rest.
mirrored_mass <- function(draws, weight, rows, j, edge, density, hidden, size = 100) {
  rows <- rows[order(abs(draws$x[rows, j] - edge))]
  near <- rows[seq_len(min(length(rows), size))]
  far <- evenly_spaced(setdiff(rows, near), size)
  count <- c(rep(1, length(near)), rep((length(rows) - length(near)) / length(far), length(far)))
  rows <- c(near, far)
  x <- draws$x[rows, , drop = FALSE]
  x[, j] <- 2 * edge - x[, j]
  mass <- count * exp(log(weight[rows]) + density$probe(x) - draws$log_target[rows])
  if (hidden) mass[mass > 0][density$old(x[mass > 0, , drop = FALSE]) > -Inf] <- 0
  sum(mass)
}
