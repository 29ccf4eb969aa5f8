#' Default priors of regressions
#'
#' With no `prior`, a [regression][as_ais_target] gets priors that suit both estimates and Bayes
#' factors, and they are printed with the fit. No recoding of a factor, and no shift or rescaling of
#' a covariate, changes the evidence or the predictions, as long as the model spans the same means.
#' Heavy tails leave clear effects alone.
#'
#' @section Normal responses:
#' These are the priors of Rouder et al. (2012), so a linear model's Bayes factors are the defaults
#' of the BayesFactor package. The linear predictor is split into parts with independent priors.
#'
#' | Part | Prior |
#' |---|---|
#' | Each factor, and each interaction of factors | Multivariate Cauchy with the scale `sigma / 2` |
#' | All other terms | Multivariate Cauchy with the scale matrix `n sigma^2 (X'X)^-1 / 8` |
#' | The mean linear predictor | `student_t(3, mean(y), 10 * sd(y))`, which is flat near the data |
#' | `sigma` | Log-uniform, within a factor of `1e10` of `sd(y)` |
#'
#' A factor's effects are taken on orthonormal contrasts that sum to zero, with the covariates at
#' their means. `X` has the centred columns of the other terms, and the printed "whitened slopes"
#' are their coefficients once `X'X / n` has been made the identity. Weights enter `X'X`, and `n` is
#' their sum. Logical and character variables are factors. A number coded 0 or 1 is a covariate.
#' If cells are empty, only the contrasts that the data can show get a prior, whereas BayesFactor
#' keeps them all, so the Bayes factors differ a little.
#'
#' @section Other responses:
#' The parts are the same, on the scale of the link. A fixed unit stands in for `sigma`, and a
#' Student-t with 3 degrees of freedom for the Cauchy, which keeps means finite under separation.
#'
#' | Model | Unit | Other parameters |
#' |---|---|---|
#' | `binomial`, `polr()` | What adds 2 to the log odds | Ordered cutpoints, each like the mean |
#' | `poisson`, negative binomial | What adds 1 to the log mean | `theta ~ lnorm(1, 1.5)` |
#' | `Gamma`, `inverse.gaussian` | What adds 1 to the log mean | Flat in the log, as `sigma` is |
#' | `gaussian` with another link | What adds 1 to the log mean | `sigma` as above |
#' | `survreg()` | The sd of the times; for log times, at least 1 | `scale` is half-t in that unit |
#' | `nls()` | `sd(y)` | `sigma` as above |
#'
#' A link's unit is measured at the mean response, so it is 2 for the logit and 1 for the log. For
#' `nls()`, `X` is the curve's gradient at the estimate, and the prior is centred where that
#' tangent is nearest to zero. So only a recoding that changes its parameters linearly leaves the
#' answer exactly as it was. With no intercept, the unit also takes in the response's level.
#'
#' @section Group-level effects:
#' A lone sd is half-Cauchy with the scale `sigma`, or half-t with the unit as its scale, over the
#' root mean square of its column. For a term of `k` correlated columns `Z`, whitened in the same
#' way, the covariance is `L L'`. The `k^2` elements of `L` share one such Cauchy or t, with `1 / k`
#' of the scale. That is a Wishart distribution with a random scale, and no recoding of `Z` changes
#' it.
#'
#' @section Bayes factors:
#' The wide priors of the mean and of `sigma` are the same for all models of one response, and so
#' cancel. They do not cancel against a model with priors of your own, one that lacks an intercept
#' or holds `sigma` fixed, or one from `survreg()`: such a Bayes factor is that of the printed
#' priors, and counts their width against the model that has them.
#'
#' Parameters that a prior holds fixed, or that [ais_reweight()] gives a prior, leave the others the
#' defaults of the smaller model.
#' @references Rouder, Morey, Speckman and Province (2012). Default Bayes factors for ANOVA designs.
#'   *Journal of Mathematical Psychology* 56, 356-374.
#' @examples
#' both <- ais(lm(len ~ dose + supp, ToothGrowth), ess = 2000)
#' both
#' ais_compare(both, dose = ais(lm(len ~ dose, ToothGrowth), ess = 2000))
#' @name default-priors
NULL

# A model's `defaults` are plain data, from which R/target-default-blocks.R makes the prior of any
# of its parameters. The mean linear predictor has a `centre` and a `spread`. Every other scale is a
# multiple of the `unit`, times the parameter `scale` if there is one.

# The fewest degrees of freedom that leave a variance where the data set no limit, as in separation.
finite_variance_df <- 3
# The log of `sigma` is flat up to this factor either way of the response's spread.
sigma_range <- 1e10
# One observation's sd on the scale of log odds, at even odds.
binary_spread <- 2

# What match_prior() takes as the `old` prior. `others` are the margins of extra parameters.
default_prior <- function(model, defaults, others = NULL) {
  defaults$geometry <- design_geometry(model, model$likelihood$weight)
  offset <- stats::weighted.mean(model$offset[model$kept], model$likelihood$weight)
  defaults$centre <- defaults$centre - offset
  terms <- defaults$terms
  members <- c(
    lapply(model$coefficients, block_member),
    lapply(defaults$cutpoints, block_member, role = "cutpoint"),
    lapply(unlist(lapply(terms, `[[`, "sd")), block_member, 0),
    lapply(unlist(lapply(terms, `[[`, "cor")), block_member, -1, 1)
  )
  prior <- new_prior(c(members, others))
  prior$defaults <- defaults
  prior
}

# The margin of `name ~ family(...)`, on the positive numbers if its support lies within them.
default_margin <- function(name, family, ..., lower = NULL) {
  own <- find_family(family, asNamespace("stats"))[c("d", "p", "q")]
  args <- lapply(unname(c(...)), as.double)
  label <- sprintf("%s ~ %s(%s)", name, family, toString(vapply(args, format, "", digits = 3)))
  own <- c(list(parameter = name, label = label), own, list(args = args, default = TRUE))
  own$support <- call_family(own, "q", c(0, 1))
  if (own$support[1] > 0) own$support <- c(0, Inf)
  truncate_family(own, lower %||% own$support[1], own$support[2])
}

# The centre and spread of values. A constant has the spread of its size, or else 1.
centre_and_scale <- function(values, weight) {
  centre <- stats::weighted.mean(values, weight)
  spread <- sqrt(stats::weighted.mean((values - centre)^2, weight))
  least <- 1e-12 * abs(centre)
  list(centre = centre, scale = Find(function(x) x > least, c(spread, abs(centre), 1)))
}

# Weights that scale a precision are part of a model, and not of the responses.
typical_response <- function(likelihood) {
  counted <- likelihood$family == "binomial"
  centre_and_scale(likelihood$y, if (counted) likelihood$weight else row_repeats(likelihood))
}

# For a glm family: the `centre` and `spread` of the responses on the link's scale, and the prior's
# `unit` there. That is the change that multiplies the typical mean by e, or the odds by e^2, so
# that links are treated alike.
link_defaults <- function(likelihood, link = stats::make.link(likelihood$link), is_own = FALSE) {
  family <- likelihood$family
  response <- typical_response(likelihood)
  if (is_closed_form(likelihood) && !is_own) {
    return(list(
      centre = response$centre, spread = response$scale, df = 1, scale = "sigma",
      unit = 1 / sqrt(mean_precision(likelihood))
    ))
  }
  # Half an event keeps the mean of counts that are all zero within the link's range.
  half <- is_discrete_family(family) * 0.5 / sum(likelihood$weight)
  is_binary <- family == "binomial"
  mean <- (response$centre + half) / (1 + 2 * half * is_binary)
  centre <- mean(suppressWarnings(link$linkfun(mean)))
  slope <- mean(abs(link$mu.eta(centre)))
  unit <- abs(mean * (1 - mean * is_binary)) / slope
  if (!is.finite(centre + log(unit))) abort_argument("prior", "be given for a model with this link")
  list(
    centre = centre, spread = if (half > 0) unit else response$scale / slope,
    unit = unit * if (is_binary) binary_spread else 1, df = finite_variance_df
  )
}

mean_precision <- function(likelihood) {
  stats::weighted.mean(row_sizes(likelihood), row_repeats(likelihood))
}

# Of a glm family's extra parameter, if it has one. The continuous families' are equally flat in the
# log of the sd, so that they can be compared.
default_dispersion <- function(likelihood) {
  response <- typical_response(likelihood)
  sd <- response$scale * sqrt(mean_precision(likelihood))
  flat <- function(name, typical, power) {
    list(default_margin(name, "log_uniform", typical * sigma_range^c(-power, power)))
  }
  switch(likelihood$family,
    gaussian = flat("sigma", sd, 1),
    Gamma = flat("shape", response$centre^2 / sd^2, 2),
    inverse.gaussian = flat("lambda", response$centre^3 / sd^2, 2),
    # From far more spread than a Poisson's to little more, with a tail that leaves a variance.
    negative.binomial = list(default_margin("theta", "lnorm", 1, 1.5))
  )
}

glm_defaults <- function(model, family) {
  defaults <- link_defaults(model$likelihood, family, is_own = !is.null(model$linkinv))
  default_prior(model, defaults, default_dispersion(model$likelihood))
}

multilevel_defaults <- function(model, terms, fit) {
  weight <- model$likelihood$weight
  defaults <- link_defaults(model$likelihood)
  defaults$terms <- lapply(terms, function(term) {
    # With no tolerance, the columns keep their order.
    root <- qr.R(qr(sqrt(weight / sum(weight)) * unname(term$z), tol = 0))
    list(sd = term$sd, cor = term$cor, root = root)
  })
  default_prior(model, defaults, if (!fit$holds_extra) default_dispersion(model$likelihood))
}

# The latent error stands in for a binary response at even odds.
polr_defaults <- function(model) {
  link <- stats::make.link(model$likelihood$link)
  unit <- 1 / (4 * link$mu.eta(link$linkfun(0.5)))
  default_prior(model, list(
    centre = 0, spread = unit, unit = binary_spread * unit, df = finite_variance_df,
    cutpoints = model$extra
  ))
}

# A `scale` is what tells a Weibull from an exponential, or one stratum from another, so its prior
# cannot be flat.
survreg_defaults <- function(model) {
  y <- model$likelihood$y
  typical <- centre_and_scale(ifelse(is.finite(y[, 1]), y[, 1], y[, 2]), model$likelihood$weight)
  # Censoring may hide nearly all of the spread of log times, but they have no units.
  spread <- if (model$logged) max(typical$scale, 1) else typical$scale
  defaults <- list(centre = typical$centre, spread = spread, unit = spread, df = finite_variance_df)
  scales <- lapply(model$extra, default_margin, "student_t", defaults$df, 0, spread, lower = 0)
  default_prior(model, defaults, scales)
}

# The step of the curve's finite differences, in standard errors.
tangent_step <- 1e-3

# The defaults of the tangent plane at the estimate. Its `origin` is where it is nearest to zero.
# A curve may level off as a parameter grows, so the tails are those for separation.
nls_defaults <- function(x, model) {
  size <- length(model$estimate)
  steps <- tangent_step * tryCatch(sqrt(diag(stats::vcov(x))), error = function(error) NA)
  curve <- function(moves) t(nls_means(model, t(model$estimate + moves), length(model$y)))
  if (all(is.finite(steps))) {
    model$design <- t(t(curve(diag(steps, size)) - curve(diag(-steps, size))) / (2 * steps))
  }
  if (is.null(model$design) || !all(is.finite(kept_design(model)))) {
    abort_argument("prior", "be given for an `nls()` fit that has no standard errors")
  }
  fitted <- curve(matrix(0, size))
  model$offset <- c(fitted - model$design %*% model$estimate)
  root <- sqrt(model$likelihood$weight)
  typical <- typical_response(model$likelihood)
  defaults <- list(
    centre = typical$centre, spread = typical$scale, unit = typical$scale, df = finite_variance_df
  )
  offset <- cbind(root * model$offset[model$kept])
  defaults$origin <- -c(coordinates_in(root * kept_design(model), offset))
  default_prior(model, defaults, default_dispersion(model$likelihood))
}
