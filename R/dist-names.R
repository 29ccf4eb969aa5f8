# What the names in a prior's formulas mean. A parameter hides a variable, but a prior learns of a
# model's parameters only when it is given to one. So a prior whose formulas have other names keeps
# its `source`, to be read again. If it cannot be read without them, it keeps that `failure` too.

open_prior <- function(source) {
  lefts <- left_sides(source$formulas)
  names <- unlist(lefts)
  sizes <- variable_sizes(source$formulas)
  own <- names(sizes) %in% c(names, vector_stems(names))
  inform_of_shadowing(names(sizes)[own & !is.na(sizes)])
  if (all(own)) {
    return(read_prior(source, lefts))
  }
  prior <- tryCatch(read_prior(source, lefts), adaptis_error = function(error) {
    if (!anyNA(sizes[!own])) stop(error)
    structure(new_prior(list()), failure = error)
  })
  source$formulas <- lapply(source$formulas, with_values_frozen)
  structure(prior, source = source, variables = sizes[!own])
}

left_sides <- function(formulas) {
  lefts <- lapply(formulas, function(formula) {
    blaming_prior(deparse1(formula), left_names(formula[[2]], environment(formula)))
  })
  check_dim(sum(lengths(lefts)))
  names <- complete_names(unlist(lefts), "...")
  if (!identical(names, unlist(lefts)) || any(lengths(lefts) == 0)) {
    abort_argument("...", "name every parameter")
  }
  lefts
}

vector_stems <- function(names) sub("\\[[0-9, ]+\\]$", "", names)

# For each name among the families' arguments that could be a parameter's: the length of the numeric
# variable that it can see, or NA if it sees none.
variable_sizes <- function(formulas) {
  sizes <- do.call(c, lapply(Filter(Negate(is_fixing), formulas), function(formula) {
    vapply(unique(symbols_in(formula[[3]])), FUN.VALUE = 0, function(name) {
      found <- tryCatch(get0(name, environment(formula)), error = function(error) NULL)
      if (is.numeric(found)) length(found) else ifelse(is.null(found) | is.function(found), NA, Inf)
    })
  }))
  sizes[!duplicated(names(sizes)) & (is.na(sizes) | sizes <= max_dim)]
}

# The formula keeps what it can see now, and nothing else of the place where it was written.
with_values_frozen <- function(formula) {
  env <- environment(formula)
  family <- paste0(c("d", "p", "q"), head_of(formula[[3]]))
  look_up <- function(names, mode) {
    found <- lapply(stats::setNames(nm = names), function(name) {
      tryCatch(get0(name, env, mode), error = function(error) NULL)
    })
    Filter(Negate(is.null), found)
  }
  functions <- list2env(look_up(c(all.names(formula), family), "function"), parent = baseenv())
  values <- look_up(c(symbols_in(formula[[2]]), symbols_in(formula[[3]]), character()), "any")
  `environment<-`(formula, list2env(values, parent = functions))
}

# The `prior`, for a model with these `parameters`. A variable of another length, such as a column
# of data that has a coefficient's name, cannot be mistaken for the parameter, and stays one.
knowing_parameters <- function(prior, parameters) {
  sizes <- if (is_object_of(prior, "ais_prior")) attr(prior, "variables")
  meant <- lapply(names(sizes), function(name) {
    if (name %in% parameters) name else vector_elements(name, parameters)
  })
  hides <- lengths(meant) > 0 & (is.na(sizes) | sizes == lengths(meant))
  source <- attr(prior, "source")
  if (!any(hides) || is.null(source)) {
    if (!is.null(attr(prior, "failure"))) stop(attr(prior, "failure"))
    return(prior)
  }
  inform_of_shadowing(names(sizes)[hides & !is.na(sizes)])
  read_prior(source, left_sides(source$formulas), unlist(meant[hides]))
}

# A fit should not hold the user's variables for nothing.
without_source <- function(dist) if (is.null(dist)) NULL else `attr<-`(dist, "source", NULL)

inform_of_shadowing <- function(hidden) {
  if (length(hidden) > 0) {
    inform("shadowed", sprintf(
      "In the prior, %s means the parameter, not your variable of that name.", format_names(hidden)
    ))
  }
}

cat_open_prior <- function(prior) {
  writeLines(paste0("  ", c(
    vapply(attr(prior, "source")$formulas, deparse1, ""),
    sprintf(
      "It needs a model that has %s among its parameters.",
      format_names(names(which(is.na(attr(prior, "variables")))))
    )
  )))
}
