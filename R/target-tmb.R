#' @rdname as_ais_target
#' @export
as_ais_target.list <- function(x, prior = NULL, ...) { # nolint: object_name_linter.
  if (!is_tmb(x)) as_ais_target.default(x)
  check_no_dots(...)
  check_tmb(x)
  names <- tmb_names(x$env)
  if (!is.null(prior)) prior <- match_prior(knowing_parameters(prior, names), names, partial = TRUE)
  whole <- isTRUE(prior$dim == length(names))
  model <- list(
    fn = x$fn, gr = x$gr, env = x$env, library = library_stamp(x$env$DLL), prior = prior,
    covered = match(if (whole) names else prior$names, names), whole = whole
  )
  start <- x$env$last.par.best[setdiff(seq_along(x$env$par), x$env$random)]
  if (length(start) != length(names)) start <- x$par
  attr(model, "tape") <- record_tape(model, start)
  target <- new_target(saved_function("tmb"), list(model = model), FALSE, length(names), names)
  target$gradient <- saved_function("tmb_gradient")
  target$joint <- saved_function("tmb_joint")
  target$on_nan <- "reject"
  target$caveats <- laplace_error_caveat(x)
  if (whole) {
    target <- set_prior(target, prior)
  } else if (!is.null(prior)) {
    limits <- lapply(prior[c("lower", "upper")], stats::setNames, prior$names)
    target <- add_bounds(target, limits$lower, limits$upper)
    target$partial_prior <- prior
  }
  set_start(target, start)
}

is_tmb <- function(x) {
  is.list(x) && is.function(x[["fn"]]) && is.function(x[["gr"]]) && is.environment(x[["env"]]) &&
    is.character(x$env$DLL)
}

check_tmb <- function(x) {
  if (!is.list(x$env$parameters)) abort_argument("x", "be as `MakeADFun()` made it")
  if (length(x$par) == 0) abort_argument("x", "have a parameter that is not `random` or mapped")
  check_dim(length(x$par))
  used <- c(
    ADreport = isTRUE(x$env$ADreport), profile = !is.null(x$env$profile),
    MCcontrol = isTRUE(x$env$MCcontrol$doMC)
  )
  if (any(used)) abort_argument("x", paste("be made without", format_names(names(which(used)))))
}

# TMB gives every element of a vector the vector's name. Under a `map` it has one parameter for each
# level, in the levels' order, which is named here after the first element that takes its value.
tmb_names <- function(env) {
  label <- function(name, x) {
    map <- attr(x, "map") %||% (seq_along(x) - 1)
    index <- match(seq_along(x) - 1, map)
    if (anyNA(index)) abort_argument("x", sprintf("have no unused level in the map of `%s`", name))
    if (length(map) == 1) name[index] else sprintf("%s[%d]", name, index)
  }
  labels <- unlist(Map(label, names(env$parameters), env$parameters), use.names = FALSE)
  owners <- rep(names(env$parameters), lengths(env$parameters))
  if (is.numeric(env$.random)) owners[env$.random] <- NA
  fixed <- names(env$par)[setdiff(seq_along(env$par), env$random)]
  complete_names(labels[order(match(owners, fixed), na.last = NA)], "x")
}

# `intern` and `integrate` take effects out of `random`, so the parameters are counted instead.
laplace_error_caveat <- function(x) {
  if (sum(lengths(x$env$parameters)) > length(x$par)) {
    c(laplace = paste(
      "TMB integrates the random effects by",
      if (!is.null(x$env$integrate)) "quadrature or",
      "a Laplace approximation, whose error is in neither the posterior's standard errors nor",
      "the evidence's. See `?as_ais_target`."
    ))
  }
}

library_stamp <- function(name) {
  path <- getLoadedDLLs()[[name]][["path"]]
  if (!is.null(path)) list(path = path, state = file_state(path))
}

file_state <- function(path) c(file.size(path), as.double(file.mtime(path)))

# Loads the model's code in a new process. TMB then remakes its own pointers when it is next called.
load_tmb_library <- function(model) {
  name <- model$env$DLL
  path <- model$library$path
  check_installed("TMB")
  if (nzchar(system.file("libs", package = name))) {
    check_installed(name)
  } else if (!is.null(path) && identical(file_state(path), model$library$state)) {
    dyn.load(path)
  } else {
    abort(
      "model", sprintf("The TMB model `%s` is not loaded, and its file has gone or changed.", name),
      "Load it with `dyn.load(TMB::dynlib())`, here and on any workers."
    )
  }
}

tmb_state <- c(
  "last.par", "last.par1", "last.par2", "last.par.ok", "last.par.best", "value.best", "tracemgc",
  "silent", "inner.control", "par"
)

# A tape does not survive saving or sending to a worker, and RTMB makes the next from whatever its
# function's variables then hold. So a new tape must repeat the first one's values at a few points.
record_tape <- function(model, start) {
  points <- lapply(c(0, 0.01, 0.3), function(step) start + step * sin(seq_along(start)))
  values <- tape_values(model, points)
  list2env(list(points = points, values = values, address = tape_address(model)), NULL, emptyenv())
}

tape_address <- function(model) format.default(model$env$ADFun$ptr)

tape_values <- function(model, points) {
  attr(model, "tape") <- NULL
  vapply(points, FUN.VALUE = 0, function(point) {
    tryCatch(suppressWarnings(call_tmb(model, model$fn, point)), error = function(error) NaN)
  })
}

# Well above the error of TMB's inner optimisation.
tape_tolerance <- 1e-4

check_tape <- function(model, tape) {
  known <- is.finite(tape$values)
  change <- abs(tape_values(model, tape$points[known]) - tape$values[known])
  if (!isTRUE(all(change <= tape_tolerance + 1e-10 * abs(tape$values[known])))) {
    abort(
      "model", "The TMB model was taped again, and no longer gives the values that it gave.",
      "RTMB reads its function's global variables anew when a model is loaded or sent to a worker.",
      "Restore them and attach RTMB first, or keep the data with the function, as by `local()`."
    )
  }
  tape$address <- tape_address(model)
}

# Calls `f` quietly and restores TMB's state, so that no value depends on the calls before it.
call_tmb <- function(model, f, point) {
  env <- model$env
  if (!is.loaded("EvalADFunObject", PACKAGE = env$DLL)) load_tmb_library(model)
  tape <- attr(model, "tape")
  if (!is.null(tape) && tape$address != tape_address(model)) check_tape(model, tape)
  saved <- mget(tmb_state, env, ifnotfound = list(NULL))
  on.exit(list2env(saved, env))
  env$tracemgc <- env$inner.control$trace <- FALSE
  env$silent <- TRUE
  as.double(f(unname(point)))
}

# A prior of all the parameters is the target's own, and the evaluator adds it.
tmb_log_density <- function(point, model) {
  value <- -call_tmb(model, model$fn, point)
  if (is.null(model$prior) || model$whole) {
    return(value)
  }
  value + log_density_of(model$prior, t(point[model$covered]))
}

tmb_gradient <- function(point, model) {
  gradient <- -call_tmb(model, model$gr, point)
  j <- model$covered
  if (length(j) > 0) gradient[j] <- gradient[j] + prior_gradient(model$prior, point[j])
  gradient
}

# With random effects, `gr` starts from the inner optimum that `fn` has just found.
tmb_joint <- function(model) {
  function(point) {
    both <- -call_tmb(model, function(p) c(model$fn(p), model$gr(p)), point)
    j <- model$covered
    if (length(j) > 0 && !model$whole) {
      both[1] <- both[1] + log_density_of(model$prior, t(point[j]))
      both[j + 1] <- both[j + 1] + prior_gradient(model$prior, point[j])
    }
    structure(both[1], gradient = both[-1])
  }
}
