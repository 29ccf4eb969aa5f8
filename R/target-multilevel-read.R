# Reads fits from lme4 and glmmTMB into one form:
# * the regression's `model`;
# * the estimate of its `extra` parameter, and whether the fit `holds_extra` at a given value;
# * `terms`, each with the `factor`'s name, the `group` and covariates `z` of each row of positive
#   weight, and the estimated `covariance` and `effects`, which have a row for each level;
# * the same terms at `all_rows`, with their recipes for new data;
# * for the checks, the fit's `maker`, its `df`, and from lmer() its `marginal` likelihood.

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
  parts <- lme4::getME(x, c("y", "Z", "offset", "cnms", "flist"))
  structures <- lme4_structures(x)
  check_structures(structures)
  family <- stats::family(x)
  is_negative_binomial <- startsWith(family$family, "Negative Binomial(")
  name <- if (is_negative_binomial) "negative.binomial" else family$family
  check_multilevel_family(name, family)
  terms <- read_group_terms(parts$cnms, parts$flist, parts$Z, lme4_effects(x), lme4::VarCorr(x))
  dispersion <- stats::sigma(x)^2
  fit <- read_multilevel(x, c(lme4_fixed_part(x), list(
    family = name, link = family$link, y = parts$y, weight = x@resp$weights, repeated = FALSE,
    frame = stats::model.frame(x), offset = parts$offset, terms = split_diagonal(terms, structures),
    call = stats::getCall(x), maker = if (lme4::isLMM(x)) "lmer" else "glmer",
    extra = if (is_negative_binomial) {
      lme4::getME(x, "glmer.nb.theta")
    } else if (!is.null(families[[name]]$extra)) {
      families[[name]]$from_dispersion(dispersion)
    },
    # Only glmer.nb() counts the evaluations that it took to estimate theta.
    holds_extra = is_negative_binomial && is.null(attr(x, "nevals"))
  )))
  fit$marginal <- lmer_marginal(x)
  if (is.null(fit$marginal)) check_lme4_conditional(x, fit)
  fit
}

# Each term's kind of covariance, under glmmTMB's name for it. Before 2.0, lme4 had only one.
lme4_structures <- function(x) {
  if (!"getReCovs" %in% getNamespaceExports("lme4")) {
    return("us")
  }
  vapply(getExportedValue("lme4", "getReCovs")(x), FUN.VALUE = "", function(covariance) {
    name <- sub("^Covariance[.]", "", class(covariance)[1])
    if (name == "diag" && covariance@hom && covariance@nc > 1) "homdiag" else name
  })
}

check_structures <- function(structures) {
  other <- setdiff(structures, c("us", "diag"))
  if (length(other) > 0) {
    refuse_multilevel(
      sprintf("the covariance structure `%s()`", other[1]),
      if (other[1] == "homdiag") "That is a `diag()` whose columns share one sd, by `hom = TRUE`."
    )
  }
}

# `getME(x, "b")` uses a factor of the covariance that profiling leaves at other values.
lme4_effects <- function(x) {
  root <- lme4::getME(x, "Lambdat")
  root@x <- x@theta[lme4::getME(x, "Lind")]
  c(as.matrix(x@u %*% root))
}

lme4_fixed_part <- function(x) {
  fixed <- lme4_fixed_terms(x)
  design <- lme4::getME(x, "X")
  beta <- stats::setNames(x@beta, colnames(design))
  contrasts <- attr(design, "contrasts")
  attr(design, "contrasts") <- contrasts <- contrasts[names(contrasts) %in% variable_names(fixed)]
  plain <- with_model_data(
    stats::model.matrix(fixed, stats::model.frame(x), contrasts)[, names(beta), drop = FALSE]
  )
  # `autoscale` is known by its result. lme4 loses its record of it if there is only one slope or a
  # column is dropped, and fixef() then fails to undo it.
  slopes <- names(beta) != "(Intercept)"
  scaled <- if (!is_near(design, plain)) scale(plain[, slopes, drop = FALSE])
  if (!is.null(scaled) && is_near(design[, slopes], scaled)) {
    # The centred columns then make another model than the formula's.
    if (all(slopes)) refuse_multilevel("`autoscale = TRUE` without an intercept")
    beta[slopes] <- beta[slopes] / attr(scaled, "scaled:scale")
    beta[!slopes] <- beta[!slopes] - sum(beta[slopes] * attr(scaled, "scaled:center"))
    design[] <- plain
  }
  list(fixed = fixed, design = design, beta = beta)
}

# lme4's own terms() fails on a `.`, which stands for the columns of its model frame.
lme4_fixed_terms <- function(x) {
  formula <- stats::formula(x, fixed.only = TRUE)
  if (!"." %in% all.vars(formula)) {
    return(stats::terms(x))
  }
  frame <- stats::model.frame(x)
  # Written out, the formula asks new data for no variable that it subtracts.
  written <- stats::formula(stats::terms(formula, data = frame, simplify = TRUE))
  with_predvars(stats::terms(written), frame)
}

check_multilevel_family <- function(name, family) {
  known <- c(glm_family_names, "negative.binomial")
  if (!name %in% known) refuse_multilevel(sprintf("the family `%s`", name))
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
  check_own_class(x, "glmmTMB", "glmmTMB")
  info <- x$modelInfo
  name <- sub("^nbinom2$", "negative.binomial", info$family$family)
  check_multilevel_family(name, info$family)
  check_glmmtmb_parts(info, has_extra = !is.null(families[[name]]$extra))
  data <- x$obj$env$data
  estimates <- split(unname(x$fit$parfull), names(x$fit$parfull))
  trials <- if (name == "binomial") data$size else 1
  groups <- info$reTrms$cond
  covariances <- glmmtmb_covariances(info, estimates[["theta"]])
  terms <- read_group_terms(groups$cnms, groups$flist, data$Z, estimates[["b"]], covariances)
  fit <- read_multilevel(x, c(glmmtmb_fixed_part(x), list(
    family = name, link = info$family$link, y = data$yobs / trials, weight = data$weights * trials,
    repeated = name %in% c("gaussian", "Gamma"), frame = x$frame, offset = data$offset,
    # glmmTMB has put any `offset` argument in the terms, so new data must not get it twice.
    call = as.list(stats::getCall(x))[c("weights", "data")], maker = "glmmTMB",
    terms = split_diagonal(terms, glmmtmb_structures(info)), extra = glmmtmb_extra(x),
    holds_extra = FALSE
  )))
  check_glmmtmb_joint(x, fit, terms)
  fit
}

glmmtmb_fixed_part <- function(x) {
  fixed <- stats::terms(x)
  beta <- glmmTMB::fixef(x)$cond
  beta <- beta[!is.na(beta)]
  design <- x$obj$env$data$X
  if (isTRUE(x$modelInfo$sparseX[["cond"]])) {
    # A sparse design has lost its contrasts, and the full names of its columns.
    dense <- with_model_data(stats::model.matrix(fixed, x$frame, x$modelInfo$contrasts))
    design <- structure(as.matrix(x$obj$env$data$XS), contrasts = attr(dense, "contrasts"))
    names(beta) <- colnames(design) <- match_columns(design, dense)
  }
  list(fixed = fixed, design = design, beta = beta)
}

glmmtmb_extra <- function(x) {
  switch(x$modelInfo$family$family,
    Gamma = 1 / stats::sigma(x)^2,
    gaussian = ,
    nbinom2 = stats::sigma(x)
  )
}

# VarCorr() fails under `full_cor = FALSE`. A term's part of `theta` has its log sds, and then the
# rows of a triangular factor, with ones on its diagonal, of a matrix with its correlations.
glmmtmb_covariances <- function(info, theta) {
  blocks <- info$reStruc$condReStruc
  owner <- rep(seq_along(blocks), vapply(blocks, `[[`, 0, "blockNumTheta"))
  lapply(seq_along(blocks), function(k) {
    own <- theta[owner == k]
    columns <- seq_len(blocks[[k]]$blockSize)
    root <- diag(length(columns))
    if (length(own) > length(columns)) root[upper.tri(root)] <- own[-columns]
    stats::cov2cor(crossprod(root)) * tcrossprod(exp(own[columns]))
  })
}

glmmtmb_structures <- function(info) {
  vapply(info$reStruc$condReStruc, function(block) names(block$blockCode), "", USE.NAMES = FALSE)
}

check_glmmtmb_parts <- function(info, has_extra) {
  right_side <- function(name) deparse1(rev(as.list(info$allForm[[name]]))[[1]])
  found <- c(
    if (right_side("ziformula") != "0") "zero inflation (`ziformula`)",
    if (has_extra && right_side("dispformula") != "1") "a model of the dispersion (`dispformula`)",
    if (length(info$map) > 0) "parameters that `map` fixes or ties",
    if (NROW(info$priors) > 0) "`priors` of its own"
  )
  if (length(found) > 0) refuse_multilevel(found[1])
  check_structures(glmmtmb_structures(info))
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

# A diagonal term becomes a term for each of its columns.
split_diagonal <- function(terms, structures) {
  column_of <- function(k, term) {
    term[c("z", "effects")] <- list(term$z[, k, drop = FALSE], term$effects[, k, drop = FALSE])
    replace(term, "covariance", list(term$covariance[k, k, drop = FALSE]))
  }
  unlist(recursive = FALSE, Map(terms, structures, f = function(term, structure) {
    if (structure == "diag") lapply(seq_len(term_size(term)), column_of, term) else list(term)
  }))
}

# `parts` are what the fit `x` itself computes with.
read_multilevel <- function(x, parts) {
  frame <- parts$frame
  fixed <- parts$fixed
  fixed_part <- list(
    coefficients = parts$beta, terms = fixed, contrasts = attr(parts$design, "contrasts"),
    xlevels = stats::.getXlevels(fixed, frame), call = parts$call,
    na.action = attr(frame, "na.action")
  )
  model <- with_model_data(read_design(fixed_part, frame))
  with_model_data(stopifnot(is_near(model$design, parts$design[, model$coefficients])))
  response <- stats::model.response(frame)
  kept <- unname(parts$weight > 0)
  model[c("predictor", "formula")] <- list(saved_function("multilevel_rows"), stats::formula(x))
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
    holds_extra = parts$holds_extra, maker = parts$maker, df = attr(stats::logLik(x), "df")
  )
}
