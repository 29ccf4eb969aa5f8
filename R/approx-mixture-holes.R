# Mass that the audit's chains found beyond the mixture's reach. It is fitted if it would matter,
# and what is left goes into the standard errors.

# What is lost if no draw is heavier than `weight`. A chain that has gone far beyond stands for more
# than its own mass, since the way into a hole holds less than the hole does.
mass_beyond_weight <- function(points, known, weight) {
  excess <- exp(log_weights_under(known, points)) / weight - 1
  sum(points$mass * pmin(pmax(excess, 0), deep_hole))
}

# Chains can overstate a mass, and the draws bound it: if `n` of them would have met the points
# beyond `weight` many times and did not, those hold only this share of it.
share_left_by_draws <- function(points, known, weight, n) {
  weights <- exp(log_weights_under(known, points))
  min(most_missed_meetings / (n * sum((points$mass / weights)[weights > weight])), 1)
}

# A hole matters if it holds a fair part of a standard error, at weights that would each move the
# estimate by as much. A poor fit's large error is no excuse, since its holes are the deepest. The
# points then join every later fit with more weight than they have, so that they stay covered.
absorb_holes <- function(run, known, regions) {
  plan <- run$mixture
  n <- plan_final(run)$draws
  variance <- min(max(last_variance(run), variance_level[["good"]]), variance_level[["poor"]])
  matters <- sqrt(variance / n) / surprising_sds
  missed <- vapply(regions, mass_beyond_weight, 0, known, max(n * matters, heavy_weight / 2))
  run$mixture$outer <- plan$outer <- regions
  if (max(missed) <= matters || length(plan$holes) >= patience) {
    return(run)
  }
  hole <- regions[[which.max(missed)]]
  emphasis <- min(max(surprising_ratio * sum(hole$mass), least_emphasis), portion[["minor"]])
  hole$mass <- emphasis * proportions(sqrt(hole$mass))
  extra <- max(after_share(run, "major") - plan$last_eval, 0)
  plan[c("holes", "last_eval", "allowance", "resting", "mend_until")] <- list(
    c(plan$holes, list(hole)), plan$last_eval + extra, plan$allowance + extra, FALSE,
    length(plan$variances) + mending_rounds
  )
  run$mixture <- plan
  to_stage(refit_to_engine(run), "fit")
}

with_hole_points <- function(pool, holes) {
  log_sum <- .Call(C_normalise, pool$log_weight)$log_sum
  for (hole in holes) {
    log_weight <- log_sum + log(hole$mass)
    pool$x <- rbind(hole$x, pool$x)
    pool$log_source <- c(hole$height - log_weight, pool$log_source)
    pool$log_weight <- c(log_weight, pool$log_weight)
  }
  pool
}

# The unseen share of the mass is the most of what the chains found clearly beyond the heaviest
# draw, what a Pareto tail of the weights puts there, and what lies further down a funnel. Of the
# first, the `hole` is what the draws do not refute.
unseen_mass <- function(run, log_z, profile, neck) {
  n <- draws_banked(run)
  final <- list(proposal = next_proposal(run$engine), log_z = log_z)
  heavier <- (1 + portion[["major"]]) * n * profile$top
  beyond <- vapply(run$mixture$outer, mass_beyond_weight, 0, final, heavier)
  left <- vapply(run$mixture$outer, share_left_by_draws, 0, final, heavier, n - run$final$start)
  list(share = max(beyond, pareto_tail_mass(profile, n), neck), hole = max(beyond * left, 0))
}

# A hole this large may be larger still.
hole_problem <- function(evidence) {
  if (isTRUE(evidence$hole > max(surprising_sds * evidence$batch_se, least_flagged_hole))) {
    c(uncovered = sprintf(paste(
      "Markov chains found at least %.1f%% of the mass where the proposal does not reach, and it",
      "could not be fitted. Raise `ess` and `max_evals`, or straighten ridges and funnels by",
      "reparameterising."
    ), 100 * evidence$hole))
  }
}
