# A prior may reach past the values that its likelihood can take, as `sigma ~ cauchy(0, 5)` does
# with no `lower`. Those points count as zero density, so the prior is in effect cut there, and its
# mass must be measured without them.

# A limit of the likelihood has at most this many decimals, which sets it apart from an overflow.
limit_decimals <- 1
# The likelihood is tried this far either side of one.
limit_gap <- 1e-4
limit_draws <- 4000

cut_prior_where_undefined <- function(fit) {
  target <- fit$target
  found <- fit$diagnostics
  if (is.null(target$prior) || found$nan_count == 0 || found$ess == 0) {
    return(fit)
  }
  evaluator <- new_evaluator(target, inner_control(fit$control))
  box <- with_stream(hash_vector("limits"), defined_box(fit, evaluator))
  fit$diagnostics$evals <- found$evals + evaluator$evals
  sides <- c(lower = "below", upper = "above")
  limits <- unlist(lapply(names(sides), function(side) {
    j <- which(box[[side]] != target$box[[side]])
    sprintf("`%s` %s %g", target$names[j], sides[[side]], box[[side]][j])
  }))
  if (length(limits) > 0) {
    inform("undefined", sprintf(
      "The likelihood is not defined for %s, so the prior was cut there and renormalised.",
      format_list(limits)
    ))
    target[c("box", "prior_mass")] <- list(box, NULL)
    fit$target$prior_mass <- prior_mass_of(target, fit$control)
  }
  fit
}

# The target's box, less the parts of the prior that lie past a limit of the likelihood. Where it
# fails only by overflow, it is truly next to zero.
defined_box <- function(fit, evaluator) {
  box <- fit$target$box
  best <- (fit$digest$best %||% best_draw(fit$draws))$x
  x <- draw_from(fit$target$prior, limit_draws)
  for (j in setdiff(seq_along(best), group_members(box))) {
    is_defined <- function(value) isTRUE(try_points(evaluator, replace(best, j, value)) < Inf)
    ends <- range(best[j], x[x[, j] > box$lower[j] & x[, j] < box$upper[j], j], finite = TRUE)
    box$lower[j] <- max(box$lower[j], limit_between(best[j], ends[1], is_defined))
    box$upper[j] <- min(box$upper[j], limit_between(best[j], ends[2], is_defined))
  }
  box
}

# NULL unless a function that `is_defined` at `inside` stops being so at a round number.
limit_between <- function(inside, outside, is_defined) {
  if (is_defined(outside)) {
    return(NULL)
  }
  outwards <- sign(outside - inside)
  for (halving in seq_len(border_halvings)) {
    if (abs(outside - inside) < 0.1^limit_decimals / 2) break
    middle <- (inside + outside) / 2
    if (is_defined(middle)) inside <- middle else outside <- middle
  }
  limit <- round((inside + outside) / 2, limit_decimals) + 0
  sides <- limit + c(-1, 1) * outwards * limit_gap
  if (is_defined(sides[1]) && !is_defined(sides[2])) limit
}
