#' A target written in C
#'
#' Compiles a log density, which every sampler then evaluates across threads without calling R. It
#' needs the tools that build R packages from source. The target, and any fit made from it, can be
#' saved or sent to a worker: the code is compiled again where it is first needed.
#'
#' @section Writing the code:
#' `code` is the body of a C function that returns the log density: a finite number, or `-INFINITY`
#' where the density is zero. `NaN` and `Inf` are treated as they are from an R function. It sees:
#'
#' | Name | Meaning |
#' |---|---|
#' | `x[0]` to `x[dim - 1]` | The parameters |
#' | `s` | A single number in `data`. To keep it as an array, pass `I(s)` |
#' | `y[i]`, `LENGTH(y)` | A vector in `data` |
#' | `m(i, j)`, `NROW(m)`, `NCOL(m)` | A matrix in `data`. `m[i + j * NROW(m)]` is the same |
#'
#' Indices count from 0, and `1 / 2` is 0. All data are `double`, so a group number from R is used
#' as `x[(int) group[i] - 1]`. The code may call `math.h`, `Rprintf()` and the distributions and
#' special functions of `Rmath.h`, such as `dnorm(y, mean, sd, give_log)`. These take every
#' argument, and a scale where R takes a rate. It may not draw random numbers. For scratch space,
#' use a local array such as `double mean[LENGTH(y)]`, of up to a few thousand numbers.
#'
#' `gradient` is a second body, which sees the same names. It fills in `grad[0]` to
#' `grad[dim - 1]`, which start at zero, and returns nothing. Any `prior` is differentiated for you.
#' The two bodies at one point count as one evaluation. With dozens of parameters or more, a
#' gradient makes [ais()] many times faster: see "Many parameters" there.
#'
#' @section Threads:
#' Results never depend on `threads` in [ais_control()]. Only R's main thread may raise a warning,
#' so a point that needs an Rmath function that might warn is left to that thread. These run on any:
#' * the densities `dnorm`, `dlnorm`, `dt`, `dcauchy`, `dlogis`, `dunif`, `dexp`, `dweibull`,
#'   `dgamma`, `dchisq` and `dbeta`, and for whole counts `dbinom`, `dpois`, `dgeom`, `dnbinom` and
#'   `dnbinom_mu`;
#' * the `p` and `q` functions of `norm`, `lnorm`, `cauchy`, `logis`, `unif`, `exp` and `weibull`;
#' * `lgammafn`, `lbeta`, `digamma` and `trigamma` of positive numbers, and `lchoose` of counts;
#' * `log1pexp`, `log1mexp`, `logspace_add`, `logspace_sub`, `R_pow_di`, `fmax2` and `fmin2`.
#'
#' Code with `static` or global variables that are not `const` runs on one thread.
#'
#' @section From another package:
#' Add `LinkingTo: adaptis`, and write a `.Call` routine that returns your function's address:
#'
#' ```c
#' #include <adaptis.h>
#'
#' static double log_density(const double *x, int dim, const adaptis_array *data) {
#'   return -fabs(x[0] - data[0].values[0]);
#' }
#'
#' SEXP density_address(void) { return adaptis_pointer(log_density, /* thread_safe */ 1); }
#' ```
#'
#' Then call `ais_compile(function() .Call(C_density_address), dim = 1, data = list(centre = 3))` in
#' your package. No compiler is needed at that point. The address is asked for each time it is used,
#' so a saved target holds none. A `gradient` comes in the same way, from
#' `adaptis_gradient_pointer()`: the header declares its type.
#'
#' @param code A character vector of lines of C. Or a function without arguments that returns an
#'   address, as described below.
#' @param dim A whole number: how many parameters there are. It may be left out if `names` or
#'   `prior` gives it.
#' @param ... Must be empty: the other arguments are given by name.
#' @param data A named list or data frame of numeric or logical vectors and matrices, without `NA`.
#'   New data with the same names do not need compiling again.
#' @param names A character vector of parameter names, in the order of `x`, or `NULL`.
#' @inheritParams ais_target
#' @param prior A distribution, as for [ais_posterior()], or `NULL`. If given, `code` is the log
#'   likelihood, and `x` is in the order of the prior's parameters.
#' @param functions A character vector of lines of C that come before `code`, such as functions for
#'   it to call.
#' @param gradient `NULL`, or the gradient of `code` in the same form: see below.
#' @return An [ais_target()]. Code that does not compile gives an error of class
#'   `adaptis_error_compile`, with the compiler's messages against your own line numbers.
#' @examples
#' \donttest{
#' target <- ais_compile(
#'   "double total = dnorm(x[0], 0, 20, 1) + dnorm(x[1], 0, 20, 1) + dexp(x[2], 10, 1);
#'    for (int i = 0; i < LENGTH(dist); i++)
#'      total += dnorm(dist[i], x[0] + x[1] * speed[i], x[2], 1);
#'    return total;",
#'   names = c("a", "b", "sigma"), lower = c(sigma = 0), data = cars
#' )
#' ais(target, init = c(0, 0, 1))
#'
#' # The logs of 200 gamma variables, with their gradient. The log evidence is 0.
#' skewed <- ais_compile(
#'   "double total = 0;
#'    for (int j = 0; j < dim; j++) total += 2 * x[j] - exp(x[j]);
#'    return total;",
#'   dim = 200, gradient = "for (int j = 0; j < dim; j++) grad[j] = 2 - exp(x[j]);"
#' )
#' ais_evidence(ais(skewed, init = numeric(200), ess = 400))
#' }
#' @export
ais_compile <- function(code, dim = NULL, ..., data = list(), names = NULL, lower = -Inf,
                        upper = Inf, simplex = NULL, ordered = NULL, prior = NULL,
                        functions = character(), gradient = NULL) {
  check_no_dots(...)
  check_that(
    code, is.function(code) || (is_text(code) && length(code) > 0), "code",
    "be C code as a character vector, or a function that returns an address"
  )
  check_that(functions, is_text(functions), "functions", "be C code as a character vector")
  if (is.function(code) && length(functions) > 0) {
    abort_argument("functions", "be left out when `code` is a function")
  }
  check_that(
    gradient, is.null(gradient) || if (is.function(code)) is.function(gradient) else
      is_text(gradient) && length(gradient) > 0,
    "gradient", "be NULL, or of the same kind as `code`: lines of C, or a function"
  )
  target <- add_bounds(compiled_shell(dim, names, prior), lower, upper)
  target <- add_constraints(target, simplex, ordered)
  model <- list(name = "pointer", dim = target$dim, data = read_c_data(data))
  if (is.function(code)) {
    model$address <- code
    model$gradient_address <- gradient
  } else {
    model$snippet <- new_snippet(code, functions, model$data, target$dim, gradient)
  }
  density_pointer(model)
  if (!is.null(gradient)) {
    model$gradient <- TRUE
    gradient_pointer(model)
  }
  target$log_density <- compiled_function(model)
  target
}

# The target, but for its function.
compiled_shell <- function(dim, names, prior) {
  if (is.null(prior)) {
    if (is.null(dim) && is.null(names)) abort_argument("dim", "be given, or else `names`")
    return(ais_target(identity, dim = dim, names = names, vectorized = TRUE))
  }
  check_unused(list(names = names), "when `prior` names the parameters")
  target <- ais_posterior(identity, prior, vectorized = TRUE)
  if (!is.null(target$fixed)) {
    abort_argument("prior", "hold no parameter fixed for C code", "Give constants as `data`.")
  }
  if (!is.null(dim)) check_count(dim, "dim", most = max_dim)
  target$dim <- target$dim %||% dim
  check_that(
    dim, !is.null(target$dim) && all(dim == target$dim), "dim",
    "be the number of the prior's parameters"
  )
  target
}

read_c_data <- function(data) {
  check_that(data, is.null(data) || is.list(data), "data", "be a named list or a data frame")
  labels <- names_or_blank(data)
  if (anyNA(labels) || any(labels == "") || anyDuplicated(labels)) {
    abort_argument("data", "have a different name for each element")
  }
  Map(read_c_array, as.list(data), labels, is.data.frame(data))
}

# A column of NaN follows the values, so that counting from 1 gives an error and not a number.
read_c_array <- function(value, label, is_column) {
  name <- paste0("data$", label)
  check_that(
    value, (is.numeric(value) || is.logical(value)) && length(dim(value)) <= 2 && !isS4(value),
    name, "be a numeric or logical vector or matrix"
  )
  if (anyNA(value)) abort_argument(name, "have no missing values")
  if (length(value) > .Machine$integer.max) abort("limit", sprintf("`%s` is too long.", name))
  is_single <- length(value) == 1 && !is_column && !inherits(value, "AsIs")
  list(
    kind = if (is.matrix(value)) "matrix" else if (is_single) "number" else "vector",
    nrow = NROW(value), ncol = NCOL(value), padded = c(as.double(value), rep(NaN, NROW(value) + 1))
  )
}

# These two are called from C.
density_pointer <- function(model, ...) model_pointer(model, is_gradient = FALSE)
gradient_pointer <- function(model, ...) model_pointer(model, is_gradient = TRUE)

model_pointer <- function(model, is_gradient) {
  if (!is.null(model$snippet)) {
    routine <- if (is_gradient) "adaptis_slope_pointer" else "adaptis_snippet_pointer"
    return(snippet_pointer(model$snippet, model$data, routine))
  }
  role <- sprintf("The function given as `%s`", if (is_gradient) "gradient" else "code")
  ask <- if (is_gradient) model$gradient_address else model$address
  pointer <- with_role_in_errors(role, ask())
  if (!.Call(C_is_pointer, pointer, is_gradient)) {
    maker <- if (is_gradient) "adaptis_gradient_pointer" else "adaptis_pointer"
    abort(
      "result", sprintf("%s must return a live address from `%s()`.", role, maker),
      "It should ask for one each time, with `.Call()`: an address does not survive being saved."
    )
  }
  pointer
}

# Called from C, before it calls a compiled model in place of the evaluator's R function.
threads_for_model <- function(evaluator, ...) {
  if (eval(quote(...length()), evaluator) > 0) {
    abort(
      "argument", "A compiled target takes no further arguments.",
      "Check for a misspelt argument. Data are given when the target is made."
    )
  }
  evaluator$threads
}
