# Simplex and ordered parameters. A target keeps its `constraints` as they were given. Once its
# names are known they become its box's `groups`: lists of `members` and whether it is a `simplex`.

add_constraints <- function(target, simplex, ordered) {
  added <- c(
    if (!is.null(simplex)) read_constraints(simplex, "simplex"),
    if (!is.null(ordered)) read_constraints(ordered, "ordered")
  )
  if (length(added) == 0) {
    return(target)
  }
  check_own_space(target, added[[1]]$kind)
  target$constraints <- c(target$constraints, added)
  if (!is.null(target$names)) resolve_box(target, target$names)
  target
}

read_constraints <- function(groups, kind) {
  if (!is.list(groups) || is.object(groups)) groups <- list(groups)
  lapply(unname(groups), function(members) {
    check_that(
      members, (is_text(members) || is.numeric(members)) && length(members) > 0 &&
        !anyNA(members), kind, "hold parameters' names or positions, or a list of such vectors"
    )
    list(members = members, kind = kind)
  })
}

# Which of `names` are elements of the vector `stem`: `w1` or `w[1]`, for `w`.
elements_of <- function(stem, names) {
  rest <- substring(names, nchar(stem) + 1)
  which(startsWith(names, stem) & grepl("^([0-9]+|\\[[0-9,]+\\])$", rest))
}

resolve_group <- function(constraint, names) {
  given <- constraint$members
  members <- match(given, if (is.numeric(given)) seq_along(names) else names)
  if (is.character(given) && length(given) == 1) members <- elements_of(given, names)
  if (length(members) < 2 || anyNA(members)) {
    abort_argument(
      constraint$kind, "pick two or more parameters for each group",
      sprintf("It has %s, and the parameters are %s.", format_names(given), format_names(names))
    )
  }
  list(members = members, simplex = constraint$kind == "simplex")
}

resolve_box <- function(target, names) {
  box <- resolve_bounds(target$lowers, target$uppers, names)
  box$map <- target$map
  if (length(target$correlations) > 0) box$correlations <- lapply(target$correlations, match, names)
  if (length(target$constraints) == 0) {
    return(box)
  }
  groups <- unique(lapply(target$constraints, resolve_group, names))
  members <- unlist(lapply(groups, `[[`, "members"))
  if (anyDuplicated(members)) {
    abort("argument", sprintf(
      "`simplex` and `ordered` can use each parameter once, but have %s again.",
      format_names(names[unique(members[duplicated(members)])])
    ))
  }
  for (group in groups) box <- bound_group(box, group, names)
  c(resolve_bounds(list(box$lower), list(box$upper), names), list(groups = groups))
}

# The bounds that a group implies.
bound_group <- function(box, group, names) {
  j <- group$members
  if (!group$simplex) {
    box$lower[j] <- cummax(box$lower[j])
    box$upper[j] <- rev(cummin(rev(box$upper[j])))
    return(box)
  }
  cut <- box$lower[j] > 0 | box$upper[j] < 1
  if (any(cut)) {
    abort_argument(
      "simplex", "have no bounds tighter than 0 and 1",
      sprintf("Those of %s are.", format_names(names[j][cut]))
    )
  }
  box$lower[j] <- 0
  box$upper[j] <- 1
  box
}

# The parameters that have a free coordinate: all but the last of each simplex.
free_parameters <- function(box) {
  free <- rep_len(TRUE, length(box$lower))
  for (group in box$groups) free[group$members[length(group$members)]] <- !group$simplex
  seq_along(free)[free]
}

free_names <- function(target) target$free$names %||% target$names[free_parameters(target$box)]

# Marks the members of each group that a point breaks.
breaks_groups <- function(x, box) {
  broken <- matrix(FALSE, nrow(x), ncol(x))
  for (group in box$groups) {
    part <- x[, group$members, drop = FALSE]
    kept <- if (group$simplex) {
      abs(rowSums(part) - 1) <= 1e-8
    } else {
      rowSums(part[, -1, drop = FALSE] < part[, -ncol(part), drop = FALSE]) == 0
    }
    broken[!kept %in% TRUE, group$members] <- TRUE
  }
  for (members in box$correlations) {
    broken[!is_definite(x[, members, drop = FALSE]), members] <- TRUE
  }
  broken
}

# Starting points need only be near: a simplex is rescaled, and an ordering sorted if asked.
fit_to_groups <- function(x, box, sort) {
  for (group in box$groups) {
    part <- x[, group$members, drop = FALSE]
    if (group$simplex) {
      rows <- which(rowSums(part < 0 | is.infinite(part)) == 0)
      part <- part[rows, , drop = FALSE]
      part[rowSums(part) == 0, ] <- 1
      x[rows, group$members] <- part / rowSums(part)
    } else if (sort) {
      x[, group$members] <- matrix(part[order(row(part), part)], nrow(x), byrow = TRUE)
    }
  }
  x
}

# Opens the gaps between tied members of an ordering, which are as far out as free points go.
separate_ties <- function(free, box) {
  for (group in box$groups) {
    columns <- if (!group$simplex) match(group$members[-1], free_parameters(box))
    free[, columns][free[, columns] < -700] <- log(0.1)
  }
  free
}

# Only ais() works on the free scale. Other samplers draw the parameters themselves.
check_box_only <- function(target) {
  if (!is.null(target$constraints) || !is.null(target$map)) {
    abort_argument(
      "target", "have no constraints but `lower` and `upper` for this function",
      "Use `ais()` for Stan models, and for `simplex` and `ordered` parameters."
    )
  }
}

check_own_space <- function(target, name) {
  if (!is.null(target$map)) {
    abort_argument(name, "be left out for a Stan model", "Declare constraints in its program.")
  }
}
