# Varies a valid call one argument at a time, then at random, and lists what went wrong.

odd_values <- function() {
  alist(
    NULL, NA, NA_real_, NA_integer_, NA_character_, NaN, c(1, NA), Inf, -Inf, c(-Inf, Inf),
    0, -1, 1L, 0.5, 2, 1 - 2^-53, 1e-300, 5e-324, 2^31, 1e300, -1e300, .Machine$double.xmax,
    c(1e-300, 1e300), numeric(), 1:2, c(3, 2, 1), rep(0.5, 1001), c(z = 2), c(a = 1, a = 2),
    `names<-`(1:2, c("a", "\xff")),
    matrix(2), matrix(0, 0, 2), matrix(1, 2, 2), matrix(1e300, 3, 2), array(1, c(1, 2, 1)),
    TRUE, c(TRUE, FALSE), logical(), "", "2", c("a", "b"), character(), "\xff", factor("2"), 2i,
    as.raw(2), as.Date("2000-01-01"), list(), list(2), list(NULL), list(1, "a"), list(list(1:2)),
    data.frame(), data.frame(a = 1:3, b = 3:1), data.frame(a = "x", b = 1), y ~ x, quote(x),
    quote(f(x)), emptyenv(), function() 1, function(...) NULL, function(...) NA, function(...) "a",
    function(...) stop("no"), function(...) list(1, 2), function(...) c(0, 0, 0),
    length
  )
}

# Functions like `f`, with each number that it returns replaced.
odd_results <- function(f) {
  values <- c(NaN, Inf, -Inf, 1e308, -1e308, 0)
  spoil <- function(result, value) {
    if (is.numeric(result)) result[] <- value
    if (is.list(result) && !is.object(result)) lapply(result, spoil, value) else result
  }
  functions <- lapply(values, function(value) function(...) spoil(f(...), value))
  stats::setNames(functions, paste("a function that returns", values))
}

is_ours <- function(x) any(startsWith(class(x), "ais_")) && !is.data.frame(x)

# Objects that claim the class of `x`, but were not made by the package.
forgeries <- function(x) {
  edit <- function(name, value) `class<-`(`[[<-`(unclass(x), name, value), class(x))
  c(
    list("an empty list" = structure(list(), class = class(x))),
    list("a number" = structure(1, class = class(x))),
    stats::setNames(lapply(names(x), edit, NULL), paste("one without", names(x))),
    stats::setNames(lapply(names(x), edit, 1i), paste("one with a complex", names(x)))
  )
}

kind_of <- function(x) {
  if (is.object(x) || !mode(x) %in% c("numeric", "character", "logical")) {
    return(class(x)[length(class(x))])
  }
  if (anyNA(x)) "NA" else if (length(x) == 0) "empty" else paste0(mode(x), if (length(x) > 1) "s")
}

# The kinds of value that an argument may accept: those of its example and default, and any listed.
kinds_taken <- function(name, case) {
  default <- formals(case$f)[name]
  constant <- name %in% names(default) && !is.language(default[[1]])
  kinds <- c(kind_of(case$args[[name]]), if (constant) kind_of(default[[1]]))
  c(kinds, sub("s$", "", kinds), also_taken[[name]], case$takes[[name]])
}

# What a call gave: its `value` or `error`, and any `fault` in how it got there.
attempt <- function(f, args) {
  fault <- NULL
  warned <- FALSE
  setTimeLimit(cpu = 60, transient = TRUE)
  on.exit(setTimeLimit())
  outcome <- tryCatch(
    withCallingHandlers(
      list(value = do.call(f, args, quote = TRUE)),
      warning = function(warning) {
        warned <<- TRUE
        if (!inherits(warning, "adaptis_warning")) fault <<- conditionMessage(warning)
        invokeRestart("muffleWarning")
      },
      message = function(message) invokeRestart("muffleMessage")
    ),
    error = function(error) list(error = error)
  )
  error <- outcome$error
  timed_out <- grepl("time limit", error$parent$message %||% "", useBytes = TRUE)
  if (!is.null(error) && (!inherits(error, "adaptis_error") || timed_out)) {
    fault <- conditionMessage(error)
  }
  c(outcome, list(fault = fault, warned = warned))
}

# "refused", "right", or a description of the fault.
judge <- function(case, args, plausible = TRUE) {
  outcome <- attempt(case$call, args)
  if (!is.null(outcome$fault)) {
    return(paste("raised:", outcome$fault))
  }
  if (!is.null(outcome$error)) {
    return("refused")
  }
  if (!plausible) {
    return("was accepted")
  }
  verdict <- attempt(case$right, list(outcome$value, args, outcome$warned))
  if (isTRUE(verdict$value)) "right" else paste("gave a wrong answer", verdict$fault)
}

# A method is only ever given an object of its class.
is_dispatched <- function(case, name) !is.null(case$generic) && name == names(formals(case$f))[1]

# The changes to try in one argument, each as a list for replace(), named by what it does.
changes_to <- function(name, case, odd, relatives) {
  example <- case$args[[name]]
  values <- c(
    list(), if (!is_dispatched(case, name)) odd,
    if (is.function(example)) odd_results(example), if (is_ours(example)) forgeries(example),
    relatives[[kind_of(example)]]
  )
  changes <- lapply(values, function(value) stats::setNames(list(value), name))
  stats::setNames(changes, sprintf("%s = %s", name, names(values)))
}

# A verdict on each variation of the call.
fuzz <- function(case, relatives, pairs = 12) {
  odd <- stats::setNames(lapply(odd_values(), eval), vapply(odd_values(), deparse1, ""))
  varied <- setdiff(names(case$args), case$ignored)
  kinds <- sapply(varied, kinds_taken, case = case, simplify = FALSE)
  try_change <- function(change) {
    plausible <- kind_of(change[[1]]) %in% kinds[[names(change)[1]]]
    # The answer that a case expects is for its own objects.
    if (inherits(change[[1]], names(relatives))) case$right <- function(...) TRUE
    judge(case, replace(case$args, names(change), change), plausible)
  }
  changes <- do.call(c, lapply(varied, changes_to, case, odd, relatives))
  verdicts <- vapply(changes, try_change, "")

  # Extreme numbers that pass alone may still fail together.
  numbers <- changes[verdicts == "right" & vapply(changes, \(change) is.numeric(change[[1]]), NA)]
  for (i in seq_len(if (length(numbers) > 2) pairs else 0)) {
    pair <- sample(numbers, 2)
    verdicts[toString(names(pair))] <- try_change(c(pair[[1]], pair[[2]]))
  }
  for (name in Filter(\(name) !is_dispatched(case, name), varied)) {
    verdicts[paste("no", name)] <- judge(case, case$args[names(case$args) != name])
  }
  if ("..." %in% names(formals(case$f))) {
    verdicts["an unknown argument"] <- judge(case, c(case$args, nonsense = 1))
  }
  verdicts
}
