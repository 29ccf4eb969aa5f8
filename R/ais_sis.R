#' Sequential importance sampling
#'
#' Grows n streams a step at a time. A stream is a partly built draw, and can be any R object. If
#' step t draws \eqn{x_t} from \eqn{q_t}, and the unnormalised target after it is \eqn{p_t}, `grow`
#' gives the log of the factor in
#' \deqn{w_t = w_{t-1} \frac{p_t(x_{1:t})}{p_{t-1}(x_{1:t-1}) q_t(x_t \mid x_{1:t-1})}.}{
#' w_t = w_(t-1) p_t(x_1:t) / (p_(t-1)(x_1:(t-1)) q_t(x_t | x_1:(t-1))).}
#' The sum of the weights, over n, estimates the target's total: a count, probability or likelihood.
#'
#' @section Selection:
#' Selection replaces light streams with copies of heavy ones. The estimate is unbiased with or
#' without it, if a run in which every stream dies is counted as zero.
#'
#' | `select` | What it does |
#' |---|---|
#' | `"none"` | Nothing: plain SIS |
#' | `"resample"` | Resamples by weight, and gives each copy the mean weight (SISR) |
#' | `"enrich"` | Halves heavy streams, in the places of dead or merged light ones |
#' | `"perm"` | Prunes or splits each stream outside `cutoffs`, so their number varies |
#'
#' Streams that have taken equally many steps may not be comparable: a light one may just be further
#' along. With `stop_when`, each waits at its own stopping time until all have reached theirs, and
#' only then are they compared (SISSTR; Chen, Xie and Liu 2005). `cv2` and `select_at` then count
#' those stops instead of steps.
#'
#' @param initial A function of `n` that returns `n` starting states, each of weight 1: a vector or
#'   list with an element for each, or a matrix, array or data frame with a row for each.
#' @param grow A function of the states and the step `t`, from 1. It returns
#'   `list(state = , log_weight = )`: the new states, and the logs of the factors that multiply
#'   their weights. `-Inf` kills a stream. It is given only the streams that are alive and not
#'   waiting. With `stop_when`, `t` has a value for each.
#' @param steps A whole number: how many steps a stream takes, or with `finished` the most it may.
#' @param streams A whole number: how many streams to start.
#' @param select A string: see Selection.
#' @param cv2 Non-negative numbers: select when the weights' squared coefficient of variation
#'   reaches this. Give one, or one for each step, of which the last holds thereafter. The default
#'   is 1, an effective sample size of a half, or 0 (always) with `select_at` or PERM.
#' @param select_at Whole numbers: the check points, after whose steps alone streams are selected.
#'   `NULL` allows any step.
#' @param stop_when `NULL`, or a function of the states and `k` that returns `TRUE` for each stream
#'   that has reached its `k`th stopping time. A stream takes at least one step between stops.
#' @param finished `NULL`, or a function of the states that returns `TRUE` for each complete stream.
#' @inheritParams ais_resample
#' @param islands A whole number. Streams are selected only within this many independent groups,
#'   whose spread gives the standard errors. With 1 there are none. Not used without selection.
#' @param cutoffs Two numbers, for PERM. A stream lighter than the first times the current estimate
#'   is dropped or doubled in weight, at even odds. One heavier than the second times it is split.
#' @param max_streams A whole number: PERM's cap. An island at its share of it splits no stream.
#' @return An [ais_streams] object. If every stream dies there is an error of class
#'   `adaptis_error_extinct`, whose `index` is the step and whose `fit` is the work until then.
#' @references Tokdar and Kass (2010). Importance sampling: a review. *WIREs Computational
#'   Statistics* 2(1). \doi{10.1002/wics.56}. Sections 3 and 5 cover SISR (Liu and Chen 1998),
#'   enrichment (Wall and Erpenbeck 1959), PERM (Grassberger 1997) and stopping times.
#' @seealso `vignette("sequential")`.
#' @family sequential methods
#' @examples
#' # The chance that a fair random walk stays positive for 100 steps.
#' fit <- ais_sis(
#'   initial = function(n) numeric(n),
#'   grow = function(x, t) {
#'     x <- x + sample(c(-1, 1), length(x), replace = TRUE)
#'     list(state = x, log_weight = log(x > 0))
#'   },
#'   steps = 100, streams = 5000, select = "resample"
#' )
#' fit
#' log(dbinom(50, 100, 0.5) / 2)
#' ais_expect(fit, function(x) x, vectorized = TRUE)
#' @export
ais_sis <- function(initial, grow, steps, streams = 1000, select = "none", cv2 = NULL,
                    select_at = NULL, stop_when = NULL, finished = NULL,
                    resampler = "systematic", islands = 20, cutoffs = c(0.5, 2),
                    max_streams = 5 * streams) {
  check_function(initial, "initial")
  check_function(grow, "grow")
  check_function(stop_when, "stop_when", optional = TRUE)
  check_function(finished, "finished", optional = TRUE)
  check_count(steps, "steps")
  rule <- read_selection(
    streams, steps, select, cv2, select_at, resampler, islands, cutoffs, max_streams
  )
  run <- new_streams_run(streams, steps, rule)
  list2env(list(grow = grow, stop_when = stop_when, finished = finished), run)
  state <- with_role_in_errors("`initial`", initial(streams))
  run$state <- check_states(state, streams, "initial", "")
  run$row <- seq_len(streams)
  run$taken <- integer(streams)
  run$complete <- logical(streams)
  run_streams(run, NULL)
}

# C keeps `log_weight`, `island_sizes` and `history` up to date. `state` holds the living streams
# only: `row` says where, and is NA for the dead. `taken` counts each stream's steps.
new_streams_run <- function(founders, steps, rule) {
  list2env(parent = emptyenv(), list(
    founders = founders, steps = steps, rule = rule, state = NULL, row = integer(),
    log_weight = numeric(), island_sizes = 0L, history = NULL, stage = 0L, growing = TRUE,
    running = NULL
  ))
}

stage_unit <- function(run) if (is.null(run$stop_when)) "step" else "stop"

at_stage <- function(run) sprintf(" at %s %d", stage_unit(run), run$stage)

run_streams <- function(run, look_ahead) {
  keeping_work(
    if (!.Call(C_sis, run, run$rule, look_ahead)) {
      abort_extinct(
        "stream", stage_unit(run), length(run$history) + 1L,
        "Use more streams, select more often, or propose steps that are less often fatal."
      )
    },
    so_far = new_streams(run, FALSE),
    blame = function(error) blame_callback(run, error, at_stage(run))
  )
  warn_about(new_streams(run, TRUE))
}

call_streams <- function(run, role, ...) {
  run$running <- role
  result <- run[[role]](...)
  run$running <- NULL
  result
}

ask_streams <- function(run, role, state, ...) {
  answer <- call_streams(run, role, state, ...)
  if (!is.logical(answer) || length(answer) != NROW(state) || anyNA(answer)) {
    wanted <- paste("TRUE or FALSE for each of", count_of(NROW(state), "stream"))
    abort_result(format_names(role), wanted, answer, when = at_stage(run))
  }
  as.vector(answer)
}

# The states of the given streams, which are in order and alive.
states_of <- function(now, streams) {
  if (length(streams) == NROW(now$state)) now$state else take_states(now$state, now$row[streams])
}

# One step for the `active` streams. The dead are then dropped from the states.
step_streams <- function(run, now, active) {
  n <- length(active)
  now$taken[active] <- now$taken[active] + 1L
  t <- if (is.null(run$stop_when)) run$stage else now$taken[active]
  state <- states_of(now, active)
  step <- check_step(call_streams(run, "grow", state, t), n, "grow", at_stage(run))
  gain <- as_log_gains(step[["log_weight"]], n, "grow", at_stage(run))
  now$state <- if (n == NROW(now$state)) {
    step[["state"]]
  } else {
    put_states(now$state, now$row[active], step[["state"]], at_stage(run))
  }
  now$gain[active] <- now$gain[active] + gain
  if (any(gain == -Inf)) {
    now$row[active[gain == -Inf]] <- NA
    now <- compact_streams(now)
  }
  now
}

compact_streams <- function(now) {
  living <- !is.na(now$row)
  now$state <- take_states(now$state, now$row[living])
  now$row[living] <- seq_len(sum(living))
  now
}

stream_fields <- c("state", "row", "taken", "complete")

# Called from C. Takes each stream to its next stop, and returns the gains in log weight. The run
# changes only at the end, so that a failure leaves it as it was at the last stop.
grow_streams <- function(run, ...) {
  run$stage <- run$stage + 1L
  now <- c(mget(stream_fields, run), list(gain = numeric(length(run$row))))
  can_grow <- function() !is.na(now$row) & !now$complete & now$taken < run$steps
  active <- which(can_grow())
  while (length(active) > 0) {
    now <- step_streams(run, now, active)
    active <- active[!is.na(now$row[active])]
    if (!is.null(run$finished) && length(active) > 0) {
      state <- states_of(now, active)
      now$complete[active] <- ask_streams(run, "finished", state)
    }
    active <- if (!is.null(run$stop_when)) active[can_grow()[active]]
    if (length(active) > 0) {
      state <- states_of(now, active)
      active <- active[!ask_streams(run, "stop_when", state, run$stage)]
    }
  }
  if (!all(is.na(now$row))) {
    list2env(now[stream_fields], run)
    run$log_weight <- run$log_weight + now$gain
  }
  run$growing <- any(can_grow())
  now$gain
}

# Called from C.
inherit_streams <- function(run, ancestors) {
  now <- lapply(mget(stream_fields[-1], run), `[`, ancestors)
  list2env(compact_streams(c(now, list(state = run$state))), run)
  NULL
}
