# The bar is only made once a run has lasted a while, so short runs never load cli.
start_progress <- function(evaluator, owner) {
  evaluator$progress <- TRUE
  evaluator$bar_owner <- owner
  evaluator$bar_due <- clock() + getOption("cli.progress_show_after", 2)
}

set_progress <- function(evaluator, stage, expected_evals = NA) {
  evaluator$stage <- stage
  evaluator$expected_evals <- expected_evals
}

# Updates the progress bar, at most once a second.
report_progress <- function(evaluator) {
  now <- clock()
  due <- evaluator$progress && now >= max(evaluator$bar_due, evaluator$last_report + 1)
  evaluator$last_report <- floor(now)
  if (!due) {
    return()
  }
  evals <- evaluator$evals + sum(!is.na(evaluator$dispatcher$cache$batch$key))
  if (is.null(evaluator$bar)) {
    evaluator$bar <- cli::cli_progress_bar(
      format = "{cli::pb_spin} {cli::pb_status} {cli::pb_bar} {cli::pb_elapsed}",
      current = FALSE, auto_terminate = FALSE, .envir = evaluator$bar_owner
    )
  }
  total <- evaluator$expected_evals
  cli::cli_progress_update(
    id = evaluator$bar, set = evals, total = total, force = TRUE,
    status = paste0(
      evaluator$stage, ": ", format_count(evals),
      if (!is.na(total)) paste(" of", format_count(total)), " evaluations"
    )
  )
}
