# R gives an extra argument called `t` to a formal called `target`, by partial matching. Called
# first thing in a function with `...`, this undoes that: the formals before `...` are matched by
# exact name or position only. It reassigns them, and returns what is left for the user's function.
exact_dots <- function() {
  frame <- parent.frame()
  formals <- formals(sys.function(sys.parent()))
  dots <- eval(quote(list(...)), frame)
  call <- match.call(function(...) NULL, sys.call(sys.parent()), envir = parent.frame(2))
  given <- names_or_blank(call)[-1]
  if (!anyNA(match(given, c("", names(formals))))) {
    return(dots)
  }

  is_leading <- seq_along(formals) < match("...", names(formals))
  leading <- names(formals)[is_leading]
  given <- given[!given %in% names(formals)[!is_leading]]
  open <- setdiff(leading, given)
  taken_by <- ifelse(given %in% leading, given, open[pmatch(given, open)])
  if (all(is.na(taken_by) | taken_by == given)) {
    return(dots)
  }

  unnamed <- which(given == "")
  free <- setdiff(leading, taken_by)[seq_along(unnamed)]
  taken_by[unnamed] <- free
  values <- vector("list", length(given))
  values[is.na(taken_by)] <- dots
  values[!is.na(taken_by)] <- mget(taken_by[!is.na(taken_by)], frame)
  names(values) <- given

  wanted_by <- ifelse(given %in% leading, given, NA)
  wanted_by[unnamed] <- open[seq_along(unnamed)]
  for (name in leading) {
    i <- match(name, wanted_by)
    if (is.na(i) && !is.null(formals[[name]])) abort_argument(name, "be given, by its full name")
    assign(name, if (!is.na(i)) values[[i]], frame)
  }
  values[is.na(wanted_by)]
}

# The call `name(point, ...)`. The point is passed by the name of the function's first free formal,
# or an extra argument called `t` would take the place of one called `theta`.
call_with_point <- function(name, f, args) {
  call <- call(name, quote(point), quote(...))
  first <- c(if (length(args) > 0) setdiff(names(formals(f)), names(args)), "...")[1]
  if (first != "...") names(call) <- c("", first, "")
  call
}

names_or_blank <- function(x) if (is.null(names(x))) character(length(x)) else names(x)

# An environment whose `...` holds `args` as values: a formula or call among them stays as it is.
dots_frame <- function(args) do.call(function(...) environment(), args, quote = TRUE)

`%||%` <- function(x, fallback) if (is.null(x)) fallback else x
