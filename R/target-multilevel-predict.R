# A multilevel model's linear predictor, for its own rows and for new data.

# The calls such as `x | g` in `code`, with `||` and `/` both as written and as lme4 expands them.
group_calls <- function(code) {
  written <- function(code) {
    if (head_of(code) %in% c("|", "||")) {
      return(list(code))
    }
    if (is.call(code)) unlist(lapply(as.list(code)[-1], written), recursive = FALSE)
  }
  c(find_bars(code), written(code))
}

# Later versions of lme4 load this function from reformulas, and warn if it is asked of them.
find_bars <- function(code) {
  check_installed("lme4")
  getExportedValue(if (isNamespaceLoaded("reformulas")) "reformulas" else "lme4", "findbars")(code)
}

# New data then get the bases, such as that of poly(), which the model's own `frame` got.
with_predvars <- function(terms, frame) {
  whole <- attr(frame, "terms")
  place <- match(variable_names(terms), variable_names(whole))
  predvars <- attr(terms, "variables")
  predvars[1 + which(!is.na(place))] <- as.list(attr(whole, "predvars"))[1 + place[!is.na(place)]]
  structure(terms, predvars = predvars)
}

variable_names <- function(terms) vapply(as.list(attr(terms, "variables"))[-1], deparse1, "")

# How to find a term's covariates and groups in new data. NULL if no part of `formula` gives them.
term_recipe <- function(term, formula, frame) {
  # The packages differ in the brackets of a nested factor's name.
  bare <- function(name) gsub("[()]", "", name)
  is_own <- function(call) bare(deparse1(call[[3]])) == bare(term$factor)
  recipes <- lapply(Filter(is_own, group_calls(formula)), function(call) {
    terms <- stats::terms(stats::as.formula(call("~", call[[2]]), environment(formula)))
    z <- tryCatch(stats::model.matrix(terms, frame), error = function(error) NULL)
    columns <- match_columns(term$z, z)
    if (!anyNA(columns)) {
      list(
        terms = with_predvars(terms, frame), xlevels = stats::.getXlevels(terms, frame),
        group = call[[3]], contrasts = attr(z, "contrasts"), columns = columns,
        others = sum(!colnames(z) %in% colnames(term$z))
      )
    }
  })
  # Another term of the same factor may have these columns too.
  recipes <- Filter(length, recipes)
  if (length(recipes) > 0) recipes[[which.min(vapply(recipes, `[[`, 0L, "others"))]]
}

# The names in `rebuilt` of the `given` columns, or NA. A sparse matrix calls the columns of poly()
# just 1, 2 and so on, so it is their values that decide.
match_columns <- function(given, rebuilt) {
  vapply(seq_len(ncol(given)), FUN.VALUE = "", function(j) {
    names <- c(intersect(colnames(given)[j], colnames(rebuilt)), colnames(rebuilt))
    Find(function(name) is_near(rebuilt[, name], given[, j]), names, nomatch = NA_character_)
  })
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

# R writes the same number as 100000 or as 1e+05, depending on its type.
numbers_in_full <- function(labels) {
  short <- grepl("e[+-]", labels)
  found <- gregexpr("(?<![^:])-?[0-9](\\.[0-9]+)?e[+-][0-9]+(?![^:])", labels[short], perl = TRUE)
  in_full <- function(number) format(as.double(number), digits = 15, scientific = FALSE)
  regmatches(labels[short], found) <- lapply(regmatches(labels[short], found), vapply, in_full, "")
  labels
}

# The groups with these `labels`, which are spelt as the `known` levels are if they are among them.
as_groups <- function(labels, known) {
  groups <- factor(labels)
  full <- numbers_in_full(levels(groups))
  place <- match(levels(groups), known)
  place[is.na(place)] <- match(full, numbers_in_full(known))[is.na(place)]
  `levels<-`(groups, replace(known[place], is.na(place), full[is.na(place)]))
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
    z <- stats::model.matrix(recipe$terms, recipe_frame(recipe, newdata), recipe$contrasts)
    groups <- as_groups(group_labels(recipe$group, newdata, env), term$levels)
    list(z[, recipe$columns, drop = FALSE], groups)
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
  signature <- function(left, group) {
    c(deparse1(group), attr(left, "intercept"), sort(attr(left, "term.labels")))
  }
  own <- lapply(terms, function(term) signature(term$recipe$terms, term$recipe$group))
  wanted <- lapply(find_bars(form), function(call) {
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
  fresh <- new_effects(term, x, numbers_in_full(levels(term$group)[is.na(known)]))
  Reduce(`+`, lapply(seq_along(term$sd), function(j) {
    own <- effects[, term$places[known, j], drop = FALSE]
    own[, is.na(known)] <- fresh[, , j]
    own[, as.integer(term$group), drop = FALSE] * rep(term$z[, j], each = nrow(x))
  }))
}

# An array of draws by new levels by columns. Each level has a stream of its own, which branches off
# the present one without moving it, so its effects depend on no other level or term.
new_effects <- function(term, x, labels) {
  size <- length(term$sd)
  count <- length(labels)
  effects <- array(0, c(nrow(x), count, size))
  source <- hash_vector(started_seed())
  for (k in seq_len(count)) {
    key <- c(source, hash_vector(c(term$sd, labels[k])))
    effects[, k, ] <- with_stream(key, stats::rnorm(nrow(x) * size))
  }
  for (i in seq_len(if (count > 0 && size > 1) nrow(x) else 0)) {
    effects[i, , ] <- effects[i, , ] %*% chol(correlation_matrix(x[i, term$cor], size))
  }
  effects * c(x[, rep(term$sd, each = count)])
}
