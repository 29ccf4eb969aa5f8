# What a step that uses src/engine/derivatives.h needs among its settings.
derivative_settings <- function(setup) {
  target <- setup$target
  if (!is.null(compiled_gradient(target)) && is.null(target$prior)) {
    target$gradient <- model_gradient(compiled_gradient(target))
  }
  if (is.null(target$gradient) && is.null(target$hessian)) {
    check_storage(length(setup$proposal$location) * (target$dim + 3), 0, "Supply a `gradient`.")
  }
  target[c("gradient", "hessian", "args", "names", "box")]
}

model_gradient <- function(model) {
  force(model)
  function(x) c(.Call(C_model_gradient, model, t(x)))
}

# Called from C.
gradients_for_engine <- function(settings, x, ...) user_derivatives(settings, "gradient", x, 1)

hessians_for_engine <- function(settings, x, ...) user_derivatives(settings, "hessian", x, 2)

# A column for each point, of NaN where the point is not inside the bounds.
user_derivatives <- function(settings, name, x, order) {
  f <- point_function(settings[[name]], settings$args)
  values <- matrix(NaN, ncol(x)^order, nrow(x))
  inside <- colSums(t(x) > settings$box$lower & t(x) < settings$box$upper) == ncol(x)
  role <- sprintf("The target's `%s`", name)
  for (i in which(inside)) {
    point <- stats::setNames(x[i, ], settings$names)
    value <- withCallingHandlers(f(point), error = function(error) abort_at(error, role, point))
    values[, i] <- read_derivative(value, settings$names, order, role)
  }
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

abort_at <- function(error, role, point) {
  where <- sprintf("It was called at %s.", format_point(point))
  abort_in_function(error, role, where, point = point)
}

read_derivative <- function(value, names, order, role) {
  size <- length(names)^order
  if (!is_numeric_result(value) || length(value) != size) {
    abort("result", sprintf(
      "%s must return %s for one point, but returned %s.",
      role, count_of(size, "number"), describe(value)
    ))
  }
  place <- places_in(if (is.matrix(value)) colnames(value) else names(value), names)
  if (is.null(place)) value else if (order == 1) value[place] else value[place, place]
}

# Names that are the parameters' own say which is which. Any others are left over from arithmetic.
# NULL if there is nothing to reorder.
places_in <- function(given, names) {
  if (!is.null(given) && !identical(given, names) && setequal(given, names)) match(names, given)
}
