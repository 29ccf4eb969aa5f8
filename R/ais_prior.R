#' Priors or inputs, written as formulas
#'
#' Each formula gives a parameter its distribution, as in `mu ~ norm(0, 5)`.
#'
#' | Formula | Meaning |
#' |---|---|
#' | `b[1:6] ~ norm(0, 1)` | Six parameters, `b[1]` to `b[6]`. Arguments may have a value for each |
#' | `c(a, b) ~ norm(0, 1)` | Two parameters with the same prior |
#' | `theta ~ norm(0, tau)` | A prior that depends on the parameter `tau` |
#' | `b ~ 1` | A parameter held fixed, as under a point null |
#' | `. ~ norm(0, 1)` | With a [model][as_ais_target], every coefficient that is not named |
#'
#' @section Families:
#' A family is any continuous one whose `d`, `p` and `q` functions are visible from the formula:
#' `norm` stands for [dnorm()], [pnorm()] and [qnorm()], and takes their arguments. These are built
#' in, unless three functions of the same name are visible:
#'
#' | Family | Definition |
#' |---|---|
#' | `student_t(df, location = 0, scale = 1)` | `(x - location) / scale` has Student's t |
#' | `laplace(location = 0, scale = 1)` | Density `exp(-abs(x - location) / scale) / (2 * scale)` |
#' | `inv_gamma(shape, scale = 1)` | `scale / x` has a gamma distribution of rate 1 |
#' | `log_uniform(min, max)` | `log(x)` is uniform, for `x` from `min` to `max` |
#' | `gumbel(location = 0, scale = 1)` | `exp(-(x - location) / scale)` is exponential |
#' | `gumbel(mean = , sd = )` | The same law of largest values, by its moments |
#' | `lkj(eta = 1)` | A correlation, or those of a [multilevel model][multilevel-models] |
#' | `normal`, `exponential`, `uniform`, `lognormal` | Stan's `norm`, `exp`, `unif` and `lnorm` |
#'
#' R's own `t(3, 2.5)` is noncentral, not scaled, so it is refused unless `ncp` is named.
#'
#' @section Priors that depend on parameters:
#' An argument may be any function of other parameters, in any order of the formulas, but with no
#' cycle. A parameter hides a variable of the same name, with a message. So does a parameter of the
#' model or fit that the prior is given to, unless the variable has another length, as a column of
#' data does.
#'
#' `b` is the whole vector of `b[1]`, `b[2]` and so on, so `x[2:9] ~ norm(x[1:8], 1)` is a random
#' walk. Truncation renormalises such a prior for each value of the parameters that it depends on.
#' If the data say little about a scale such as `tau`, the posterior is a funnel, and the fit may be
#' flagged. Then write `z[1:8] ~ norm(0, 1)`, and `mu + tau * z` in the likelihood.
#'
#' @section Fixed parameters:
#' The likelihood, [ais_draw()] and functions such as that of [ais_derive()] get a fixed parameter
#' with the others. It is not sampled, so it is not among a fit's draws and summaries. If every
#' parameter is fixed, the evidence is the likelihood, and the draws are of a placeholder, `(none)`.
#' [ais_reweight()] cannot fix, free or move one, and C code and TMB models cannot have one.
#'
#' @section Correlation:
#' `correlation` joins parameters by a normal copula. Their normal scores, `qnorm(F(x))` for each
#' one's distribution function `F`, are jointly normal with that correlation, and each parameter
#' keeps its own distribution. For a rank correlation `r` (Spearman's), give `2 * sin(pi * r / 6)`.
#' It cannot join a parameter that is fixed, or whose prior depends on another.
#'
#' @param ... Formulas, or lists of them.
#' @param lower,upper Numeric limits at which the priors are truncated: one value for all
#'   parameters, one for each, or values named for some or for a whole vector. A truncated prior
#'   is renormalised. A family's own limits, such as 0 for `gamma`, need not be given.
#' @param correlation `NULL`, one number for every pair, or a positive definite correlation matrix.
#'   A matrix with names may cover only some parameters, and the rest are independent.
#' @return A list of class `ais_prior` and `ais_distribution`.
#' @seealso [ais_posterior()] to combine it with a likelihood.
#' @examples
#' prior <- ais_prior(
#'   mu ~ 0, tau ~ student_t(3, 0, 2.5), theta[1:3] ~ norm(mu, tau),
#'   lower = c(tau = 0)
#' )
#' prior
#' ais_draw(prior, 3)
#'
#' loads <- ais_prior(wind ~ gumbel(mean = 25, sd = 5), wave ~ weibull(2, 4), correlation = 0.6)
#' cor(ais_draw(loads, 1000), method = "spearman")
#' @export
ais_prior <- function(..., lower = -Inf, upper = Inf, correlation = NULL) {
  source <- list(formulas = read_formulas(...), lower = lower, upper = upper)
  source$correlation <- correlation
  open_prior(source)
}

# The prior of a `source`, which holds the arguments of ais_prior(). Its formulas may also depend on
# the `outer` parameters of a model, which they give no prior.
read_prior <- function(source, lefts, outer = NULL) {
  formulas <- source$formulas
  # Calls `f` with each of the formulas picked, and the names on its left.
  for_each <- function(picked, f, ...) {
    do.call(c, lapply(picked, function(i) {
      blaming_prior(deparse1(formulas[[i]]), f(formulas[[i]], lefts[[i]], ...))
    }))
  }
  names <- unlist(lefts)
  fixing <- vapply(formulas, is_fixing, NA)
  fixed <- stats::setNames(rep(NA_real_, length(names)), names)
  values <- for_each(which(fixing), fixed_values, c(names, outer))
  fixed[rep(fixing, lengths(lefts))] <- as.double(values)
  families <- for_each(which(!fixing), read_families, c(names, outer))
  limits <- lapply(c("lower", "upper"), function(side) read_limit(source[[side]], side, names))
  box <- resolve_bounds(limits[1], limits[2], names)
  check_fixed_within(fixed, box$lower, box$upper)

  free <- is.na(fixed)
  bound <- lapply(families, bind_fixed, fixed)
  margins <- as_margins(bound, box$lower[free], box$upper[free], outer)
  prior <- new_prior(margins, fixed, read_correlation(source$correlation, names[free]))
  # For match_prior(), which learns of other parameters.
  structure(prior, parents = unique(unlist(lapply(families, `[[`, "parents"))))
}

# A value named for a vector holds for each of its elements that has none.
read_limit <- function(limit, side, names) {
  limit <- check_bound(limit, side)
  for (stem in setdiff(names(limit), c(names, "", NA))) {
    elements <- if (is_text(stem)) vector_elements(stem, names)
    if (length(elements) > 0) {
      limit[setdiff(elements, names(limit))] <- limit[[stem]]
      limit <- limit[names(limit) != stem]
    }
  }
  limit
}

# Conditional families are probed at this many points.
trial_points <- 12

# Probes and truncates each family, after those that it depends on.
as_margins <- function(families, lower, upper, outer) {
  names <- vapply(families, `[[`, "", "parameter")
  parents <- unlist(lapply(families, `[[`, "parents"))
  trial <- matrix(NA_real_, trial_points, length(names), dimnames = list(NULL, names))
  # Values between 0 and 1 suit a location, a scale or a chance.
  shares <- seq_len(trial_points) / (trial_points + 1)
  trial <- cbind(trial, array(shares, c(trial_points, length(outer)), list(NULL, outer)))
  for (j in ancestral_order(families, names) %||% seq_along(names)) {
    family <- families[[j]]
    families[[j]] <- blaming_prior(family$label, {
      family <- if (is_conditional(family)) {
        probe_conditional(family, trial)
      } else {
        probe_family(family)
      }
      ends <- family$support
      box <- resolve_bounds(list(lower[j], ends[1]), list(upper[j], ends[2]), names[j])
      margin <- truncate_family(family, box$lower, box$upper)
      if (names[j] %in% parents) trial[, j] <- trial_values(margin, trial, j)
      margin
    })
  }
  families
}

# `names` and `dim` are those of the parameters that are not `fixed`.
new_prior <- function(margins, fixed = NULL, correlation = NULL, blocks = NULL) {
  margins <- unname(margins)
  names <- vapply(margins, `[[`, "", "parameter")
  for (block in blocks) {
    for (j in match(block$names, names)) margins[[j]]$parents <- as.character(block$parents)
  }
  prior <- list(
    margins = margins, dim = length(names), names = names,
    lower = field_of(margins, "lower"), upper = field_of(margins, "upper")
  )
  check_copula(correlation, margins)
  prior$correlation <- correlation
  if (length(blocks) > 0) prior$blocks <- blocks
  prior$ancestral_order <- ancestral_order(margins, names)
  if (!all(is.na(fixed))) prior$fixed <- fixed
  structure(prior, class = c("ais_prior", "ais_distribution"), format_version = fit_format_version)
}

is_independent <- function(prior) is.null(prior$correlation) && is.null(prior$ancestral_order)

draw_from_prior <- function(prior, n) {
  x <- if (is_independent(prior) || n == 0) {
    vapply(prior$margins, function(margin) margin_quantile(margin, stats::runif(n)), numeric(n))
  } else {
    quantile_map(prior)(score_map(prior)(matrix(stats::rnorm(n * prior$dim), n, prior$dim)))
  }
  matrix(x, n, prior$dim, dimnames = list(NULL, prior$names))
}

log_density_from_prior <- function(prior, x) {
  total <- numeric(nrow(x))
  possible <- rep(TRUE, nrow(x))
  if (!is.null(prior$ancestral_order)) colnames(x) <- prior$names
  normals <- stacked_normals(prior)
  if (!is.null(normals)) {
    terms <- stats::dnorm(t(x[, normals$columns, drop = FALSE]), normals$mean, normals$sd, TRUE)
    total <- total + unname(colSums(terms))
    possible <- total > -Inf
  }
  for (block in prior$blocks) {
    total <- total + block_log_density(block, x)
    possible <- total > -Inf
  }
  order <- prior$ancestral_order %||% seq_len(prior$dim)
  for (j in order[!order %in% c(normals$columns, block_columns(prior))]) {
    margin <- prior$margins[[j]]
    term <- if (is_conditional(margin)) {
      conditional_log_density(margin, x, j, which(possible))
    } else {
      margin_log_density(margin, x[, j])
    }
    total <- total + term
    possible <- possible & term > -Inf
  }
  rows <- which(possible)
  if (!is.null(prior$correlation) && length(rows) > 0) {
    copula <- copula_log_density(prior, x[rows, , drop = FALSE])
    total[rows] <- total[rows] + copula
    possible[rows] <- copula > -Inf
  }
  check_log_densities(replace(total, !possible, -Inf), x, "The prior")
}

#' @export
print.ais_prior <- function(x, ...) {
  x <- upgrade(check_parts(x))
  cat("<ais_prior>\n")
  if (!is.null(attr(x, "failure"))) cat_open_prior(x)
  held <- held_values(x$fixed)
  fixed <- sprintf("%s ~ %s", names(held), vapply(held, format, ""))
  writeLines(sprintf("  %s", c(describe_prior(x$margins, x), fixed)))
  if (!is.null(x$correlation)) {
    linked <- format_names(x$names[linked_columns(x$correlation)])
    cat("  A normal copula joins ", linked, ".\n", sep = "")
  }
  invisible(x)
}

# A line for each part of the `prior`'s blocks and each formula of the `margins`, or for each of a
# formula's parameters if their limits differ.
describe_prior <- function(margins, prior) {
  margins <- Filter(Negate(in_block), margins)
  labels <- vapply(margins, `[[`, "", "label")
  limits <- vapply(margins, FUN.VALUE = "", function(margin) {
    cut <- if (is_conditional(margin)) is_truncated(margin) else margin$log_mass < 0
    if (cut) sprintf(" truncated to (%s, %s)", format(margin$lower), format(margin$upper)) else ""
  })
  mixed <- labels %in% labels[limits != limits[match(labels, labels)]]
  labels[mixed] <- vapply(margins[mixed], function(margin) own_label(margin, margin$parameter), "")
  c(unlist(lapply(prior$blocks, `[[`, "labels")), unique(paste0(labels, limits)))
}

own_label <- function(margin, name) paste(name, sub("^[^~]*", "", margin$label))
