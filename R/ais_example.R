#' Example targets with known answers
#'
#' The test problems of the papers, compiled in C. They work with every sampler, and can be saved.
#'
#' @section Examples of Martino et al. (2015):
#' * `"five_modes"`: five well-separated normals in two dimensions (Section VI).
#' * `"three_modes"`, with `dim = 10` or `30`: three normals of variance 3 (Section VII).
#' * `"bimodal"`: `exp(-(x1^2 + x2^2 + (x1 * x2)^2 - 24 * x1 * x2) / 2)` (Section VIII-A).
#' * `"logistic"`: a logistic regression with three coefficients and N(0, 10^2) priors (Section
#'   VIII-B). `data` is a list of a three-column matrix `x` and outcomes `y` of 0 or 1. The paper
#'   does not give its covariates: the 100 simulated cases have an intercept and two standard
#'   normal ones, with coefficients 1, -5.5 and 1.
#' * `"sensors_three"`: the position of a source, and the slope `a` and noise `omega` of its signal
#'   (Section IX). `data` is a matrix of readings with a column for each sensor. Ten are simulated
#'   from each, at (3, 3) with `a = -20` and `omega = 5`.
#'
#' @section Examples of Bugallo et al. (2017):
#' * `"sensors_six"`: the position of a source and each sensor's noise (Section VI-A). `data` is a
#'   matrix of at least three readings, with a column for each sensor. Twenty are simulated from
#'   each, at (2.5, 2.5).
#' * `"gaussian_process"`: the length scale `alpha` and noise `sigma` of a regression (Section
#'   VI-B). `data` is a list of vectors `z` and `y`. 200 pairs are simulated, with `alpha = 3` and
#'   `sigma = 10`. Each evaluation takes a Cholesky factorisation, unless `interpolate = TRUE`
#'   reads it from a table instead. For simulated data, the table's error in the log density is
#'   below 1e-5 wherever that is within 50 of its maximum, and below 1% of it in the far tails.
#'
#' @section Examples of El-Laham and Bugallo (2021):
#' * `"twisted_gaussian"`, with `dim = 2` or more, `a1 = 1` and `a2 = 1`: `x1 + a1 * (x2^2 + a2^2)`
#'   is normal with sd `a2`, and the other coordinates are standard normal (Section VII-A). Every
#'   normal proposal has weights of infinite variance on it.
#' * `"sparse_var"`: the matrix of a first-order vector autoregression, stacked by column, with a
#'   known `noise_variance = 0.5` and Laplace priors of scale `2 * b`, for `b = 0.1` (Section
#'   VII-B). `data` is a matrix with a column for each series. The paper gives no sizes: 100 times
#'   of `series = 3` are simulated, with 0.5 on the diagonal and -0.3 just above it. With more than
#'   three series the truth is `NA`.
#'
#' @param name A string: which example. `NULL` lists them.
#' @param ... The example's own arguments, as above. If `data` is left out it is simulated, so use
#'   [set.seed()] to fix it.
#' @return An [ais_target()], with two more elements. `truth` is a list of the log evidence `log_z`
#'   and the posterior `mean`; for simulated data it also has the `parameters` that made them.
#'   `data` holds any data. Posteriors are likelihoods times normalised priors, and their truth
#'   comes from quadrature for the data in use. It is `NA`, with a warning, if that is inaccurate.
#' @examples
#' ais_example()
#' target <- ais_example("logistic")
#' target$truth
#' ais(target, init = c(0, 0, 0))
#' @export
ais_example <- function(name = NULL, ...) {
  if (is.null(name)) {
    return(names(examples()))
  }
  check_choice(name, "name", names(examples()))
  make <- examples()[[name]]
  known <- names(formals(make))
  if (...length() > length(known) || !all(...names() %in% c(known, "", NA))) {
    abort("argument", sprintf(
      "The example \"%s\" takes %s.", name,
      if (length(known) > 0) paste("only", format_names(known)) else "no arguments"
    ))
  }
  make(...)
}

# Each function returns a compiled_target().
examples <- function() {
  list(
    bimodal = example_bimodal,
    five_modes = example_five_modes,
    gaussian_process = example_gaussian_process,
    logistic = example_logistic,
    sensors_six = example_sensors_six,
    sensors_three = example_sensors_three,
    sparse_var = example_sparse_var,
    three_modes = example_three_modes,
    twisted_gaussian = example_twisted_gaussian
  )
}

# `model` is a list of a `name` from src/models/models.h and the data that it reads. C finds it on
# the function and calls the model directly. Being plain data, it survives saveRDS().
compiled_target <- function(model, names, lower = -Inf, upper = Inf, truth = NULL, data = NULL) {
  target <- ais_target(
    compiled_function(model),
    names = names, lower = lower, upper = upper, vectorized = TRUE
  )
  if (!is.null(truth$mean)) names(truth$mean) <- names
  if (!is.null(truth$parameters)) names(truth$parameters) <- names
  target[c("truth", "data")] <- list(truth, data)
  target
}

compiled_function <- function(model) {
  `attr<-`(saved_function("compiled", model = model), "model", `class<-`(model, "adaptis_model"))
}

compiled_log_density <- function(model, x, .threads = 1L) {
  .Call(C_model_log_density, model, x, .threads)
}

is_compiled <- function(f) inherits(attr(f, "model"), "adaptis_model")

is_finite_numbers <- function(x) is.numeric(x) && length(x) > 0 && all(is.finite(x))
