# The state of ais() in formats 1 and 2, which had ten stages, as that of format 3.

# `saved` is a fit or a checkpoint's snapshot, whose other parts have been upgraded.
upgrade_ais_state <- function(saved) {
  old <- saved$state
  if (is.null(old) || old$stage == "start") {
    return(saved)
  }
  state <- renamed(old, survey = "global", adaptation = "mixture")
  state$stage <- c(
    explore = "explore", survey = "explore", adapt = "fit", audit = "audit", estimate = "estimate",
    pilot = "fit", scout = "audit", schedule = "estimate", anneal = "estimate"
  )[[old$stage]]
  state$search <- renamed(
    c(old$search, list(flat = "flat" %in% old$search$strays)),
    climbs = "searches", quiet = "fruitless", falls = "failures", foothold = "best_start",
    cloud = "particles"
  )
  state$search[c("unbounded", "strays")] <- list("no summit" %in% old$search$strays, NULL)
  state$explored <- search_summary(state$search)
  if (old$stage == "survey") state$global <- old$survey %||% list()
  state$audit <- old$audit[c("evals", "found", "done", "passes")]
  state$restarts <- state$final <- NULL
  is_annealed <- old$stage %in% c("pilot", "scout", "schedule", "anneal")
  upgrade_route <- if (is_annealed) upgrade_annealing else upgrade_mixture
  saved$state <- upgrade_route(state, old, saved)
  saved
}

renamed <- function(parts, ...) {
  new <- c(...)
  found <- names(parts) %in% names(new)
  if (any(found)) names(parts)[found] <- new[names(parts)[found]]
  parts
}

upgrade_mixture <- function(state, old, saved) {
  state$route <- "mixture"
  if (!is.null(old$adaptation)) {
    state$mixture <- renamed(old$adaptation, core = "fitted")
    as_points <- function(sets) lapply(sets, renamed, log_target = "height", share = "mass")
    if (!is.null(state$mixture$holes)) state$mixture$holes <- as_points(state$mixture$holes)
    state$mixture$outer <- as_points(old$audit$fringes)
    state$mixture$restarts <- old$restarts
  }
  if (old$stage == "estimate") {
    final <- renamed(old$final, pilot = "earlier")
    state$final <- c(final[!names(final) %in% c("segment", "review")], final$segment)
    modes <- final$review$modes
    if (!is.null(saved$digest)) {
      state$final$inspection <- c(final$review[names(final$review) != "modes"], list(
        centres = if (NROW(modes) > 0) unconstrain(as.matrix(modes[-1]), saved$target$box),
        shares = modes$.share
      ))
    }
  }
  state
}

upgrade_annealing <- function(state, old, ...) {
  state$route <- c(if (!is.null(old$origin)) "mixture", "annealing")
  as_basin <- function(basin) {
    basin$points <- list(x = basin$x, height = basin[["heights"]])
    basin$peak <- highest_points(basin$points, 1)
    basin$travels <- if (basin$arriving) basin$arrivals else basin$journeys
    renamed(basin, arriving = "travelling", rungs = "levels")
  }
  annealing <- old$annealing
  state$mixture <- NULL
  state$annealing <- list(
    waiting = annealing$waiting, basins = lapply(annealing$basins, as_basin),
    pilot = if (!is.null(annealing$pilot)) as_basin(annealing$pilot),
    pass = if (old$stage != "scout") annealing$pass, earlier = annealing$adapted
  )
  made <- annealing[names(annealing) %in% c("log_weights", "moves", "round")]
  if (old$stage == "anneal") state$final <- c(annealing$plan, made)
  state
}
