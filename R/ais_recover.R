#' Recover a run that was stopped
#'
#' When an error or an interrupt ends a run, the work so far is kept as a fit. Look at it, save it,
#' or hand it to [ais_continue()]. It is marked unreliable until it has been finished, and has no
#' draws if it stopped while looking for modes.
#'
#' In a script, prefer the `fit` element of the error, which cannot belong to another run.
#'
#' @param checkpoint `NULL`, or a string: the path of a checkpoint (see [ais_control()]) to read the
#'   work from instead. The file may belong to a run that is still going, and is not changed. Its
#'   fit lacks the latest evaluations, which only repeating the call puts to use.
#' @return The [ais_fit] of the most recent run in this R process that was stopped. For
#'   [ais_sis()] and [ais_filter()] it is their own kind of result, which cannot be continued. For
#'   [ais_train_policy()] it is the policy, which that function trains further.
#' @examples
#' calls <- 0
#' flaky <- function(x) {
#'   calls <<- calls + 1
#'   if (calls == 3000) stop("lost the connection")
#'   -sum(x^2)
#' }
#' try(ais(flaky, c(0, 0)))
#' ais_continue(ais_recover())
#' @export
ais_recover <- function(checkpoint = NULL) {
  if (!is.null(checkpoint)) {
    check_path(checkpoint, "checkpoint")
    if (!file.exists(checkpoint)) abort_checkpoint(checkpoint, "does not exist")
    return(snapshot_result(read_checkpoint(checkpoint)$snapshot))
  }
  stopped$fit %||% abort("argument", "No run has been stopped, so there is nothing to recover.")
}

snapshot_result <- function(snapshot) {
  if (!is.null(snapshot$policy)) {
    return(snapshot$policy)
  }
  run <- new_run(snapshot$method, snapshot$target, snapshot$control, NULL, snapshot$unconstrained)
  restore_run(run, snapshot)
  run$finished <- snapshot$finished
  result <- if (is_tempered(run)) tempered_result else ais_result
  conclude(run, if (is_named_fit(run)) named_result else result)
}

# Holds the last stopped fit for ais_recover(), since an interrupt cannot return it.
stopped <- new.env(parent = emptyenv())

remember_stopped <- function(fit) {
  stopped$fit <- fit
  fit
}

# Returns the value of `code`. Only if that is stopped, by whatever means, is `so_far` evaluated and
# kept. `blame(error)` may signal a clearer error in place of one from the user's code.
keeping_work <- function(code, so_far, blame = identity) {
  # Making the result can be stopped too. It is then tried again, which R warns of for a promise.
  make <- as.function(list(substitute(so_far)), parent.frame())
  work <- NULL
  on.exit(remember_stopped(work %||% make()))
  value <- withCallingHandlers(
    withCallingHandlers(code, error = blame),
    adaptis_error = function(error) {
      error$fit <- work <<- remember_stopped(make())
      if (!inherits(work, "ais_fit") || draws_made_by(work) > 0) {
        error$message <- paste0(error$message, "\n`ais_recover()` returns the work so far.")
      }
      stop(error)
    }
  )
  on.exit()
  value
}
