#' A distribution from your own functions
#'
#' @param draw A function of `n` that returns `n` random points: a matrix or data frame with a row
#'   for each, or a vector if there is one parameter. Column names name the parameters.
#' @param log_density A function of a matrix of points, one per row, that returns their normalised
#'   log densities. Columns come in the order that `draw` gives them.
#' @return A list of class `ais_distribution`.
#' @seealso [ais_prior()] and [ais_mixture()] for common cases.
#' @examples
#' # The same as ais_prior(tau ~ exp(1), effect ~ norm(0, tau)).
#' prior <- ais_distribution(
#'   draw = function(n) {
#'     tau <- rexp(n)
#'     cbind(tau, effect = rnorm(n, 0, tau))
#'   },
#'   log_density = function(x) {
#'     dexp(x[, "tau"], log = TRUE) + dnorm(x[, "effect"], 0, abs(x[, "tau"]), log = TRUE)
#'   }
#' )
#' ais_log_density(prior, ais_draw(prior, 3))
#' @export
ais_distribution <- function(draw, log_density) {
  check_function(draw, "draw")
  check_function(log_density, "log_density")
  dist <- structure(
    list(draw = draw, log_density = log_density, dim = NULL, names = NULL),
    class = "ais_distribution", format_version = fit_format_version
  )
  # A trial draw gives the names, without which points could not be matched to the columns.
  trial <- draw_from(dist, 2)
  dist[c("dim", "names")] <- list(ncol(trial), colnames(trial))
  dist
}

# A prior that depends on a model's parameters cannot be used alone, and raises its `failure` here.
is_distribution <- function(x) {
  is_object_of(x, "ais_distribution") && (is.null(attr(x, "failure")) || stop(attr(x, "failure")))
}

check_distribution <- function(x, name) {
  check_that(
    x, is_distribution(x), name,
    "be a distribution from `ais_prior()`, `ais_mixture()` or `ais_distribution()`"
  )
  upgrade(x)
}

with_role_in_errors <- function(role, code) {
  withCallingHandlers(code, error = function(error) abort_in_function(error, role, NULL))
}

draw_from_function <- function(dist, n) {
  x <- with_role_in_errors("The distribution's `draw`", dist$draw(n))
  if (is.numeric(x) && !is_table(x) && length(x) == n) x <- matrix(x)
  if (!is_table(x) || nrow(x) != n) {
    abort_result(sprintf("`draw(%d)`", n), sprintf("%d points, one per row", n), x)
  }
  align_points(as_points(x, "draw(n)", finite = FALSE), dist, "draw(n)")
}

log_density_from_function <- function(dist, x) {
  role <- "The distribution's `log_density`"
  result <- with_role_in_errors(role, dist$log_density(x))
  if (is.null(colnames(x))) colnames(x) <- default_names(ncol(x))
  hint <- "It gets a matrix with a point in each row."
  check_log_densities(as_log_densities(result, x, role, hint), x, role)
}

#' @export
print.ais_distribution <- function(x, ...) {
  check_parts(x)
  cat("<ais_distribution> ", describe_parameters(x), "\n", sep = "")
  invisible(x)
}
