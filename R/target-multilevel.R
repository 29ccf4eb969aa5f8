#' Multilevel models from lme4 and glmmTMB
#'
#' `ais(model, prior)` takes a fit from `lmer()`, `glmer()`, `glmer.nb()` or `glmmTMB()`, and gives
#' its exact posterior and evidence. The fit supplies the model, the data and a place to start, so
#' REML, a singular fit or a warning about convergence makes no difference.
#'
#' @section Parameters and priors:
#' The parameters come in this order. In an [ais_prior()], the most specific name holds.
#'
#' | Parameters | Names | The prior may also say |
#' |---|---|---|
#' | Coefficients | As in `fixef()` | `.` for all that are not named |
#' | Group-level sds | `sd_herd` for a lone intercept | `sd` for all |
#' | | `sd_Subject_Intercept`, `sd_Subject_Days` | `sd_Subject` for one factor's |
#' | The family's own | `sigma`, `theta`, `shape` or `lambda`, as for [glm()][as_ais_target] | |
#' | Correlations | `cor_Subject_Intercept_Days` | `cor_Subject` for one factor's, `cor` for all |
#'
#' The priors of positive parameters are truncated at 0 and renormalised, so `sd ~ norm(0, 1)` is a
#' half-normal. `cor ~ lkj(eta)` gives each term's correlation matrix a density in proportion to its
#' determinant to the power `eta - 1` (Lewandowski, Kurowicka and Joe 2009). It is `lkj(1)`, which
#' is uniform, if left out. The one correlation of a term with two columns may have any prior, or be
#' held fixed. `theta` stays fixed if it was given to `glmer()` and the prior does not name it.
#'
#' @section What is supported:
#' Intercepts and correlated or uncorrelated slopes, nested and crossed factors, offsets and
#' weights. The families are `binomial`, `poisson`, the negative binomial (`nbinom2`), `gaussian`,
#' `Gamma` and `inverse.gaussian`, with any link of [make.link()]. Weights mean what they do for
#' [glm()][as_ais_target], except that glmmTMB's always repeat a row. Anything else is refused by
#' name, such as zero inflation, a model of the dispersion, or a covariance other than `us()` and
#' a `diag()` with an sd for each column. After lme4's `autoscale = TRUE`, which needs an intercept,
#' the coefficients are those of the original columns, as without it. After glmmTMB's `sparseX`
#' they have their full names, such as `poly(x, 2)1`.
#'
#' The [check of the likelihood][as_ais_target] is at the fitted effects, except for `lmer()`.
#'
#' @section Method:
#' The group-level effects of a `gaussian` model with the identity link are integrated out in closed
#' form. For other models, importance sampling integrates each group's effects inside the outer
#' sampler, as in Tran et al. (2013). The inner points are evenly spaced quantiles of a Student-t
#' around the effect's conditional mode, shifted at random. The likelihood's estimate is unbiased,
#' so the results are exact and their standard errors include its noise. There are as many points as
#' keep the sd of the log likelihood below 0.05 near the fit's estimates, and more where they are
#' cheap. Their random shifts come from the digits of the parameters, so [ais_log_density()] always
#' gives a point the same value.
#'
#' Only nested terms can be integrated together in that way, and each of their columns multiplies
#' the work by about 8. The effects of any other term, such as the smaller of two crossed factors,
#' are sampled too. They follow the parameters, standardised, under names such as `z_item[1]`, and
#' [ranef()][multilevel-methods] gives them on their own scale. If there are many, [ais()] anneals
#' with the model's compiled gradient. At most 1,000 parameters can be sampled in all.
#'
#' @param x A fit from lme4 or glmmTMB.
#' @param prior An [ais_prior()], or `NULL` for [default priors][default-priors]. Any other
#'   distribution must have all the parameters, and no effects may be sampled.
#' @param ... Not used.
#' @return A list of class `ais_target`.
#' @references
#' * Lewandowski, Kurowicka and Joe (2009). Generating random correlation matrices based on vines
#'   and extended onion method. *Journal of Multivariate Analysis* 100.
#' * Tran, Scharth, Pitt and Kohn (2013). Importance sampling squared for Bayesian inference in
#'   latent variable models. arXiv:1309.3339.
#' @seealso [multilevel-methods] and [regression-methods] for the results, and
#'   `vignette("multilevel")`.
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' cbpp <- lme4::cbpp
#' model <- lme4::glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), cbpp, binomial)
#' fit <- ais(model, ais_prior(. ~ norm(0, 2.5), sd ~ exp(1)), ess = 2000)
#' fit
#'
#' # Do the herds differ?
#' pooled <- glm(cbind(incidence, size - incidence) ~ period, binomial, cbpp)
#' ais_compare(herds = fit, pooled = ais(pooled, ais_prior(. ~ norm(0, 2.5)), ess = 2000))
#' @name multilevel-models
NULL

#' @rdname multilevel-models
#' @export
as_ais_target.merMod <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  multilevel_target(read_lme4(x), prior)
}

#' @rdname multilevel-models
#' @export
as_ais_target.glmmTMB <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  multilevel_target(read_glmmtmb(x), prior)
}

multilevel_target <- function(fit, prior) {
  model <- fit$model
  terms <- name_parameters(fit$terms)
  each <- function(part) as.character(unlist(lapply(terms, `[[`, part)))
  names <- c(model$coefficients, each("sd"), model$extra, each("cor"))
  check_own_names(names)
  check_read_count(names, fit$df, fit$maker)
  check_dim(length(names))
  integrated <- choose_integrated(terms, model$likelihood, max_dim - length(names))
  terms <- number_effects(name_sampled_effects(terms, integrated), integrated)
  names <- c(names, each("latent"))

  linear <- linearise(model, terms, fit$extra)
  compiled <- compile_multilevel(model, terms, integrated, linear, names)
  if (!is.null(fit$marginal)) check_marginal(fit, terms, compiled)
  start <- function(widened) multilevel_start(model, terms, linear, fit$extra, widened)[names]
  if (compiled$gradient) {
    depth <- sum(vapply(terms[integrated], term_size, 0))
    compiled$points <- choose_points(compiled, start(widened = TRUE), depth)
  }
  target <- new_target(compiled_function(compiled), list(), TRUE, length(names), names)
  ends <- ifelse(names %in% each("cor"), 1, Inf)
  target <- add_bounds(target, -ends, ends)
  target$correlations <- Filter(function(names) length(names) > 1, lapply(terms, `[[`, "cor"))
  # The function's environment is saved once, however many parts of a fit refer to it.
  model$compiled <- `attributes<-`(target$log_density, NULL)
  model$group_terms <- Map(keep_for_results, terms, fit$all_rows)
  target <- regression_target(
    target, model, prior, start(widened = FALSE), multilevel_defaults(model, terms, fit),
    positive = c(each("sd"), model$extra), groups = prior_groups(terms, fit)
  )
  hold_in_c(target, compiled)
}

# Gives each term the names of its `sd` and `cor` parameters.
name_parameters <- function(terms) {
  factors <- vapply(terms, `[[`, "", "factor")
  sizes <- vapply(terms, term_size, 0)
  columns <- sub("^[(]Intercept[)]$", "Intercept", unlist(lapply(terms, \(term) colnames(term$z))))
  owner <- rep(factors, sizes)
  alone <- columns == "Intercept" & !owner %in% owner[duplicated(owner)]
  stems <- make.unique(replace(paste(owner, columns, sep = "_"), alone, owner[alone]))
  Map(terms, split(seq_along(stems), rep(seq_along(terms), sizes)), f = function(term, own) {
    if (length(own) > most_term_size) {
      refuse_multilevel(sprintf("a term with more than %d correlated columns", most_term_size))
    }
    pairs <- which(lower.tri(term$covariance), arr.ind = TRUE)
    term$stems <- stems[own]
    term$sd <- paste0("sd_", term$stems)
    term$cor <- sprintf("cor_%s_%s", term$stems[pairs[, 2]], columns[own][pairs[, 1]])
    term
  })
}

name_sampled_effects <- function(terms, integrated) {
  for (k in setdiff(seq_along(terms), integrated)) {
    levels <- rep(seq_len(nlevels(terms[[k]]$group)), each = term_size(terms[[k]]))
    terms[[k]]$latent <- sprintf("z_%s[%d]", terms[[k]]$stems, levels)
  }
  terms
}

# The share of the estimated correlations that a start keeps, which leaves it positive definite.
start_correlation <- 0.8

# The fit's estimates, moved off the boundary if they are singular. An sd is at least as large as
# the data could not tell from 0, or `widened` to about the upper end of its posterior.
multilevel_start <- function(model, terms, linear, extra, widened) {
  unit <- if (is_closed_form(model$likelihood)) extra else 1
  own <- lapply(terms, function(term) {
    levels <- nlevels(term$group)
    information <- colSums(linear$precision * term$z^2) / levels
    hidden <- unit * pmin((2 / levels)^0.25 / sqrt(information), 1 / sqrt(colMeans(term$z^2)))
    estimate <- sqrt(diag(term$covariance))
    sd <- pmax(estimate, replace(hidden, !is.finite(hidden), 1), na.rm = TRUE)
    cor <- start_correlation * (term$covariance / outer(sd, sd))[lower.tri(term$covariance)]
    if (widened) sd <- sd * (1 + 2 / sqrt(levels))
    values <- c(sd, replace(cor, is.na(cor), 0), numeric(length(term$latent)))
    stats::setNames(values, c(term$sd, term$cor, term$latent))
  })
  c(stats::setNames(c(model$estimate, extra), c(model$coefficients, model$extra)), unlist(own))
}

# The other names that a prior may use, and what else match_prior() needs to know.
prior_groups <- function(terms, fit) {
  factors <- vapply(terms, `[[`, "", "factor")
  named <- function(part) {
    own <- lapply(split(lapply(terms, `[[`, part), factors), unlist)
    stats::setNames(c(list(unname(unlist(own))), own), c(part, sprintf("%s_%s", part, names(own))))
  }
  groups <- Filter(length, c(named("sd"), named("cor")))
  standard <- c(
    standard_lines(groups[["cor"]], "lkj", 1),
    if (fit$holds_extra) list(theta = list(parameter = "theta", value = fit$extra))
  )
  structure(
    groups,
    standard = standard, latent = unlist(lapply(terms, `[[`, "latent")),
    matrices = Filter(length, lapply(terms, `[[`, "cor"))
  )
}

standard_lines <- function(names, family, ...) {
  if (length(names) == 0) {
    return(NULL)
  }
  margin <- default_margin("x", family, ...)
  margin$default <- NULL
  lapply(stats::setNames(nm = names), rename_margin, margin = margin)
}

standard_names <- function(groups) c(names(attr(groups, "standard")), attr(groups, "latent"))

# For match_prior(): the `lines` given, then those of the `old` prior, then the `standard` ones. The
# `latent` parameters are standard normal by construction, and may be given no other prior.
with_standard_lines <- function(lines, groups, old) {
  present <- function(lines) names(Filter(Negate(is.null), lines))
  latent <- attr(groups, "latent")
  if (any(latent %in% present(lines))) abort_latent_prior(intersect(latent, present(lines)))
  lines <- inherit_lines(lines, old)
  standard <- c(attr(groups, "standard"), standard_lines(latent, "norm", 0, 1))
  absent <- setdiff(intersect(names(standard), names(lines)), present(lines))
  lines[absent] <- standard[absent]
  lines
}

abort_latent_prior <- function(names) {
  abort_argument(
    "prior", sprintf("be an `ais_prior()` that leaves out %s", format_names(names)),
    "Those are standardised group-level effects. The priors of the sds say how large they are."
  )
}

# C fills in fixed parameters and skips hyperparameters itself, which keeps the compiled gradient.
hold_in_c <- function(target, compiled) {
  held <- target$args$.held
  if (!is.null(held)) {
    compiled$held <- list(
      point = unname(held$point), to = held$to - 1, from = as.double(held$from - 1)
    )
    target[c("log_density", "args")] <- list(compiled_function(compiled), list())
  }
  target
}

# `all_rows` has the term's covariates and groups at the rows of zero weight too.
keep_for_results <- function(term, all_rows) {
  c(term[c("factor", "sd", "cor", "places")], list(levels = levels(term$group)), all_rows)
}
