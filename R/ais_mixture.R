#' A mixture of normal or Student-t distributions
#'
#' @param location A numeric matrix or data frame with one row for each of N components and one
#'   column for each of d parameters. A vector is one component. Its names name the parameters.
#' @param sd Positive numbers: standard deviations, for components without correlation. Give one
#'   value, a vector with one for each component or each parameter, or an N x d matrix. When N
#'   equals d a vector is ambiguous: give an N x 1 or a 1 x d matrix.
#' @param cov A positive definite d x d matrix for all components, or a list of N such matrices.
#'   Replaces `sd`.
#' @param df Positive numbers: degrees of freedom, one value or N. `Inf` gives a normal. For a
#'   Student-t, `sd` and `cov` give the scale; the covariance is `df / (df - 2)` times larger.
#' @param weights N non-negative numbers, rescaled to sum to 1. `NULL` makes them equal.
#' @return A list of class `ais_mixture` and `ais_distribution`. Its elements `location`, `df` and
#'   `weights` may be read.
#' @seealso [ais_draw()] and [ais_log_density()] to use it.
#' @examples
#' mixture <- ais_mixture(rbind(c(a = -2, b = 0), c(2, 1)), sd = 0.5, df = 5, weights = c(1, 3))
#' mixture
#' plot(ais_draw(mixture, 500))
#' @export
ais_mixture <- function(location, sd = 1, cov = NULL, df = Inf, weights = NULL) {
  location <- as_points(location, "location")
  size <- nrow(location)
  if (size == 0) abort_argument("location", "have at least one row")
  if (!is.null(cov) && !missing(sd)) abort_argument("sd", "be left out when `cov` is given")
  check_numbers(df, df > 0, "df", "be a positive number, or one for each component", c(1, size))
  weights <- weights %||% rep(1, size)
  check_numbers(
    weights, is.finite(weights) & weights >= 0 & any(weights > 0), "weights",
    "hold a non-negative number for each component, and not all zeros", size
  )
  weights <- as.double(weights) / max(weights)
  scale <- if (is.null(cov)) scale_from_sd(sd, location) else scale_from_cov(cov, location)
  new_mixture(
    list(
      location = location, shape = scale$shape, scale = scale$values,
      df = rep_len(as.double(df), size), weights = weights / sum(weights)
    ),
    colnames(location)
  )
}

# `scale` holds, for each component in turn, one sd, d sds, or a lower Cholesky factor.
new_mixture <- function(parts, names = NULL) {
  colnames(parts$location) <- names
  mixture <- c(parts, list(dim = ncol(parts$location), names = names))
  class(mixture) <- c("ais_mixture", "ais_distribution")
  mixture
}

parameter_order <- function(given, location, name) {
  match_parameters(complete_names(given, name), ncol(location), colnames(location), NULL, name)
}

sd_as_matrix <- function(sd, location) {
  if (is.matrix(sd)) {
    return(sd)
  }
  by_parameter <- length(sd) == ncol(location)
  by_name <- !is.null(names(sd)) && setequal(names(sd), colnames(location))
  if (length(sd) > 1 && by_parameter && length(sd) == nrow(location) && !by_name) {
    abort_argument(
      "sd", "be a matrix when there are as many components as parameters",
      "Use `cbind(sd)` for one value per component, or `rbind(sd)` for one per parameter."
    )
  }
  if (by_parameter) t(sd) else matrix(sd)
}

scale_from_sd <- function(sd, location) {
  if (is.data.frame(sd)) sd <- as.matrix(sd)
  requirement <- "hold positive, finite numbers"
  check_numbers(sd, is.finite(sd + 1 / sd) & sd > 0 & length(dim(sd)) <= 2, "sd", requirement)
  table <- sd_as_matrix(sd, location)
  check_that(
    sd, nrow(table) %in% c(1, nrow(location)) && ncol(table) %in% c(1, ncol(location)), "sd",
    sprintf("fit a `location` of %d x %d", nrow(location), ncol(location))
  )
  if (ncol(table) > 1) {
    table <- table[, parameter_order(colnames(table), location, "sd"), drop = FALSE]
  }
  list(
    shape = if (ncol(table) == 1) "isotropic" else "diagonal",
    values = rep_len(as.double(t(table)), nrow(location) * ncol(table))
  )
}

# A symmetric matrix, in the order of the columns of `location`.
read_covariance <- function(cov, location, name) {
  dim <- ncol(location)
  if (is_number(cov)) cov <- matrix(cov)
  check_that(
    cov, is.numeric(cov) && identical(dim(cov), c(dim, dim)) && all(is.finite(cov)), name,
    sprintf("be a %d x %d matrix of finite numbers", dim, dim)
  )
  order <- parameter_order(colnames(cov), location, name)
  cov <- cov[order, order, drop = FALSE]
  sds <- sqrt(abs(diag(cov)))
  scale <- tcrossprod(ifelse(sds > 0, sds, 1))
  if (any(abs(cov - t(cov)) > 1e-6 * scale)) abort_argument(name, "be symmetric")
  cov
}

lower_factor <- function(cov, location, name) {
  cov <- read_covariance(cov, location, name)
  factor <- tryCatch(chol(cov), error = function(error) NULL)
  # A singular matrix can pass chol() on rounding error alone.
  if (is.null(factor) || any(diag(factor) < 5e-8 * sqrt(diag(cov)))) {
    abort_argument(name, "be positive definite")
  }
  t(factor)
}

scale_from_cov <- function(cov, location) {
  size <- nrow(location)
  if (size * ncol(location)^2 > max_stored_numbers) {
    abort("limit", "There are too many covariances to store. Use `sd`, or fewer components.")
  }
  if (is.data.frame(cov)) cov <- as.matrix(cov)
  if (!is.list(cov)) {
    return(list(shape = "full", values = rep(as.double(lower_factor(cov, location, "cov")), size)))
  }
  check_that(cov, length(cov) == size, "cov", sprintf("be one matrix, or a list of %d", size))
  factors <- Map(lower_factor, cov, list(location), sprintf("cov[[%d]]", seq_len(size)))
  list(shape = "full", values = unlist(factors, use.names = FALSE))
}

#' @export
print.ais_mixture <- function(x, ...) {
  check_parts(x)
  families <- unique(ifelse(is.finite(x$df), "Student-t", "normal"))
  kind <- paste(paste(families, collapse = " or "), "component")
  cat(sprintf(
    "<ais_mixture> %s with %s scale; %s\n",
    count_of(length(x$weights), kind), x$shape, describe_parameters(x)
  ))
  invisible(x)
}
