# An evaluator is the environment in which C calls a resolved target. C sets `point` and `running`
# for each call, counts `evals`, and hands any result that is not plainly valid to vet_result().
new_evaluator <- function(target, control, unconstrained = FALSE, role = "The target",
                          cache = NULL) {
  if (unconstrained) target <- target[["free"]] %||% target
  density_call <- call_with_point("log_density", target$log_density, target$args)
  list2env(parent = dots_frame(target$args), hash = TRUE, list(
    log_density = target$log_density, density_call = density_call,
    prior = target$prior,
    prior_call = if (!is.null(target$prior)) quote(log_density_of(prior, point)),
    vectorized = target$vectorized, names = target$names, dimnames = list(NULL, target$names),
    box = target$box, unconstrained = unconstrained, threads = control$threads,
    on_nan = target$on_nan %||% control$on_nan,
    role = role, evals = 0, last_eval = Inf, nan_count = 0,
    on_failure = NULL, healthy = NULL, forgiven = NULL, floor_level = -Inf,
    derivatives = NULL, point = NULL, running = NULL, result = NULL,
    progress = FALSE, last_report = floor(clock()), deadline = Inf,
    dispatcher = new_dispatcher(control, cache)
  ))
}

evaluate <- function(evaluator, x) .Call(C_evaluate, evaluator, x)

add_evals <- function(evaluator, count) evaluator$evals <- evaluator$evals + count

is_numeric_result <- function(result) {
  is.numeric(result) || (is.logical(result) && length(result) > 0 && all(is.na(result)))
}

point_in_row <- function(x, row) if (is.matrix(x)) stats::setNames(x[row, ], colnames(x)) else x

vectorized_hint <- function(vectorized) {
  if (vectorized) {
    "With `vectorized = TRUE` it gets a matrix with a point in each row. Does it expect a vector?"
  } else {
    "It gets one point as a vector. If it expects a matrix of points, set `vectorized = TRUE`."
  }
}

# A log density's result as a plain double vector, with a value for each point in `x`.
as_log_densities <- function(result, x, role, hint = NULL) {
  n <- if (is.matrix(x)) nrow(x) else 1
  if (inherits(result, "Matrix")) result <- as.matrix(result)
  if (!is_numeric_result(result) || length(result) != n || !n %in% c(NROW(result), NCOL(result))) {
    abort_result(role, paste(count_of(n, "number"), "for", count_of(n, "point")), result, hint)
  }
  as.double(result)
}

check_log_densities <- function(value, x, role, remedy = NULL) {
  row <- match(TRUE, is.na(value) | value == Inf)
  if (!is.na(row)) {
    point <- point_in_row(x, row)
    abort(
      "value", sprintf("%s returned %s at %s.", role, format(value[row]), format_point(point)),
      "A log density must be finite, or -Inf where the density is zero.",
      if (is.na(value[row])) remedy,
      fields = list(point = point)
    )
  }
  value
}

# Called from C.
vet_result <- function(evaluator, ...) {
  x <- evaluator$point
  reject_nan(evaluator, read_result(evaluator, evaluator$result, x), rbind(x))
}

# The values at `x`, among which is NaN only if that is to be rejected or forgiven.
read_result <- function(evaluator, result, x) {
  hint <- vectorized_hint(evaluator$vectorized)
  if (!evaluator$vectorized && length(result) > 1) hint <- c("Is a sum() missing?", hint)
  value <- as_log_densities(result, x, evaluator$role, hint)
  if (!is.null(evaluator$on_failure)) {
    return(value)
  }
  checked <- if (evaluator$on_nan == "reject") replace(value, is.na(value), -Inf) else value
  check_log_densities(checked, x, evaluator$role, c(
    "Check the names your function uses, and declare any limits with `lower` and `upper`.",
    "Or treat such points as impossible with `control = ais_control(on_nan = \"reject\")`."
  ))
  value
}

# An error that was forgiven comes as Inf, since `on_nan` does not cover it.
reject_nan <- function(evaluator, value, x) {
  failed <- is.na(value) | value == Inf
  suspect <- failed & (evaluator$on_nan != "reject" | !is.na(value))
  if (any(suspect)) evaluator$on_failure(x[suspect, , drop = FALSE])
  evaluator$nan_count <- evaluator$nan_count + sum(failed)
  replace(value, failed, -Inf)
}
