# The fit from a run of ais() at any stage.
#
# An approximation's review has the `run`, its `draws`, its own `problems` and `diagnostics`, and
# the `centres` and `shares` of its modes. Final draws come with their `evidence`, and a `profile`
# of the weights if that has been made already.
ais_result <- function(supervisor) {
  run <- record_of(supervisor)
  review <- approximation_of(run)$review(run)
  run <- keep_record(review$run)
  draws <- review$draws
  profile <- review$profile %||% profile_of(supervisor, draws)
  draws$evidence <- review$evidence
  problems <- c(run$problems, review$problems, audit_problem_of(run))
  fit <- new_fit(supervisor, draws, problems, profile)
  found <- c(review$diagnostics, list(
    modes = mode_table(review$centres, review$shares, run$target), audit = audit_table(run),
    remote = run$evaluator$on_nan != "reject"
  ))
  fit$diagnostics[names(found)] <- found
  fit
}

# No spread between batches can show mass that they all miss, so the `unseen` share is added to the
# error. With uneven weights a few draws decide that spread, which is then often too small. It is
# widened so that Student's t has a normal's tail beyond `surprising_sds`.
evidence_from <- function(weighed, batches, unseen, uneven = TRUE) {
  se <- weighed$se
  if (uneven && batches > 1) {
    se <- se * stats::qt(stats::pnorm(surprising_sds), batches - 1) / surprising_sds
  }
  list(log_z = weighed$log_z, se = sqrt(se^2 + unseen^2), batch_se = se, unseen = unseen)
}

# What a Pareto tail puts beyond the heaviest of `n` draws. A higher k is too unsure to go by.
pareto_tail_mass <- function(profile, n) {
  k <- min(max(profile$k, 0, na.rm = TRUE), worst_k)
  k / (1 - k) * (profile$top - 1 / n)
}

# An `earlier` estimate, from wider draws, may have met mass that the `final` ones missed.
lost_mass_problem <- function(earlier, final) {
  doubt <- min(clear_sds * earlier$se, 1 - portion[["minor"]])
  excess <- exp(earlier$log_z - final$log_z) * (1 - doubt) - 1
  if (isTRUE(excess > portion[["minor"]] + clear_sds * final$se)) {
    c(lost_mass = paste(
      "The draws made while adapting found more mass than the final ones.",
      "Run again with a larger `max_evals`, and check that the target does not change over time."
    ))
  }
}

# Each mode's place on the target's own scale, from the heaviest.
mode_table <- function(centres, shares, target) {
  x <- constrain(rbind(matrix(0, 0, target$dim), centres), target$box)$x
  ranked <- highest_first(shares)
  columns <- c(list(as.double(shares)[ranked]), lapply(seq_len(ncol(x)), function(j) x[ranked, j]))
  list2DF(stats::setNames(columns, c(".share", target$names)))
}

draw_parts <- c("x", "log_weight", "log_target", "iter", "proposal")
