# What the adapters of rstanarm and brms share.

# The Stan adapter would not know the draws by their new names.
without_draws <- function(stanfit) {
  stanfit@mode <- 2L
  stanfit
}

# Which of the Stan program's quantities each of the `saved` columns of a stanfit is, or NA. Their
# names were changed, but rstan keeps each chain's mean of every quantity, which tells them apart.
locate_saved <- function(stanfit, model, saved) {
  means <- saved_means(stanfit, saved)
  known <- quantity_means(stanfit, model)
  trial <- stan_constrain(model, t(sin(seq_along(model$free)) / 2), seq_along(model$quantities))
  vapply(seq_along(saved), FUN.VALUE = 0L, function(k) {
    gap <- abs(known - means[k, col(known)])
    same <- which(rowSums(gap > mean_rounding * attr(means, "size")[k]) == 0)
    # Several may be copies of one another. If they differ, the chains did not move.
    if (is_near(trial[same], rep(trial[same[1]], length(same)))) same[1] else NA
  })
}

# Two means count as equal within this share of the largest draw.
mean_rounding <- 1e-11

# A row for each of the program's quantities, and a column for each chain.
quantity_means <- function(stanfit, model) {
  means <- lapply(stanfit@sim$samples, attr, "mean_pars")
  if (any(lengths(means) != length(model$quantities))) {
    abort_argument("x", "have been sampled by rstan, with its draws left as they were")
  }
  do.call(cbind, means)
}

saved_means <- function(stanfit, saved) {
  draws <- rstan::extract(stanfit, permuted = FALSE)[, , saved, drop = FALSE]
  structure(t(colMeans(draws)), size = apply(abs(draws), 3, max))
}

same_columns <- function(quantities, report) quantities

# The posterior means of the program's parameters, for each of its variables where those are valid.
mean_start <- function(target, stanfit) {
  model <- target$args$model
  means <- rowMeans(quantity_means(stanfit, model))
  start <- stan_constrain(model, near_origin(model))
  means[model$unused] <- 1
  for (own in split(seq_along(model$names), stan_variables(model$names))) {
    moved <- replace(start, own, means[own])
    if (all(is.finite(stan_unconstrain(model, moved)))) start <- moved
  }
  start
}

# The variable that each element belongs to, on the declared or the free scale.
stan_variables <- function(names) sub("[.[].*", "", sub("^free_", "", names))

abort_unreported <- function(names) {
  abort_argument(
    "x", sprintf("not have %s, which its Stan program does not compute", format_names(names))
  )
}

flat_prior_caveat <- function(names) {
  if (length(names) > 0) {
    c(flat = sprintf(
      "The prior of %s is flat, and cannot be normalised. Give each a proper prior.",
      format_names(unique(names))
    ))
  }
}

# What the evidence is the probability or density of. A row that the likelihood leaves out has no
# `repeats`.
observed_rows <- function(value, discrete, repeats, trials = NULL, censoring = 0, upper = NA) {
  by_row <- function(x) rep_len(as.double(x), length(value))
  observed <- list(
    value = as.double(value), upper = replace(by_row(upper), by_row(censoring) != 2, NA),
    censoring = by_row(censoring), repeats = by_row(repeats), discrete = discrete
  )
  if (!is.null(trials)) observed$trials <- by_row(trials)
  observed
}

# The `stanfit` with the rows of `x` as its one chain. It has zeros for what `x` does not.
with_stan_draws <- function(stanfit, x) {
  sim <- stanfit@sim
  n <- nrow(x)
  chain <- sim$samples[[1]]
  chain[] <- lapply(match(sim$fnames_oi, colnames(x)), function(j) {
    if (is.na(j)) numeric(n) else x[, j]
  })
  attr(chain, "sampler_params") <- NULL
  new <- list(
    samples = list(chain), chains = 1, iter = n, thin = 1, warmup = 0, n_save = n, warmup2 = 0,
    permutation = list(seq_len(n))
  )
  stanfit@sim[names(new)] <- new
  stanfit
}

# The `predictor` of a model whose own package computes its predictions. `with_draws` puts draws
# into a copy of the model, and `options` are the arguments that the user may pass on.
package_rows <- function(package, with_draws, args, options) {
  check_installed(package)
  check_passed_on(args, c("newdata", options))
  calling <- function(name) {
    function(x) {
      # Some of these functions drop a dimension of one draw.
      copy <- with_draws(x[c(1, seq_len(nrow(x))), , drop = FALSE])
      f <- getExportedValue(package, name)
      role <- sprintf("`%s::%s()`", package, name)
      values <- with_role_in_errors(role, do.call(function(...) f(copy, ...), args, quote = TRUE))
      if (is.matrix(values)) values[-1, , drop = FALSE] else values[-1, , , drop = FALSE]
    }
  }
  functions <- c(
    link = "posterior_linpred", response = "posterior_epred", prediction = "posterior_predict",
    log_lik = "log_lik"
  )
  lapply(functions, calling)
}
