# Reads fits from lme4 and glmmTMB into one form:
# * the regression's `model`;
# * the estimate of its `extra` parameter, and whether the fit `holds_extra` at a given value;
# * `terms`, each with the `factor`'s name, the `group` and covariates `z` of each row of positive
#   weight, and the estimated `covariance` and `effects`, which have a row for each level;
# * the same terms at `all_rows`, with their recipes for new data.

refuse_multilevel <- function(feature, ...) {
  abort_argument("x", sprintf("not have %s, which adaptis does not support", feature), ...)
}

read_lme4 <- function(x) {
  check_that(x, isS4(x), "x", "be a fit from lme4")
  check_installed("lme4")
  # Others have priors, penalties or a nonlinear mean. lmerTest adds only its tests.
  if (!class(x)[1] %in% c("lmerMod", "glmerMod", "lmerModLmerTest")) {
    abort_argument("x", sprintf(
      "come from `lmer()`, `glmer()` or `glmer.nb()`, not be of class `%s`", class(x)[1]
    ))
  }
  parts <- lme4::getME(x, c("X", "y", "Z", "b", "offset", "cnms", "flist", "theta"))
  sizes <- lengths(parts$cnms)
  if (length(parts$theta) != sum(choose(sizes + 1, 2))) refuse_multilevel("a structured covariance")
  family <- stats::family(x)
  is_negative_binomial <- startsWith(family$family, "Negative Binomial(")
  name <- if (is_negative_binomial) "negative.binomial" else family$family
  check_multilevel_family(name, family)
  terms <- read_group_terms(parts$cnms, parts$flist, parts$Z, parts$b, lme4::VarCorr(x))
  dispersion <- stats::sigma(x)^2
  read_multilevel(x, list(
    family = name, link = family$link, y = parts$y, weight = x@resp$weights, repeated = FALSE,
    frame = stats::model.frame(x), design = parts$X, offset = parts$offset, beta = lme4::fixef(x),
    terms = terms, call = stats::getCall(x),
    extra = if (is_negative_binomial) {
      lme4::getME(x, "glmer.nb.theta")
    } else if (!is.null(families[[name]]$extra)) {
      families[[name]]$from_dispersion(dispersion)
    },
    # Only glmer.nb() counts the evaluations that it took to estimate theta.
    holds_extra = is_negative_binomial && is.null(attr(x, "nevals"))
  ))
}

multilevel_families <- c(
  "binomial", "poisson", "negative.binomial", "gaussian", "Gamma", "inverse.gaussian"
)

check_multilevel_family <- function(name, family) {
  if (!name %in% multilevel_families) refuse_multilevel(sprintf("the family `%s`", name))
  eta <- c(0.3, 0.8)
  own <- try(suppressWarnings(family$linkinv(eta)), silent = TRUE)
  standard <- isTRUE(family$link %in% compiled_links) && is.numeric(own) &&
    is_near(own, stats::make.link(family$link)$linkinv(eta))
  if (!standard) {
    refuse_multilevel(
      sprintf("its own link `%s`", family$link[1]),
      sprintf("The links are R's %s.", format_list(compiled_links, most = Inf))
    )
  }
}

read_glmmtmb <- function(x) {
  check_that(x, is.list(x) && is.list(x$modelInfo), "x", "be a fit from glmmTMB")
  check_installed("glmmTMB")
  if (class(x)[1] != "glmmTMB") {
    abort_argument("x", sprintf("come from `glmmTMB()` itself, not be of class `%s`", class(x)[1]))
  }
  info <- x$modelInfo
  name <- sub("^nbinom2$", "negative.binomial", info$family$family)
  check_multilevel_family(name, info$family)
  check_glmmtmb_parts(info, has_extra = !is.null(families[[name]]$extra))
  data <- x$obj$env$data
  estimates <- split(unname(x$fit$parfull), names(x$fit$parfull))
  design <- as.matrix(if (isTRUE(info$sparseX[["cond"]])) data$XS else data$X)
  beta <- glmmTMB::fixef(x)$cond
  trials <- if (name == "binomial") data$size else 1
  groups <- info$reTrms$cond
  terms <- read_group_terms(
    groups$cnms, groups$flist, data$Z, estimates[["b"]], glmmTMB::VarCorr(x)$cond
  )
  is_diagonal <- glmmtmb_structures(info) == "diag"
  read_multilevel(x, list(
    family = name, link = info$family$link, y = data$yobs / trials, weight = data$weights * trials,
    repeated = name %in% c("gaussian", "Gamma"), frame = x$frame, design = design,
    offset = data$offset, beta = beta[!is.na(beta)],
    # glmmTMB has put any `offset` argument in the terms, so new data must not get it twice.
    call = list(weights = stats::getCall(x)$weights),
    terms = unlist(Map(split_if_diagonal, terms, is_diagonal), recursive = FALSE),
    extra = switch(name,
      Gamma = 1 / stats::sigma(x)^2,
      gaussian = ,
      negative.binomial = stats::sigma(x)
    ),
    holds_extra = FALSE
  ))
}

glmmtmb_structures <- function(info) {
  vapply(info$reStruc$condReStruc, function(block) names(block$blockCode), "", USE.NAMES = FALSE)
}

check_glmmtmb_parts <- function(info, has_extra) {
  right_side <- function(name) deparse1(rev(as.list(info$allForm[[name]]))[[1]])
  structures <- setdiff(glmmtmb_structures(info), c("us", "diag"))
  found <- c(
    if (right_side("ziformula") != "0") "zero inflation (`ziformula`)",
    if (has_extra && right_side("dispformula") != "1") "a model of the dispersion (`dispformula`)",
    if (length(info$map) > 0) "parameters that `map` fixes or ties",
    if (NROW(info$priors) > 0) "`priors` of its own",
    sprintf("the covariance structure `%s()`", structures)
  )
  if (length(found) > 0) refuse_multilevel(found[1])
}

# Both packages give `z` a column for each effect: by term, then level, then covariate.
read_group_terms <- function(columns, factors, z, effects, covariances) {
  groups <- factors[attr(factors, "assign")]
  counts <- lengths(columns) * vapply(groups, nlevels, 0)
  lapply(seq_along(columns), function(k) {
    size <- length(columns[[k]])
    own <- sum(counts[seq_len(k - 1)]) + seq_len(counts[k])
    picker <- matrix(0, sum(counts), size)
    picker[cbind(own, seq_len(size))] <- 1
    list(
      factor = names(columns)[k], group = unname(groups[[k]]),
      z = matrix(as.matrix(z %*% picker), ncol = size, dimnames = list(NULL, columns[[k]])),
      covariance = matrix(covariances[[k]], size),
      effects = matrix(as.double(effects[own]), ncol = size, byrow = TRUE)
    )
  })
}

split_if_diagonal <- function(term, is_diagonal) {
  if (!is_diagonal) {
    return(list(term))
  }
  lapply(seq_len(ncol(term$z)), function(k) {
    term[c("z", "effects")] <- list(term$z[, k, drop = FALSE], term$effects[, k, drop = FALSE])
    replace(term, "covariance", list(term$covariance[k, k, drop = FALSE]))
  })
}

# `parts` are what the fit `x` itself computes with.
read_multilevel <- function(x, parts) {
  frame <- parts$frame
  fixed <- stats::terms(x)
  fixed_part <- list(
    coefficients = parts$beta, terms = fixed, contrasts = attr(parts$design, "contrasts"),
    xlevels = stats::.getXlevels(fixed, frame), call = parts$call,
    na.action = attr(frame, "na.action")
  )
  model <- with_model_data(read_design(fixed_part, frame))
  with_model_data(stopifnot(is_near(model$design, parts$design[, model$coefficients])))
  response <- stats::model.response(frame)
  kept <- unname(parts$weight > 0)
  model[c("predictor", "formula")] <- list(multilevel_rows, stats::formula(x))
  model$offset <- as.double(parts$offset)
  model[c("y", "kept", "outcomes")] <- list(as.double(parts$y), kept, levels(response))
  model$likelihood <- new_likelihood(
    parts$family, parts$link, parts$y[kept], parts$weight[kept],
    if (NCOL(response) == 2) rowSums(response)[kept], parts$repeated
  )
  model["extra"] <- list(families[[parts$family]]$extra)
  all_rows <- lapply(parts$terms, function(term) {
    c(term[c("z", "group")], list(recipe = term_recipe(term, model$formula, frame)))
  })
  terms <- lapply(parts$terms, function(term) {
    used <- tabulate(term$group[kept], nlevels(term$group)) > 0
    term$effects <- term$effects[used, , drop = FALSE]
    term[c("group", "z")] <- list(droplevels(term$group[kept]), term$z[kept, , drop = FALSE])
    term
  })
  list(
    model = model, terms = terms, all_rows = all_rows, extra = parts$extra,
    holds_extra = parts$holds_extra
  )
}
