# The audit's check for holes: mass beside the known mass, such as the end of a ridge, where the
# weights are so large that no draw may ever land. Chains sample a fringe of the target, and give
# points `x`, with their `log_target` and the `mass` that each stands for.

# A fringe is the share of the mass with the highest score, power * log target - log reference. The
# way into a hole may be heavy already, or well covered but far from every mode. If it is narrow,
# only chains that are kept to the furthest mass find it.
fringes_of <- function(known) {
  modes <- modes_as_mixture(known$modes)
  list(
    list(power = 1, reference = known$proposal, share = fringe_share[["heavy"]]),
    list(power = 0, reference = modes, share = fringe_share[["far"]]),
    list(power = 0, reference = modes, share = fringe_share[["furthest"]])
  )
}

# Draws of little mass reach furthest, so they start more than their share of the chains.
with_chain_starts <- function(fringe, known, count) {
  log_reference <- .Call(C_rough_log_density, fringe$reference, known$x, 1L)
  score <- fringe$power * known$log_target - log_reference
  ranked <- order(score, decreasing = TRUE)
  size <- max(sum(cumsum(known$mass[ranked]) < fringe$share) + 1, least_fringe_draws)
  members <- first_of(ranked[is.finite(score[ranked])], size)
  chance <- proportions(known$mass[members]^start_power)
  picks <- .Call(C_resample, chance, count, "systematic")
  rows <- members[picks]
  middle <- members[which.max(cumsum(proportions(known$mass[members])) >= 0.5)]
  c(fringe, list(
    rows = rows, mass = known$mass[rows] / (count * chance[picks]),
    least_score = min(score[members]), middle = score[middle]
  ))
}

# The draws measure the mass of the inner half of a fringe well. The time that the chains spend
# there, against elsewhere, then gives the mass of the rest.
sample_fringes <- function(run, known, fringes, count, sweeps) {
  fringes <- lapply(fringes, with_chain_starts, known, count)
  first <- unlist(lapply(fringes, `[[`, "rows"))
  starts <- list(x = known$x[first, , drop = FALSE], log_target = known$log_target[first])
  settings <- list(fringes = fringes, fitted = known$fitted, sweeps = sweeps)
  path <- .Call(C_run_chains, run$evaluator, starts, settings)
  late <- unique(round(seq(sweeps / 2, sweeps, length.out = fringe_points %/% count)))
  lapply(seq_along(fringes), function(k) {
    rows <- as.vector(outer((k - 1) * count + seq_len(count), length(first) * late, `+`))
    mass <- rep(fringes[[k]]$mass, length(late)) / length(late)
    inner <- sum(mass[path$score[rows] <= fringes[[k]]$middle])
    growth <- min(max(sum(mass) / 2 / inner, 1), most_fringe_growth)
    list(x = path$x[rows, , drop = FALSE], log_target = path$log_target[rows], mass = growth * mass)
  })
}

# What is lost if no draw is heavier than `weight`. A chain that has gone far beyond stands for more
# than its own mass, since the way into a hole holds less than the hole does.
mass_beyond_weight <- function(points, known, weight) {
  excess <- exp(log_weights_under(known, points$x, points$log_target)) / weight - 1
  sum(points$mass * pmin(pmax(excess, 0), deep_hole))
}

# Chains can overstate a mass, and the draws bound it: if `n` of them would have met the points
# beyond `weight` many times and did not, those hold only this share of it.
share_left_by_draws <- function(points, known, weight, n) {
  weights <- exp(log_weights_under(known, points$x, points$log_target))
  meetings <- n * sum((points$mass / weights)[weights > weight])
  min(most_missed_meetings / meetings, 1)
}

walk_off_proposal <- function(run, known, last_eval) {
  allowed <- last_eval - evals_used(run)
  affordable <- allowed %/% (chain_count[["least"]] * chain_sweeps[["usual"]])
  fringes <- first_of(fringes_of(known), max(affordable, least_fringes))
  evals <- allowed %/% length(fringes)
  count <- evals %/% chain_sweeps[["usual"]]
  count <- min(max(count, chain_count[["least"]]), chain_count[["most"]])
  sweeps <- min(evals %/% count, chain_sweeps[["most"]])
  if (sweeps < chain_sweeps[["least"]]) {
    return(NULL)
  }
  sampled <- sample_fringes(run, known, fringes, count, sweeps)
  n <- plan_final(run)$draws
  se <- sqrt(max(last_variance(run), good_variance[["goal"]]) / n)
  seen <- max(seen_share * n * se, least_hole_weight)
  missed <- vapply(sampled, mass_beyond_weight, 0, known, seen)
  run$state$audit$fringes <- sampled[order(missed, decreasing = TRUE)]
  if (max(missed) > hole_ses * se && run$state$audit$mends < most_mends) "hole"
}

# The hole's points join every later fit, with more weight than they have, so that it stays covered.
with_hole_points <- function(pool, holes) {
  log_sum <- .Call(C_normalise, pool$log_weight)$log_sum
  for (hole in holes) {
    log_weight <- log_sum + log(hole$share)
    pool$x <- rbind(hole$x, pool$x)
    pool$log_source <- c(hole$log_target - log_weight, pool$log_source)
    pool$log_weight <- c(log_weight, pool$log_weight)
  }
  pool
}

adapt_to_hole <- function(run) {
  plan <- run$state$adaptation
  record <- run$state$audit
  hole <- record$fringes[[1]]
  total <- max(hole_emphasis[["times"]] * sum(hole$mass), hole_emphasis[["least"]])
  hole$share <- min(total, hole_emphasis[["most"]]) * proportions(sqrt(hole$mass))
  plan$holes <- c(plan$holes, list(hole[c("x", "log_target", "share")]))
  extra <- max(after_share(run, mending[["share"]]) - plan$last_eval, 0)
  plan[c("last_eval", "allowance")] <- list(plan$last_eval + extra, plan$allowance + extra)
  plan[c("resting", "mend_until")] <- list(FALSE, length(plan$variances) + mending[["rounds"]])
  record$mends <- record$mends + 1
  parts <- refitted(run, plan)
  parts$state$audit <- record
  parts
}

# With uneven weights a few draws decide the spread between batches, which is then often too small.
# It is widened so that Student's t has a normal's tail beyond `honest_ses`.
few_batches_factor <- function(batches, variance) {
  uneven <- isTRUE(variance > even_variance) && batches > 1
  if (uneven) stats::qt(stats::pnorm(honest_ses), batches - 1) / honest_ses else 1
}

# No spread between batches can show mass that they all miss, so it is added to the errors: what
# the chains found beyond the heaviest draw, what a Pareto tail of the weights puts there, or what
# lies further down a funnel.
allow_for_unseen <- function(run, weighed, profile, neck) {
  n <- draws_banked(run)
  top <- profile$top
  k <- min(max(profile$k, 0, na.rm = TRUE), most_tail_k)
  final <- list(proposal = next_proposal(run$engine), log_z = weighed$log_z)
  heavier <- beyond_heaviest * n * top
  last_draws <- n - run$state$final$segment$start
  beyond <- hole <- 0
  for (fringe in run$state$audit$fringes) {
    mass <- mass_beyond_weight(fringe, final, heavier)
    beyond <- max(beyond, mass)
    hole <- max(hole, mass * share_left_by_draws(fringe, final, heavier, last_draws))
  }
  unseen <- max(beyond, k / (1 - k) * (top - 1 / n), neck)
  batch_se <- weighed$se * few_batches_factor(run$state$final$batches, n / profile$ess - 1)
  list(
    log_z = weighed$log_z, se = sqrt(batch_se^2 + unseen^2), batch_se = batch_se, unseen = unseen,
    hole = hole
  )
}
