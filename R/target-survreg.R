#' @rdname as_ais_target
#' @export
as_ais_target.survreg <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_survreg(x)
  frame <- with_model_data(stats::model.frame(x))
  model <- with_model_data(read_survreg(x, frame))
  target <- linear_target(model)
  start <- checked_survreg_start(x, frame, model)
  groups <- list(scale = model$extra)
  regression_target(target, model, prior, start, survreg_defaults(model), groups = groups)
}

# The distribution of the error, which for a `logged` time is that of its logarithm.
survreg_errors <- data.frame(
  row.names = c(
    "weibull", "exponential", "rayleigh", "lognormal", "loggaussian", "loglogistic", "extreme",
    "gaussian", "logistic", "t"
  ),
  link = c(rep("cloglog", 3), "probit", "probit", "logit", "cloglog", "probit", "logit", "probit"),
  logged = rep(c(TRUE, FALSE), c(6, 4))
)

# As MOST_DF in src/regression/latent.c.
most_survreg_df <- 1000

check_survreg <- function(x) {
  check_own_class(x, "survreg", "survreg")
  check_installed("survival")
  known <- row.names(survreg_errors)
  if (!is_string(x$dist) || !x$dist %in% known || any(x$parms > most_survreg_df)) {
    abort_argument(
      "x", sprintf("have one of the distributions %s", format_names(known)),
      sprintf("`t` may have up to %d degrees of freedom.", most_survreg_df)
    )
  }
  if (!is.null(x$naive.var)) {
    abort_argument(
      "x", "be fitted without `cluster` or `robust`",
      "They correct the standard errors for a dependence that the likelihood does not have."
    )
  }
}

# Below this chance or density of a row, survreg() may have lost its digits or put a floor on it.
least_survreg_chance <- 1e-9

# The fit's estimate, which is NA if its search failed.
checked_survreg_start <- function(x, frame, model) {
  own <- stats::logLik(x)
  # The count of survreg() includes aliased columns.
  aliased <- setdiff(names(x$coefficients), model$coefficients)
  check_read_count(c(model$coefficients, model$extra), attr(own, "df") - length(aliased), "survreg")
  scales <- if (length(model$extra) > 0) x$scale
  eta <- estimated_predictor(model)[model$kept]
  rows <- log_likelihood_at(model$likelihood, t(eta), scales, pointwise = TRUE)
  weight <- model$likelihood$weight
  chances <- exp(rows / weight)
  least_scale <- least_residual_share * max(predictor_size(model))
  sound <- all(chances > least_survreg_chance, x$scale > least_scale)
  # Such a search leaves a log likelihood that means nothing, so the data must be known otherwise.
  if (!is_near(sum(rows), own) && (!isTRUE(sound) || ran_out_of_iterations(x))) {
    with_model_data(stopifnot(has_fitted_data(x, frame, model)))
    return(NA * c(model$estimate, scales))
  }
  # The chance of a censored row is a difference of numbers up to 1.
  doubt <- term_rounding * sum((weight / chances)[is.na(model$y)])
  check_read_likelihood(sum(rows), own, "survreg", tolerance_with(doubt, own))
  c(model$estimate, scales)
}

# Some versions of survreg() then give the log likelihood of the step before their estimate.
ran_out_of_iterations <- function(x) {
  dots <- as.list(x$call)[setdiff(names(x$call), c("", names(formals(survival::survreg))))]
  limit <- function() {
    settings <- eval(x$call$control %||% as.call(c(list, dots)), environment(x$terms))
    do.call(survival::survreg.control, settings)$iter.max
  }
  x$iter >= tryCatch(limit(), error = function(error) 0)
}

# A fit without its frame keeps no record of its strata.
has_fitted_data <- function(x, frame, model) {
  !is.null(x[["model"]]) || length(model$extra) < 2 &&
    is_near(unclass(stats::model.response(frame)), unclass(x[["y"]])) &&
    is_near(stats::model.weights(frame), x[["weights"]]) &&
    is_near(estimated_predictor(model), x$linear.predictors)
}

read_survreg <- function(x, frame) {
  strata <- survival::untangle.specials(x$terms, "strata", 1)
  terms <- if (length(strata$terms) > 0) x$terms[-strata$terms] else x$terms
  attr(terms, "intercept") <- attr(x$terms, "intercept")
  model <- read_design(with_lost_coefficients(x, frame, x$linear.predictors, terms), frame, terms)
  error <- survreg_errors[x$dist, ]
  model$predictor <- saved_function("survreg_rows")
  model[c("logged", "df")] <- list(error$logged, sum(x$parms))
  model$strata <- list(variables = strata$vars, levels = names(x$scale))
  if (x$idf == 1) {
    model$known_scale <- x$scale
  } else {
    model$extra <- if (length(x$scale) == 1) "scale" else sprintf("scale[%s]", names(x$scale))
  }
  ends <- censored_ends(stats::model.response(frame))
  model$y <- ifelse(ends[, 1] == ends[, 2], ends[, 1], NA)
  if (error$logged) ends <- log(pmax(ends, 0))
  model$stratum <- stratum_of(model, frame)
  y <- cbind(ends, if (x$idf == 1) 0 else model$stratum, model$known_scale %||% 1, model$df)
  y <- y[model$kept, , drop = FALSE]
  weight <- model$weight[model$kept]
  model$likelihood <- new_likelihood("censored", error$link, y, weight)
  # The density of a time is that of its logarithm, over the time.
  if (error$logged) model$likelihood$constant <- -weight * ifelse(y[, 1] == y[, 2], y[, 1], 0)
  model
}

# The interval in which each response lies.
censored_ends <- function(surv) {
  type <- attr(surv, "type")
  surv <- unname(unclass(surv))
  # As for intervals: 0 is censored on the right, 1 exact, 2 censored on the left, 3 on both sides.
  status <- if (type == "left") 2 - surv[, 2] else surv[, ncol(surv)]
  upper <- ifelse(status == 0, Inf, ifelse(status == 3, surv[, 2], surv[, 1]))
  cbind(ifelse(status == 2, -Inf, surv[, 1]), upper, deparse.level = 0)
}

stratum_of <- function(model, frame) {
  if (length(model$extra) < 2) {
    return(rep(1, nrow(frame)))
  }
  columns <- frame[model$strata$variables]
  labels <- if (length(columns) == 1) columns[[1]] else survival::strata(columns, shortlabel = TRUE)
  stratum <- match_ignoring_spaces(as.character(labels), model$strata$levels)
  if (anyNA(stratum[!is.na(labels)])) stop("It has a stratum that the model does not.")
  stratum
}

survreg_rows <- function(model, newdata, ...) {
  rows <- linear_rows(model, newdata, ...)
  rows$stratum <- model$stratum
  if (!is.null(newdata)) rows$stratum <- with_newdata(stratum_of(model, rows$frame))
  rows
}
