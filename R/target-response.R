# A response such as `log(y)` is a function of a variable that another model may have as it is.

# Relative to a response, for differences of the formula's left side.
response_step <- 1e-6

# The first column of data in the response, if that is a smooth, monotone function of it row by row:
# its `name` and `value`, the `log_slope` and `sign` of the function, and whether it is the only
# column, `alone`. `data` is the model's, or its code for them. They may have gone or changed, so
# the column counts only if it still gives the response.
original_response <- function(formula, data, model) {
  code <- (attr(formula, "predvars") %||% formula)[[2]]
  observed <- if (!is_variable(code)) observed_in(model)
  if (is.null(observed) || isTRUE(observed$discrete)) {
    return(NULL)
  }
  env <- environment(formula)
  tryCatch(error = function(error) NULL, suppressWarnings({
    data <- keeping_seed(eval(data, env))
    columns <- Filter(\(variable) length(eval(variable, data, env)) > 1, unique(variables_in(code)))
    y <- eval(columns[[1]], data, env)
    rows <- match(model$labels, row.names(data) %||% names(y) %||% seq_along(y))
    response <- function(y) {
      as.matrix(unclass(eval(with_variable(code, columns[[1]], y), data, env)))[, 1]
    }
    found <- response_slopes(response, y, rows[model[["kept"]] %||% TRUE], observed$value)
    others <- columns[-1][!vapply(columns[-1], is_status_of, NA, code)]
    c(found, list(name = code_text(columns[[1]]), alone = length(others) == 0))
  }))
}

# As `status` is in `Surv(log(time), status)`.
is_status_of <- function(variable, code) {
  grepl("\\bSurv$", deparse1(code[[1]])) && !list(variable) %in% variables_in(code[[2]])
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

response_slopes <- function(response, y, rows, observed) {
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
