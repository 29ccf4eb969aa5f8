#' @rdname as_ais_target
#' @export
as_ais_target.stanreg <- function(x, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_stanreg(x)
  check_installed("rstan")
  model <- read_stan(x$stanfit, NULL)
  # `hs_plus()` declares four global scales, and neither uses the last two nor gives them a prior.
  model$unused <- which(model$names %in% c("global[3]", "global[4]"))
  target <- stan_target(without_draws(x$stanfit), model)
  target$init <- mean_start(target, x$stanfit)
  target$report <- stanreg_report(x, model)
  target$regression <- stanreg_model(x)
  shown <- grep("_NEW_", target$report$names, fixed = TRUE, value = TRUE, invert = TRUE)
  check_read_count(shown, ncol(as.matrix(x)), x$stan_function)
  check_saved_density(target, x$stanfit, "log-posterior", x$stan_function)
  prior <- withCallingHandlers(
    read_stanreg_prior(x, target),
    adaptis_error_argument = function(error) explain_normal_weights(x)
  )
  target$own_mass <- list(log = prior$log_mass, se = 0)
  weights <- prior$has_data * (if (length(x$weights) > 0) x$weights else 1)
  target$caveats <- c(flat_prior_caveat(prior$flat), weights_caveat(is_whole(weights)))
  target$regression$observed <- stanreg_observed(x, weights)
  target$regression$original <- original_response(stats::formula(x), x$data, target$regression)
  target
}

# rstanarm's other models have a `unit_vector`, or several responses.
stanreg_functions <- c("stan_glm", "stan_glm.nb", "stan_glmer", "stan_glmer.nb", "stan_lmer")

check_stanreg <- function(x) {
  check_that(x, is.list(x) && is_string(x$stan_function), "x", "be a `stanreg`")
  check_installed("rstanarm")
  if (!x$stan_function %in% stanreg_functions) {
    abort_argument("x", sprintf(
      "come from one of %s, not `%s()`", format_names(paste0(stanreg_functions, "()")),
      x$stan_function
    ))
  }
  if (x$algorithm != "sampling") abort_argument("x", "be fitted with `algorithm = \"sampling\"`")
  if (!is_live(x$stanfit)) {
    abort(
      "model", "The rstanarm model has lost its data, as it does when it is saved.",
      "Fit it again in this session. A short run will do: `update(x, chains = 1, iter = 200)`."
    )
  }
}

# The program either ignores such weights or has the wrong power of `sigma`.
explain_normal_weights <- function(x) {
  if (x$family$family == "gaussian" && any(x$weights != 1)) {
    abort_argument(
      "x", "have no weights if its family is `gaussian`",
      sprintf("With them, the program of `%s()` disagrees with `log_lik()`.", x$stan_function),
      "Repeat the rows instead."
    )
  }
}

# The parameters of its summary, and then the effects of a new group, which predictions need.
stanreg_report <- function(x, model) {
  saved <- setdiff(x$stanfit@sim$fnames_oi, c("mean_PPD", "log-posterior"))
  saved <- saved[order(grepl("_NEW_", saved, fixed = TRUE))]
  columns <- locate_saved(x$stanfit, model, saved)
  quantity <- function(stem) which(startsWith(model$quantities, paste0(stem, "[")))
  report <- list(names = saved, values = saved_function("stanreg_values"))
  report$sizes <- lengths(x$glmod$reTrms$cnms)
  report$covariances <- which(startsWith(saved, "Sigma["))
  columns[report$covariances] <- quantity("theta_L")
  if (anyNA(columns)) {
    report$slopes <- match(setdiff(colnames(stanreg_design(x)), "(Intercept)"), saved)
    columns[report$slopes] <- quantity("beta")
    report$rotation <- qr_rotation(x, quantity_means(x$stanfit, model)[quantity("beta"), ])
  }
  if (anyNA(columns)) abort_unreported(saved[is.na(columns)])
  c(report, list(columns = columns))
}

stanreg_design <- function(x) {
  design <- x$glmod$X %||% rstanarm::get_x(x)
  design[, colnames(design) %in% x$stanfit@sim$fnames_oi, drop = FALSE]
}

# With `QR = TRUE` the program has the coefficients of orthogonal columns, whose length depends on
# the prior's options. Their `means` show which rotation rstanarm used.
qr_rotation <- function(x, means) {
  design <- stanreg_design(x)
  slopes <- colnames(design) != "(Intercept)"
  wanted <- saved_means(x$stanfit, colnames(design)[slopes])
  for (centred in c(TRUE, FALSE)) {
    root <- qr.R(qr(scale(design[, slopes, drop = FALSE], centred, FALSE)))
    for (length in c(sqrt(nrow(design) - 1), root[length(root)])) {
      rotation <- backsolve(root, diag(length, nrow(root)))
      if (is_near(rotation %*% means, wanted)) {
        return(rotation)
      }
    }
  }
  abort_unreported(colnames(design)[slopes])
}

# The program has the Cholesky factors of the groups' covariances, as their lower triangles.
stanreg_values <- function(quantities, report) {
  if (!is.null(report$rotation)) {
    quantities[, report$slopes] <- tcrossprod(quantities[, report$slopes], report$rotation)
  }
  terms <- rep(seq_along(report$sizes), choose(report$sizes + 1, 2))
  for (term in seq_along(report$sizes)) {
    own <- report$covariances[terms == term]
    root <- diag(report$sizes[[term]])
    lower <- lower.tri(root, diag = TRUE)
    covariance <- function(values) tcrossprod(replace(root, lower, values))[lower]
    quantities[, own] <- t(apply(quantities[, own, drop = FALSE], 1, covariance))
  }
  quantities
}

stanreg_observed <- function(x, weights) {
  y <- rstanarm::get_y(x)
  if (length(y) == 0) {
    return(NULL)
  }
  family <- x$family$family
  trials <- if (NCOL(y) == 2) rowSums(y) else if (family == "binomial") 1
  if (NCOL(y) == 2) y <- y[, 1] else if (is.factor(y)) y <- y != levels(y)[1]
  observed_rows(y, family %in% c("binomial", "poisson", "neg_binomial_2"), weights, trials)
}

stanreg_model <- function(x) {
  y <- rstanarm::get_y(x)
  labels <- rownames(stanreg_design(x)) %||% as.character(seq_len(NROW(y)))
  if (NCOL(y) == 2) y <- y[, 1] / rowSums(y) else if (is.factor(y)) y <- y != levels(y)[1]
  x$stanfit <- with_stan_draws(x$stanfit, matrix(0, 1, 0))
  list(
    predictor = saved_function("stanreg_rows"), fit = x, formula = stats::formula(x),
    y = as.double(y), nobs = stats::nobs(x), coefficients = colnames(stanreg_design(x)),
    labels = labels, costly = TRUE, na.action = x$na.action
  )
}

stanreg_rows <- function(model, newdata, ...) {
  with_draws <- function(x) {
    model$fit$stanfit <- with_stan_draws(model$fit$stanfit, x)
    model$fit
  }
  rows <- package_rows("rstanarm", with_draws, list(newdata = newdata, ...), c("re.form", "offset"))
  rows$check <- function(x, type, ...) {
    bayesplot::pp_check(with_draws(x), type, nreps = if (is_drawn_singly(type)) nrow(x), ...)
  }
  rows
}
