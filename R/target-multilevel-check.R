# What is read from lme4 and glmmTMB must give the fit's own likelihood, which each check evaluates
# once. Laplace's approximation is not compared: those fits are checked given their effects.

# The exact log likelihood of a fit from lmer(), and the `sigma` at which it holds, which after REML
# is not the estimate. NULL for other fits, and if a weight of zero has made it infinite.
lmer_marginal <- function(x) {
  value <- if (lme4::isLMM(x)) c(stats::logLik(x, REML = FALSE))
  if (isTRUE(is.finite(value))) {
    list(value = value, sigma = lme4::getME(x, "devcomp")$cmp[["sigmaML"]])
  }
}

# A singular fit's correlations shrink by this share, which makes their matrix positive definite.
singular_margin <- 1e-12

check_marginal <- function(fit, terms, compiled) {
  sigma <- fit$marginal$sigma
  spreads <- lapply(terms, function(term) {
    sd <- pmax(sqrt(diag(term$covariance)), sqrt(.Machine$double.xmin))
    cor <- (term$covariance / outer(sd, sd))[lower.tri(term$covariance)]
    stats::setNames(c(sd * sigma / fit$extra, cor * (1 - singular_margin)), c(term$sd, term$cor))
  })
  model <- fit$model
  point <- c(stats::setNames(model$estimate, model$coefficients), unlist(spreads), sigma = sigma)
  rebuilt <- .Call(C_model_log_density, compiled, t(point[compiled$names]), 1L)
  # If the groups explain nearly everything, both values are small differences of large squares.
  residual <- model$likelihood$y - estimated_predictor(model)[model$kept]
  lost <- singular_margin * sum(model$likelihood$weight * residual^2) / sigma^2
  own <- fit$marginal$value
  check_read_likelihood(rebuilt, own, fit$maker, tolerance_with(lost, own))
}

# At the fit's coefficients and effects, for the rows of the likelihood.
fitted_predictor <- function(model, terms) {
  Reduce(`+`, lapply(terms, term_predictor), estimated_predictor(model)[model$kept])
}

# The fit records its deviance given the effects, which is a change in log likelihood. So it is
# measured from a `level` mean, where aic() gives the whole unless it would round a weight or take
# another dispersion.
check_lme4_conditional <- function(x, fit) {
  likelihood <- fit$model$likelihood
  link <- stats::make.link(likelihood$link)
  at <- function(mu) log_likelihood_at(likelihood, t(link$linkfun(mu)), fit$extra)
  # Going through the means keeps them off the ends of their range, as lme4's are.
  mu <- link$linkinv(fitted_predictor(fit$model, fit$terms))
  level <- rep(mean(mu), length(mu))
  family <- stats::family(x)
  own <- function(part) x@resp[[part]][fit$model$kept]
  base <- if (is.null(fit$extra) && is_whole(own("weights"))) {
    -family$aic(own("y"), own("n"), level, own("weights")) / 2
  } else {
    at(level)
  }
  deviance <- lme4::getME(x, "devcomp")$cmp[[if (lme4::isLMM(x)) "wrss" else "drsum"]]
  gain <- sum(family$dev.resids(own("y"), level, own("weights"))) - deviance
  check_read_likelihood(at(mu), base + gain / (2 * stats::sigma(x)^2), fit$maker)
}

# Past this, the logarithm of an sd or a dispersion leaves too few digits to compare.
most_checked_log <- 10

# The TMB object gives the joint density of the responses and the effects of the `terms`. Any point
# will do, so a singular fit is first moved well inside its boundary.
check_glmmtmb_joint <- function(x, fit, terms) {
  most_theta <- unlist(lapply(x$modelInfo$reStruc$condReStruc, function(block) {
    size <- block$blockSize
    rep(c(most_checked_log, 1 / size), c(size, block$blockNumTheta - size))
  }))
  x$fit[c("par", "parfull")] <- lapply(x$fit[c("par", "parfull")], function(point) {
    most <- ifelse(startsWith(names(point), "betad"), most_checked_log, Inf)
    most[names(point) == "theta"] <- most_theta
    pmin(pmax(point, -most), most)
  })
  point <- x$fit$parfull
  covariances <- glmmtmb_covariances(x$modelInfo, point[names(point) == "theta"])
  eta <- fitted_predictor(fit$model, fit$terms)
  rebuilt <- log_likelihood_at(fit$model$likelihood, t(eta), glmmtmb_extra(x)) +
    sum(unlist(Map(effects_log_density, terms, covariances)))
  # The object remembers its last point, and some methods start from there.
  tmb <- x$obj$env
  last <- tmb$last.par
  on.exit(assign("last.par", last, tmb))
  check_read_likelihood(rebuilt, -tmb$f(point), fit$maker)
}

effects_log_density <- function(term, covariance) {
  root <- chol(covariance)
  standard <- backsolve(root, t(term$effects), transpose = TRUE)
  sum(stats::dnorm(standard, log = TRUE) - log(diag(root)))
}
