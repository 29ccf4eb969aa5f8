#' Independent priors, written as formulas
#'
#' @param ... Formulas such as `mu ~ norm(0, 5)`, one for each parameter, or lists of them. The
#'   right side names a continuous family whose `d`, `p` and `q` functions are visible from the
#'   formula (`norm` stands for [dnorm()], [pnorm()] and [qnorm()]), and gives their arguments.
#' @param lower,upper Numeric limits at which the priors are truncated: one value for all
#'   parameters, one for each, or values named for some. A truncated prior is renormalised. A
#'   family's own limits, such as 0 for `gamma`, need not be given.
#' @return A list of class `ais_prior` and `ais_distribution`.
#' @seealso [ais_posterior()] to combine it with a likelihood.
#' @examples
#' prior <- ais_prior(mu ~ norm(0, 5), tau ~ cauchy(0, 5), lower = c(tau = 0))
#' prior
#' ais_draw(prior, 3)
#' @export
ais_prior <- function(..., lower = -Inf, upper = Inf) {
  formulas <- unlist(list(...), use.names = FALSE)
  if (length(formulas) == 0) abort_argument("...", "hold a formula such as `mu ~ norm(0, 5)`")
  check_dim(length(formulas))
  families <- lapply(formulas, parse_family)
  names <- complete_names(vapply(families, `[[`, "", "parameter"), "...")
  support <- vapply(families, `[[`, numeric(2), "support")
  box <- resolve_bounds(
    list(check_bound(lower, "lower"), support[1, ]),
    list(check_bound(upper, "upper"), support[2, ]), names
  )
  margins <- Map(truncate_family, families, box$lower, box$upper)
  structure(
    c(list(margins = margins, dim = length(names), names = names), box),
    class = c("ais_prior", "ais_distribution")
  )
}

draw_from_prior <- function(prior, n) {
  x <- vapply(prior$margins, function(margin) margin_quantile(margin, stats::runif(n)), numeric(n))
  matrix(x, n, prior$dim, dimnames = list(NULL, prior$names))
}

log_density_from_prior <- function(prior, x) {
  total <- 0
  possible <- TRUE
  for (j in seq_len(prior$dim)) {
    term <- margin_log_density(prior$margins[[j]], x[, j])
    total <- total + term
    possible <- possible & term > -Inf
  }
  check_log_densities(replace(total, !possible, -Inf), x, "The prior")
}

#' @export
print.ais_prior <- function(x, ...) {
  check_parts(x)
  cat("<ais_prior>\n")
  for (margin in x$margins) {
    limits <- sprintf(" truncated to (%s, %s)", format(margin$lower), format(margin$upper))
    cat("  ", margin$label, if (margin$log_mass < 0) limits, "\n", sep = "")
  }
  invisible(x)
}
