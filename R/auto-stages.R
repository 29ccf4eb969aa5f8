# The stages of ais(), and what leads from one to another.
#
# A stage's `work` returns the name of an outcome. That picks the next stage, and a function that
# returns the parts of the run which that stage starts from. Work that was stopped is simply begun
# again, and goes on from the run's state. The names of the stages are stored in saved fits,
# and "survey" is that of tempered exploration.
ais_stages <- function() {
  go <- function(stage, setup = function(run) NULL) list(stage = stage, setup = setup)
  c(annealing_stages(go), list(
    start = list(
      label = "Starting", work = choose_starts,
      chosen = go("explore"), large = go("pilot", anneal_from_start)
    ),
    explore = list(
      label = "Finding modes", work = explore_and_gauge, far = go("pilot", anneal_from_modes),
      agreed = go("adapt", adapt_from_modes), disagreed = go("survey")
    ),
    survey = list(
      label = "Tempering", work = explore_by_tempering, explored = go("adapt", adapt_from_modes)
    ),
    adapt = list(
      label = "Adapting", work = adapt, far = go("pilot", anneal_from_modes),
      fitted = go("audit"), new_mode = go("survey", with_new_modes), heavy = go("survey")
    ),
    audit = list(
      label = "Auditing", work = audit, covered = go("estimate", start_estimating),
      new_mode = go("survey", with_new_modes), hole = go("adapt", adapt_to_hole)
    ),
    estimate = list(
      label = "Sampling", work = estimate,
      done = NULL, new_mode = go("survey", drop_draws), uncovered = go("adapt", adapt_again)
    )
  ))
}

exploring_stages <- c("start", "explore", "survey", annealing_stage_names)

pass_stages <- function(run) {
  if (!prefers_differences(run$target)) use_gradient(run)
  stages <- ais_stages()
  repeat {
    stage <- stages[[run$state$stage]]
    set_progress(run$evaluator, stage$label)
    if (run$state$stage != "start") forgive_failures(run)
    onward <- stage[[stage$work(run)]]
    if (is.null(onward)) break
    update_run(run, onward$setup(run), list(stage = onward$stage))
    reach_safe_point(run)
  }
}

# Replaces some `parts` of the run, and some elements of its `state`, all or none: no interrupt
# can come within list2env().
update_run <- function(run, parts = NULL, state = NULL) {
  changes <- c(parts[["state"]], state)
  state <- run$state
  state[names(changes)] <- changes
  parts$state <- state
  list2env(parts, run)
}

# What exploration has learnt about the target decides how the later stages treat it.
strategy_for <- function(run) {
  improper <- any(names(run$state$problems) == "improper")
  kind <- if (improper) "improper" else if (length(run$state$modes) > 0) "peaked" else "funnel"
  strategies[[kind]]
}

# A funnel has no mode, so its mass has no last place to be. Each round follows it one step further,
# however large the round is, and the mass beyond is estimated along a parameter, so maps are not
# rotated. An improper target would draw the proposal outwards for the whole budget.
strategies <- local({
  ways <- list(
    most_rounds = c(peaked = 40, funnel = 40, improper = 0),
    least_rounds = c(2, 8, 0),
    small_rounds = c(0, 24, 0),
    ends_passes = c(2, 4, 0), # rounds in a row in which the ends of ridges must fit well
    tilt = c(0.8, 1.2, 0), # towards those ends, in log weight for each sd
    regress_above = c(0.3, -Inf, Inf), # the divergence there that calls for a regression
    may_rotate = c(TRUE, FALSE, FALSE),
    is_proper = c(TRUE, TRUE, FALSE),
    most_draws = c(Inf, Inf, 1024),
    has_neck = c(FALSE, TRUE, FALSE)
  )
  lapply(c(peaked = 1, funnel = 2, improper = 3), function(kind) lapply(ways, `[[`, kind))
})
