# Reading the formulas of ais_prior(), and showing the right form where they are mistaken.

# The formulas in `...`. `b = norm(0, 1)` calls base::norm(), whose own error would explain nothing.
read_formulas <- function(...) {
  code <- as.list(substitute(list(...)))[-1]
  labels <- names_or_blank(code)
  formulas <- list()
  for (i in seq_along(code)) {
    is_family_call <- is.call(code[[i]]) && !is.null(find_family(head_of(code[[i]]), globalenv()))
    value <- withCallingHandlers(...elt(i), error = function(error) {
      if (is_family_call) abort_not_formula(labels[i], code[[i]])
    })
    if (is.numeric(value) && (is_family_call || labels[i] != "")) {
      abort_not_formula(labels[i], code[[i]])
    }
    formulas <- c(formulas, unlist(list(value), use.names = FALSE))
  }
  if (length(formulas) == 0) abort_argument("...", "hold a formula such as `mu ~ norm(0, 5)`")
  lapply(formulas, check_prior_formula)
}

abort_not_formula <- function(name, code) {
  meant <- paste(if (name == "") "b" else name, "~", substr(deparse1(code), 1, 60))
  abort_argument("...", "hold formulas", sprintf("Write `%s`, with `~`.", meant))
}

check_prior_formula <- function(formula) {
  check_that(
    formula, inherits(formula, "formula") && length(formula) == 3 &&
      (is.language(formula[[2]]) || is_string(formula[[2]])),
    "...", "hold formulas such as `mu ~ norm(0, 5)`"
  )
}

# The name of the function that `code` calls, or "".
head_of <- function(code) if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""

code_text <- function(code) if (is.call(code)) deparse1(code) else as.character(code)

# Any error in `code` is blamed on the formula with this `label`.
blaming_prior <- function(label, code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "adaptis_error")) stop(error)
    abort("argument", sprintf("The prior `%s` cannot be used.", label), conditionMessage(error))
  })
}

# The parameters that a formula's left side names.
left_names <- function(left, env) {
  switch(head_of(left),
    `+` = ,
    c = unlist(lapply(as.list(left)[-1], left_names, env), use.names = FALSE),
    `[` = indexed_names(left, env),
    code_text(left)
  )
}

# `b[1]` to `b[6]` for `b[1:6]`. A model's term such as `x[, 1]` or `x[kept]` is one name.
indexed_names <- function(code, env) {
  indices <- as.list(code)[-(1:2)]
  blank <- vapply(indices, function(index) is.name(index) && index == "", NA)
  if (all(blank)) stop("Give the indices, as in `b[1:6]`.")
  if (any(blank) || all(vapply(indices, is.atomic, NA))) {
    return(deparse1(code))
  }
  indices <- lapply(indices, function(index) {
    if (is.call(index)) eval(index, env) else tryCatch(eval(index, env), error = function(e) NULL)
  })
  if (!all(vapply(indices, is.numeric, NA))) {
    return(deparse1(code))
  }
  check_subscripts(indices)
  grid <- lapply(expand.grid(indices), format, scientific = FALSE, trim = TRUE)
  sprintf("%s[%s]", code_text(code[[2]]), do.call(paste, c(unname(grid), sep = ",")))
}

check_subscripts <- function(indices) {
  check_dim(prod(lengths(indices)))
  values <- unlist(indices)
  if (any(lengths(indices) == 0) || !all(is.finite(values) & values >= 0 & values %% 1 == 0)) {
    stop("Its indices must be whole numbers, as in `b[1:6]`.")
  }
}

# Only these may compute a fixed value. `dnorm(0, 1)` and `2 * exp(1)` are numbers too, but were
# more likely meant as distributions.
constant_functions <- c("+", "-", "*", "/", "^", "(", ":", "[", "[[", "$", "c", "log", "sqrt")

is_constant <- function(code) {
  !is.call(code) || head_of(code) %in% constant_functions &&
    all(vapply(as.list(code)[-1], is_constant, NA))
}

is_fixing <- function(formula) {
  is_constant(formula[[3]]) && is.null(find_family(head_of(formula[[3]]), environment(formula)))
}

# The values at which a formula holds its parameters, which are `names` among all the `parameters`.
fixed_values <- function(formula, names, parameters) {
  code <- formula[[3]]
  env <- environment(formula)
  if (length(parameters_in(code, parameters, env)) > 0) {
    stop("A fixed value cannot depend on a parameter. For a function of them, see `ais_derive()`.")
  }
  family <- if (is.name(code)) find_family(as.character(code), env)
  if (!is.null(family) && is.null(get0(as.character(code), env, mode = "numeric"))) {
    stop(sprintf("Give the family's arguments: `%s`.", family_form(as.character(code), family)))
  }
  value <- eval(code, env)
  if (!is.numeric(value) || !all(is.finite(value)) || !length(value) %in% c(1, length(names))) {
    stop("Its right side must be a family, as in `norm(0, 1)`, or a number to hold it fixed at.")
  }
  rep_len(as.double(value), length(names))
}

# One family for each of `names`, which has yet to be probed.
read_families <- function(formula, names, parameters) {
  env <- environment(formula)
  name <- head_of(formula[[3]])
  found <- find_family(name, env) %||% stop(describe_unknown_family(name, env))
  code <- respell_arguments(as.list(formula[[3]])[-1], found$spellings)
  check_family_arguments(name, found, code)
  varying <- which(lengths(lapply(code, parameters_in, parameters, env)) > 0)
  family <- c(
    list(parameter = names[1], label = deparse1(formula)), found[c("d", "p", "q")],
    list(args = lapply(replace(code, varying, list(NA_real_)), eval, env))
  )
  # A vector that gives one quantile, as a mixture's weights might, belongs to every element.
  is_split <- length(names) > 1 &&
    (length(varying) > 0 || length(suppressWarnings(call_family(family, "q", 0.5))) > 1)
  by_element <- is_split & lengths(family$args) == length(names)
  lapply(seq_along(names), function(i) {
    family$parameter <- names[i]
    family$args[by_element] <- lapply(family$args[by_element], `[[`, i)
    calls <- lapply(code[varying], element_call, i, length(names), parameters, env)
    if (length(varying) > 0) depend_on(family, varying, calls) else family
  })
}

respell_arguments <- function(code, spellings) {
  other <- names_or_blank(code) %in% names(spellings)
  if (any(other)) names(code)[other] <- spellings[names(code)[other]]
  code
}

family_form <- function(name, family) {
  own <- names(formals(function_behind(family$q)))[-1]
  own <- setdiff(own, c("lower.tail", "log.p", "ncp", "..."))
  sprintf("%s(%s)", name, if (length(own) > 0) toString(own) else "...")
}

check_family_arguments <- function(name, family, code) {
  unnamed <- names_or_blank(code) == ""
  if (identical(family$d, stats::dt) && (length(code) > 2 || !is_matched(family$q, code))) {
    meant <- deparse1(as.call(c(quote(student_t), code)))
    stop(sprintf("R's `t` has no location or scale. Write `%s`.", meant))
  }
  if (!is_matched(family$q, code)) {
    stop(sprintf("Its arguments do not fit the form `%s`.", family_form(name, family)))
  }
  if (identical(family$d, stats::dt) && length(code) == 2 && !"ncp" %in% names(code)) {
    given <- vapply(code[order(unnamed)], deparse1, "")
    stop(
      sprintf("R's `t` has no scale. For one, write `student_t(%s, 0, %s)`. ", given[1], given[2]),
      sprintf("For a noncentrality, write `t(%s, ncp = %s)`.", given[1], given[2])
    )
  }
}

# One argument too many would silently become `lower.tail`.
is_matched <- function(q, code) {
  call <- as.call(c(list(quote(q), 0.5), code))
  matched <- tryCatch(match.call(args(function_behind(q)), call), error = function(error) NULL)
  !is.null(matched) && !any(c("lower.tail", "log.p") %in% names(matched))
}

describe_unknown_family <- function(name, env) {
  if (name %in% c("", constant_functions)) {
    return("Its right side must be one family, as in `norm(0, 1)`, or a number to hold it at.")
  }
  stem <- sub("^half[_.]?|^[dpqr]", "", tolower(name))
  meant <- Find(function(name) !is.null(find_family(name, env)), c(tolower(name), stem))
  absent <- vapply(family_functions(name, env), is.null, NA)
  paste0(
    "Could not find ", format_names(paste0(names(which(absent)), name, "()")), ".\n",
    if (is.null(meant)) {
      "Name the family as R does without its first letter: `norm`, `gamma`, `unif`, `t`."
    } else {
      sprintf("Write `%s`.", family_form(meant, find_family(meant, env)))
    },
    if (startsWith(name, "half")) " Cut it in half with `lower`, as in `lower = c(tau = 0)`."
  )
}

symbols_in <- function(code) {
  if (is.name(code)) {
    return(setdiff(as.character(code), ""))
  }
  if (is.call(code)) unlist(lapply(as.list(code)[operands(code)], symbols_in), use.names = FALSE)
}

# Which parts of a call are evaluated as values. In `settings$tau`, `tau` is not.
operands <- function(call) {
  switch(head_of(call),
    `::` = integer(),
    `$` = ,
    `@` = 2,
    seq_along(call)[-1]
  )
}
