# A response such as `log(y)` is a function of a variable that another model may have as it is.

# Relative to a response, for differences of the formula's left side.
response_step <- 1e-6

# Each variable that the response is a smooth, monotone function of, row by row: its `value`, and
# the `log_slope` and `sign` of the function. `data` is the model's, or its code for them. They may
# have gone or changed, so a variable counts only if it still gives the response.
original_responses <- function(formula, data, model) {
  code <- (attr(formula, "predvars") %||% formula)[[2]]
  observed <- observed_in(model)
  if (is.null(observed) || is_variable(code) || isTRUE(observed$discrete)) {
    return(NULL)
  }
  env <- environment(formula)
  quietly <- function(code) tryCatch(suppressWarnings(code), error = function(error) NULL)
  data <- quietly(keeping_seed(eval(data, env)))
  variables <- unique(variables_in(code))
  found <- lapply(variables, function(variable) {
    quietly({
      y <- eval(variable, data, env)
      rows <- match(model$labels, row.names(data) %||% names(y) %||% seq_along(y))
      response <- function(y) {
        as.matrix(unclass(eval(with_variable(code, variable, y), data, env)))[, 1]
      }
      original_response(response, y, rows[model[["kept"]] %||% TRUE], observed$value)
    })
  })
  Filter(Negate(is.null), stats::setNames(found, vapply(variables, code_text, "")))
}

is_variable <- function(code) is.name(code) || head_of(code) %in% c("$", "[[", "[")

variables_in <- function(code) {
  if (is_variable(code)) list(code) else do.call(c, lapply(as.list(code)[-1], variables_in))
}

with_variable <- function(code, variable, value) {
  if (identical(code, variable)) {
    return(value)
  }
  if (is_variable(code) || !is.call(code)) {
    return(code)
  }
  as.call(c(code[[1]], lapply(as.list(code)[-1], with_variable, variable, value)))
}

original_response <- function(response, y, rows, observed) {
  at <- function(y) unname(response(y)[rows])
  step <- response_step * pmax(abs(y), (y == 0) * stats::sd(y, na.rm = TRUE))
  slopes <- lapply(1:2, function(k) (at(y + k * step) - at(y - k * step)) / (2 * k * step[rows]))
  # Something like `y / mean(y)` would move the other rows too.
  odd <- seq_along(y) %% 2 == 1
  stopifnot(
    is_near(at(y), observed), identical(at(y + odd * step)[!odd[rows]], at(y)[!odd[rows]]),
    abs(slopes[[1]] / slopes[[2]] - 1) < sqrt(response_step),
    sign(slopes[[1]]) == sign(slopes[[1]][1])
  )
  slope <- unname(slopes[[1]])
  list(value = as.double(y[rows]), log_slope = log(abs(slope)), sign = sign(slope[1]))
}
