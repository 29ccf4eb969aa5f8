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
  own <- setdiff(brms::variables(x), c("lp__", "lprior"))
  check_read_count(saved, sum(!startsWith(own, "prior_")), "brm")
  target$report <- list(names = saved, values = saved_function("brms_values"), columns = columns)
  y <- if (length(dim(data[["Y"]])) < 2) as.double(data[["Y"]])
  stanfit <- x$fit
  x$fit <- with_stan_draws(x$fit, matrix(0, 1, 0))
  target$regression <- list(
    predictor = saved_function("brms_rows"), fit = x, formula = stats::formula(x),
    labels = row.names(x$data), costly = TRUE, y = y, nobs = stats::nobs(x),
    coefficients = grep("^b_", saved, value = TRUE),
    observed = if (length(y) > 0) brms_observed(x, data, target$args$model$code)
  )
  # What follows `|` in a response is not part of its value.
  formula <- x$formula$formula
  if (head_of(formula[[2]]) == "|") formula[[2]] <- formula[[2]][[2]]
  target$regression$original <- original_response(formula, x$data, target$regression)
  check_saved_density(target, stanfit, "lp__", "brm")
  weights <- if (!data$prior_only) unlist(data[grep("^weights(_|$)", names(data))])
  target$caveats <- c(
    brms_code_caveat(target$args$model$code), flat_prior_caveat(flat_brms_priors(x$prior)),
    weights_caveat(is_whole(as.double(weights)))
  )
  prior <- without_data(target$args$model)
  if (!data$prior_only) check_brms_likelihood(target, prior)
  if (length(target$caveats) == 0) target <- with_prior_mass(target, prior)
  target
}

# brms's own code drops constants only on request.
brms_code_caveat <- function(code) {
  if (grepl("_lup[dm]f\\b", code)) {
    c(constants = "The Stan program drops constants. Fit the model with `normalize = TRUE`.")
  } else {
    stan_caveats(code)
  }
}

brms_observed <- function(x, data, code) {
  families <- c(x$family$family, vapply(x$family$mix, `[[`, "", "family"))
  discrete <- grepl("\\bint Y\\b", code)
  # A continuous family that inflates some values has a probability there, and a density elsewhere.
  if ("custom" %in% families || !discrete && any(grepl("^(hurdle|zero)_|^xbeta", families))) {
    discrete <- NA
  }
  # brms writes a missing response as `Inf`.
  known <- is.finite(data[["Y"]])
  observed_rows(
    replace(data[["Y"]], !known, NA), discrete,
    repeats = (data[["weights"]] %||% 1) * (known & !data$prior_only),
    trials = data[["trials"]] %||% if ("bernoulli" %in% families) 1,
    censoring = data[["cens"]] %||% 0, upper = data[["rcens"]] %||% NA
  )
}

without_data <- function(model) {
  model$data$prior_only <- 1L
  model$holder <- list2env(list(fit = rebuild_stan(model)), parent = emptyenv())
  model
}

# Signs in the code that the terms of `log_lik()` do not add up to the program's likelihood.
other_log_lik <- c(
  correlated_rows = "_(time|lagsar|errorsar|fcor)_\\w*lpdf", latent_data = "\\b(Ymi|Yl|Xme)(\\b|_)",
  approximate_link = "Phi_approx", ill_conditioned_process = "cholesky_decompose"
)

# What the data add to the program's density must be what `log_lik()` gives.
check_brms_likelihood <- function(target, prior) {
  model <- target$args$model
  if (any(vapply(other_log_lik, grepl, NA, model$code), names(target$caveats) == "constants")) {
    return(invisible())
  }
  free <- points_to_check(target)
  # There is none if the fit did not save what it needs, or for a custom family without a method.
  own <- tryCatch(own_log_likelihood(target, free), adaptis_error_function = function(error) NULL)
  if (!is.null(own)) {
    added <- apply(free, 1, stan_free_density, model) - apply(free, 1, stan_free_density, prior)
    check_read_likelihood(added, own, "brm")
  }
}

# brms leaves some priors unnormalised, such as those of ordered thresholds. Without data, the
# program integrates to their constant.
with_prior_mass <- function(target, prior) {
  start <- c(stan_unconstrain(target$args$model, target$init))
  missing <- "^Ymi(_|$)"
  held <- grep(missing, stan_variables(prior$free))
  mass <- stan_integral(prior, start, held)
  if (is.null(mass)) {
    target$caveats <- c(mass = paste(
      "The prior could not be integrated, so its constant is not known.",
      "Give every parameter a proper prior, with `lb` and `ub` where its support ends."
    ))
    return(target)
  }
  # Missing responses are no part of the prior, and nor is their Jacobian.
  if (length(held) > 0) {
    steps <- outer(c(-1, 1) * small_step, seq_along(start) %in% held)
    ends <- stan_constrain(prior, t(start + t(steps)), grep(missing, stan_variables(prior$names)))
    mass$log <- mass$log - sum(log(abs(diff(ends)) / (2 * small_step)))
  }
  target$own_mass <- mass
  target
}

# A row of brms's table of priors also speaks for the rows that fill in its blanks. A flat prior
# between two bounds is proper.
flat_brms_priors <- function(priors) {
  priors <- as.data.frame(priors)
  equal <- lapply(priors[c("class", "dpar", "nlpar")], function(key) outer(key, key, `==`))
  within <- lapply(priors[c("coef", "group", "resp")], function(key) {
    outer(key, key, `==`) | key == ""
  })
  covers <- Reduce(`&`, c(equal, within))
  has <- function(part) colSums(covers & !priors[[part]] %in% c("", NA)) > 0
  is_flat <- rowSums(covers) == 1 & !has("prior") & !(has("lb") & has("ub"))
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
