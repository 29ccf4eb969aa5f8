# Targets whose function has other parameters than those sampled: a prior may hold some fixed, or
# add hyperparameters. A prior's or target's `fixed` has a value for every parameter, which is NA
# for those that are sampled.

held_values <- function(fixed) fixed[!is.na(fixed)]

# Points with the fixed parameters in their places. Any derived quantities stay at the end.
with_fixed <- function(x, fixed) {
  if (is.null(fixed)) {
    return(x)
  }
  held <- held_values(fixed)
  x <- cbind(x, t(held)[rep(1, nrow(x)), , drop = FALSE])
  x[, union(names(fixed), setdiff(colnames(x), placeholder)), drop = FALSE]
}

# Which columns of `x` hold fixed parameters. Without names, it must have every parameter.
fixed_columns <- function(x, fixed) {
  given <- colnames(x) %||% if (ncol(x) == length(fixed)) names(fixed)
  stats::setNames(seq_along(given), given)[given %in% names(held_values(fixed))]
}

# Which rows of `x` give a fixed parameter another value.
breaks_fixed <- function(x, fixed) {
  columns <- fixed_columns(x, fixed)
  colSums(t(x[, columns, drop = FALSE]) != as.double(fixed[names(columns)])) > 0
}

# Only a target's prior can hold a parameter fixed. A proposal or `init` can just repeat that.
check_same_fixed <- function(dist, target, name) {
  held <- held_values(dist[["fixed"]])
  if (!identical(held, target[["fixed"]][names(held)]) && length(held) > 0) {
    abort_argument(
      name, sprintf("not hold %s fixed, unless the target does", format_names(names(held))),
      "To fix a parameter, give the prior to `ais_posterior()` or with the model."
    )
  }
}

# With every parameter fixed the evidence is the likelihood, which a run finds by integrating over a
# parameter that does nothing.
placeholder <- "(none)"

with_placeholder <- function(prior) {
  formula <- stats::as.formula(call("~", as.name(placeholder), quote(norm())), asNamespace("stats"))
  new_prior(ais_prior(formula)$margins, prior$fixed)
}

# The target as a function of the `sampled` parameters. Its functions still get their own `names`.
hold_fixed <- function(target, fixed, sampled, names = target$names) {
  functions <- Filter(Negate(is.null), target[c("log_density", "gradient")])
  target$args$.held <- list(
    functions = functions, calls = lapply(functions, call_with_point, name = "f", target$args),
    point = stats::setNames(as.double(fixed[names])[seq_along(names)], names),
    to = which(names %in% sampled), from = match(intersect(names, sampled), sampled)
  )
  if (!is.null(compiled_gradient(target))) target$joint <- saved_function("held_joint")
  target$log_density <- saved_function("held")
  if (!is.null(target$gradient)) target$gradient <- saved_function("held_gradient")
  target[c("hessian", "names", "dim")] <- list(NULL, sampled, length(sampled))
  target$fixed <- fixed
  target
}

# For a bare function, which is to get every parameter in `fixed`.
with_values_held <- function(target, fixed, sampled) {
  if (is.null(fixed)) target else hold_fixed(target, fixed, sampled, names(fixed))
}

# The dots keep these arguments apart from the user's own.
held_density <- function(.point, ..., .held) {
  value <- call_held(.point, ..., .held = .held)
  attached <- attr(value, "gradient", exact = TRUE)
  if (!is.null(attached)) attr(value, "gradient") <- sampled_slopes(attached, .point, .held)
  value
}

held_gradient <- function(.point, ..., .held) {
  sampled_slopes(call_held(.point, ..., .held = .held, .which = "gradient"), .point, .held)
}

# The `joint` value and gradient of a compiled model, by the sampled parameters.
held_joint <- function(.held) {
  f <- .held$functions$log_density
  function(point) {
    own <- t(replace(.held$point, .held$to, point[.held$from]))
    slopes <- c(.Call(C_model_gradient, attr(f, "model"), own))
    structure(f(own), gradient = sampled_slopes(slopes, point, .held))
  }
}

# A gradient by the function's own parameters, as one by those of `point`. NULL if it is not one.
sampled_slopes <- function(own, point, held) {
  slopes <- unname(rbind(point) * 0)
  if (!is.numeric(own) || length(own) != nrow(slopes) * length(held$point)) {
    return(NULL)
  }
  named <- match(names(held$point), colnames(rbind(own)))
  columns <- if (anyNA(named)) held$to else named[held$to]
  slopes[, held$from] <- matrix(own, nrow(slopes))[, columns]
  if (is.matrix(point)) slopes else c(slopes)
}

call_held <- function(.point, ..., .held, .which = "log_density") {
  point <- .held$point
  if (is.matrix(.point)) {
    point <- t(point)[rep(1, nrow(.point)), , drop = FALSE]
    point[, .held$to] <- .point[, .held$from]
  } else {
    point[.held$to] <- .point[.held$from]
  }
  eval(.held$calls[[.which]], list(f = .held$functions[[.which]], point = point))
}

# Bounds and constraints follow their parameters by name, and fixed values must obey them.
restrict_to_prior <- function(target, prior) {
  box <- resolve_box(target, target$names)
  held <- target$names %in% names(held_values(prior$fixed))
  check_fixed_within(prior$fixed[target$names[held]], box$lower[held], box$upper[held])
  constraints <- lapply(box$groups, sampled_constraint, target$names, prior$fixed)
  target$constraints <- unlist(constraints, recursive = FALSE)
  own <- match(prior$names, target$names)
  target$lowers <- list(replace(box$lower[own], is.na(own), -Inf))
  target$uppers <- list(replace(box$upper[own], is.na(own), Inf))
  hold_fixed(target, prior$fixed, prior$names)
}

# A list of the group's constraint, or NULL if its members are all fixed.
sampled_constraint <- function(group, names, fixed) {
  kind <- if (group$simplex) "simplex" else "ordered"
  values <- as.double(fixed[names])[seq_along(names)]
  if (all(is.na(values[group$members]))) {
    return(list(list(members = names[group$members], kind = kind)))
  }
  if (any(breaks_groups(t(values), list(groups = list(group))))) {
    abort_argument("prior", sprintf(
      "fix none of %s, or all at values that are %s", format_names(names[group$members]),
      if (group$simplex) "on the simplex" else "in order"
    ))
  }
}

check_fixed_within <- function(values, lower, upper) {
  outside <- which(values < lower | values > upper)[1]
  if (!is.na(outside)) {
    abort("argument", sprintf(
      "`%s` is fixed at %s, outside its limits (%s, %s).", names(values)[outside],
      format(values[[outside]]), format(lower[[outside]]), format(upper[[outside]])
    ))
  }
}

# A new prior for a fit's draws can only repeat the values that the old one fixed.
check_fixed_kept <- function(prior, fixed) {
  old <- held_values(fixed)
  new <- held_values(prior[["fixed"]])
  changed <- c(intersect(prior$names, names(old)), names(new)[!(new == old[names(new)]) %in% TRUE])
  if (length(changed) > 0) {
    abort_argument(
      "prior", sprintf("not fix, free or move %s", format_names(changed)),
      "The draws say nothing of other values. Run `ais()` with the new prior."
    )
  }
}

cat_fixed <- function(fixed) {
  if (!is.null(fixed)) cat("Held fixed: ", format_point(held_values(fixed)), "\n", sep = "")
}
