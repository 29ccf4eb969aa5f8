# A checkpoint is an RDS file of a plain list: the `problem` it belongs to, a `snapshot` of the work
# at a point from which it can be restarted exactly, the `seed` of R's generator there, the
# `journal` of the target's values since, and a `probe`: one of those values, with its point.

abort_checkpoint <- function(path, what, ...) {
  abort("checkpoint", sprintf("The checkpoint %s %s.", encodeString(path, quote = "\""), what), ...)
}

left_alone <- c(
  "The file was left as it is. Give another path, or delete it to start afresh.",
  "`ais_recover(path)` opens the run that a checkpoint holds, and `ais_continue()` finishes it."
)

# The file is written beside its place and then renamed, which is atomic.
partial_path <- function(path) paste0(path, ".adaptis-partial")

# The full path, which a target that calls setwd() cannot change.
writable_path <- function(path) {
  if (dir.exists(path)) abort_checkpoint(path, "is a folder", "Give the name of a file.")
  full <- file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
  if (file.exists(full)) full <- normalizePath(full)
  if (!suppressWarnings(file.create(partial_path(full)))) {
    abort_checkpoint(path, "cannot be written", "Check that its folder exists and is writable.")
  }
  unlink(partial_path(full), expand = FALSE)
  full
}

read_checkpoint <- function(path) {
  saved <- tryCatch(suppressWarnings(readRDS(path)), error = function(error) NULL)
  if (!is.list(saved) || !inherits(saved, "ais_checkpoint") || !is_number(saved$format_version)) {
    abort_checkpoint(path, "is cut short, damaged, or not a checkpoint of adaptis", left_alone)
  }
  if (saved$format_version > fit_format_version) {
    abort_checkpoint(path, "was saved by a later version of adaptis", "Update the package.")
  }
  upgrade(saved)
}

# Starts saving the evaluator's work at `path`. If that holds work on the same problem, returns its
# snapshot, and winds the generator back to match.
open_checkpoint <- function(evaluator, control, problem) {
  dispatcher <- evaluator$dispatcher
  path <- writable_path(control$checkpoint)
  saved <- if (file.exists(path)) read_checkpoint(path)
  if (!is.null(saved)) {
    check_same_problem(path, saved, problem, evaluator)
    dispatcher$cache <- new_cache(saved$journal)
    dispatcher$probe <- saved$probe
    restore_seed(saved$seed)
    inform("resume", sprintf(
      "Resuming from the checkpoint, which holds %s.",
      count_of(saved$snapshot$evals + sum(!is.na(saved$journal$key)), "evaluation")
    ))
  }
  dispatcher$checkpoint <- list2env(parent = emptyenv(), list(
    path = path, every = control$save_every, due = 0, problem = problem, snapshot = NULL,
    prior = evaluator$prior
  ))
  saved$snapshot
}

# `snapshot` is a list with the count of `evals`. It is only evaluated if there is a checkpoint.
take_snapshot <- function(evaluator, snapshot) {
  dispatcher <- evaluator$dispatcher
  if (is.null(dispatcher$checkpoint)) {
    return()
  }
  suspendInterrupts({
    list2env(list(snapshot = snapshot, seed = started_seed()), dispatcher$checkpoint)
    restart_cache(dispatcher$cache)
  })
  save_if_due(dispatcher)
}

save_if_due <- function(dispatcher) {
  if (isTRUE(clock() >= dispatcher$checkpoint$due)) save_checkpoint(dispatcher)
}

# A full disk must not end the run, so failing to save is only a warning.
save_checkpoint <- function(dispatcher) {
  checkpoint <- dispatcher$checkpoint
  if (is.null(checkpoint$snapshot)) {
    return()
  }
  started <- clock()
  saved <- structure(class = "ais_checkpoint", c(
    list(format_version = fit_format_version),
    mget(c("problem", "snapshot", "seed"), checkpoint),
    list(journal = cache_entries(dispatcher$cache)),
    list(probe = with_prior(dispatcher$probe, checkpoint$prior))
  ))
  failure <- write_atomically(saved, checkpoint$path)
  checkpoint$due <- clock() + max(checkpoint$every, 9 * (clock() - started))
  if (!is.null(failure) && !isTRUE(checkpoint$failing)) {
    warn(
      "checkpoint", paste("The checkpoint could not be saved:", conditionMessage(failure)),
      "The last one that was saved still stands, and the run goes on."
    )
  }
  checkpoint$failing <- !is.null(failure)
}

# Gives the condition that prevented it, or NULL.
write_atomically <- function(object, path) {
  partial <- partial_path(path)
  on.exit(unlink(partial, expand = FALSE))
  write <- function() {
    bytes <- serialize(object, NULL)
    writeBin(bytes, partial)
    if (!isTRUE(file.size(partial) == length(bytes))) stop("the disk may be full")
    file.rename(partial, path)
    NULL
  }
  tryCatch(write(), error = identity, warning = identity)
}
