# rstanarm and brms sample other parameters than they report. Such a target has a `report`: the
# `names` to show, and a function that gives their `values` from the Stan program's quantities. Its
# fit shows those, and keeps what was `sampled` for a run that goes on.

as_reported <- function(fit) {
  target <- fit$target
  report <- target[["report"]]
  if (is.null(report)) {
    return(fit)
  }
  fit$sampled <- list(x = fit$draws$x, target = target)
  live <- fit$draws$log_weight > -Inf
  x <- matrix(0, length(live), length(report$names), dimnames = list(NULL, report$names))
  if (any(live)) {
    free <- unconstrain(fit$draws$x[live, , drop = FALSE], target$box)
    x[live, ] <- reported_values(target, free)
  }
  fit$draws$x <- x
  target[c("report", "map", "init")] <- NULL
  target$names <- report$names
  target$box <- list(lower = rep(-Inf, ncol(x)), upper = rep(Inf, ncol(x)))
  fit$target <- target
  fit
}

reported_values <- function(target, free) {
  report <- target$report
  quantities <- stan_constrain(target$args$model, free, report$columns)
  `colnames<-`(report$values(quantities, report), report$names)
}

as_sampled <- function(fit) {
  if (!is.null(fit[["sampled"]])) {
    fit$draws$x <- fit$sampled$x
    fit[c("target", "sampled")] <- list(fit$sampled$target, NULL)
  }
  fit
}

check_reportable <- function(target, control) {
  if (!is.null(target[["report"]]) && !identical(control$keep, "all")) {
    abort_argument("control", "keep all the draws of a model from rstanarm or brms")
  }
}
