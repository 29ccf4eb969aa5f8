# The record of the searches for modes, which src/explore/multistart.c makes.
#
# `current` is where the search under way has got to, and `best_start` the start that had most mass
# around it. A search that rose above every mode without reaching one ended at the `neck`, and found
# the target `flat` or `unbounded`. Of all the `searches`, some were `taken` from the listed starts,
# some were random `guesses` or `probes` from heavy draws, and some were `failures`. `fruitless`
# counts those since the last new mode.
new_search <- function(starts, start_height, axes, covering) {
  list(
    starts = starts, covering = covering, current = list(centre = starts[1, ], axes = axes),
    start_height = start_height, modes = list(), flat = FALSE, unbounded = FALSE, searches = 0,
    fruitless = 0, taken = 1, guesses = 0, failures = 0, probes = 0
  )
}

search_tuning <- function(search) {
  list(
    least_share = least_share, higher_peak = higher_peak, most_modes = most_modes,
    most_searches = most_searches(), least_search_evals = least_search_evals,
    agreeing_searches = agreeing_searches[[if (search$covering) "cloud" else "point"]],
    fruitless_searches = agreeing_searches[["cloud"]], guess_spread = guess_spread,
    guess_sds = clear_sds
  )
}

most_searches <- function() patience * most_modes

# Searches until a `goal` of src/explore/multistart.h is met, or the evaluations reach `last_eval`.
search_until <- function(run, goal, last_eval) {
  settings <- list(
    goal = goal, last_eval = last_eval, run_last_eval = after_share(run, "main"),
    boxed = is_boxed(run$target$box), tuning = search_tuning(run$search)
  )
  update <- function(run, changes) {
    run$search[names(changes)] <- changes
    run
  }
  advance(run, update, .Call(C_search_for_modes, run$evaluator, run$search, settings))
}

# Which modes are the `main` ones, and whether more searches would be `futile`.
review_search <- function(search) .Call(C_review_search, search, search_tuning(search))

# The modes to build on, heaviest first.
main_modes <- function(search) search$modes[review_search(search)$main]

# Searches from each point in turn, until too many in a row have only led back to known modes.
search_from <- function(run, points) {
  last_eval <- after_share(run, "minor")
  fruitless <- 0
  for (row in promising_rows(points$x)) {
    before <- run$search
    if (fruitless >= patience || evals_used(run) >= last_eval || review_search(before)$futile) break
    run$search$current <- list(
      centre = points$x[row, ], axes = run$origin$axes, height = points$height[row]
    )
    run <- search_until(run, "one search", last_eval)
    fruitless <- if (has_found_more(run, search_summary(before))) 0 else fruitless + 1
    # In a funnel every search would fall down the neck, at great cost.
    if (run$search$failures > before$failures) break
  }
  run
}

search_summary <- function(search) {
  list(heights = field_of(search$modes, "height"), endless = c(search$flat, search$unbounded))
}

# Is there a mode that matters, new or much higher than `before`, or a new way to have none?
has_found_more <- function(run, before = run$explored) {
  after <- search_summary(run$search)
  old <- c(before$heights, rep(-Inf, length(after$heights) - length(before$heights)))
  any(after$heights > old + higher_peak & mode_shares(run$search$modes) > least_share) ||
    length(run$modes) > 0 && any(after$endless > before$endless)
}

# Searches from a draw whose weight was a surprise, and goes back to exploring if that finds more.
probe_draw <- function(run, x) {
  if (length(run$modes) > 0 && run$search$probes < patience) {
    run$search$probes <- run$search$probes + 1
    run <- search_from(run, list(x = x))
  }
  if (has_found_more(run)) explore_again(run) else run
}

# How many modes there are, from how many were reached once and twice (Chao 1987).
estimated_modes <- function(modes) {
  hits <- field_of(modes, "hits")
  length(modes) + choose(sum(hits == 1), 2) / (sum(hits == 2) + 1)
}

search_problems <- function(run, count) {
  search <- run$search
  is_cut_short <- search$fruitless < (agreeing_searches[["cloud"]] + count) / 2
  c(
    if (search$flat) improper_problem(),
    if (count > 1 && (is_cut_short || count > most_modes)) {
      c(modes = paste(
        count, "modes were found, and the search ended before it could rule out more.",
        "Raise `max_evals`, or remove symmetries such as label switching."
      ))
    },
    if (count == 1 && is_search_starved(run)) {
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
  !is.null(run$covering) && !identical(run$covering, run$target$prior) &&
    run$max_evals < 2 * run$ess && run$search$fruitless < agreeing_searches[["point"]]
}

# The share of searches that ended where no other did estimates the chance that the next would too
# (Good 1953). That is no alarm if the starts covered the target, since tempering then did as well.
is_rugged <- function(search) {
  if (search$covering || length(search$modes) < handful) {
    return(FALSE)
  }
  lone <- field_of(search$modes, "hits") == 1 & mode_shares(search$modes) <= least_share
  sum(lone) > max(portion[["minor"]] * search$searches, 2)
}
