# Caveats limit what the evidence means, without making the fit unreliable.

caveats_of <- function(target) {
  of_prior <- if (!is.null(target$prior)) c(default_prior_caveat(target), cut_prior_caveat(target))
  c(target$caveats, of_prior)
}

cat_caveats <- function(caveats) writeLines(c(character(), wrap_bullets(caveats)))

warn_of_caveats <- function(caveats) {
  if (length(caveats) > 0) warn("evidence", "Take care with the evidence.", wrap_bullets(caveats))
}

# Only for a prior whose support is known. A correction that rounds to zero is not worth a caveat.
cut_prior_caveat <- function(target) {
  prior <- target$prior
  box <- target$box
  if (is.null(box) || !inherits(prior, c("ais_prior", "ais_mixture"))) {
    return(NULL)
  }
  j <- seq_len(prior$dim)
  cut <- box$lower[j] > (prior$lower %||% -Inf) | box$upper[j] < (prior$upper %||% Inf)
  renormalised <- if (!is.null(prior$log_ordered_mass)) match(target$cutpoints, target$names)
  cut[setdiff(unlist(lapply(box$groups, `[[`, "members")), renormalised)] <- TRUE
  correction <- if (any(cut)) cut_correction(prior, box)
  if (any(cut) && !correction %in% 0) {
    c(cut = sprintf(
      "Constraints cut the prior of %s, which is not renormalised. To renormalise it, %s.",
      format_names(target$names[j][cut]),
      if (is.na(correction)) {
        "subtract the log of its mass within them from the log evidence"
      } else {
        sprintf("add %.3f to the log evidence", correction)
      }
    ))
  }
}

cut_correction <- function(prior, box) {
  if (!inherits(prior, "ais_prior") || !is_independent(prior)) {
    return(NA)
  }
  log_mass <- tryCatch(log_prior_mass(prior, box), adaptis_error = function(error) NA)
  round(sum(prior$log_ordered_mass) - log_mass, 3)
}

# Of an independent prior within a box and its groups.
log_prior_mass <- function(prior, box) {
  j <- seq_len(prior$dim)
  margins <- Map(limit_margin, prior$margins, box$lower[j], box$upper[j])
  in_groups <- vapply(box$groups, FUN.VALUE = 0, function(group) {
    log_group_mass(margins[group$members], group$simplex)
  })
  sum(field_of(margins, "log_mass") - field_of(prior$margins, "log_mass"), in_groups)
}

# NA unless two grids agree on it.
log_group_mass <- function(margins, simplex) {
  log_mass <- if (simplex) log_simplex_mass else log_ordered_mass
  both <- vapply(1:2, function(fineness) log_mass(margins, fineness), 0)
  if (isTRUE(abs(diff(both)) < 0.003)) both[2] else NA
}

# The mass between each of the increasing `edges` and the next.
cell_masses <- function(margin, edges) {
  abs(diff(exp(log_tail(margin, pmin(pmax(edges, margin$lower), margin$upper)) - margin$log_mass)))
}

# The chance that independent values increase, by the trapezoid rule on their pooled quantiles. The
# finer grid also reaches further, in case that chance lies in the far tails.
log_ordered_mass <- function(margins, fineness) {
  size <- length(margins)
  if (length(unique(lapply(margins, `[`, c("p", "args", "lower", "upper")))) == 1) {
    return(-lfactorial(size))
  }
  scores <- seq(-1, 1, length.out = 4000 * fineness) * (6 + fineness)
  shares <- split(stats::pnorm(scores), seq_along(scores) %% size)
  edges <- sort(unlist(Map(margin_quantile, margins, shares), use.names = FALSE))
  # At each edge, the chance that the members so far increase and all lie below it.
  below <- rep(1, length(edges))
  for (margin in margins) {
    below <- c(0, cumsum(cell_masses(margin, edges) * (below[-1] + below[-length(below)]) / 2))
  }
  log(below[length(below)])
}

# The integral over a simplex is the density at 1 of the members' sum, here by convolution.
log_simplex_mass <- function(margins, fineness) {
  steps <- 1000 * fineness
  masses <- lapply(margins, cell_masses, (0:(steps + 1) - 0.5) / steps)
  add <- function(a, b) stats::filter(c(numeric(steps), a), b, sides = 1)[-seq_len(steps)]
  log(steps * Reduce(add, masses)[steps + 1])
}
