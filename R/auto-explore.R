# Finds the modes, by searching from several starts. The searching is in src/explore/multistart.c.

# `current` is where the search under way has got to. `foothold` is the start that had most mass
# around it. `strays` names the ways in which searches above every mode failed to reach one, and
# `neck` is where one of them ended. Of all the searches, counted in `climbs`, some were `taken`
# from the listed starts, some were random `guesses` or `probes` from heavy draws, and `falls`
# reached no mode. `quiet` counts those since the last new mode.
new_search <- function(starts, start_height, axes, covering) {
  list(
    starts = starts, covering = covering, current = list(centre = starts[1, ], axes = axes),
    start_height = start_height, modes = list(), foothold = NULL, strays = character(),
    climbs = 0, quiet = 0, taken = 1, guesses = 0, falls = 0, probes = 0
  )
}

# Searches until a `goal` of src/explore/multistart.h is met, or the evaluations reach `last_eval`.
search_until <- function(run, goal, last_eval) {
  settings <- list(
    goal = goal, last_eval = last_eval, boxed = is_boxed(run$target$box), tuning = search_tuning,
    evals_left = function() evals_left(run)
  )
  .Call(C_search_for_modes, run$evaluator, run$state$search, settings, run$ledger)
  collect_search(run)
}

search_once <- function(run, last_eval) search_until(run, "one search", last_eval)

# Takes what C left in the ledger, however it stopped. It moves the current centre in place.
collect_search <- function(run) {
  record <- run$ledger$search
  if (is.null(record)) {
    return()
  }
  if (!is.null(record$current)) record$current$centre <- record$current$centre + 0
  run$state$search[names(record)] <- record
  run$ledger$search <- NULL
}

# Which modes are the `main` ones, whether more searches would be `futile`, and the `quiet_needed`
# to rule out further modes.
review_search <- function(search) .Call(C_review_search, search, search_tuning)

# The modes to build on, heaviest first.
main_modes <- function(search) search$modes[review_search(search)$main]

search_is_futile <- function(search) review_search(search)$futile

# Searches from a draw whose weight was a surprise. TRUE if that finds a new mode that matters.
reveals_mode <- function(run, point) {
  search <- run$state$search
  if (length(run$state$modes) == 0 || search$probes >= most_probes || search_is_futile(search)) {
    return(FALSE)
  }
  run$state$search$probes <- search$probes + 1
  search_from(run, point, after_share(run, probe_share))
}

# TRUE if the search finds a mode that matters, new or much higher, or a new way to have none.
search_from <- function(run, point, last_eval, height = NULL) {
  before <- run$state$search
  run$state$search$current <- list(centre = point, axes = run$state$origin$axes, height = height)
  search_once(run, last_eval)
  after <- run$state$search
  old <- field_of(before$modes, "height")
  gain <- field_of(after$modes, "height") - c(old, -Inf)[seq_along(after$modes)]
  any(gain > higher_peak & mode_shares(after$modes) > least_share) ||
    length(run$state$modes) > 0 && !all(after$strays %in% before$strays)
}

starts_disagree <- function(search) length(search$modes) > 1 || length(search$strays) > 0

# Enough searches to see whether they all lead to one mode. Points that the user picked all get one.
explore <- function(run) {
  run$state$candidates <- NULL
  if (run$state$search$climbs == 0) search_once(run, after_share(run, first_search_share))
  from <- if (run$state$search$covering) "cloud" else "point"
  if (from == "point" && run$state$search$taken < nrow(run$state$search$starts)) {
    search_until(run, "all starts", after_share(run, picked_share))
  }
  last_eval <- max(after_planned(run, check_share[[from]], "check"), 2 * evals_used(run))
  cap <- after_share(run, max(check_share[[from]], least_check_share))
  search_until(run, "agreed", min(last_eval, cap))
  search <- run$state$search
  if (starts_disagree(search) || length(main_modes(search)) == 0) "disagreed" else "agreed"
}

search_problems <- function(run) {
  search <- run$state$search
  review <- review_search(search)
  count <- length(review$main)
  c(
    if ("flat" %in% search$strays) improper_problem(),
    if (count > 1 && (search$quiet < review$quiet_needed || count > most_modes)) {
      c(modes = paste(
        count, "modes were found, and the search ended before it could rule out more.",
        "Raise `max_evals`, or remove symmetries such as label switching."
      ))
    },
    if (count <= 1 && is_search_starved(run)) {
      c(modes = paste(
        "`max_evals` left too few searches from `init` to rule out another mode.",
        "Raise it, or give `init` as a point if there is only one."
      ))
    },
    if (is_rugged(search)) {
      c(rugged = paste(
        "The target has many local peaks, and a higher one may lie further from `init`.",
        "Give `init` as a distribution that covers the posterior, such as the prior."
      ))
    }
  )
}

# A distribution as `init` says that modes may lie anywhere in it. A check of that which the budget
# could not pay for was not passed.
is_search_starved <- function(run) {
  state <- run$state
  !is.null(state$covering) && !identical(state$covering, run$target$prior) &&
    state$max_evals < planned_per_ess[["check"]] * state$ess &&
    state$search$quiet < check_searches[["point"]] && length(main_modes(state$search)) > 0
}

# The share of mode searches that ended where no other did estimates the chance that the next would
# too (Good 1953). That is no alarm if the starts covered the target, since tempering then did as
# well.
is_rugged <- function(search) {
  if (search$covering || length(search$modes) < rugged[["count"]]) {
    return(FALSE)
  }
  minor <- mode_shares(search$modes) <= least_share
  lone <- sum(field_of(search$modes, "hits") == 1 & minor)
  lone >= rugged[["count"]] && lone > rugged[["share"]] * search$climbs
}
