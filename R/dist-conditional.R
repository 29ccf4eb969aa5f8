# Priors that depend on other parameters. Such a family has the names of its `parents`, and `calls`
# of them that give the `varying` ones among its `args`. Its own `args` hold typical values.

depend_on <- function(family, varying, calls) {
  parents <- unique(unlist(lapply(calls, all.vars), use.names = FALSE))
  family[c("parents", "varying", "calls")] <- list(parents, varying, unname(calls))
  family
}

is_conditional <- function(margin) !is.null(margin[["parents"]])

# The parameters that `code` itself stands for: one, a whole vector, or some of its elements.
named_parameters <- function(code, parameters, env) {
  if (!is.language(code)) {
    return(NULL)
  }
  if (code_text(code) %in% parameters) {
    return(code_text(code))
  }
  stem <- if (is.name(code)) code else if (head_of(code) == "[") code[[2]]
  elements <- if (is.name(stem)) vector_elements(as.character(stem), parameters)
  if (is.name(code) || length(elements) == 0) {
    return(elements)
  }
  wanted <- indexed_names(code, env)
  found <- match_ignoring_spaces(wanted, parameters)
  if (anyNA(found)) stop(sprintf("There is no parameter %s.", format_names(wanted[is.na(found)])))
  parameters[found]
}

match_ignoring_spaces <- function(x, table) {
  squeeze <- function(text) gsub(" ", "", text, fixed = TRUE)
  ifelse(x %in% table, match(x, table), match(squeeze(x), squeeze(table)))
}

vector_elements <- function(stem, names) {
  rest <- substring(names, nchar(stem) + 1)
  found <- startsWith(names, stem) & grepl("^\\[[0-9, ]+\\]$", rest)
  index <- suppressWarnings(as.double(gsub("[][]", "", rest[found])))
  if (any(found)) names[found][order(index)]
}

parameters_in <- function(code, parameters, env) {
  named_parameters(code, parameters, env) %||% if (is.call(code)) {
    unique(unlist(lapply(as.list(code)[operands(code)], parameters_in, parameters, env)))
  }
}

# These functions act on each draw of a column separately, unlike max() or `if`.
elementwise_functions <- c(
  "+", "-", "*", "/", "^", "(", "abs", "exp", "expm1", "log", "log1p", "log10", "sqrt", "pmax",
  "pmin", "tanh"
)

is_elementwise <- function(call, env) {
  name <- head_of(call)
  name %in% elementwise_functions && identical(get0(name, env, "function"), baseenv()[[name]])
}

# Element `i` of an argument that serves `size` parameters, as a call whose only variables are
# parameters, and which takes a column of draws for each.
element_call <- function(code, i, size, parameters, env) {
  named <- named_parameters(code, parameters, env)
  used <- parameters_in(code, parameters, env)
  if (!is.null(named)) {
    as.name(pick_element(named, i, size))
  } else if (length(used) == 0) {
    pick_element(eval(code, env), i, size)
  } else if (is_elementwise(code, env)) {
    as.call(c(code[[1]], lapply(as.list(code)[-1], element_call, i, size, parameters, env)))
  } else {
    # Other variables keep the values that they have now, as in any other argument.
    others <- setdiff(all.names(code), c(used, "..."))
    others <- mget(others, env, ifnotfound = list(NULL), inherits = TRUE)
    frame <- list2env(Filter(Negate(is.null), others), parent = baseenv())
    body <- spell_out(code, parameters, env)
    recipe <- list(body, frame, used, i, size)
    as.call(c(saved_function("by_draw"), list(recipe), lapply(used, as.name)))
  }
}

pick_element <- function(values, i, size) {
  if (!length(values) %in% c(1, size)) {
    stop(sprintf("An argument has %d values for %s.", length(values), count_of(size, "parameter")))
  }
  values[[min(i, length(values))]]
}

# The `code`, with each vector of parameters `b` written out as c(`b[1]`, `b[2]`).
spell_out <- function(code, parameters, env) {
  named <- lapply(named_parameters(code, parameters, env), as.name)
  if (length(named) > 0) {
    return(if (length(named) == 1) named[[1]] else as.call(c(base::c, named)))
  }
  for (k in operands(code)) {
    if (length(parameters_in(code[[k]], parameters, env)) > 0) {
      code[[k]] <- spell_out(code[[k]], parameters, env)
    }
  }
  code
}

by_draw <- function(recipe, ...) {
  names(recipe) <- c("code", "frame", "parents", "i", "size")
  at <- function(...) {
    value <- eval(recipe$code, stats::setNames(list(...), recipe$parents), recipe$frame)
    pick_element(value, recipe$i, recipe$size)
  }
  as.double(mapply(at, ...))
}

# A parent that is `fixed` becomes a constant.
bind_fixed <- function(family, fixed) {
  bound <- as.list(fixed[!is.na(fixed) & names(fixed) %in% family[["parents"]]])
  if (length(bound) == 0) {
    return(family)
  }
  family$calls <- lapply(family$calls, function(call) do.call(substitute, list(call, bound)))
  family$parents <- setdiff(family$parents, names(bound))
  if (length(family$parents) == 0) {
    family$args[family$varying] <- lapply(family$calls, eval, baseenv())
    family[c("parents", "varying", "calls")] <- NULL
  }
  family
}

# An order in which every parameter comes after its parents. NULL if none has any.
ancestral_order <- function(families, names) {
  parents <- lapply(families, function(family) which(names %in% family[["parents"]]))
  if (!any(vapply(families, is_conditional, NA))) {
    return(NULL)
  }
  order <- integer()
  while (length(order) < length(names)) {
    left <- setdiff(seq_along(names), order)
    ready <- left[vapply(parents[left], function(own) all(own %in% order), NA)]
    if (length(ready) == 0) abort_cycle(parents, left, names)
    order <- c(order, ready)
  }
  order
}

abort_cycle <- function(parents, left, names) {
  path <- left[1]
  while (!anyDuplicated(path)) path <- c(path, intersect(parents[[path[length(path)]]], left)[1])
  cycle <- names[path[match(path[length(path)], path):length(path)]]
  abort(
    "argument",
    sprintf("The priors form a cycle: %s.", paste0("`", cycle, "`", collapse = " depends on ")),
    "If you meant a variable with a parameter's name, give the variable another name."
  )
}

# The family's arguments at each row of `x`.
with_parents <- function(family, x) {
  columns <- lapply(stats::setNames(nm = family$parents), function(name) x[, name])
  family$args[family$varying] <- lapply(family$calls, function(call) {
    rep_len(suppressWarnings(eval(call, columns, baseenv())), nrow(x))
  })
  family$size <- nrow(x)
  family
}

# The margin given each row of `x`, with its mass within its limits.
conditional_margin <- function(margin, x) {
  margin <- blaming_prior(margin$label, with_parents(margin, x))
  margin[c("from_below", "log_far", "share", "log_mass")] <- list(TRUE, 0, 1, numeric(nrow(x)))
  if (is_truncated(margin)) {
    margin <- suppressWarnings(measure_limits(margin))
    margin$log_mass[margin$log_mass == -Inf] <- NaN
  }
  margin
}

# A conditional margin at some of its rows. Any other margin is the same at all.
margin_rows <- function(margin, rows) {
  if (is.null(margin[["size"]])) {
    return(margin)
  }
  margin$args[margin$varying] <- lapply(margin$args[margin$varying], `[`, rows)
  margin$log_mass <- margin$log_mass[rows]
  margin$size <- length(margin$log_mass)
  margin
}

# The log density of column `j`. It is -Inf outside the `rows`, where a parent is impossible.
conditional_log_density <- function(margin, x, j, rows) {
  value <- rep(-Inf, nrow(x))
  if (length(rows) > 0) {
    x <- x[rows, , drop = FALSE]
    given <- conditional_margin(margin, x)
    found <- suppressWarnings(margin_log_density(given, x[, j]))
    check_conditional(given, x, is.na(found))
    value[rows] <- ifelse(is.finite(found), found, -Inf)
  }
  value
}

# The margin's values at the normal scores `z`, given the parents in `x`.
conditional_from_normal <- function(margin, x, z) {
  given <- conditional_margin(margin, x)
  values <- suppressWarnings(margin_from_normal(given, z))
  check_conditional(given, x, is.na(values))
  replace(values, is.na(values), margin$upper)
}

# A parent far out in its tail may overflow or underflow, which costs no mass to speak of.
remote_parent <- 1e100

check_conditional <- function(margin, x, undefined) {
  x <- x[undefined, margin$parents, drop = FALSE]
  remote <- abs(x) > remote_parent | abs(x) < 1 / remote_parent
  for (values in margin$args[margin$varying]) {
    remote <- remote | values[undefined] %in% c(0, Inf, -Inf)
  }
  row <- match(0, rowSums(remote))
  if (!is.na(row)) {
    abort(
      "argument", sprintf(
        "The prior `%s` is not a distribution%s at %s.", margin$label,
        if (is_truncated(margin)) " within its limits" else "", format_point(point_in_row(x, row))
      ),
      "Rule such values out in `ais_prior()`, as with `lower = c(tau = 0)`."
    )
  }
}

# Probes a conditional family at the first of the `trial` points at which it is valid.
probe_conditional <- function(family, trial) {
  quantiles <- function(family) suppressWarnings(call_family(family, "q", 0.3))
  at_row <- function(row) with_parents(family, trial[row, , drop = FALSE])
  rows <- which(!is.na(rowSums(trial[, family$parents, drop = FALSE])))
  alone <- lapply(rows, function(row) quantiles(at_row(row)))
  if (any(lengths(alone) != 1)) stop("Its arguments must describe a single parameter.")
  together <- tryCatch(quantiles(at_row(rows)), error = function(error) NULL)
  if (!isTRUE(all.equal(together, unlist(alone), check.attributes = FALSE))) {
    stop("To depend on a parameter, a family's functions must be vectorised in their arguments.")
  }
  family$args <- at_row(rows[which.max(is.finite(together))])$args
  family <- probe_family(family)
  family$support <- widest_support(family)
  family
}

# An end of the support that moves with a varying argument could be anywhere.
widest_support <- function(family) {
  moves <- c(FALSE, FALSE)
  for (k in family$varying) {
    for (step in c(-0.01, 0.01)) {
      other <- family
      other$args[[k]] <- other$args[[k]] + step * (abs(other$args[[k]]) + 0.01)
      ends <- suppressWarnings(call_family(other, "q", c(0, 1)))
      moves <- moves | (ends != family$support) %in% TRUE
    }
  }
  ifelse(moves, c(-Inf, Inf), family$support)
}

# Some values that a margin takes, given the `trial` values of its parents. They are in another
# order for each parameter `j`, and use no random numbers.
trial_values <- function(margin, trial, j) {
  z <- stats::qnorm((seq_len(nrow(trial)) * sqrt(j + 0.3)) %% 1 * 0.9 + 0.05)
  if (!is_conditional(margin)) {
    return(margin_from_normal(margin, z))
  }
  rows <- which(!is.na(rowSums(trial[, margin$parents, drop = FALSE])))
  given <- conditional_margin(margin, trial[rows, , drop = FALSE])
  replace(z * NA, rows, suppressWarnings(margin_from_normal(given, z[rows])))
}
