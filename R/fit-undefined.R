# A prior may reach past the values that its likelihood can take, as `sigma ~ cauchy(0, 5)` does
# with no `lower`. Those points count as zero density, so the prior is in effect cut there, and its
# mass must be measured without them.

# Where scales, chances and correlations end.
natural_limits <- c(-1, 0, 1)
# The likelihood is tried this far either side of one, as a share of the way to the best draw.
limit_share <- 1e-3
limit_draws <- 4000

cut_prior_where_undefined <- function(fit) {
  target <- fit$target
  found <- fit$diagnostics
  if (is.null(target$prior) || found$nan_count == 0 || !isTRUE(found$remote) || found$ess == 0) {
    return(fit)
  }
  evaluator <- new_evaluator(target, inner_control(fit$control))
  box <- with_stream(hash_vector("limits"), defined_box(fit, evaluator))
  fit$diagnostics$evals <- found$evals + evaluator$side_calls
  sides <- c(lower = "below", upper = "above")
  limits <- unlist(lapply(names(sides), function(side) {
    j <- which(box[[side]] != target$box[[side]])
    sprintf("`%s` %s %d", target$names[j], sides[[side]], box[[side]][j])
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

# The target's box, less the parts of the prior that lie past a limit at which the likelihood stops
# being defined. One that fails only far out, as by overflow, is truly next to zero there.
defined_box <- function(fit, evaluator) {
  box <- fit$target$box
  best <- (fit$digest$best %||% best_draw(fit$draws))$x
  x <- draw_from(fit$target$prior, limit_draws)
  stops_at <- function(limit, j) {
    inwards <- best[j] - limit
    is_defined <- function(side) {
      isTRUE(try_points(evaluator, replace(best, j, limit + side * limit_share * inwards)) < Inf)
    }
    any((x[, j] - limit) * inwards < 0, na.rm = TRUE) && !is_defined(-1) && is_defined(1)
  }
  for (j in setdiff(seq_along(best), group_members(box))) {
    inside <- natural_limits[natural_limits > box$lower[j] & natural_limits < box$upper[j]]
    limits <- Filter(function(limit) stops_at(limit, j), inside)
    box$lower[j] <- max(box$lower[j], limits[limits < best[j]])
    box$upper[j] <- min(box$upper[j], limits[limits > best[j]])
  }
  box
}
