# Weakly informative priors on the scale of the data, after those of rstanarm (Goodrich et al.).

# A prior sd is this many times the size that its parameter would have if it explained everything.
default_width <- 2.5

# The margin of `name ~ family(...)`. Its numbers are rounded, so that the printed ones are exact.
default_margin <- function(name, family, ...) {
  code <- as.call(c(as.name(family), as.list(signif(as.double(c(...)), 15))))
  formula <- stats::as.formula(call("~", quote(x), code), asNamespace("stats"))
  family <- c(family_of(ais_prior(formula)$margins[[1]]), default = TRUE)
  truncate_family(rename_margin(family, name), family$support[1], family$support[2])
}

default_normal <- function(name, centre, scale) {
  sd <- signif(default_width * scale, 2)
  default_margin(name, "norm", round(centre, 1 - floor(log10(sd))), sd)
}

# For a standard deviation whose size could be that of `scale`.
default_scale_prior <- function(name, scale) default_margin(name, "exp", signif(1 / scale, 2))

# The centre and spread of values. A constant has the spread of its size, or else 1.
centre_and_scale <- function(values, weight = rep(1, length(values))) {
  centre <- stats::weighted.mean(values, weight)
  spread <- sqrt(stats::weighted.mean((values - centre)^2, weight))
  least <- 1e-12 * abs(centre)
  list(centre = centre, scale = Find(function(x) x > least, c(spread, abs(centre), 1)))
}

# For a linear predictor, less its offset, that is `typical`: near a `centre`, within a `scale`.
default_coefficients <- function(design, typical) {
  names <- as.character(colnames(design))
  if (!"(Intercept)" %in% names) {
    size <- sqrt(typical$centre^2 + typical$scale^2) / sqrt(colMeans(design^2))
    return(unname(Map(default_normal, names, 0, size)))
  }
  slopes <- design[, names != "(Intercept)", drop = FALSE]
  intercept <- default_normal("(Intercept)", typical$centre, typical$scale)
  c(list(at_mean_predictors(intercept, -colMeans(slopes))), default_slopes(slopes, typical$scale))
}

default_slopes <- function(design, scale) {
  lapply(seq_len(ncol(design)), function(j) {
    default_normal(colnames(design)[j], 0, scale / centre_and_scale(design[, j])$scale)
  })
}

# The normal `margin`, moved by the coefficients times `shifts`. The prior is then the same wherever
# the predictors have their zero.
at_mean_predictors <- function(margin, shifts) {
  if (length(shifts) == 0) {
    return(margin)
  }
  parents <- lapply(names(shifts), as.name)
  shift <- as.call(c(shifted, margin$args[[1]], list(unname(shifts)), parents))
  family <- depend_on(family_of(margin), 1, list(shift))
  family$shifts <- shifts
  family$label <- paste(family$label, "with the predictors centred")
  truncate_family(family, -Inf, Inf)
}

shifted <- function(centre, shifts, ...) centre + c(cbind(...) %*% shifts)

# Where a glm family's linear predictor lies. Links that leave it without units have the scale 1.
typical_predictor <- function(likelihood, offset, link = stats::make.link(likelihood$link)) {
  if (link$name == "identity") {
    return(centre_and_scale(likelihood$y - offset, likelihood$weight))
  }
  response <- centre_and_scale(likelihood$y, likelihood$weight)
  # Half an event keeps the mean of counts that are all zero within the link's range.
  half <- 0.5 / sum(likelihood$weight)
  mean <- switch(likelihood$family,
    binomial = (response$centre + half) / (1 + 2 * half),
    poisson = ,
    negative.binomial = response$centre + half,
    response$centre
  )
  centre <- mean(link$linkfun(mean))
  unitless <- likelihood$family == "binomial" || link$name == "log"
  scale <- if (unitless) 1 else response$scale / mean(abs(link$mu.eta(centre)))
  if (!is.finite(centre + scale)) abort_argument("prior", "be given for a model with this link")
  list(centre = centre - stats::weighted.mean(offset, likelihood$weight), scale = scale)
}

# Of a glm family's extra parameter, if it has one. A precision is at least that of the raw
# responses, and may be many times more.
default_dispersion <- function(likelihood, offset = 0) {
  is_additive <- likelihood$family == "gaussian" && likelihood$link == "identity"
  response <- centre_and_scale(likelihood$y - is_additive * offset, likelihood$weight)
  sd <- response$scale * sqrt(mean(likelihood$weight))
  precision <- function(name, raw) default_margin(name, "lnorm", round(log(raw), 1), default_width)
  switch(likelihood$family,
    gaussian = list(default_scale_prior("sigma", sd)),
    Gamma = list(precision("shape", response$centre^2 / sd^2)),
    inverse.gaussian = list(precision("lambda", response$centre^3 / sd^2)),
    # From far more spread than a Poisson's to little more, with a tail that leaves a variance.
    negative.binomial = list(default_margin("theta", "lnorm", 1, 1.5))
  )
}

default_margins <- function(target) {
  if (inherits(target$prior, "ais_prior")) {
    Filter(function(margin) isTRUE(margin[["default"]]), target$prior$margins)
  }
}

default_prior_caveat <- function(target) {
  if (length(default_margins(target)) > 0) {
    c(default = paste(
      "The evidence depends on the width of the default priors, which were scaled to the data.",
      "Choose a `prior` before you rely on a Bayes factor."
    ))
  }
}

cat_default_prior <- function(target, most = Inf) {
  lines <- describe_margins(default_margins(target))
  hidden <- length(lines) - most
  if (hidden > 1) {
    lines <- c(lines[seq_len(most)], sprintf("... and %d more: see `as_ais_target()`.", hidden))
  }
  if (length(lines) > 0) writeLines(c("Default priors:", paste0("  ", lines)))
}

glm_defaults <- function(model, family) {
  link <- family[c("linkfun", "mu.eta")]
  link$name <- if (is.null(model$linkinv)) family$link else "own"
  offset <- model$offset[model$kept]
  c(
    default_coefficients(kept_design(model), typical_predictor(model$likelihood, offset, link)),
    default_dispersion(model$likelihood, if (is.null(model$linkinv)) offset else 0)
  )
}

# A curve's parameters have no common scale, so each gets the spread that one observation leaves.
nls_defaults <- function(x, model) {
  se <- tryCatch(sqrt(diag(stats::vcov(x))), error = function(error) NA)
  if (!isTRUE(all(se > 0 & is.finite(se)))) {
    abort_argument("prior", "be given for an `nls()` fit that has no standard errors")
  }
  c(
    unname(Map(default_normal, model$coefficients, model$estimate, se * sqrt(sum(model$kept)))),
    default_dispersion(model$likelihood)
  )
}

polr_defaults <- function(model) {
  design <- kept_design(model)
  cutpoints <- lapply(model$extra, function(name) {
    at_mean_predictors(default_normal(name, mean(model$offset[model$kept]), 1), colMeans(design))
  })
  c(default_slopes(design, 1), cutpoints)
}

survreg_defaults <- function(model) {
  y <- model$likelihood$y
  known <- ifelse(is.finite(y[, 1]), y[, 1], y[, 2])
  typical <- centre_and_scale(known - model$offset[model$kept], model$likelihood$weight)
  # Censoring may hide nearly all of the spread of log times, but they have no units.
  if (model$logged) typical$scale <- max(typical$scale, 1)
  scales <- lapply(model$extra, default_scale_prior, typical$scale)
  c(default_coefficients(kept_design(model), typical), scales)
}

multilevel_defaults <- function(model, terms, fit) {
  typical <- typical_predictor(model$likelihood, model$offset[model$kept])
  own <- lapply(terms, function(term) {
    spread <- apply(term$z, 2, function(column) centre_and_scale(column)$scale)
    c(
      Map(default_scale_prior, term$sd, typical$scale / spread),
      lapply(term$cor, default_margin, "lkj", 1)
    )
  })
  c(
    default_coefficients(kept_design(model), typical), unlist(own, recursive = FALSE),
    if (!fit$holds_extra) default_dispersion(model$likelihood)
  )
}
