# A small, valid call of every exported function and method, with a test of its answer. They are
# varied by test-fuzz.R, and repeated under gctorture() by tools/torture.R.

# `right` is a function of the result, the arguments and whether there was a warning. `takes` lists
# the kinds of value, beyond those of the example, that an argument may accept.
valid_call <- function(name, args, right, takes = list(), ignored = NULL) {
  list(name = name, args = args, right = right, takes = takes, ignored = ignored)
}

points_taken <- c("numeric", "numerics", "list", "data.frame")
no_formulas <- c("NULL", "empty", "list", "data.frame")
also_taken <- list(
  init = points_taken, location = points_taken, lower = points_taken, upper = points_taken,
  x = c(points_taken, "empty"), target = "function", rate = "numerics", probs = "empty",
  cv2 = "numerics", variables = c("numeric", "numerics", "characters"), control = "NULL",
  row.names = c("numeric", "numerics", "characters"), transform = "NULL",
  simplex = c("characters", "character", "list"), ordered = c("characters", "character", "list")
)

# Standard normal in a and b, with log Z = 2.
fuzz_density <- function(x) 2 - log(2 * pi) - rowSums(x^2) / 2

# A flagged estimate may be anything, and another must be close to the truth. A standard error from
# few islands is itself uncertain, which Student's t allows for.
is_close <- function(estimate, se, truth, flagged = FALSE, islands = NULL) {
  limit <- max(6, se_limit(max(c(islands, Inf)[1], 2)))
  flagged || isTRUE(all(abs(estimate - truth) <= limit * ifelse(is.na(se), 0.1, se) + 0.02))
}

is_sound_fit <- function(fit) {
  weight <- weights(fit)
  inherits(fit, "ais_fit") && !anyNA(weight) && !anyNA(fit$draws$x[weight > 0, ])
}

is_right_fit <- function(fit, args, warned) {
  if (is.function(args$target)) {
    return(is_sound_fit(fit))
  }
  box <- fit$target$box
  if (!is.null(args$slices)) box <- lapply(args[c("lower", "upper")], unlist)
  truth <- 2 + sum(log(pnorm(box$upper) - pnorm(box$lower)))
  evidence <- ais_evidence(fit)
  flagged <- warned && !ais_diagnostics(fit)$reliable
  is_sound_fit(fit) && is_close(evidence$log_z, evidence$se, truth, flagged, args$islands)
}

is_usable <- function(dist, ...) {
  x <- ais_draw(dist, 3)
  !anyNA(x) && !anyNA(ais_log_density(dist, x))
}

# For a result that has no closed form, or none once a callback is replaced.
has_class <- function(class) function(result, ...) inherits(result, class)

has_no_na <- function(result, args, warned) {
  warned || !anyNA(if (is.list(result)) result[[1]] else result)
}

works_as_control <- function(control, ...) {
  on.exit(unlink(control$checkpoint))
  target <- ais_target(fuzz_density, vectorized = TRUE)
  fit <- without_warnings(ais_is(target, ais_mixture(c(0, 0), sd = 1.2), 300, control = control))
  is_right_fit(fit, list(), !fit$finished)
}

fuzz_objects <- function() {
  target <- ais_target(fuzz_density, names = c("a", "b"), vectorized = TRUE)
  saving <- ais_control(checkpoint = tempfile())
  many <- ais_mixture(cbind(a = c(-0.2, 0, 0.2), b = 0), sd = 1.2)
  filter <- list(
    y = c(0.3, NA, -0.2), initial = function(n) rnorm(n), transition = function(x, t) x,
    log_observation = function(y_t, x, t) -(y_t[1] - x)^2 / 2, particles = 100
  )
  list(
    target = target, one = ais_mixture(c(a = 0, b = 0), sd = 1.2), many = many,
    prior = ais_prior(a ~ norm(0, 1), b ~ norm(0, 1)), control = ais_control(progress = FALSE),
    own = ais_distribution(function(n) rnorm(n), function(x) dnorm(x, log = TRUE)),
    fit = ais(target, c(0, 0), ess = 300), static = ais_is(target, many, 100),
    named = ais_apis(target, many, 4, 40), streams = ais_walks(4, 200),
    policy = quietly(ais_train_policy(target, steps = 20, episodes = 16)),
    checkpoint = ais_is(target, many, 100, control = saving)$control$checkpoint,
    rare = quietly(ais_rare(\(x) x[, 1] - 3, many, vectorized = TRUE, max_evals = 1000)),
    filter = filter, filtered = do.call(ais_filter, c(filter, smooth = TRUE))
  )
}

# Sound objects of each class, from every way of making one. Each is tried wherever its class is.
relatives <- function(o) {
  keeping <- function(keep) ais_is(o$target, o$many, 100, control = ais_control(keep = keep))
  shares <- ais_target(\(x) rowSums(log(x)), names = c("a", "b"), simplex = 1:2, vectorized = TRUE)
  quietly(list(
    ais_fit = list(
      summaries = keeping("summaries"), subsample = keeping(50), named = o$named, ais = o$fit,
      combined = ais_combine(o$fit, o$static), smoothed = ais_reweight(o$named, smooth = "pareto"),
      retargeted = ais_reweight(o$fit, o$target), derived = ais_derive(o$named, \(x) sum(x)),
      tempered = ais_smc(o$target, o$one, 100), simplex = ais(shares, 1:2 / 3, ess = 100),
      one_draw = ais_is(o$target, o$one, 1), weightless = ais_is(\(x) -Inf, o$one, 10),
      stopped = tryCatch(ais(\(x) stop(), c(a = 0, b = 0)), error = \(error) error$fit)
    ),
    ais_target = list(
      simplex = shares, posterior = ais_posterior(\(x) x[, 1], o$prior, vectorized = TRUE),
      compiled = ais_example("twisted_gaussian", dim = 3), bounded = ais_target(\(x) 0, upper = -99)
    ),
    ais_distribution = list(
      prior = o$prior, own = o$own, many = o$many, heavy = ais_mixture(c(0, 0), df = 0.01),
      vast = ais_mixture(c(0, 0), 1e300), tiny = ais_mixture(c(0, 0), 1e-300),
      far = ais_mixture(c(1e300, 0))
    ),
    ais_control = list(
      summaries = ais_control(keep = "summaries"), subsample = ais_control(keep = 1),
      hurried = ais_control(time_limit = 1e-9, on_nan = "reject", progress = TRUE)
    )
  ))
}

model_calls <- function(o) {
  scalar <- function(x) -sum(x^2)
  evaluates <- function(target, ...) {
    outcome <- attempt(ais_log_density, list(target, rep(0.5, target$dim %||% 2)))
    is.null(outcome$fault) && !anyNA(outcome$value)
  }
  example <- function(name, ...) {
    right <- function(target, ...) is.character(target) || evaluates(target)
    valid_call("ais_example", list(name = name, ...), right, list(data = c("NULL", "data.frame")))
  }
  list(
    valid_call("ais_target", list(
      log_density = scalar, dim = 2, names = c("a", "b"), lower = -9, upper = 9,
      gradient = function(x) -2 * x, hessian = function(x) diag(-2, 2)
    ), evaluates),
    valid_call(
      "ais_target", list(log_density = scalar, dim = 4, simplex = 1:2, ordered = 3:4), evaluates
    ),
    valid_call("ais_posterior", list(log_likelihood = scalar, prior = o$prior), evaluates),
    valid_call("ais_compile", list(
      code = "return -fabs(x[0]);", data = list(y = 1:3), names = letters[1:4], simplex = 1:2,
      ordered = 3:4, functions = "double one(void) { return 1; }",
      gradient = "grad[0] = x[0] < 0 ? 1 : -1;"
    ), evaluates, list(
      data = c("NULL", "data.frame"), functions = c("empty", "characters"), code = "characters",
      gradient = c("NULL", "characters")
    )),
    valid_call("ais_compile", list(code = "return 0;", dim = 2, prior = o$prior), evaluates),
    valid_call("ais_prior", list(formula = a ~ norm(0, 1)), is_usable),
    valid_call(
      "ais_prior", list(first = a ~ gumbel(), second = b ~ exp(), correlation = 0.5), is_usable,
      list(first = no_formulas, second = no_formulas)
    ),
    valid_call(
      "ais_mixture", list(location = diag(2), sd = 1, df = 5, weights = 1:2), is_usable,
      list(sd = points_taken, df = "numerics")
    ),
    valid_call("ais_mixture", list(location = c(0, 0), cov = diag(2)), is_usable),
    valid_call("ais_distribution", o$own[c("draw", "log_density")], has_class("ais_distribution")),
    valid_call("ais_draw", list(dist = o$prior, n = 3), \(x, args, ...) nrow(x) == args$n),
    valid_call("ais_draw", list(dist = o$own, n = 3), \(x, args, ...) nrow(x) == args$n),
    valid_call("ais_log_density", list(dist_or_target = o$one, x = diag(2)), \(value, args, ...) {
      x <- if (is.data.frame(args$x)) as.matrix(args$x) else matrix(unlist(args$x), ncol = 2)
      isTRUE(all.equal(value, -rowSums(x^2) / 2.88 - log(2.88 * pi)))
    }),
    valid_call("ais_log_density", list(dist_or_target = o$target, x = diag(2)), has_no_na),
    valid_call("ais_control", list(threads = 2, progress = FALSE), works_as_control,
      takes = list(keep = "numeric")
    ),
    valid_call("ais_control", list(keep = 50, checkpoint = "run.rds"), works_as_control),
    valid_call("ais_control", list(tolerance = 0.1), has_class("ais_control")),
    example("twisted_gaussian", dim = 2, a1 = 1, a2 = 1),
    example("three_modes", dim = 10),
    example("sparse_var", series = 1, noise_variance = 0.5, b = 0.1),
    example("sparse_var", data = cbind(sin(1:20))),
    example("sensors_six", data = matrix(40 + sin(1:30), 5))
  )
}

# Every argument that has a constant default is added to the first call that could take it.
valid_calls <- function() {
  o <- fuzz_objects()
  functions <- public_functions()
  cases <- c(model_calls(o), sampler_calls(o), other_calls(o), result_calls(o), method_calls(o))
  cases <- c(cases, foreign_model_calls(o), multilevel_calls(), comparison_calls(o))
  names(cases) <- vapply(cases, `[[`, "", "name")
  for (i in seq_along(cases)) {
    name <- names(cases)[i]
    defaults <- Filter(\(x) !is.null(x) && !is.language(x), formals(functions[[name]]))
    if ("control" %in% names(formals(functions[[name]]))) defaults$control <- o$control
    for (bound in intersect(c("lower", "upper"), names(formals(functions[[name]])))) {
      defaults[[bound]] <- if (bound == "lower") -Inf else Inf
    }
    given <- unlist(lapply(cases[names(cases) == name], \(case) names(case$args)))
    cases[[i]]$args <- c(cases[[i]]$args, defaults[!names(defaults) %in% given])
    cases[[i]][c("f", "call")] <- list(functions[[name]], cases[[i]]$generic %||% functions[[name]])
  }
  cases
}
