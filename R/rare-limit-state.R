# The limit state as C calls it: a function of a matrix of the space's inputs. Unless NaN is to be
# rejected it becomes Inf, so that the search seeks it out and its probability can be judged.
new_limit_state <- function(target, space, control) {
  target$on_nan <- "reject"
  evaluator <- new_evaluator(target, control, role = "`limit_state`")
  evaluator$density_call <- call("cap_infinite", evaluator$density_call)
  value_at <- function(u) {
    # The user's function never sees a point that the distribution cannot make.
    possible <- if (is.finite(space$df)) space$log_density(u) > -Inf else TRUE
    x <- space$to_points(if (all(possible)) u else u[possible, , drop = FALSE])
    if (!is.finite(sum(x))) x[] <- pmin(pmax(x, -1e300), 1e300)
    before <- c(evals = evaluator$evals, nan = evaluator$nan_count)
    value <- with_point_in_errors(evaluator, evaluate(evaluator, x))
    if (control$on_nan == "error" && evaluator$nan_count > before[["nan"]]) {
      # The first draws are the distribution's own, so there NaN is not rare.
      if (before[["evals"]] == 0) abort_undefined(x[which.min(value), ], target$names)
      value[value == -Inf] <- Inf
    }
    value[value == -.Machine$double.xmax] <- -Inf
    replace(rep(-Inf, nrow(u)), possible, value)
  }
  list(evaluator = evaluator, value_at = value_at)
}

# An evaluator refuses Inf, which here is just a failure, and returns -Inf for NaN.
cap_infinite <- function(value) {
  if (is.double(value) && any(is.infinite(value))) {
    infinite <- is.infinite(value)
    value[infinite] <- sign(value[infinite]) * .Machine$double.xmax
  }
  value
}

abort_undefined <- function(point, names, detail = NULL) {
  names(point) <- names
  abort(
    "value", sprintf("`limit_state` returned NaN or NA at %s.", format_point(point)), detail,
    "It must return a number at every point that has any probability to speak of.",
    "If such points are safe, set `control = ais_control(on_nan = \"reject\")`.",
    fields = list(point = point)
  )
}

# NaN is tolerated if its probability is below this share of the probability of failure.
negligible_nan_share <- 1e-3

# Takes the draws at which the limit state was NaN out of the failures. Their share of the
# probability might belong to it, so it joins the share that is `uncovered`.
drop_undefined <- function(found, space, names) {
  rows <- which(found$log_weight > -Inf)
  undefined <- found$value[rows] == Inf
  if (!any(undefined)) {
    return(found)
  }
  weighed <- .Call(C_normalise, found$log_weight[rows])
  share <- sum(weighed$weight[undefined])
  if (share > negligible_nan_share) {
    point <- space$to_points(found$u[which.max(weighed$weight * undefined), , drop = FALSE])
    log_mass <- weighed$log_sum + log(share / length(found$value))
    abort_undefined(c(point), names, sprintf(
      "Such points have a probability of about %s.", format_from_log(log_mass, 2)
    ))
  }
  found$log_weight[rows[undefined]] <- -Inf
  found$u <- found$u[!undefined, , drop = FALSE]
  found$uncovered <- found$uncovered + share
  found
}
