# The five stages of ais(): start, explore, fit, audit and estimate.
#
# Each takes the run's record and returns it, with the `stage` that comes next. The last three go
# back when they meet mass that had been missed. Work that was stopped is begun again from the last
# record that was kept.
pass_stages <- function(run) {
  stages <- list(
    start = choose_starts, explore = explore, fit = function(run) approximation_of(run)$fit(run),
    audit = audit, estimate = function(run) approximation_of(run)$draw(run)
  )
  labels <- c(
    start = "Starting", explore = "Finding modes", fit = "Adapting", audit = "Auditing",
    estimate = "Sampling"
  )
  if (!prefers_differences(run$target)) set_derivatives(run$evaluator, run$target, run$attached)
  place <- function(run) c(run$stage, run$route)
  repeat {
    before <- place(run)
    set_progress(run$evaluator, labels[[run$stage]])
    if (run$stage != "start") forgive_failures(run)
    run <- stages[[run$stage]](run)
    safe_point(run)
    if (identical(place(run), before)) break
  }
}

to_stage <- function(run, stage) {
  run$stage <- stage
  run
}

# The stages work on a record: a plain list of the run's state, with the `supervised` parts beside.
supervised <- c(
  "method", "target", "control", "evaluator", "unconstrained", "engine", "draws", "digest",
  "proposal_evals"
)

record_of <- function(supervisor) {
  c(supervisor$state, mget(supervised, supervisor), list(supervisor = supervisor))
}

# Makes this the record that a stopped run is left with. No interrupt can come within list2env().
keep_record <- function(run) {
  if (!is.null(run[["supervisor"]])) {
    list2env(envir = run$supervisor, list(
      state = run[!names(run) %in% c(supervised, "supervisor")], engine = run[["engine"]],
      draws = run[["draws"]], digest = run[["digest"]], proposal_evals = run[["proposal_evals"]]
    ))
  }
  run
}

# As keep_record(), where a checkpoint could also start again to the same effect.
safe_point <- function(run) {
  reach_safe_point(keep_record(run)$supervisor)
  run
}
