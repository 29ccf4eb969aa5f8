# Draws from other packages, or from a fit, as the matrix of points that `init` takes.

# Anything else is returned as it is.
read_draws <- function(x, target, name) {
  points <- if (inherits(x, "ais_fit")) {
    x <- check_fit(x, name, needs = "some")
    ais_resample(if (is.null(target[["report"]])) x else as_sampled(x), 1000)
  } else if (inherits(x, "draws")) {
    check_installed("posterior")
    unclass(posterior::as_draws_matrix(x))
  } else if (inherits(x, c("mcmc", "mcmc.list"))) {
    stack_chains(if (is.list(x)) x else list(x), name)
  } else if (isS4(x) && inherits(x, "stanfit")) {
    check_installed("rstan")
    check_that(x, x@mode == 0, name, "have draws")
    (if (!is.null(target$map)) stan_draws(x, target$args$model, Inf)) %||% as.matrix(x)
  }
  if (is.null(points)) index_elements(x, target$names) else select_columns(points, target$names)
}

# A chain of one variable is a vector.
stack_chains <- function(chains, name) {
  chains <- lapply(chains, function(chain) if (is.numeric(chain)) as.matrix(unclass(chain)))
  alike <- function(chain) {
    !is.null(chain) && ncol(chain) == ncol(chains[[1]]) &&
      identical(colnames(chain), colnames(chains[[1]]))
  }
  if (length(chains) == 0 || !all(vapply(chains, alike, NA))) {
    abort_argument(name, "hold numeric chains of the same variables")
  }
  do.call(rbind, chains)
}

# Samplers record more than the parameters: `lp__`, weights, and derived quantities.
select_columns <- function(x, names) {
  given <- colnames(x)
  if (is.null(given)) {
    return(x)
  }
  if (!is.null(names) && all(names %in% given)) {
    return(x[, names, drop = FALSE])
  }
  x[, !endsWith(given, "__") & !given %in% c(draw_columns, "deviance"), drop = FALSE]
}

# A point in Stan's or TMB's style, where a whole vector has one name, for a target with `beta[1]`.
index_elements <- function(x, names) {
  if (!is.vector(x) || is.null(names(x)) || !all(vapply(x, is.numeric, NA))) {
    return(x)
  }
  owners <- sub("\\[[0-9,]+\\]$", "", names)
  given <- rep(names(x), lengths(x))
  if (identical(owners, names) || !identical(sort(given), sort(owners))) {
    return(x)
  }
  stats::setNames(unlist(x, use.names = FALSE)[order(given)], names[order(owners)])
}
