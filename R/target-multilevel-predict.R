# A multilevel model's linear predictor, for its own rows and for new data.

# The calls such as `x | g` in `code`, with `||` and `/` both as written and as lme4 expands them.
group_calls <- function(code) {
  written <- function(code) {
    if (head_of(code) %in% c("|", "||")) {
      return(list(code))
    }
    if (is.call(code)) unlist(lapply(as.list(code)[-1], written), recursive = FALSE)
  }
  c(lme4::findbars(code), written(code))
}

# How to find a term's covariates and groups in new data. NULL if no part of `formula` gives them.
term_recipe <- function(term, formula, frame) {
  calls <- group_calls(formula)
  group <- Find(function(call) deparse1(call[[3]]) == term$factor, calls)[[3]]
  whole <- attr(frame, "terms")
  variables <- function(terms, part = "variables") as.list(attr(terms, part))[-1]
  for (left in if (!is.null(group)) unique(lapply(calls, `[[`, 2))) {
    terms <- stats::terms(stats::as.formula(call("~", left), environment(formula)))
    z <- tryCatch(stats::model.matrix(terms, frame), error = function(error) NULL)
    if (all(colnames(term$z) %in% colnames(z)) && is_near(z[, colnames(term$z)], term$z)) {
      own <- match(variables(terms), variables(whole))
      attr(terms, "predvars") <- as.call(c(quote(list), variables(whole, "predvars")[own]))
      return(list(
        terms = terms, xlevels = stats::.getXlevels(terms, frame), group = group,
        contrasts = attr(z, "contrasts")
      ))
    }
  }
}

# Each row's level, labelled as lme4 labels it.
group_labels <- function(code, data, env) {
  if (head_of(code) == "(") {
    return(group_labels(code[[2]], data, env))
  }
  if (head_of(code) != ":") {
    return(as.character(eval(code, data, env)))
  }
  sides <- lapply(as.list(code)[-1], group_labels, data, env)
  replace(paste(sides[[1]], sides[[2]], sep = ":"), is.na(sides[[1]]) | is.na(sides[[2]]), NA)
}

term_at <- function(term, newdata, model) {
  recipe <- term$recipe
  if (is.null(recipe)) {
    abort_argument("newdata", sprintf(
      "be left out, since the term of `%s` cannot be rebuilt from the model's formula", term$factor
    ))
  }
  env <- environment(recipe$terms)
  check_variables(all.vars(recipe$terms), newdata, env, model)
  absent <- setdiff(all.vars(recipe$group), names(newdata))
  if (length(absent) > 0) {
    abort_argument(
      "newdata", paste("have the column", format_names(absent)),
      "For a new group, give it a new level. To leave out the groups' effects, use `re.form = NA`."
    )
  }
  term[c("z", "group")] <- with_newdata({
    frame <- stats::model.frame(
      recipe$terms, newdata,
      na.action = stats::na.pass, xlev = recipe$xlevels
    )
    z <- stats::model.matrix(recipe$terms, frame, recipe$contrasts)
    list(z[, colnames(term$z), drop = FALSE], factor(group_labels(recipe$group, newdata, env)))
  })
  term
}

chosen_terms <- function(terms, form) {
  if (is.null(form)) {
    return(terms)
  }
  none <- identical(form, NA)
  check_that(form, none || inherits(form, "formula"), "re.form", "be NULL, NA or a formula")
  if (none || !any(c("|", "||") %in% all.names(form))) {
    return(list())
  }
  check_installed("lme4")
  signature <- function(left, group) {
    c(deparse1(group), attr(left, "intercept"), sort(attr(left, "term.labels")))
  }
  own <- lapply(terms, function(term) signature(term$recipe$terms, term$recipe$group))
  wanted <- lapply(lme4::findbars(form), function(call) {
    signature(stats::terms(stats::as.formula(call("~", call[[2]]))), call[[3]])
  })
  if (!all(wanted %in% own)) abort_argument("re.form", "have only terms of the model")
  terms[own %in% wanted]
}

# The `predictor` of such a model. The options have lme4's names.
multilevel_rows <- function(model, newdata, ..., re.form = NULL, # nolint: object_name_linter.
                            allow.new.levels = TRUE) { # nolint: object_name_linter.
  check_flag(allow.new.levels, "allow.new.levels")
  terms <- chosen_terms(model$group_terms, re.form)
  rows <- linear_rows(model, newdata, ...)
  if (!is.null(newdata)) terms <- lapply(terms, term_at, newdata, model)
  for (term in if (!allow.new.levels) terms) {
    unseen <- setdiff(levels(term$group), term$levels)
    if (length(unseen) > 0) {
      abort_argument("newdata", sprintf(
        "have known levels of `%s`, not %s", term$factor, format_names(unseen)
      ))
    }
  }
  fixed_part <- rows$link
  rows$link <- function(x) {
    effects <- if (length(terms) > 0) draw_effects(model, x)
    Reduce(`+`, lapply(terms, term_part, x, effects), fixed_part(x))
  }
  rows
}

# A term's part of the linear predictor, with a row for each draw.
term_part <- function(term, x, effects) {
  known <- match(levels(term$group), term$levels)
  fresh <- new_effects(term, x, sum(is.na(known)))
  Reduce(`+`, lapply(seq_along(term$sd), function(j) {
    own <- effects[, term$places[known, j], drop = FALSE]
    own[, is.na(known)] <- fresh[, , j]
    own[, as.integer(term$group), drop = FALSE] * rep(term$z[, j], each = nrow(x))
  }))
}

# An array of draws by new levels by columns.
new_effects <- function(term, x, count) {
  size <- length(term$sd)
  effects <- array(stats::rnorm(nrow(x) * count * size), c(nrow(x), count, size))
  for (i in seq_len(if (count > 0 && size > 1) nrow(x) else 0)) {
    effects[i, , ] <- effects[i, , ] %*% chol(correlation_matrix(x[i, term$cor], size))
  }
  effects * c(x[, rep(term$sd, each = count)])
}
