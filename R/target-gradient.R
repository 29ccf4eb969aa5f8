# The target's gradient, as C calls it. It comes from one of these, in this order:
# * a compiled model that says `gradient = TRUE`;
# * `joint`, a function of the target's `args` that makes one of a point, whose value has the
#   attribute "gradient";
# * `gradient`, the user's function, which alone includes the part of any prior;
# * that attribute `attached` to the log density's own value, as for nlm().

compiled_gradient <- function(target) {
  model <- attr(target$log_density, "model")
  if (is_compiled(target$log_density) && isTRUE(model[["gradient"]])) model
}

# `own` and `prior` take a matrix of points, and give a list of their `value` and of the `gradient`,
# which has a column for each. `own` has values only if it is `joint`. A point counts as `cost`
# evaluations.
set_derivatives <- function(evaluator, target, attached = FALSE, cost = 1) {
  if (evaluator$unconstrained) target <- target[["free"]] %||% target
  found <- if (!is.null(compiled_gradient(target))) {
    list(model = compiled_gradient(target), joint = TRUE)
  } else if (!is.null(target[["joint"]])) {
    list(own = joint_by_point(do.call(target$joint, target$args), target$names), joint = TRUE)
  } else if (!is.null(target$gradient)) {
    list(own = gradients_by_point(evaluator, target), joint = FALSE)
  } else if (isTRUE(attached)) {
    f <- point_function(target$log_density, target$args)
    own <- if (target$vectorized) joint_by_batch(f, evaluator) else joint_by_point(f, target$names)
    list(own = own, joint = TRUE, attached = TRUE)
  }
  if (isTRUE(found$joint) && !is.null(target$prior)) {
    found$prior <- distribution_gradients(target$prior)
  }
  evaluator$derivatives <- if (!is.null(found)) c(found, cost = cost)
}

has_gradient <- function(evaluator) !is.null(evaluator$derivatives)

# A column for each point: the gradient on the evaluator's scale, Jacobian included.
free_gradients <- function(evaluator, free) .Call(C_differentiate, evaluator, free, FALSE)$gradient

# The results of `f` at each row. `on_error` stands in where it fails. One handler serves many rows,
# since setting it up costs as much as a cheap function does.
results_by_row <- function(f, x, names, on_error) {
  dimnames(x) <- list(NULL, names)
  results <- vector("list", nrow(x))
  i <- 0
  while (i < length(results)) {
    tryCatch(
      while ((i <- i + 1) <= length(results)) results[i] <- list(f(x[i, ])),
      error = function(error) results[i] <<- list(on_error(error, x[i, ]))
    )
  }
  results
}

# Where failures are forgiven, so is one of a gradient that still works at the start.
gradients_by_point <- function(evaluator, target) {
  f <- point_function(target$gradient, target$args)
  role <- "The target's `gradient`"
  on_error <- function(error, point) {
    works <- function(x) !inherits(try(f(stats::setNames(x, target$names)), TRUE), "try-error")
    if (!isTRUE(evaluator$forgives_gradient) || !works(evaluator$healthy[1, ])) {
      abort_at(error, role, point)
    }
    NaN * point
  }
  function(x) {
    results <- results_by_row(f, x, target$names, on_error)
    results <- lapply(results, read_derivative, target$names, 1, role)
    list(gradient = as.double(unlist(results, use.names = FALSE)))
  }
}

attached_role <- "The attribute \"gradient\" of the target's value"

# Whatever goes wrong with a value is left to the plain function, which C then calls.
joint_by_point <- function(f, names) {
  force(f)
  none <- rep(NaN, length(names))
  function(x) {
    results <- results_by_row(f, x, names, function(error, point) NaN)
    value <- rep(NaN, nrow(x))
    gradient <- matrix(NaN, ncol(x), nrow(x))
    for (i in seq_along(results)) {
      result <- results[[i]]
      if (is.numeric(result) && length(result) == 1) value[i] <- result
      slope <- attr(result, "gradient", exact = TRUE)
      plain <- is.double(slope) && length(slope) == ncol(x) && is.null(names(slope)) &&
        is.null(dimnames(slope))
      if (!plain) slope <- read_derivative(slope %||% none, names, 1, attached_role)
      gradient[, i] <- slope
    }
    list(value = value, gradient = gradient)
  }
}

# One point's failure must not cost the others their gradients.
joint_by_batch <- function(f, evaluator) {
  force(f)
  names <- evaluator$names
  by_point <- joint_by_point(function(point) f(t(point)), names)
  function(x) {
    dimnames(x) <- list(NULL, names)
    result <- tryCatch(f(x), error = function(error) NULL)
    gradient <- attr(result, "gradient", exact = TRUE)
    sound <- is.numeric(result) && length(result) == nrow(x) && is.numeric(gradient) &&
      identical(dim(gradient), dim(x))
    if (!sound) {
      add_evals(evaluator, nrow(x))
      return(by_point(x))
    }
    place <- places_in(colnames(gradient), names)
    if (!is.null(place)) gradient <- gradient[, place, drop = FALSE]
    list(value = as.double(result), gradient = as.double(t(gradient)))
  }
}

# A wrong gradient would send every mode search astray. It is compared with central differences at a
# point off the start, since starts are often special, and at two step sizes, to see their error.
check_gradient <- function(evaluator, target, start) {
  dim <- length(start)
  # The inner noise of a multilevel model would swamp the differences.
  noisy <- identical(evaluator$derivatives$model$name, "multilevel")
  affordable <- evaluator$last_eval - evaluator$evals >= 5 * (4 * dim + 1)
  if (noisy || !has_gradient(evaluator) || !affordable) {
    return()
  }
  size <- pmax(abs(start), 1)
  point <- start + 1e-3 * size * stats::rnorm(dim)
  differences <- function(step) {
    ahead <- evaluate(evaluator, t(point + diag(step, dim)))
    behind <- evaluate(evaluator, t(point - diag(step, dim)))
    list(slope = (ahead - behind) / (2 * step), rounding = 1e-13 * abs(ahead) / step)
  }
  coarse <- differences(1e-5 * size)
  fine <- differences(1e-6 * size)
  given <- free_gradients(evaluator, rbind(point))[, 1]
  allowed <- 0.01 * abs(fine$slope) + 100 * abs(coarse$slope - fine$slope) + fine$rounding + 1e-6
  wrong <- which(abs(given - fine$slope) > allowed)
  if (length(wrong) > 0) {
    if (evaluator$unconstrained) point <- constrain(rbind(point), target$box)$x[1, ]
    at <- stats::setNames(point, target$names)
    wrong <- free_names(target)[wrong]
    abort_argument(
      "gradient", "be the gradient of the log density",
      sprintf("At %s it is wrong for %s.", format_point(at), format_names(wrong))
    )
  }
}

steady_tolerance <- 1e-9 # between two values at one point, relative

# Calls the target twice at `start`, to see whether it is `steady` rather than noisy, and whether
# its gradient comes `attached`. The evaluator then uses that gradient.
probe_target <- function(evaluator, target, start) {
  x <- rbind(start)
  if (evaluator$unconstrained) x <- .Call(C_constrain, x, evaluator$box)$x
  results <- keeping_seed(list(try_target(evaluator, x), try_target(evaluator, x)))
  values <- vapply(results, function(result) if (is.numeric(result)) result[[1]] else NaN, 0)
  if (!has_gradient(evaluator) && !is.null(attr(results[[1]], "gradient", exact = TRUE))) {
    use_attached_gradient(evaluator, target, start)
  }
  list(
    steady = isTRUE(abs(diff(values)) <= steady_tolerance * (1 + abs(values[1]))),
    attached = isTRUE(evaluator$derivatives$attached)
  )
}

# The attribute may be left over from the user's arithmetic, so a wrong one is only set aside.
use_attached_gradient <- function(evaluator, target, start) {
  set_derivatives(evaluator, target, attached = TRUE)
  set_aside <- function(error) {
    evaluator$derivatives <- NULL
    warn("gradient", paste(attached_role, "is ignored."), conditionMessage(error))
  }
  tryCatch(
    check_gradient(evaluator, target, start),
    adaptis_error_argument = set_aside, adaptis_error_result = set_aside
  )
}

# What a named sampler's move needs to find Hessians: see src/engine/derivatives.h.
derivative_settings <- function(setup) {
  target <- setup$target
  if (is.null(compiled_gradient(target) %||% target$gradient %||% target$hessian)) {
    check_storage(length(setup$proposal$location) * (target$dim + 3), 0, "Supply a `gradient`.")
  }
  target[c("hessian", "args", "names", "box")]
}

# Called from C. A column for each point, of NaN where the point is not inside the bounds.
hessians_for_engine <- function(settings, x, ...) {
  role <- "The target's `hessian`"
  inside <- which_inside(x, settings$box)
  results <- results_by_row(
    point_function(settings$hessian, settings$args), x[inside, , drop = FALSE], settings$names,
    function(error, point) abort_at(error, role, point)
  )
  values <- matrix(NaN, ncol(x)^2, nrow(x))
  values[, inside] <- as.double(unlist(lapply(results, read_derivative, settings$names, 2, role)))
  values
}

# The user's function, as one of the point alone.
point_function <- function(f, args) {
  if (length(args) == 0) {
    return(f)
  }
  frame <- list2env(list(f = f), dots_frame(args))
  eval(call("function", formals(function(point) NULL), call_with_point("f", f, args)), frame)
}

read_derivative <- function(value, names, order, role) {
  size <- length(names)^order
  if (!is_numeric_result(value) || length(value) != size) {
    abort_result(role, paste(count_of(size, "number"), "for one point"), value)
  }
  place <- places_in(if (is.matrix(value)) colnames(value) else names(value), names)
  if (is.null(place)) value else if (order == 1) value[place] else value[place, place]
}

# Names that are the parameters' own say which is which. Any others are left over from arithmetic.
# NULL if there is nothing to reorder.
places_in <- function(given, names) {
  if (!is.null(given) && !identical(given, names) && setequal(given, names)) match(names, given)
}
