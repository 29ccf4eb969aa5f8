#' @rdname as_ais_target
#' @export
as_ais_target.polr <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, "polr", "polr")
  check_installed("MASS")
  frame <- with_model_data(x[["model"]] %||% stop("no frame"))
  x <- with_model_data(with_lost_coefficients(x, frame, x$lp, intercept = FALSE))
  model <- with_model_data(read_polr(x, frame))
  check_polr(x, model)
  target <- add_constraints(linear_target(model), NULL, model$extra)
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

read_polr <- function(x, frame) {
  model <- read_design(x, frame, intercept = FALSE)
  stopifnot(is_near(estimated_predictor(model), x$lp))
  model[c("extra", "levels", "nobs")] <- list(names(x$zeta), x$lev, x$nobs)
  model$y <- as.double(stats::model.response(frame))
  y <- cbind(model$y, if (x$method == "loglog") -1 else 1)[model$kept, , drop = FALSE]
  model$likelihood <- new_likelihood("ordinal", polr_links[[x$method]], y, model$weight[model$kept])
  model
}

check_polr <- function(x, model) {
  own <- stats::logLik(x)
  check_read_count(c(model$coefficients, model$extra), attr(own, "df") + x$restored, "polr")
  weight <- model$likelihood$weight
  chances <- x$fitted.values[cbind(seq_along(model$y), model$y)][model$kept]
  # The deviance of polr() ends the latent scale at 100, which cuts off some of a Cauchy's tails.
  if (x$method == "cauchit") own <- sum(weight * log(chances))
  # Each of its chances is a difference of numbers up to 1.
  tolerance <- tolerance_with(term_rounding * sum(weight / chances), own)
  eta <- estimated_predictor(model)[model$kept]
  check_read_likelihood(log_likelihood_at(model$likelihood, t(eta), x$zeta), own, "polr", tolerance)
}
