#' Describe a target density
#'
#' Bundles a log density with its data, names and bounds, so that they are stated once. [ais()]
#' also takes a bare function.
#'
#' @section Gradients:
#' With dozens of parameters or more, a gradient saves most of the evaluations of [ais()], which
#' uses it to find modes and for Hamiltonian moves. It is taken on the parameters' own scale, and
#' can be given in two ways:
#' * as the function `gradient`. Each call counts as one evaluation.
#' * as the attribute `"gradient"` of the log density's value, as for [stats::nlm()] and from
#'   [stats::deriv()]. The two together count as one evaluation. A vectorised function attaches a
#'   matrix with one point per row. [ais()] looks for the attribute from 20 parameters on.
#'
#' [ais()] first compares it with finite differences. A wrong `gradient` is an error, and a wrong
#' attribute is ignored with a warning.
#'
#' @param log_density A function giving the unnormalised log density: a finite number, or `-Inf`
#'   where the density is zero. Its first argument is a named numeric vector.
#' @param ... Further arguments to `log_density`, `gradient` and `hessian`.
#' @param dim A whole number: how many parameters there are. If `NULL`, the starting point decides.
#' @param names A character vector of parameter names. Points that come with names are matched to
#'   these, in any order. If `NULL`, the starting point's names are used, or `x1`, `x2` and so on.
#' @param lower,upper Numeric bounds: one value for all parameters, one for each, or values named
#'   for some, as in `c(sigma = 0)`. The density is zero outside them, and the function is never
#'   called on or past a bound.
#' @param simplex,ordered Parameters that are positive and sum to 1, or that increase: a character
#'   vector of their names, a numeric vector of their positions, or a string such as `"w"` for all
#'   of `w1`, `w2`, ... or `w[1]`, `w[2]`, ... A list gives several groups. Ordered parameters may
#'   have bounds too. The evidence integrates over all but one member of a simplex, so a Dirichlet
#'   density gives 1. It integrates over increasing values only. A prior that the target carries is
#'   [renormalised][ais_evidence] to both. Of the samplers, only [ais()] takes these.
#' @param vectorized `TRUE` or `FALSE`. If `TRUE` the function is given a matrix with one point per
#'   row and named columns, and returns one value per row.
#' @param gradient,hessian Functions giving the derivatives of `log_density`, or `NULL`. They are
#'   given one point at a time, as a named vector, and return a vector and a matrix. [ais_gapis()]
#'   uses both, or else finite differences. For [ais()], see below.
#' @return A list of class `ais_target`.
#' @seealso [ais_posterior()] to combine a likelihood with a prior.
#' @examples
#' target <- ais_target(
#'   function(p, y) sum(dnorm(y, p["mu"], p["sigma"], log = TRUE)) - log(p["sigma"]),
#'   y = precip, names = c("mu", "sigma"), lower = c(sigma = 0)
#' )
#' ais_log_density(target, c(sigma = 14, mu = 35))
#' ais(target, init = c(0, 1))
#'
#' # The shares of three outcomes that were seen 12, 5 and 3 times, with a uniform prior.
#' log_density <- function(w) sum(c(12, 5, 3) * log(w))
#' shares <- ais_target(log_density, simplex = "w")
#' ais(shares, init = list(w = c(1, 1, 1) / 3))
#'
#' # The logs of 80 gamma variables, with the gradient attached. The log evidence is 0.
#' skewed <- function(x) structure(sum(2 * x - exp(x)), gradient = 2 - exp(x))
#' ais_evidence(ais(skewed, numeric(80), ess = 400))
#' @export
ais_target <- function(log_density, ..., dim = NULL, names = NULL, lower = -Inf, upper = Inf,
                       simplex = NULL, ordered = NULL, vectorized = FALSE, gradient = NULL,
                       hessian = NULL) {
  args <- exact_dots()
  check_function(log_density, "log_density")
  check_function(gradient, "gradient", optional = TRUE)
  check_function(hessian, "hessian", optional = TRUE)
  if (!is.null(dim)) check_count(dim, "dim", most = max_dim)
  if (!is.null(names)) {
    check_that(names, is_text(names) && length(names) > 0, "names", "hold strings, without NA")
    check_that(names, is.null(dim) || length(names) == dim, "names", "have length `dim`")
    dim <- length(names)
    check_dim(dim)
    names <- complete_names(names, "names")
  }
  target <- new_target(log_density, args, vectorized, dim = dim, names = names)
  target[c("gradient", "hessian")] <- list(gradient, hessian)
  add_constraints(add_bounds(target, lower, upper), simplex, ordered)
}

# `lowers` and `uppers` keep bounds as they were given, until the parameters' names are known.
new_target <- function(log_density, args, vectorized, dim = NULL, names = NULL) {
  check_flag(vectorized, "vectorized")
  target <- list(
    log_density = log_density, args = args, vectorized = vectorized, dim = dim, names = names,
    prior = NULL, lowers = list(-Inf), uppers = list(Inf), gradient = NULL, hessian = NULL
  )
  structure(target, class = "ais_target", format_version = fit_format_version)
}

add_bounds <- function(target, lower, upper) {
  target$lowers <- c(target$lowers, list(check_bound(lower, "lower")))
  target$uppers <- c(target$uppers, list(check_bound(upper, "upper")))
  if (identical(lower, -Inf) && identical(upper, Inf)) {
    return(target)
  }
  if (any(is.finite(unlist(lower)))) check_own_space(target, "lower")
  if (any(is.finite(unlist(upper)))) check_own_space(target, "upper")
  named <- !is.null(names(lower)) || !is.null(names(upper))
  if (!is.null(target$names) || !named) {
    # Finds a mistake now, where it can, rather than when the target is first used.
    dim <- target$dim %||% max(length(lower), length(upper))
    last <- length(target$lowers)
    resolve_bounds(target$lowers[last], target$uppers[last], target$names %||% default_names(dim))
  }
  target
}

# Settles the target's names and bounds, given points that have been aligned with it. From here on
# `dim` counts the free coordinates, of which a simplex has one fewer than it has names.
resolve_target <- function(target, x) {
  target$names <- colnames(x) %||% default_names(ncol(x))
  target$box <- with_far_bounds(resolve_box(target, target$names))
  target$dim <- length(free_names(target))
  if (!is.null(target[["prior"]] %||% target[["partial_prior"]])) target$prior_mass <- NULL
  target
}

describe_parameters <- function(x) {
  if (is.null(x[["dim"]])) {
    return("parameters to be set by the points it is given")
  }
  paste0(count_of(width_of(x), "parameter"), if (!is.null(x$names)) ": ", format_list(x$names))
}

#' @export
print.ais_target <- function(x, ...) {
  x <- upgrade(check_parts(x))
  cat(
    "<ais_target>", if (x$vectorized) "vectorised" else "scalar",
    if (is.null(x$prior)) "log density of" else "log likelihood and prior of",
    paste0(describe_parameters(x), "\n")
  )
  cat_fixed(x[["fixed"]])
  cat_default_prior(x)
  reasons <- reasons_to_withhold(x, whole_mass)
  if (length(reasons) > 0) writeLines(no_evidence)
  cat_bullets(c(reasons, laplace_caveat(x)))
  invisible(x)
}

# What a sampler was given as its target. `vectorized` is NULL unless the user set it.
as_target <- function(target, args = list(), vectorized = NULL, box_only = TRUE) {
  check_that(
    target, is.function(target) || is_tmb(target) || is.object(target) && !is.atomic(target),
    "target", "be a function or an `ais_target`, or a model that `as_ais_target()` takes"
  )
  if (is.function(target)) {
    return(new_target(target, args, vectorized %||% FALSE))
  }
  if (!inherits(target, "ais_target")) {
    target <- eval(quote(as_ais_target(model, ...)), list(model = target), dots_frame(args))
    args <- list()
  }
  target <- upgrade(check_made_by(target, "target", "ais_target"))
  if (box_only) check_box_only(target)
  if (!is.null(vectorized) && !identical(vectorized, target$vectorized)) {
    abort_argument("vectorized", "be set in `ais_target()` or `ais_posterior()`, with the function")
  }
  if (length(args) > 0) {
    replaced <- names_or_blank(target$args) %in% setdiff(names(args), "")
    target$args <- c(target$args[!replaced], args)
  }
  target
}
