#' Settings for a run
#'
#' `vignette("long-runs")` says what workers are sent, how they and checkpoints are checked, and
#' what each costs.
#'
#' @section Workers:
#' After `future::plan()` has set up workers, each with adaptis installed, they share the target's
#' batches of points. Gradients, priors and other callbacks stay in the main process. Changes that
#' the target makes to variables stay on the worker. Checking a worker takes a few calls in each
#' process, which `max_evals` does not count.
#'
#' The seed fixes the result for any number of workers. With none, it is the same again unless the
#' target draws random numbers, since with workers each call has a stream of its own.
#'
#' @section Checkpoints:
#' Repeating a call that has a `checkpoint` resumes from that file, whatever the seed and `init`
#' now are, and gives the result of an unbroken run. The file stays when the run ends, so repeating
#' a finished call just returns its fit. Any file that is not of the same target, sampler and
#' settings is refused. [ais_recover()] reads the fit in a checkpoint.
#'
#' `checkpoint`, `time_limit` and `keep` apply to functions that return an [ais_fit], and the first
#' two also to [ais_train_policy()]. Other functions ignore them.
#'
#' @param threads A whole number: the most threads to use for proposals and compiled
#'   targets. Results do not depend on it. Small jobs, forked processes and builds without OpenMP
#'   use one. An R function is never called from a second thread.
#' @param progress `TRUE` or `FALSE`: show a progress bar once a run has lasted a few seconds?
#' @param keep `"all"` keeps every draw. `"summaries"` keeps only running summaries, which give the
#'   evidence, diagnostics, `summary()`, `coef()`, `vcov()` and `quantile()`. A whole number keeps
#'   those and a weighted subsample of that size, for plots, [ais_expect()] and [ais_resample()].
#' @param checkpoint `NULL`, or a string: the path of a file to save the run in as it goes.
#' @param on_nan A string. `"error"` stops when the target returns `NaN` or `NA`, and shows the
#'   point. `"reject"` treats the density there as zero and reports how often that happened. The
#'   results are then those of the target with that region cut out. Either way, [ais()] treats
#'   failures far from any mass as zero density.
#' @param ... Not used. The arguments after it must be named.
#' @param save_every A non-negative number: the seconds between saves. They are spaced further
#'   if they would take over a tenth of the time. A run also saves when it stops or ends.
#' @param time_limit A positive number of seconds, after which the run returns its fit so far, with
#'   a warning. It is checked between evaluations, and leaves time to make the fit. Unless there is
#'   a `checkpoint` to resume from, [ais()] adapts for at most half of it.
#' @param workers A string: when to use the workers of `future::plan()`. `"auto"` does when that
#'   saves time, `"always"` sends them every batch, and `"never"` ignores them.
#' @param tolerance `NULL`, or a number between 0 and 1: the standard error of the log of the
#'   estimate, and so its relative error, at which [ais()] or [ais_rare()] stops. It takes the
#'   place of `ess`. Other functions refuse it.
#' @return A list of class `ais_control`: the settings, and `simd`, the name of the vector build in
#'   use. [adaptis-package] says how to choose a build, and when a seed reproduces a result.
#' @examples
#' target <- function(x) -sum(abs(x)^3)
#' ais(target, c(0, 0), control = ais_control(keep = 500))
#'
#' # The second call finds the work done.
#' control <- ais_control(checkpoint = tempfile())
#' ais_evidence(ais(target, c(0, 0), control = control))
#' ais_evidence(ais(target, c(0, 0), control = control))
#' unlink(control$checkpoint)
#' @export
ais_control <- function(threads = getOption("adaptis.threads", 2L), progress = interactive(),
                        keep = "all", checkpoint = NULL, on_nan = "error", ...,
                        save_every = 60, time_limit = Inf, workers = "auto", tolerance = NULL) {
  check_no_dots(...)
  check_count(threads, "threads")
  check_flag(progress, "progress")
  check_keep(keep)
  if (!is.null(checkpoint)) check_path(checkpoint, "checkpoint")
  check_choice(on_nan, "on_nan", c("error", "reject"))
  check_seconds(save_every, "save_every", zero = TRUE)
  check_seconds(time_limit, "time_limit")
  check_choice(workers, "workers", c("auto", "always", "never"))
  check_that(
    tolerance, is.null(tolerance) || (is_number(tolerance) && tolerance > 0 && tolerance < 1),
    "tolerance", "be NULL or a number between 0 and 1"
  )
  control <- list(
    threads = as.integer(threads), progress = progress, keep = as.vector(keep),
    checkpoint = checkpoint, on_nan = on_nan, save_every = save_every,
    time_limit = time_limit, workers = workers, simd = simd_build(), tolerance = tolerance
  )
  class(control) <- "ais_control"
  control
}

# The variable is checked here because R drops the class of an error raised while loading.
simd_build <- function() {
  widest <- Sys.getenv("ADAPTIS_SIMD")
  if (widest != "") check_choice(widest, "ADAPTIS_SIMD", c("baseline", "avx2", "avx512"))
  builds <- .Call(C_simd_builds)
  build <- builds[match(widest, builds, length(builds))]
  if (build != attr(builds, "in_use")) {
    abort_argument("ADAPTIS_SIMD", "stay as it was when adaptis was loaded", "Restart R to use it.")
  }
  build
}

# A function that cannot stop at a `tolerance` must not seem to have done so.
check_control <- function(control, honours_tolerance = FALSE) {
  check_made_by(control, "control", "ais_control")
  if (!honours_tolerance && !is.null(control[["tolerance"]])) {
    abort_argument("control", "have no `tolerance` here", "Only `ais()` and `ais_rare()` take one.")
  }
}

check_keep <- function(keep) {
  if (is.numeric(keep)) {
    return(check_count(keep, "keep"))
  }
  check_that(
    keep, is.character(keep) && isTRUE(keep %in% c("all", "summaries")), "keep",
    "be \"all\", \"summaries\" or a whole number"
  )
}

check_seconds <- function(x, name, zero = FALSE) {
  check_that(
    x, is_number(x) && (x > 0 || (zero && x == 0)), name,
    paste("be a", if (zero) "non-negative" else "positive", "number of seconds")
  )
}

check_path <- function(x, name) {
  check_that(x, is_string(x) && nchar(x, "bytes") %in% 1:999, name, "be the path of a file")
}

without_checkpoint <- function(control) replace(control, "checkpoint", list(NULL))

# For work done on behalf of another run, which has the checkpoint and the time limit.
inner_control <- function(control) {
  control[c("keep", "checkpoint", "time_limit")] <- list("all", NULL, Inf)
  control
}
