# The only reader of old formats: 1 is that of version 0.1, and 2 of version 0.2. Whatever takes an
# object from the user passes it through upgrade(), so no other code meets an old layout.

# Of all the `saved_classes`. Targets and distributions have it as an attribute, and had none before
# format 3. A mixture has not changed.
fit_format_version <- 3L
saved_classes <- c(
  "ais_fit", "ais_checkpoint", "ais_policy", "ais_filtered", "ais_target", "ais_distribution"
)

format_of <- function(x) x[["format_version"]] %||% attr(x, "format_version") %||% 2L

has_format <- function(x) is.list(x) && inherits(x, saved_classes) && !inherits(x, "ais_mixture")

upgrade <- function(x) {
  if (!has_format(x) || identical(format_of(x), fit_format_version)) {
    return(x)
  }
  if (!is_number(format_of(x))) abort_damaged("the format version")
  if (format_of(x) > fit_format_version) {
    abort("damaged", "This was saved by a later version of adaptis. Update the package.")
  }
  tryCatch(upgrade_part(x), error = function(error) abort_damaged("what an earlier version saved"))
}

has_plain_parts <- function(x) !is.object(x) && (is.list(x) || is.call(x))

# From the inside out. The objects of other packages are left alone.
upgrade_part <- function(x) {
  if (is.function(x)) {
    return(if (is_old_closure(x)) replace_closure(x) else x)
  }
  is_old <- has_format(x) && format_of(x) < fit_format_version
  if (!is_old && !has_plain_parts(x)) {
    return(x)
  }
  old <- x
  for (i in which(vapply(as.list(x), is.recursive, NA))) x[[i]] <- upgrade_part(x[[i]])
  # A multilevel model's `name_groups` hold margins there.
  attr(x, "standard") <- upgrade_part(attr(x, "standard", exact = TRUE))
  if (is_old) upgrade_layout(x, old) else x
}

# The parts of `x` have been upgraded, and those of `old` have not.
upgrade_layout <- function(x, old) {
  x <- switch(class(x)[1],
    ais_fit = upgrade_run(x, format_of(x)),
    ais_checkpoint = upgrade_checkpoint(x, old$snapshot),
    ais_filtered = upgrade_filter(x),
    ais_policy = upgrade_policy(x),
    ais_target = upgrade_target(x, old),
    ais_prior = `[[<-`(x, "log_ordered_mass", NULL),
    x
  )
  if (inherits(x, c("ais_target", "ais_distribution"))) {
    return(structure(x, format_version = fit_format_version))
  }
  replace(x, "format_version", fit_format_version)
}

# Of a fit or a snapshot.
upgrade_run <- function(saved, version) {
  # Its values lack the constant that move_ordered_mass() has put in the likelihood.
  if (!is.null(saved$target[["own_mass"]])) saved$journal <- NULL
  saved$format_version <- version
  # A named sampler's move held a copy of the target's gradient.
  if (!is.null(saved$state$recipe$move)) saved$state$recipe$move$gradient <- NULL
  if (identical(saved$method, "ais")) upgrade_ais_state(saved) else saved
}

upgrade_policy <- function(policy) {
  policy$training$merits <- policy$training[["merits"]] %||% rep(NA_real_, policy$training$done)
  policy
}

upgrade_filter <- function(fit) {
  fit$mcse <- fit[["mcse"]] %||% array(NA_real_, dim(fit$summaries)[-2])
  fit
}

# The problem is described again, as far as the snapshot shows it.
upgrade_checkpoint <- function(saved, old) {
  policy <- saved$snapshot[["policy"]]
  if (is.null(policy)) saved$snapshot <- upgrade_run(saved$snapshot, saved$format_version)
  now <- describe_problem(NULL, (policy %||% saved$snapshot)$target, NULL, NULL)
  # A policy's target may have learnt its names from `init`.
  parts <- c("code", "data", "prior", if (saved$problem$parameters$names != "NULL") "parameters")
  saved$problem[parts] <- now[parts]
  settings <- saved$problem$settings[[1]]
  state <- saved$snapshot$state
  for (name in intersect(c("recipe", "proposal"), names(settings))) {
    if (!identical(state[[name]], old$state[[name]])) settings[[name]] <- outline(state[[name]])
  }
  if ("tolerance" %in% names(settings)) settings$ess <- NULL
  if (!is.null(policy) && is.null(names(settings))) {
    # Format 1 had no `backtrack`, and format 2 left it out here unless it was given.
    settings[[1]]$backtrack <- outline(policy$settings$backtrack %||% policy$settings$average)
    settings[[1]] <- settings[[1]][union(names(training_recipes$stable), names(settings[[1]]))]
  }
  saved$problem$settings[[1]] <- settings
  saved
}

upgrade_target <- function(target, old) {
  model <- target$args[["model"]]
  if (is_old_closure(target$log_density) && !is.null(model[["inverse"]])) {
    target[c("log_density", "args")] <- rebuild_glm(model)
  }
  key <- attr(target$log_density, "key")
  if (identical(key, "stan_free")) {
    target[c("gradient", "joint")] <- list(NULL, saved_function("stan_joint"))
  }
  if (identical(key, "tmb")) {
    target$joint <- saved_function("tmb_joint")
    if (!model$whole) target$partial_prior <- model$prior
    target$caveats <- target$caveats[names(target$caveats) != "prior"]
  }
  if (!is.null(target[["regression"]])) target <- upgrade_regression(target)
  target[c("observed", "cutpoints")] <- NULL
  move_ordered_mass(target, old$prior[["log_ordered_mass"]])
}

# The likelihood of a glm was once written in R. This gives its `log_density` and `args`.
rebuild_glm <- function(model) {
  is_compiled <- model$link %in% compiled_links
  link <- if (is_compiled) model$link else "identity"
  likelihood <- new_likelihood(model$family, link, model$y, model$weight, model$trials)
  if (is_compiled) {
    return(list(regression_function(likelihood, model$design, model$offset), list()))
  }
  if (startsWith(model$link, "mu^")) {
    model$inverse <- saved_function(
      "link_by_column",
      inverse = model$inverse, valid = stats::power(1 / 2)$valideta, fitted = model$y, kept = TRUE
    )
  }
  own <- c(list(likelihood = likelihood), model[c("design", "offset", "inverse")])
  list(saved_function("own_link"), list(model = own))
}

upgrade_regression <- function(target) {
  model <- target$regression
  for (k in seq_along(model[["group_terms"]])) {
    term <- model$group_terms[[k]]
    if (!is.null(term$recipe)) term$recipe$columns <- term$recipe$columns %||% colnames(term$z)
    model$group_terms[[k]] <- term
  }
  # Models of rstanarm and brms knew only their responses.
  if (!is.null(model[["fit"]]) && !is.null(target[["observed"]])) {
    if (length(model$y) > 0) model$observed <- observed_rows(model$y, NA, 1)
    if (lacks_constant(model$fit, target$args$model)) {
      target$caveats[["constants"]] <-
        "The version that made this fit missed a constant. Run `ais()` again."
    }
  }
  replace(target, "regression", list(model))
}

# Version 0.2 left out the constants of these priors.
lacks_constant <- function(fit, model) {
  if (!inherits(fit, "stanreg")) {
    return(grepl("\\bordered\\[", model$code))
  }
  family <- fit$family$family
  is_positive <- family %in% c("Gamma", "inverse.gaussian", "poisson", "neg_binomial_2")
  is_bounded <- if (fit$family$link == "log") family == "binomial" else is_positive
  is_bounded || any(startsWith(model$names, "local["))
}

# A prior of cutpoints was divided by the chance of their order. The likelihood takes over that
# factor, so that the densities which a run has stored still hold.
move_ordered_mass <- function(target, log_mass) {
  if (is.null(log_mass)) {
    return(target)
  }
  path <- c(if (!is.null(target$args$.held)) c("args", ".held", "functions"), "log_density")
  model <- environment(target[[path]])$model
  model$likelihood$constant[1] <- model$likelihood$constant[1] - log_mass
  target[[path]] <- compiled_function(model)
  target$own_mass <- list(log = -log_mass, se = 0)
  target
}

is_old_closure <- function(f) {
  !is.primitive(f) && identical(topenv(environment(f)), topenv(environment(upgrade)))
}

# An old closure is known by the first of these words that its code has. Each gives its key in
# `saved_functions`, and then the variables that hold its data.
old_closures <- list(
  valid = c("link_by_column", "inverse", "valid", "fitted", "kept"),
  with_fitted_levels = "nls_rows", nls_means = "nls", in_blocks = "own_link",
  design_at = "linear_rows", stratum_of = "survreg_rows", chosen_terms = "multilevel_rows",
  brms_options = "brms_rows", package_rows = "stanreg_rows", rotation = "stanreg_values",
  quantities = "brms_values", attached = "held", call_held = "held_gradient",
  C_model_gradient = "held_joint", grad_log_prob = "stan_joint", rejecting = "stan_free",
  stan_free_density = "stan", stan_unconstrain = c("stan_unconstrain", "model"),
  stan_constrain = c("stan_constrain", "model"), stan_values = c("stan_constrain", "model"),
  both = "tmb_joint", prior_gradient = "tmb_gradient", call_tmb = "tmb", mapply = "by_draw",
  overlap = "last_correlation", is_outside = c("in_box", "free", "box"),
  constrain = c("in_box_draw", "free", "box", "names"), unwhiten = c("normals_draw", "normals"),
  log_sum_of_normals = c("normals", "normals"),
  draw_from = c("reordered_draw", "original", "order"),
  log_density_of = c("reordered", "original", "order")
)

# The functions of a prior's family are known by the first of these arguments that they have.
old_families <- c(
  reach = "centred_beta", eta = "lkj", df = "student_t", shape = "inv_gamma", min = "log_uniform",
  location = "laplace", ... = "gumbel"
)

replace_closure <- function(f) {
  arguments <- names(formals(f))
  words <- all.names(body(f))
  if (any(c("log", "log.p") %in% arguments)) {
    kind <- c(x = "d", q = "p", p = "q")[[arguments[1]]]
    return(saved_function(paste0(kind, old_families[names(old_families) %in% arguments][1])))
  }
  if ("C_model_log_density" %in% words) {
    model <- environment(f)$model
    if (model$name == "regression") model$gradient <- has_slopes(model$likelihood)
    return(compiled_function(model))
  }
  # The mean of a default prior of format 2, which is now plain R.
  if ("shifts" %in% words) {
    return(eval(str2lang("function(at, shifts, ...) at + c(cbind(...) %*% shifts)"), baseenv()))
  }
  found <- unlist(utils::head(old_closures[names(old_closures) %in% words], 1), use.names = FALSE)
  if (is.null(found)) {
    return(f)
  }
  do.call(saved_function, c(found[1], upgrade_part(mget(found[-1], environment(f)))))
}
