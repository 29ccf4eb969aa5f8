#' Compare models by their evidence
#'
#' Gives Bayes factors and posterior model probabilities, with the standard errors that come from
#' estimating each evidence. It warns if any fit is unreliable, since all the probabilities rest on
#' it. [ais_evidence()] says how priors are normalised, and which fits have no evidence to compare.
#'
#' @section The same data:
#' Fitted models know their data, and those of different data are refused: other rows, frequency
#' weights or censoring, or a density beside a probability. Different families for the same counts,
#' or for the same measurements, can be compared.
#'
#' So can transformations of one response that are written in the formulas, such as `y`, `log(y)`
#' and `sqrt(y)`. Each log evidence then gets the log Jacobian that makes it one of `y`, and a
#' message says so. Unless one model has `y` itself, the data must still be at hand when [ais()] is
#' called. A response such as `I(y / z)` counts as one of its first variable, except under default
#' priors.
#'
#' @section What must be normalised:
#' A likelihood of your own needs all its constants. In a plain function, **bounds are not a
#' prior**: `lower = 0, upper = 10` with no prior term multiplies the evidence by 10.
#'
#' A Bayes factor depends on the width of the priors even when the posterior does not.
#' [ais_reweight()] shows how much.
#'
#' @section Standard errors:
#' They are by the delta method, so that of a probability holds while the log Bayes factors' are
#' well below 1. Fits are taken to be independent, unless they share their draws through
#' [ais_reweight()]. So do not set the same seed before each.
#'
#' @param ... Two or more [ais_fit] objects, or a list of them. Their names label the models.
#' @param prior_prob A numeric vector: the models' prior probabilities, or numbers in proportion to
#'   them. Names are matched to the models'. By default they are equal.
#' @return A data frame with a row for each model, in the order given, and these columns:
#'   * `model`;
#'   * `log_z` and `se_log_z`: the log evidence, with any log Jacobian;
#'   * `log_bf` and `se_log_bf`: the log Bayes factor against the model of highest evidence;
#'   * `probability` and `se_probability`: the posterior probability;
#'   * `reliable`: the verdict of [ais_diagnostics()].
#' @seealso [bridgesampling's functions][bridgesampling-methods] also take fits.
#' @examples
#' prior <- ais_prior(. ~ norm(0, 2.5))
#' weight <- ais(glm(am ~ scale(wt), binomial, mtcars), prior = prior, ess = 2000)
#' both <- ais(glm(am ~ scale(wt) + scale(hp), binomial, mtcars), prior = prior, ess = 2000)
#' ais_compare(weight, both)
#' @export
ais_compare <- function(..., prior_prob = NULL) {
  fits <- read_models(list(...), as.list(substitute(list(...)))[-1])
  log_prior <- log(read_prior_prob(prior_prob, names(fits)))
  evidence <- comparable_evidences(fits)
  log_z <- evidence$log_z
  if (!all(is.finite(log_z))) {
    abort_argument("...", "hold fits with some draws of positive weight")
  }
  weighed <- lapply(unname(fits), function(fit) weigh_draws(fit$draws))
  covariance <- tcrossprod(field_of(weighed, "se")) * evidence_correlation(fits, weighed)
  diag(covariance) <- evidence$se^2
  # Each column of `slopes` is the gradient of one estimate with respect to the log evidences.
  errors <- function(slopes) {
    apply(slopes, 2, function(slope) {
      used <- slope != 0
      sqrt(max(sum(outer(slope, slope)[used, used] * covariance[used, used]), 0))
    })
  }
  each <- diag(length(fits))
  best <- which.max(log_z)
  probability <- .Call(C_normalise, log_z + log_prior)$weight
  # 1 - p is summed from the others, because it would round to 0.
  slopes <- ifelse(each == 1, c(probability %*% (1 - each)), -probability)
  structure(
    list2DF(list(
      model = names(fits), log_z = log_z, se_log_z = evidence$se,
      log_bf = log_z - log_z[best], se_log_bf = errors(each - each[, best]),
      probability = probability, se_probability = probability * errors(slopes),
      reliable = are_reliable(fits)
    )),
    class = c("ais_comparison", "data.frame"), caveats = evidence$notes
  )
}

read_models <- function(fits, calls) {
  if (length(fits) == 1) calls <- vector("list", length(fits[[1]]))
  fits <- several_fits(fits, needs = "summaries")
  stats::setNames(fits, model_labels(names_or_blank(fits), calls))
}

# A model is labelled by its name, or else by the short code that gave it, or else by its place.
model_labels <- function(names, calls) {
  code <- vapply(calls, function(call) if (is.language(call)) deparse1(call) else "", "")
  code <- ifelse(nchar(code) %in% 1:30, code, paste("model", seq_along(code)))
  make.unique(ifelse(names %in% c("", NA), code, names))
}

read_prior_prob <- function(prior_prob, models) {
  prior_prob <- prior_prob %||% rep(1, length(models))
  check_numbers(
    prior_prob, is.finite(prior_prob) & prior_prob >= 0 & any(prior_prob > 0), "prior_prob",
    sprintf("hold a probability for each of the %d models", length(models)), length(models)
  )
  order <- match_parameters(names(prior_prob), length(models), models, NULL, "prior_prob")
  as.double(prior_prob[order])
}

# Fits that reweight the same draws have correlated errors, estimated here from batches or rounds.
evidence_correlation <- function(fits, evidence) {
  residuals <- function(i) {
    excess <- evidence[[i]]$weight - 1 / length(evidence[[i]]$weight)
    units <- units_of(fits[[i]]$draws)
    if (is.null(units)) excess else rowsum(excess, units)
  }
  points <- lapply(fits, function(fit) {
    if (nrow(fit$draws$x) > 0) fit$draws$x[, order(colnames(fit$draws$x))[1]]
  })
  correlation <- diag(length(fits))
  for (i in seq_along(fits)) {
    for (j in seq_len(i - 1)) {
      if (is.null(points[[i]]) || !identical(points[[i]], points[[j]])) next
      a <- residuals(i)
      b <- residuals(j)
      size <- sqrt(sum(a^2) * sum(b^2))
      if (length(a) == length(b) && size > 0) correlation[i, j] <- sum(a * b) / size
      correlation[j, i] <- correlation[i, j]
    }
  }
  correlation
}

are_reliable <- function(fits) vapply(unname(fits), function(fit) fit$diagnostics$reliable, NA)

describe_unreliable <- function(models) {
  sprintf("NOT RELIABLE: %s. See `ais_diagnostics()`.", format_names(models))
}

# The `log_z` and `se` of the named `fits`, all for the same data, and `notes` to print with them.
comparable_evidences <- function(fits) {
  by_model <- function(texts) {
    sprintf("`%s`: %s", rep(names(texts), lengths(texts)), unlist(texts, use.names = FALSE))
  }
  reasons <- by_model(lapply(fits, function(fit) reasons_to_withhold(fit$target)))
  if (length(reasons) > 0) {
    abort("evidence", "A model that has no evidence cannot be compared.", wrap_bullets(reasons))
  }
  common <- common_data(fits)
  if (!is.null(common$note)) inform("jacobian", common$note)
  reliable <- are_reliable(fits)
  if (!all(reliable)) warn("unreliable", describe_unreliable(names(fits)[!reliable]))
  caveats <- by_model(lapply(fits, function(fit) laplace_caveat(fit$target)))
  warn_of_laplace(caveats)
  evidence <- lapply(unname(fits), evidence_of)
  list(
    log_z = field_of(evidence, "log_z") + unname(common$log_jacobian),
    se = field_of(evidence, "se"), notes = c(common$note, caveats)
  )
}

#' @export
print.ais_comparison <- function(x, ...) {
  needed <- c("model", "log_z", "se_log_z", "log_bf", "se_log_bf", "probability", "se_probability")
  if (!all(c(needed, "reliable") %in% names(x)) || nrow(x) == 0) {
    return(NextMethod())
  }
  text <- cbind(
    `log evidence` = mapply(format_estimate, x$log_z, x$se_log_z),
    `log Bayes factor` = mapply(format_estimate, x$log_bf, x$se_log_bf),
    probability = mapply(format_probability, x$probability, x$se_probability)
  )
  text[x$log_bf == 0 & x$se_log_bf %in% 0, 2] <- "0"
  rownames(text) <- x$model
  print(text, quote = FALSE, right = TRUE)
  if (!all(x$reliable)) writeLines(describe_unreliable(x$model[!x$reliable]))
  cat_bullets(attr(x, "caveats"))
  invisible(x)
}

format_probability <- function(probability, se) {
  if (!isTRUE(probability < 1e-3)) {
    return(format_estimate(probability, se))
  }
  sprintf("%s (se %s)", format(signif(probability, 3), scientific = 1), format(signif(se, 2)))
}
