# The mass that a prior has within a target's bounds and constraints. The evidence is the target's
# integral divided by it. A mass is a list of its `log`, which is NA if it could not be found, and
# the standard error `se` of that.

# The standard error to aim for, unless a `tolerance` asks for less, and its share of that.
mass_goal <- c(usual = 0.001, of_tolerance = 1 / 3)
# Independent sequences of draws, the most points in each, and the most numbers in all of them.
mass_draws <- c(sequences = 16, first = 2^9, most = 2^13, cells = 2e7)
# Below this share of the draws, the region is a rare event.
rare_mass <- 0.02
rare_mass_evals <- 2e5
# A standard error at which another method is worth trying.
rough_mass <- 0.02

whole_mass <- list(log = 0, se = 0)

join_masses <- function(a, b) list(log = a$log + b$log, se = sqrt(a$se^2 + b$se^2))

# A run's target keeps this as its `prior_mass`. Any priors within a model's own function have its
# `own_mass`.
prior_mass_of <- function(target, control = NULL) {
  prior <- target[["prior"]] %||% target[["partial_prior"]]
  own <- target[["own_mass"]] %||% whole_mass
  if (is.null(prior) || !is.null(target[["prior_mass"]])) {
    return(target[["prior_mass"]] %||% own)
  }
  columns <- if (is.null(prior$names)) seq_len(prior$dim) else match(prior$names, target$names)
  goal <- min(mass_goal[["usual"]], mass_goal[["of_tolerance"]] * control[["tolerance"]])
  join_masses(own, mass_within(prior, box_of_columns(target$box, columns), goal))
}

log_prior_mass <- function(target) {
  log_mass <- prior_mass_of(target)$log
  if (is.na(log_mass)) 0 else log_mass
}

box_of_columns <- function(box, columns) {
  within <- function(sets) Filter(Negate(anyNA), lapply(sets, match, columns))
  groups <- lapply(box$groups, function(group) {
    list(members = match(group$members, columns), simplex = group$simplex)
  })
  list(
    lower = box$lower[columns], upper = box$upper[columns],
    groups = Filter(function(group) !anyNA(group$members), groups),
    correlations = within(box$correlations)
  )
}

group_members <- function(box) unlist(lapply(box$groups, `[[`, "members"))

cut_columns <- function(prior, box) {
  cut <- box$lower > (prior$lower %||% -Inf) | box$upper < (prior$upper %||% Inf)
  union(which(cut), c(group_members(box), unlist(box$correlations)))
}

mass_within <- function(prior, box, goal) {
  exact <- whole_mass
  if (inherits(prior, "ais_prior")) {
    # Its correlation matrices are positive definite by construction.
    box$correlations <- NULL
    if (length(cut_columns(prior, box)) > 0) {
      left <- take_exact_mass(prior, box)
      exact$log <- left$log
      needed <- with_ancestors(prior, cut_columns(prior, left$box))
      box <- box_of_columns(left$box, needed)
      prior <- prior_of_columns(prior, needed)
    }
  }
  if (length(cut_columns(prior, box)) == 0) {
    return(exact)
  }
  join_masses(exact, with_stream(hash_vector("mass"), estimated_mass(prior, box, goal)))
}

# The `columns`, and all that must be drawn with them.
with_ancestors <- function(prior, columns) {
  blocks <- lapply(prior$blocks, function(block) match(block$names, prior$names))
  sets <- c(list(linked_columns(prior$correlation)), blocks)
  repeat {
    more <- c(
      match(unlist(lapply(prior$margins[columns], `[[`, "parents")), prior$names),
      unlist(Filter(function(set) any(set %in% columns), sets))
    )
    if (all(more %in% columns)) {
      return(sort(columns))
    }
    columns <- union(columns, more)
  }
}

prior_of_columns <- function(prior, columns) {
  blocks <- Filter(function(block) all(block$names %in% prior$names[columns]), prior$blocks)
  is_linked <- any(columns %in% linked_columns(prior$correlation))
  correlation <- if (is_linked) prior$correlation[columns, columns]
  new_prior(prior$margins[columns], NULL, correlation, blocks = blocks)
}

# The `log` of the part of the mass that needs no draws, and the `box` that is left to measure.
take_exact_mass <- function(prior, box) {
  needed <- prior$margins[with_ancestors(prior, cut_columns(prior, box))]
  parents <- match(unlist(lapply(needed, `[[`, "parents")), prior$names)
  tied <- c(parents, linked_columns(prior$correlation))
  alone <- setdiff(which(!vapply(prior$margins, is_conditional, NA)), tied)
  cut <- intersect(cut_columns(prior, box), alone)
  margins <- prior$margins
  margins[cut] <- Map(limit_margin, margins[cut], box$lower[cut], box$upper[cut])
  orders <- vapply(box$groups, FUN.VALUE = 0, function(group) {
    j <- group$members
    if (group$simplex || any(j %in% tied)) {
      NA
    } else if (is_exchangeable(prior, box, j)) {
      -lfactorial(length(j))
    } else {
      if (all(j %in% alone)) log_order_chance(margins[j]) else NA
    }
  })
  box$groups <- box$groups[is.na(orders)]
  cut <- setdiff(cut, group_members(box))
  box$lower[cut] <- prior$lower[cut]
  box$upper[cut] <- prior$upper[cut]
  bounded <- field_of(margins[cut], "log_mass") - field_of(prior$margins[cut], "log_mass")
  list(log = sum(bounded, orders, na.rm = TRUE), box = box)
}

# Is every order of these `columns` as likely as any other, within the box?
is_exchangeable <- function(prior, box, columns) {
  parts <- lapply(prior$margins[columns], `[`, c("p", "args", "calls", "lower", "upper"))
  is_even_in <- function(block) {
    cut <- intersect(prior$names[cut_columns(prior, box)], block$names)
    is_free <- all(is.infinite(c(box$lower[columns], box$upper[columns])))
    is_free && setequal(cut, prior$names[columns]) && has_exchangeable_gaps(block, cut)
  }
  length(unique(Map(c, parts, box$lower[columns], box$upper[columns]))) == 1 ||
    any(vapply(prior$blocks, is_even_in, NA))
}

# Two grids must agree this well on the log of a chance.
grid_agreement <- 1e-4

# The chance that independent values increase, by the trapezoid rule on their pooled quantiles. The
# finer grid also reaches further, in case that chance lies in the far tails. NA if they differ.
log_order_chance <- function(margins) {
  both <- vapply(1:2, FUN.VALUE = 0, function(fineness) {
    scores <- seq(-1, 1, length.out = 8000 * fineness) * (6 + fineness)
    shares <- split(stats::pnorm(scores), seq_along(scores) %% length(margins))
    edges <- sort(unlist(Map(margin_quantile, margins, shares), use.names = FALSE))
    # At each edge, the chance that the members so far increase and all lie below it.
    below <- rep(1, length(edges))
    for (margin in margins) {
      tails <- log_tail(margin, pmin(pmax(edges, margin$lower), margin$upper)) - margin$log_mass
      below <- c(0, cumsum(abs(diff(exp(tails))) * (below[-1] + below[-length(below)]) / 2))
    }
    log(below[length(below)])
  })
  if (isTRUE(abs(diff(both)) < grid_agreement)) both[2] else NA
}

estimated_mass <- function(prior, box, goal) {
  mass <- share_of_draws(prior, box, goal)
  if (isTRUE(mass$se <= goal) || mass$log > log(rare_mass)) {
    return(mass)
  }
  attempt <- function(measure) {
    tryCatch(suppressWarnings(measure(prior, box)), adaptis_error = function(error) NULL)
  }
  on_simplex <- any(vapply(box$groups, `[[`, NA, "simplex"))
  mass <- if (!on_simplex) attempt(rare_event_mass)
  if (!isTRUE(mass$se < rough_mass)) mass <- attempt(integrated_mass) %||% mass
  mass %||% list(log = NA_real_, se = NA_real_)
}

# Draws come in mirrored pairs where they can, which measures a symmetric cut exactly.
share_of_draws <- function(prior, box, goal) {
  space <- if (inherits(prior, c("ais_prior", "ais_mixture"))) standard_space(prior)
  share <- function(n) {
    x <- if (is.null(space)) {
      draw_from(prior, 2 * n)
    } else {
      z <- stats::qnorm(matrix(qrng::sobol(n, space$dim, "digital.shift"), n))
      space$to_points(rbind(z, -z))
    }
    mean(rowSums(is_outside(x, box)) %in% 0)
  }
  count <- mass_draws[["sequences"]]
  n <- mass_draws[["first"]]
  most <- min(mass_draws[["most"]], mass_draws[["cells"]] / (2 * count * prior$dim))
  repeat {
    shares <- replicate(count, share(n))
    # Even if the sequences agree, they cannot see less than one draw.
    se <- sqrt(stats::var(shares) / count + 1 / (2 * n * count)^2) / mean(shares)
    if (se <= goal || 4 * n > most || mean(shares) < rare_mass) break
    n <- 4 * n
  }
  list(log = log(mean(shares)), se = se)
}

# The limit state is the narrowest margin by which a point keeps to the box. An order's gaps are
# measured against one another, since the prior's scale may vary by orders of magnitude.
rare_event_mass <- function(prior, box) {
  columns <- cut_columns(prior, box)
  sizes <- apply(draw_from(prior, mass_draws[["first"]])[, columns, drop = FALSE], 2, stats::mad)
  narrowest <- function(x) {
    own <- t(x[, columns, drop = FALSE])
    orders <- lapply(box$groups, function(group) {
      gaps <- diff(t(x[, group$members, drop = FALSE]))
      size <- if (nrow(gaps) > 1) sqrt(colSums(gaps^2)) else sizes[columns == group$members[1]]
      t(t(gaps) / pmax(size, .Machine$double.xmin))
    })
    bounds <- list((own - box$lower[columns]) / sizes, (box$upper[columns] - own) / sizes)
    do.call(pmin, asplit(do.call(rbind, c(bounds, orders)), 1))
  }
  found <- ais_rare(narrowest, prior, vectorized = TRUE, max_evals = rare_mass_evals)
  if (found$reliable) list(log = found$log_estimate, se = found$relative_se)
}

# The density's integral, for a simplex or a long order, which draws do not come upon.
integrated_mass <- function(prior, box) {
  members <- function(simplex) {
    lapply(Filter(function(group) group$simplex == simplex, box$groups), `[[`, "members")
  }
  fit <- ais(
    function(x) log_density_of(prior, x), prior,
    lower = box$lower, upper = box$upper, simplex = members(TRUE), ordered = members(FALSE),
    vectorized = TRUE
  )
  if (fit$diagnostics$reliable) stats::setNames(evidence_of(fit), c("log", "se"))
}
