# Runs that do not keep all their draws, but fold them into a running summary.

draws_to_keep <- function(control) {
  if (is.numeric(control$keep)) control$keep else if (control$keep == "all") Inf else 0
}

keeps_all <- function(control) is.character(control$keep) && control$keep == "all"

# How many draws gather before they are folded: about 8 MB.
fold_size <- function(run) {
  if (keeps_all(run$control)) Inf else max(floor(2^20 / (run$target$dim + 4)), 4096)
}

draws_folded <- function(run) sum(run$digest$n, 0)

# A run that has made no more draws than it may keep is left whole.
needs_folding <- function(run, held) !is.null(run$digest) || held > draws_to_keep(run$control)

# The run's running summary with `draws` added. Their independent `units` are dealt to the groups in
# turn.
folded <- function(run, draws, units = NULL, groups = 256) {
  running <- run$digest %||% new_running_summary(run$target$names, groups)
  units <- units %||% (running$n + seq_along(draws$log_weight))
  group <- as.integer((units - 1) %% nrow(running$groups) + 1)
  add_to_running_summary(running, draws, group, draws_to_keep(run$control))
}

# For samplers that need all their draws while they run. What is left cannot be continued, and
# has the errors that all the draws gave.
shrink_fit <- function(fit, run) {
  if (!run$finished || !is.null(fit$digest) || !needs_folding(run, nrow(fit$draws$x))) {
    return(fit)
  }
  fit$digest <- c(folded(run, fit$draws, units_of(fit$draws)), list(closed = TRUE))
  fit$digest$evidence <- weigh_draws(fit$draws)[c("log_z", "se")]
  fit$digest$means <- means_table(fit$draws, fit$draws$x)
  fit$draws <- running_draws(fit$digest, draws_to_keep(run$control))
  fit["engine"] <- list(NULL)
  fit$state$banked <- NULL
  fit
}

draws_made_by <- function(fit) fit$digest$n %||% nrow(fit$draws$x)

check_all_draws <- function(fit, name = "fit") {
  if (!is.null(fit$digest)) {
    abort_argument(name, "have all its draws", "Make it with `ais_control(keep = \"all\")`.")
  }
}

check_some_draws <- function(fit, name = "fit") {
  if (!is.null(fit$digest) && draws_to_keep(fit$control) == 0) {
    abort_argument(
      name, "have draws, but it kept only summaries",
      "Make it with `ais_control(keep = 10000)`, say, to keep a subsample too."
    )
  }
}

check_can_fold_on <- function(fit, control) {
  if (isTRUE(fit$digest$closed)) check_all_draws(fit)
  if (!is.null(fit$digest) && draws_to_keep(control) != draws_to_keep(fit$control)) {
    abort_argument("control", "have the same `keep` as the fit, which has let draws go")
  }
}

cat_kept <- function(fit) {
  if (!is.null(fit$digest)) {
    kept <- nrow(fit$draws$x)
    cat("Kept: summaries", if (kept > 0) paste(" and", count_of(kept, "draw")), ".\n", sep = "")
  }
}
