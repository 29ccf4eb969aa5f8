# Whether saved work belongs to the call that is about to take it up.

# What must not change for a checkpoint to be used, in a form that is the same in every process.
describe_problem <- function(method, target, settings, control) {
  bounds <- target[c("lowers", "uppers")]
  if (!is.null(target$names)) bounds <- resolve_bounds(target$lowers, target$uppers, target$names)
  lapply(outline, X = list(
    sampler = method,
    parameters = c(target["names"], bounds, target[c("constraints", "vectorized")]),
    code = target[c("log_density", "gradient", "hessian")], data = target$args,
    prior = target$prior, settings = list(settings, control[c("on_nan", "keep")])
  ))
}

# Vectors become their hashes, and functions their code. Environments are not looked into.
outline <- function(x) {
  if (is.function(x)) {
    model <- attr(x, "model")
    list(formals(x), body(x), outline(if (is.list(model)) unclass(model)))
  } else if (is.language(x)) {
    as.expression(`attributes<-`(x, NULL))
  } else if (is.list(x)) {
    lapply(unclass(x), outline)
  } else if (is.atomic(x) && length(x) > 0) {
    hash_vector(x)
  } else if (isS4(x)) {
    lapply(attributes(x), outline)
  } else {
    mode(x)
  }
}

hash_vector <- function(x) {
  labels <- c(names(x), levels(x), if (is.character(x)) x)
  bytes <- charToRaw(paste(enc2utf8(as.character(labels)), collapse = "\n"))
  x <- unclass(x)
  values <- if (is.complex(x)) c(Re(x), Im(x)) else if (!is.character(x)) as.double(x)
  .Call(C_hash, c(length(x), dim(x), as.double(bytes), values))
}

# Both are written out by the same R, without their source references.
same_outline <- function(a, b) {
  text <- function(x) deparse(x, control = c("niceNames", "hexNumeric"))
  identical(text(a), text(b))
}

with_prior <- function(probe, prior) {
  if (!is.null(probe) && !is.null(prior)) {
    probe$log_prior <- keeping_seed(log_density_of(prior, probe$x))
  }
  probe
}

check_same_outline <- function(path, saved, problem) {
  same <- mapply(same_outline, problem, saved$problem[names(problem)])
  if (!all(same)) {
    abort_checkpoint(
      path, paste("is of another problem: it differs in its", format_list(names(problem)[!same])),
      left_alone
    )
  }
}

check_same_problem <- function(path, saved, problem, evaluator) {
  check_same_outline(path, saved, problem)
  probe <- saved$probe
  if (is.null(probe)) {
    return()
  }
  direct <- direct_copy(evaluator)
  again <- function() with_point_in_errors(direct, evaluate(direct, probe$x))
  change <- keeping_seed(find_change(again, probe$x, probe$value + sum(probe$log_prior), 8))
  if (!is.null(change)) abort_checkpoint(path, "is of another problem", change, left_alone)
}

# An evaluator of the same target on its own scale, with its own counts and no dispatcher.
direct_copy <- function(evaluator) {
  copy <- list2env(as.list(evaluator), dots_frame(eval(quote(list(...)), evaluator)))
  list2env(list(dispatcher = NULL, unconstrained = FALSE, progress = FALSE, deadline = Inf), copy)
  list2env(list(on_failure = NULL, running = NULL), copy)
}

# A function that reads global data may have changed meaning since it gave `before` at `x`. One that
# is itself an estimate never repeats its values, and is let through. NULL, or what has changed.
find_change <- function(again, x, before, tries) {
  now <- again()
  if (abs(now - before) <= 1e-6 + 1e-12 * abs(before)) {
    return(NULL)
  }
  for (i in seq_len(tries)) {
    if (again() != now) {
      return(NULL)
    }
  }
  sprintf(
    "At %s the log density was %s and is now %s. Has its data changed?",
    format_point(point_in_row(x, 1)), format(before, digits = 10), format(now, digits = 10)
  )
}

check_same_target <- function(run, fit) {
  best <- fit$digest$best %||% best_draw(fit$draws)
  if (is.null(best)) {
    return()
  }
  # A Stan fit records its density on the free scale.
  free <- run$target[["free"]]
  if (!is.null(free)) best$x <- `colnames<-`(unconstrain(best$x, run$target$box), free$names)
  evaluator <- new_evaluator(free %||% run$target, inner_control(run$control))
  again <- function() {
    run$evaluator$evals <- evals_used(run) + 1
    with_point_in_errors(evaluator, evaluate(evaluator, best$x))
  }
  change <- find_change(again, best$x, best$log_target, min(8, evals_left(run)))
  if (!is.null(change)) abort_argument("fit", "have the same target as when it was made", change)
}

best_draw <- function(draws) {
  row <- which.max(draws$log_weight)
  if (isTRUE(draws$log_weight[row] > -Inf)) {
    list(x = draws$x[row, , drop = FALSE], log_target = draws$log_target[row])
  }
}
