#' @rdname as_ais_target
#' @export
as_ais_target.polr <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, "polr", "polr")
  model <- with_model_data(read_polr(x))
  target <- add_constraints(linear_target(model), NULL, model$extra)
  target$cutpoints <- model$extra
  target$observed <- model$y[model$kept]
  regression_target(
    target, model, prior, c(model$estimate, x$zeta), polr_defaults(model),
    positive = NULL, groups = list(zeta = model$extra)
  )
}

# The log-log link is the complementary log-log link of minus the error.
polr_links <- c(
  logistic = "logit", probit = "probit", cauchit = "cauchit", cloglog = "cloglog",
  loglog = "cloglog"
)

read_polr <- function(x) {
  frame <- x[["model"]]
  model <- read_design(x, frame %||% stop("no frame"), intercept = FALSE)
  stopifnot(is_near(estimated_predictor(model), x$lp))
  model[c("extra", "levels", "nobs")] <- list(names(x$zeta), x$lev, x$nobs)
  model$y <- as.double(stats::model.response(frame))
  y <- cbind(model$y, if (x$method == "loglog") -1 else 1)[model$kept, , drop = FALSE]
  model$likelihood <- new_likelihood("ordinal", polr_links[[x$method]], y, model$weight[model$kept])
  model
}

# The log of the prior chance that the `cutpoints` increase. NULL if it cannot be found.
log_cutpoint_mass <- function(prior, cutpoints) {
  own <- match(cutpoints, prior$names)
  margins <- prior$margins[own]
  if (any(prior$correlation[own, ] != diag(prior$dim)[own, ])) {
    return(NULL)
  }
  parts <- lapply(margins, function(margin) margin[c("p", "args", "calls", "lower", "upper")])
  if (length(unique(parts)) == 1) {
    return(-lfactorial(length(own)))
  }
  log_mass <- if (!any(vapply(margins, is_conditional, NA))) log_group_mass(margins, FALSE)
  if (isTRUE(is.finite(log_mass))) log_mass
}
