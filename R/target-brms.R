#' @rdname as_ais_target
#' @export
as_ais_target.brmsfit <- function(x, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_own_class(x, "brmsfit", "brm")
  check_installed("brms")
  if (!identical(x$backend, "rstan") || x$algorithm != "sampling" || length(x$fit@sim) == 0) {
    abort_argument("x", "have draws from `backend = \"rstan\"` and `algorithm = \"sampling\"`")
  }
  data <- unclass(brms::standata(x))
  target <- as_ais_target.stanfit(without_draws(x$fit), data)
  target$init <- mean_start(target, x$fit)
  saved <- grep("^(lp__|lprior)$|^prior_", x$fit@sim$fnames_oi, value = TRUE, invert = TRUE)
  columns <- locate_saved(x$fit, target$args$model, saved)
  if (anyNA(columns)) abort_unreported(saved[is.na(columns)])
  target$report <- list(names = saved, values = same_columns, columns = columns)
  target$caveats <- c(target$caveats, flat_prior_caveat(flat_brms_priors(x$prior)))
  y <- if (length(dim(data[["Y"]])) < 2) as.double(data[["Y"]])
  x$fit <- with_stan_draws(x$fit, matrix(0, 1, 0))
  target$regression <- list(
    predictor = brms_rows, fit = x, formula = stats::formula(x), labels = row.names(x$data),
    costly = TRUE, y = y, nobs = stats::nobs(x), coefficients = grep("^b_", saved, value = TRUE)
  )
  target$observed <- if (is.null(data[["trials"]])) y else y / as.double(data$trials)
  target
}

# A row of brms's table of priors also speaks for the rows that fill in its blanks.
flat_brms_priors <- function(priors) {
  priors <- as.data.frame(priors)
  equal <- lapply(priors[c("class", "dpar", "nlpar")], function(key) outer(key, key, `==`))
  within <- lapply(priors[c("coef", "group", "resp")], function(key) {
    outer(key, key, `==`) | key == ""
  })
  covers <- Reduce(`&`, c(equal, within))
  is_flat <- rowSums(covers) == 1 & colSums(covers & priors$prior != "") == 0
  parts <- priors[is_flat, c("class", "dpar", "resp", "nlpar", "group", "coef")]
  vapply(seq_len(nrow(parts)), FUN.VALUE = "", function(i) {
    paste(Filter(nzchar, unlist(parts[i, ])), collapse = "_")
  })
}

brms_options <- c("re_formula", "allow_new_levels", "sample_new_levels", "resp", "dpar", "nlpar")

brms_rows <- function(model, newdata, ...) {
  with_draws <- function(x) {
    model$fit$fit <- with_stan_draws(model$fit$fit, x)
    model$fit
  }
  rows <- package_rows("brms", with_draws, list(newdata = newdata, ...), brms_options)
  rows$check <- function(x, type, ...) {
    bayesplot::pp_check(with_draws(x), type, ndraws = nrow(x), ...)
  }
  rows
}
