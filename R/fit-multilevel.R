#' Coefficients, effects and variances of a multilevel fit
#'
#' Methods for the generics that lme4, glmmTMB and nlme share, for an [ais_fit] of a
#' [multilevel model][multilevel-models]. The results have the shapes that lme4 gives them.
#'
#' The effects are not stored in the fit. They are drawn when needed, from their exact posterior
#' given each of its [shared draws][ais_fit].
#'
#' @section Predictions:
#' [predict()][regression-methods], `fitted()`, `residuals()` and `simulate()` use the effects of
#' each row's groups. A level that the model has not seen gets a new effect in each draw, from the
#' distribution of the groups, unless `allow.new.levels = FALSE` makes it an error. The same label
#' gets the same effects in every call of `predict()`. `re.form = NA` leaves out all effects, and a
#' formula such as `re.form = ~ (1 | herd)` keeps the terms that it names. `loo()` leaves out one
#' row at a time, not one group.
#'
#' @param object,x An [ais_fit]. For `print()` and `as.data.frame()`, the result of `ranef()`.
#' @param level A number between 0 and 1: the probability of the central intervals.
#' @param n A whole number: how many draws of the effects to use. By default 4,000, or fewer if
#'   there are more than 5,000 effects.
#' @param sigma,row.names,optional Not used. The generics have them.
#' @param ... Not used.
#' @return
#' * `fixef()`: the posterior means of the coefficients, as a named vector.
#' * `ranef()`: a list with a data frame of posterior means for each grouping factor, which has a
#'   row for each level and the posterior covariances as its attribute `postVar`. Printing adds the
#'   sds and intervals. `as.data.frame()` gives a row for each effect, with the columns `grpvar`,
#'   `term`, `grp`, `condval` (the mean), `condsd`, `conf.low` and `conf.high`.
#' * `VarCorr()`: a list with a covariance matrix for each term, made of the posterior means of the
#'   sds and correlations. Those are its attributes `stddev` and `correlation`.
#' @examplesIf requireNamespace("lme4", quietly = TRUE)
#' model <- lme4::lmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy)
#' prior <- ais_prior(. ~ norm(0, 200), sd ~ exp(1 / 30), sigma ~ exp(1 / 30), cor ~ lkj(2))
#' fit <- ais(model, prior, ess = 2000)
#' lme4::fixef(fit)
#' lme4::VarCorr(fit)
#' head(as.data.frame(lme4::ranef(fit)))
#'
#' # A subject of the study, and a new one.
#' ninth_day <- predict(fit, data.frame(Days = 9, Subject = c("308", "new")))
#' apply(ninth_day, 2, quantile, c(0.05, 0.95))
#' @name multilevel-methods
NULL

multilevel_of <- function(fit, method, name = "object") {
  fit <- check_fit(fit, name, needs = "summaries")
  model <- fit$target[["regression"]]
  if (length(model[["group_terms"]]) == 0) {
    abort("argument", sprintf(
      "`%s` needs the fit of a multilevel model, as from `ais(lme4::lmer(...))`.", method
    ))
  }
  model
}

posterior_means <- function(fit) c(stats::coef(fit), held_values(fit$target[["fixed"]]))

count_effects <- function(model) sum(lengths(lapply(model$group_terms, `[[`, "places")))

# A row for each of the draws `x`, and a column for each effect: see number_effects().
draw_effects <- function(model, x, threads = 1L) {
  compiled <- environment(model$compiled)$model
  count <- count_effects(model)
  n <- nrow(x)
  check_storage(n, count, "Each draw has that many group-level effects. Lower `n` to the limit.")
  # Each effect's random numbers are stratified over the draws.
  shape <- if (compiled$points == 0) stats::qnorm else identity
  noise <- vapply(seq_len(count), \(j) shape((sample.int(n) - stats::runif(n)) / n), numeric(n))
  dim(noise) <- c(n, count)
  .Call(C_draw_effects, compiled, x[, compiled$names, drop = FALSE], noise, threads)
}

ranef_draws <- c(least = 400, cells = 2e7)

# nolint start: object_name_linter.

#' @rdname multilevel-methods
#' @exportS3Method nlme::fixef
fixef.ais_fit <- function(object, ...) {
  model <- regression_of(object, "fixef()")
  check_no_dots(...)
  posterior_means(object)[model$coefficients]
}

#' @rdname multilevel-methods
#' @exportS3Method nlme::ranef
ranef.ais_fit <- function(object, level = 0.95, n = NULL, ...) {
  model <- multilevel_of(object, "ranef()")
  check_no_dots(...)
  check_level(level, "level")
  terms <- model$group_terms
  affordable <- max(ranef_draws[["cells"]] %/% count_effects(model), ranef_draws[["least"]])
  x <- model_draws(object, model, read_draw_count(n %||% min(affordable, default_draws), 2), 1)
  threads <- object$control$threads
  effects <- with_stream(stream_key(object, "effects"), draw_effects(model, x, threads))
  factors <- vapply(terms, `[[`, "", "factor")
  tables <- lapply(split(terms, factors)[unique(factors)], summarise_effects, effects, level)
  structure(tables, level = level, class = c("ais_ranef", "ranef.mer"))
}

#' @rdname multilevel-methods
#' @exportS3Method nlme::VarCorr
VarCorr.ais_fit <- function(x, sigma = 1, ...) {
  model <- multilevel_of(x, "VarCorr()", "x")
  check_no_dots(...)
  check_that(sigma, is_number(sigma) && sigma == 1, "sigma", "be left at 1")
  means <- posterior_means(x)
  matrices <- lapply(model$group_terms, function(term) {
    sd <- stats::setNames(means[term$sd], colnames(term$z))
    correlation <- correlation_matrix(means[term$cor], length(sd))
    dimnames(correlation) <- list(names(sd), names(sd))
    structure(correlation * outer(sd, sd), stddev = sd, correlation = correlation)
  })
  names(matrices) <- make.unique(vapply(model$group_terms, `[[`, "", "factor"))
  has_sigma <- identical(model$extra, "sigma")
  # lme4 has the methods that print this, and make it a data frame.
  requireNamespace("lme4", quietly = TRUE)
  structure(
    matrices,
    sc = if (has_sigma) means[["sigma"]] else 1, useSc = has_sigma, class = "VarCorr.merMod"
  )
}

#' @rdname multilevel-methods
#' @export
as.data.frame.ais_ranef <- function(x, row.names = NULL, optional = FALSE, ...) {
  check_ranef(x)
  tables <- Map(names(x), x, f = function(name, means) {
    data.frame(
      grpvar = name, term = rep(names(means), each = nrow(means)), grp = rownames(means),
      condval = unlist(means, use.names = FALSE), attr(means, "spread")
    )
  })
  table <- do.call(rbind, c(unname(tables), list(make.row.names = FALSE)))
  labels <- c("term", "grp")
  table[labels] <- lapply(table[labels], function(column) factor(column, unique(column)))
  with_row_names(table, row.names)
}

# nolint end

#' @rdname multilevel-methods
#' @export
print.ais_ranef <- function(x, ...) {
  check_ranef(x)
  ends <- paste0(format(50 + c(-50, 50) * attr(x, "level"), trim = TRUE), "%")
  for (name in names(x)) {
    means <- x[[name]]
    values <- cbind(unlist(means, use.names = FALSE), attr(means, "spread"))
    for (j in seq_along(means)) {
      own <- values[(j - 1) * nrow(means) + seq_len(nrow(means)), , drop = FALSE]
      dimnames(own) <- list(rownames(means), c("mean", "sd", ends))
      cat(name, ": ", names(means)[j], "\n", sep = "")
      print(round(own, max(2 - floor(log10(max(own[, "sd"], 1e-12))), 0)))
    }
  }
  invisible(x)
}

check_ranef <- function(x) {
  is_whole_table <- function(means) {
    is.data.frame(means) && identical(nrow(attr(means, "spread")), nrow(means) * ncol(means))
  }
  sound <- is.list(x) && length(x) > 0 && all(vapply(x, is_whole_table, NA))
  if (!sound) abort_damaged("a table of effects")
}

correlation_matrix <- function(correlations, size) {
  half <- diag(0.5, size)
  half[lower.tri(half)] <- correlations
  half + t(half)
}

# The table of ranef() for one grouping factor, which has these `terms`.
summarise_effects <- function(terms, effects, level) {
  places <- do.call(cbind, lapply(terms, `[[`, "places"))
  effects <- effects[, places, drop = FALSE]
  n <- nrow(effects)
  means <- colMeans(effects)
  ends <- .Call(C_weighted_quantiles, effects, rep(1 / n, n), (1 + c(-1, 1) * level) / 2)
  effects <- effects - rep(means, each = n)
  own <- array(seq_along(places), dim(places))
  covariances <- array(0, c(ncol(own), ncol(own), nrow(own)))
  for (i in seq_len(ncol(own))) {
    for (j in seq_len(i)) {
      products <- effects[, own[, i], drop = FALSE] * effects[, own[, j], drop = FALSE]
      covariances[i, j, ] <- covariances[j, i, ] <- colSums(products) / (n - 1)
    }
  }
  columns <- unlist(lapply(terms, function(term) colnames(term$z)))
  sds <- sqrt(c(t(matrix(apply(covariances, 3, diag), ncol(own)))))
  structure(
    as.data.frame(matrix(means, nrow(own), dimnames = list(terms[[1]]$levels, columns))),
    postVar = covariances, spread = cbind(condsd = sds, conf.low = ends[1, ], conf.high = ends[2, ])
  )
}
