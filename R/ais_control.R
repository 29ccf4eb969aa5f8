#' Settings for a run
#'
#' @param threads A whole number: the most threads to use for proposals and for compiled targets.
#'   Results do not depend on it. Small jobs, forked processes and builds without OpenMP use one. An
#'   R function is always called from the main thread.
#' @param progress `TRUE` or `FALSE`: show a progress bar once a run has lasted a few seconds?
#' @param on_nan A string. `"error"` stops when the target returns `NaN` or `NA`, and shows the
#'   point. `"reject"` treats the density there as zero and reports how often that happened. The
#'   results are then those of the target with that region cut out.
#' @return A list of class `ais_control`.
#' @examples
#' # log() gives NaN below zero. Declaring `lower = 0` would be better still.
#' log_gamma <- function(x) suppressWarnings(2 * log(x) - x)
#' fit <- suppressWarnings(ais(log_gamma, 1, control = ais_control(on_nan = "reject")))
#' ais_diagnostics(fit)$nan_count
#' @export
ais_control <- function(threads = getOption("adaptis.threads", 2L), progress = interactive(),
                        on_nan = "error") {
  check_count(threads, "threads")
  check_flag(progress, "progress")
  check_choice(on_nan, "on_nan", c("error", "reject"))
  structure(
    list(threads = as.integer(threads), progress = progress, on_nan = on_nan),
    class = "ais_control"
  )
}
