# Priors for models that already have names for their parameters.

# The prior of `names`, in their order, and then of any hyperparameters. A `dispersion` must be
# named, and is positive. `groups` lists the parameters for which other names stand. Parameters that
# the prior leaves out keep their margins in `old`, or are dropped if it may be `partial`. The
# others keep their truncation in `old`.
match_prior <- function(prior, names, dispersion = NULL, old = NULL, partial = FALSE,
                        groups = NULL) {
  prior <- check_distribution(prior, "prior")
  if (!inherits(prior, "ais_prior")) {
    if (!is.null(attr(groups, "latent"))) abort_latent_prior(attr(groups, "latent"))
    return(reorder_distribution(prior, names))
  }
  lines <- prior_lines(prior)
  hyper <- setdiff(attr(prior, "parents"), c(names, names(groups), "."))
  if (partial) check_none_added(prior, hyper)
  names <- c(names, hyper)
  unmatched <- c(dispersion, hyper, attr(old, "hyperparameters"), standard_names(groups))
  owner <- margin_owners(as.character(names(lines)), names, unmatched, groups)
  lines <- with_standard_lines(stats::setNames(lines[owner], names), groups, old)
  absent <- vapply(lines, is.null, NA)
  if (any(absent) && !partial) abort_uncovered(names[absent], dispersion)
  lines[names %in% dispersion] <- lapply(lines[names %in% dispersion], positive_margin)
  matrices <- Filter(function(own) !in_block(lines[[own[1]]]), attr(groups, "matrices"))
  lines <- with_correlation_matrices(lines, matrices)
  structure(
    join_lines(lines[!absent], prior$correlation, owner[!absent], old),
    hyperparameters = c(attr(old, "hyperparameters"), hyper)
  )
}

# A new prior for the parameters that a target samples.
rematch_prior <- function(prior, target) {
  prior <- knowing_parameters(prior, union(target$names, names(target[["fixed"]])))
  prior <- check_distribution(prior, "prior")
  if (inherits(prior, "ais_prior")) {
    check_fixed_kept(prior, target[["fixed"]])
    held <- held_values(target[["fixed"]])
    attr(prior, "parents") <- setdiff(attr(prior, "parents"), names(held))
    prior$margins <- lapply(prior$margins, bind_fixed, held)
    prior$fixed <- NULL
  }
  groups <- target$name_groups
  prior <- match_prior(prior, target$names, target$dispersion, target$prior, groups = groups)
  added <- setdiff(prior$names, target$names)
  if (length(added) > 0) {
    abort_argument("prior", paste("not add", format_names(added)), "Run `ais()` with it instead.")
  }
  prior
}

# A prior's margins and then its fixed values, by their parameters' names.
prior_lines <- function(prior) {
  held <- held_values(prior$fixed)
  fixed <- Map(function(name, value) list(parameter = name, value = value), names(held), held)
  c(stats::setNames(prior$margins, prior$names), fixed)
}

is_fixed <- function(line) !is.null(line[["value"]])

inherit_lines <- function(lines, old) {
  known <- if (inherits(old, "ais_prior")) intersect(names(lines), old$names)
  absent <- vapply(lines[known], is.null, NA)
  # A copula cannot be kept for some parameters only.
  if (length(known) > 0 && !(any(absent) && !is.null(old$correlation))) {
    before <- old$margins[match(known, old$names)]
    lines[known[absent]] <- before[absent]
    lines[known] <- Map(inherit_limits, lines[known], before)
    broken <- broken_correlations(old$defaults, names(Filter(in_block, lines)))
    lines[names(Filter(in_block, lines[broken]))] <- list(NULL)
  }
  lines
}

# `owner` says which row of `correlation` each line had.
join_lines <- function(lines, correlation, owner, old) {
  fixed <- vapply(lines, function(line) line[["value"]] %||% NA_real_, 0)
  free <- is.na(fixed)
  margins <- Map(function(margin, name) {
    if (in_block(margin)) {
      return(margin)
    }
    unknown <- setdiff(margin[["parents"]], names(lines))
    if (length(unknown) > 0) {
      abort_argument("prior", sprintf("depend on single parameters, not %s", format_names(unknown)))
    }
    family <- bind_fixed(rename_margin(family_of(margin), name), fixed)
    truncate_family(family, margin$lower, margin$upper)
  }, lines[free], names(lines)[free])
  members <- names(Filter(in_block, margins))
  held <- c(held_values(fixed), old[["defaults"]]$held)
  blocks <- if (length(members) > 0) default_blocks(old$defaults, members, held)
  prior <- new_prior(margins, fixed, match_correlation(correlation, owner[free]), blocks)
  # What was fixed stays so for any later prior, which has no line for it.
  if (length(members) > 0) prior$defaults <- replace(old$defaults, "held", list(held))
  prior
}

abort_uncovered <- function(absent, dispersion) {
  examples <- c(
    if (!all(absent %in% dispersion)) "`. ~ norm(0, 10)` for every other coefficient",
    sprintf("`%s ~ exp(0.1)`", intersect(absent, dispersion))
  )
  abort_argument(
    "prior", paste("also cover", format_names(absent)),
    sprintf("Add a formula on the scale of your data, such as %s.", format_list(examples))
  )
}

check_none_added <- function(prior, hyper) {
  if (length(hyper) > 0 || !is.null(prior$fixed)) {
    abort_argument(
      "prior", "have no fixed values or hyperparameters for a TMB model",
      "Fix a parameter with `map` in `MakeADFun()`, and declare hyperparameters in the template."
    )
  }
}

# For each of `names`, which of the prior's `given` names speaks for it: its own, its group's or
# vector's, or `.` unless it is `unmatched`.
margin_owners <- function(given, names, unmatched, groups = NULL) {
  own <- match_ignoring_spaces(given, names)
  owner <- match(seq_along(names), own)
  sets <- which(is.na(own) & given != ".")
  # Of groups that overlap, the smaller speaks first.
  for (k in sets[order(lengths(as.list(groups)[given[sets]]))]) {
    group <- groups[[given[k]]]
    elements <- if (is.null(group)) elements_of(given[k], names) else which(names %in% group)
    if (length(elements) == 0) {
      abort_argument("prior", "name parameters of the model", sprintf(
        "It has %s, and the parameters are %s.", format_names(given[k]), format_names(names)
      ))
    }
    owner[intersect(elements, which(is.na(owner)))] <- k
  }
  replace(owner, is.na(owner) & !names %in% unmatched, match(".", given))
}

# Parameters with no `owner` are independent of the rest.
match_correlation <- function(correlation, owner) {
  if (is.null(correlation)) {
    return(NULL)
  }
  linked <- linked_columns(correlation)
  if (any(tabulate(owner, max(linked))[linked] != 1)) {
    abort_argument("prior", "give each correlated parameter a formula of its own")
  }
  rows <- match(linked, owner)
  matched <- diag(length(owner))
  matched[rows, rows] <- correlation[linked, linked]
  matched
}

positive_margin <- function(margin) {
  if ((margin[["value"]] %||% margin$upper) <= 0) {
    abort_argument(
      "prior", sprintf("let `%s` be positive", margin$parameter),
      if (is_fixed(margin)) "For an sd of zero, fit the model without that term."
    )
  }
  if (is_fixed(margin)) margin else limit_margin(margin, 0, Inf)
}

# Truncates `margin` as `old` was, on each side where it has no limit of its own.
inherit_limits <- function(margin, old) {
  if (is_fixed(margin)) {
    return(margin)
  }
  limits <- c(old$lower, old$upper)
  kept <- limits != old$support & c(margin$lower, margin$upper) == margin$support
  limits <- ifelse(kept, limits, c(-Inf, Inf))
  limit_margin(margin, limits[1], limits[2])
}

# A margin truncated further, and renormalised.
limit_margin <- function(margin, lower, upper) {
  if (lower <= margin$lower && upper >= margin$upper) {
    return(margin)
  }
  lower <- max(lower, margin$lower)
  truncate_family(family_of(margin), lower, max(min(upper, margin$upper), lower))
}

family_of <- function(margin) margin[seq_len(match("lower", names(margin)) - 1)]

rename_margin <- function(margin, name) {
  margin$label <- own_label(margin, name)
  margin$parameter <- name
  margin
}

reorder_distribution <- function(dist, names) {
  order <- match_parameters(dist$names, dist$dim, names, length(names), "prior")
  if (inherits(dist, "ais_mixture")) {
    return(align_mixture(dist, list(names = names, dim = length(names)), "prior"))
  }
  if (!is.unsorted(order)) {
    return(dist)
  }
  dist[c("draw", "log_density", "names")] <- list(
    saved_function("reordered_draw", original = dist, order = order),
    saved_function("reordered", original = dist, order = order), names
  )
  dist
}

draw_reordered <- function(dist, order, n) draw_from(dist, n)[, order, drop = FALSE]

log_density_reordered <- function(dist, order, x) {
  log_density_of(dist, x[, order(order), drop = FALSE])
}

# The target with this prior, and its bounds, in place of any that it had.
set_prior <- function(target, prior) {
  if (inherits(prior, "ais_prior") && !identical(prior$names, target$names)) {
    if (prior$dim == 0) prior <- with_placeholder(prior)
    target <- restrict_to_prior(target, prior)
  }
  for (side in c("lower", "upper")) {
    bounds <- target[[paste0(side, "s")]]
    own <- Position(function(bound) identical(bound, target$prior[[side]]), bounds, nomatch = 0)
    target[[paste0(side, "s")]] <- bounds[seq_along(bounds) != own]
  }
  target["prior"] <- list(without_source(prior))
  target$prior_mass <- NULL
  if (inherits(prior, "ais_prior")) add_bounds(target, prior$lower, prior$upper) else target
}

# `point` is in the prior's order.
prior_gradient <- function(prior, point) {
  c(distribution_gradients(prior, grouped = FALSE)(t(unname(point)))$gradient)
}

# A model's own estimates are a good start, unless the prior rules them out. `point` has the
# model's parameters, fixed or not. A hyperparameter starts at a typical value.
set_start <- function(target, point) {
  held <- target$args$.held
  if (!is.null(held)) {
    median_of <- function(margin) if (in_block(margin)) 0 else margin_quantile(margin, 0.5)
    typical <- vapply(target$prior$margins, median_of, 0)
    point <- replace(typical, held$from, point[held$to])
  }
  x <- matrix(point, 1, dimnames = list(NULL, target$names))
  usable <- is.null(target$prior) || all(is.finite(x)) && log_density_of(target$prior, x) > -Inf
  if (usable) target$init <- x
  target
}
