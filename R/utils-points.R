draw_columns <- c(".log_weight", ".log_target", ".iter", ".proposal")

default_names <- function(dim) paste0("x", seq_len(dim))

# Fills in blank names by position. NULL if there are none at all.
complete_names <- function(names, name) {
  blank <- is.na(names) | names == ""
  if (all(blank)) {
    return(NULL)
  }
  if (!is_text(names[!blank])) abort_argument(name, "have names that are valid text")
  names[blank] <- default_names(length(names))[blank]
  if (anyDuplicated(names)) {
    repeated <- format_names(unique(names[duplicated(names)]))
    abort_argument(name, "name each parameter once", paste("Repeated:", repeated))
  }
  if (any(names %in% draw_columns)) {
    abort_argument(name, paste("not use the reserved names", format_names(draw_columns)))
  }
  as.vector(names)
}

is_table <- function(x) is.matrix(x) || is.data.frame(x)

# A plain matrix of doubles, a point per row. A vector or list is one point.
as_points <- function(x, name, finite = TRUE) {
  requirement <- "be a numeric vector, list, matrix or data frame"
  check_that(x, is.numeric(x) || is.list(x), name, requirement)
  if (is.data.frame(x)) x <- as.data.frame(x)[!names(x) %in% draw_columns]
  if (is.list(x)) {
    if (!all(rapply(as.list(x), is.numeric))) abort_argument(name, "hold numbers only")
    x <- if (is.data.frame(x)) as.matrix(x) else unlist(x)
  }
  check_that(x, length(dim(x)) <= 2, name, requirement)
  if (!is.matrix(x)) x <- matrix(as.double(x), nrow = 1, dimnames = list(NULL, names(x)))
  if (ncol(x) == 0) abort_argument(name, "have at least one parameter")
  check_dim(ncol(x))
  if (anyNA(x) || (finite && any(is.infinite(x)))) {
    abort_argument(name, if (finite) "hold finite numbers only" else "not hold NA or NaN")
  }
  names <- complete_names(colnames(x), name)
  matrix(as.double(x), nrow(x), ncol(x), dimnames = list(NULL, names))
}

# Where each of `names` is among `given`. By position unless both are known.
match_parameters <- function(given, count, names, dim, name) {
  if (!is.null(dim) && count != dim) {
    abort_argument(name, sprintf("have %s, not %d", count_of(dim, "parameter"), count))
  }
  if (is.null(names) || is.null(given)) {
    return(seq_len(count))
  }
  if (!setequal(names, given)) {
    abort_argument(name, sprintf("name %s, not %s", format_names(names), format_names(given)))
  }
  match(names, given)
}

# How many parameters there are. A resolved target's `dim` counts its free coordinates instead.
width_of <- function(owner) {
  if (is.null(owner[["names"]])) owner[["dim"]] else length(owner[["names"]])
}

# Puts the columns of `x` in the order that a target or distribution expects, without any that it
# holds fixed.
align_points <- function(x, owner, name) {
  fixed <- if (!is.null(owner[["fixed"]])) fixed_columns(x, owner[["fixed"]])
  if (length(fixed) > 0) x <- x[, -fixed, drop = FALSE]
  order <- match_parameters(colnames(x), ncol(x), owner[["names"]], width_of(owner), name)
  if (is.unsorted(order)) x <- x[, order, drop = FALSE]
  if (!is.null(owner[["names"]])) colnames(x) <- owner[["names"]]
  x
}

finite_rows <- function(x) x[is.finite(rowSums(x)), , drop = FALSE]

# As head(), which takes twenty times as long.
first_of <- function(x, n) {
  rows <- seq_len(min(n, if (is.matrix(x)) dim(x)[1] else length(x)))
  if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
}

# As order(x, decreasing = TRUE), which takes longer to choose a method than to sort a few numbers.
highest_first <- function(x) .Call(C_highest_first, as.double(x))

# The order that takes one element in turn from each of some lists, joined end to end.
in_turn <- function(lengths) highest_first(-sequence(lengths))
