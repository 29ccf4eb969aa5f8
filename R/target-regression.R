# What every regression model's adapter ends with. CONTRIBUTING.md describes a `model`'s parts.

# `target` is the log likelihood, with any bounds. `start` is the model's own estimate. `defaults`,
# from default_prior(), is evaluated only if the `prior` gives no distribution. The `positive`
# parameters must have priors of their own, and `groups` names sets of parameters for the prior.
regression_target <- function(target, model, prior, start, defaults, positive = model$extra,
                              groups = NULL) {
  target <- add_bounds(target, ifelse(target$names %in% positive, 0, -Inf), Inf)
  if (inherits(prior, "formula")) {
    abort_argument("prior", "be a distribution", sprintf("Write `ais_prior(%s)`.", deparse1(prior)))
  }
  for (term in setdiff(names(model$by_term), names(groups))) groups[term] <- model$by_term[term]
  prior <- knowing_parameters(prior %||% new_prior(list()), target$names)
  old <- if (is_object_of(prior, "ais_prior") && prior$dim == 0) defaults
  prior <- match_prior(prior, target$names, positive, old, groups = groups)
  check_not_exact(prior, stats::setNames(start, target$names), model)
  formula <- attr(model$frame, "terms") %||% model$formula
  model$original <- original_response(formula, model$data, model)
  model[c("frame", "data")] <- NULL
  target[c("dispersion", "name_groups", "regression")] <- list(positive, groups, model)
  target$caveats <- c(target$caveats, weights_caveat(model$likelihood$whole))
  set_start(set_prior(target, within_bounds(prior, target)), start)
}

# With no residuals, the posterior of `sigma` would pile up at the end of its default range.
check_not_exact <- function(prior, start, model) {
  margin <- if ("sigma" %in% prior$names) prior$margins[[match("sigma", prior$names)]]
  is_exact <- isTRUE(margin[["default"]]) && isTRUE(start[["sigma"]] < margin$args[[1]])
  if (is_exact && sum(row_repeats(model$likelihood)) > length(model$coefficients)) {
    abort_argument("prior", "be given for a model that fits its responses exactly")
  }
}

# Each margin is truncated to the model's own bounds, and renormalised.
within_bounds <- function(prior, target) {
  if (!inherits(prior, "ais_prior")) {
    return(prior)
  }
  box <- resolve_bounds(target$lowers, target$uppers, target$names)
  own <- match(prior$names, target$names)
  for (j in setdiff(which(!is.na(own)), block_columns(prior))) {
    prior$margins[[j]] <- limit_margin(prior$margins[[j]], box$lower[own[j]], box$upper[own[j]])
  }
  for (side in c("lower", "upper")) prior[[side]] <- field_of(prior$margins, side)
  prior
}

# The target of a model's parameters, which are its coefficients and then its extra ones.
likelihood_target <- function(log_likelihood, model, args = list()) {
  names <- c(model$coefficients, model$extra)
  check_own_names(names)
  check_dim(length(names))
  new_target(log_likelihood, args, TRUE, length(names), complete_names(names, "x"))
}

check_own_names <- function(names) {
  if (anyDuplicated(names)) {
    abort_argument("x", paste("have a name of its own for each of", format_names(names)))
  }
}

# The compiled target of a model with a `design`.
linear_target <- function(model) {
  offset <- model$offset[model$kept]
  likelihood_target(regression_function(model$likelihood, kept_design(model), offset), model)
}

kept_design <- function(model) {
  if (all(model$kept)) model$design else model$design[model$kept, , drop = FALSE]
}

# Subclasses have penalties, survey designs or other likelihoods that their parent knows nothing of.
check_own_class <- function(x, classes, maker) {
  if (!class(x)[1] %in% classes || !is.list(x)) {
    abort_argument(
      "x", sprintf("come from `%s()` itself, not be %s", maker, describe(x)),
      sprintf("Read as a fit from `%s()`, it would be another model.", maker)
    )
  }
}

# A fit without its model frame looks for its data again, and they may have gone or changed.
with_model_data <- function(code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "adaptis_error")) stop(error)
    abort_argument("x", "have the data that it was fitted to", "Fit it with `model = TRUE`.")
  })
}

is_near <- function(a, b) isTRUE(all.equal(as.double(a), as.double(b), tolerance = 1e-7))
