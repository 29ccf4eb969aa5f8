# Finds the modes, by searching from several starts.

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

collect_search <- function(run) {
  reached <- run$ledger$mode_search$centre
  if (!is.null(reached)) run$state$search$current$centre <- reached + 0
  run$ledger$mode_search <- NULL
}

# The modes to build on.
main_modes <- function(search) {
  modes <- significant_modes(search$modes)
  sound <- length(modes) > 0 && log_mass(modes[[1]]) > log_mass(search$foothold) - neck_log_mass
  if (sound) modes else list()
}

# Searches end at different points of a flat top. Two modes differ only if a valley parts them.
mode_without_valley <- function(run, found, modes) {
  if (length(modes) == 0 || probe_share * evals_left(run) < length(valley_points)) {
    return(NA)
  }
  nearest <- c(which.min(distances_from(found, centres_of(modes))), 1)[1]
  other <- modes[[nearest]]
  path <- cbind(valley_points, 1 - valley_points) %*% rbind(found$centre, other$centre)
  floor <- min(found$height, other$height) - sum(valley_depth * c(1, found$noise))
  if (all(evaluate(run$evaluator, path) > floor)) nearest else NA
}

record_mode <- function(run, search, found) {
  modes <- search$modes
  same <- found$rejoined
  if (found$outcome != "rejoined") same <- mode_without_valley(run, found, modes)
  mode <- found[c("centre", "axes", "height")]
  mode$unfinished <- if (found$outcome == "out of evals") TRUE
  search$quiet <- search$quiet + 1
  # A mode search that ended below a mode was merely slow.
  if ("no summit" %in% search$strays && found$height > search$neck_height) {
    search$strays <- setdiff(search$strays, "no summit")
    search[c("neck", "neck_height")] <- NULL
  }
  if (is.na(same)) {
    search$modes <- c(modes, list(c(mode, hits = 1)))
    if (mode_shares(search$modes)[length(modes) + 1] > least_share) search$quiet <- 0
  } else {
    gain <- found$height - modes[[same]]$height - valley_depth[["noise"]] * found$noise
    higher <- gain > if (is.null(modes[[same]]$unfinished)) higher_peak else 0
    if (found$outcome != "rejoined" && higher) search$modes[[same]] <- mode
    search$modes[[same]]$hits <- modes[[same]]$hits + 1
  }
  search
}

record_search <- function(run, search, start, found) {
  foothold <- list(centre = start$centre, axes = found$start_axes, height = found$start_height)
  if (is.null(search$foothold) || isTRUE(log_mass(foothold) > log_mass(search$foothold))) {
    search$foothold <- foothold
  }
  search$climbs <- search$climbs + 1
  # A mode search that did not finish says nothing, unless it is already above every mode.
  highest <- found$height > max(field_of(search$modes, "height"), -Inf)
  if (found$outcome %in% c("mode", "rejoined") || (highest && found$outcome == "out of evals")) {
    return(record_mode(run, search, found))
  }
  search$falls <- search$falls + (found$outcome != "out of evals")
  if (highest && !"no summit" %in% search$strays) {
    search[c("neck", "neck_height")] <- found[c("centre", "height")]
    search$strays <- union(search$strays, found$outcome)
  }
  search
}

# A point about as far out as the modes found so far, in one of three ways: along the lines between
# them and the first start, around that start, or around them.
random_start <- function(search, modes, box) {
  centres <- t(centres_of(modes))
  way <- search$guesses %% 3
  middle <- if (way == 2) rowMeans(centres) else search$starts[1, ]
  offsets <- (centres - middle) / sqrt(ncol(centres))
  jitter <- drop(modes[[1]]$axes %*% stats::rnorm(length(middle)))
  if (way == 1 && length(modes) > 1) {
    return(middle + drop(offsets %*% stats::rnorm(ncol(offsets), 0, guess_spread)) + jitter)
  }
  start <- normal_cloud(1, middle, guess_spread * sqrt(rowSums(offsets^2)))[1, ] +
    guess_sds * jitter
  if (way != 2) start[is_boxed(box)] <- stats::rlogis(sum(is_boxed(box)))
  start
}

# The listed starts while they last, in turn with random ones unless the list covers the target.
with_next_start <- function(search, box) {
  modes <- main_modes(search)
  if (length(modes) == 0) modes <- list(search$foothold)
  listed_next <- search$covering || is.null(search$cloud) || search$climbs %% 2 == 0
  if (search$taken < nrow(search$starts) && listed_next) {
    search$taken <- search$taken + 1
    centre <- search$starts[search$taken, ]
  } else {
    centre <- random_start(search, modes, box)
    search$guesses <- search$guesses + 1
  }
  search$current <- list(centre = centre, axes = modes[[1]]$axes)
  search
}

search_once <- function(run, last_eval) {
  search <- run$state$search
  if (is.null(search$current)) run$state$search <- search <- with_next_start(search, run$target$box)
  # A search can only rejoin a peak, and only one that is not below its start.
  high <- field_of(search$modes, "height") + higher_peak > max(search$current$height, -Inf)
  peaks <- which(high & is_finished(search$modes))
  known <- modes_as_mixture(search$modes[peaks])
  found <- .Call(C_search_mode, run$evaluator, search$current, known, last_eval, run$ledger)
  found$rejoined <- peaks[found$rejoined]
  search <- record_search(run, search, search$current, found)
  search$current <- run$ledger$mode_search <- NULL
  run$state$search <- search
}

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

search_is_futile <- function(search) {
  search$climbs >= most_searches || "flat" %in% search$strays ||
    (length(search$modes) > most_modes && length(main_modes(search)) > most_modes)
}

# Searches until `enough` in a row have found nothing new, or the evaluations reach `last_eval`.
search_until_quiet <- function(run, enough, last_eval) {
  while (!search_is_futile(run$state$search) && run$state$search$quiet < enough(run$state$search) &&
    last_eval - evals_used(run) >= least_search_evals * run$target$dim) {
    search_once(run, last_eval)
  }
}

starts_disagree <- function(search) length(search$modes) > 1 || length(search$strays) > 0

# Enough searches to see whether they all lead to one mode. Points that the user picked all get one.
explore <- function(run) {
  run$state$candidates <- NULL
  if (run$state$search$climbs == 0) search_once(run, after_share(run, first_search_share))
  from <- if (run$state$search$covering) "cloud" else "point"
  picked <- if (from == "point") nrow(run$state$search$starts) else 0
  last_eval <- after_share(run, picked_share)
  while (run$state$search$taken < picked && evals_used(run) < last_eval) search_once(run, last_eval)
  enough <- function(search) {
    if (length(search$strays) > 0 || length(main_modes(search)) > 2) 0 else check_searches[[from]]
  }
  last_eval <- max(after_planned(run, check_share[[from]], "check"), 2 * evals_used(run))
  cap <- after_share(run, max(check_share[[from]], least_check_share))
  search_until_quiet(run, enough, min(last_eval, cap))
  search <- run$state$search
  if (starts_disagree(search) || length(main_modes(search)) == 0) "disagreed" else "agreed"
}

search_problems <- function(search) {
  modes <- main_modes(search)
  c(
    if ("flat" %in% search$strays) improper_problem(),
    if (length(modes) > 1 && (search$quiet < quiet_needed(search) || length(modes) > most_modes)) {
      c(modes = paste(
        length(modes), "modes were found, and the search ended before it could rule out more.",
        "Raise `max_evals`, or remove symmetries such as label switching."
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

# The share of mode searches that ended where no other did estimates the chance that the next would
# too (Good 1953). That is no alarm if the starts covered the target, since tempering then did as
# well.
is_rugged <- function(search) {
  minor <- mode_shares(search$modes) <= least_share
  lone <- sum(field_of(search$modes, "hits") == 1 & minor)
  !search$covering && lone >= rugged[["count"]] && lone > rugged[["share"]] * search$climbs
}

quiet_needed <- function(search) quiet_searches + min(length(main_modes(search)), quiet_searches)
