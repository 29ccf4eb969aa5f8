# A Stan target's own density is on the declared scale. ais() samples its `free` twin instead, and
# the `map` leads from one to the other.

#' @rdname as_ais_target
#' @export
as_ais_target.stanfit <- function(x, data = NULL, ...) { # nolint: object_name_linter.
  check_no_dots(...)
  check_that(x, isS4(x), "x", "be a `stanfit`")
  check_that(data, is.null(data) || is.list(data), "data", "be a list")
  check_installed("rstan")
  stan_target(x, read_stan(x, data))
}

stan_target <- function(x, model) {
  args <- list(model = model)
  target <- new_target(saved_function("stan"), args, FALSE, length(model$names), model$names)
  free <- new_target(saved_function("stan_free"), args, FALSE, length(model$free), model$free)
  free$joint <- saved_function("stan_joint")
  target$free <- resolve_target(free, matrix(0, 0, free$dim, dimnames = list(NULL, free$names)))
  target$map <- list(
    dim = length(model$free), unconstrain = saved_function("stan_unconstrain", model = model),
    constrain = saved_function("stan_constrain", model = model)
  )
  target$caveats <- stan_caveats(model$code)
  start <- stan_draws(x, model) %||% stan_constrain(model, matrix(0, 1, free$dim))
  if (!anyNA(start)) target$init <- start
  target
}

read_stan <- function(x, data) {
  code <- strip_stan_code(x@stanmodel@model_code)
  if (grepl("(^|[};])\\s*parameters\\s*\\{[^}]*\\bunit_vector\\b", code, perl = TRUE)) {
    abort_argument(
      "x", "have no parameter of type `unit_vector`", "Declare a vector, and normalise it instead."
    )
  }
  # The seed matters if `transformed data` draws random numbers.
  seed <- if (length(x@stan_args) > 0) x@stan_args[[1]]$seed
  holder <- list2env(list(fit = x), parent = emptyenv())
  model <- list(code = code, data = data, seed = seed %||% 1L, holder = holder)
  model$holder$fit@sim <- list()
  alive <- is_live(x)
  instance <- stan_instance(model)
  model$names <- bracket_names(instance$constrained_param_names(FALSE, FALSE))
  model$free <- paste0("free_", instance$unconstrained_param_names(FALSE, FALSE))
  if (length(model$free) == 0) abort_argument("x", "have at least one parameter")
  check_dim(length(model$names))
  model$quantities <- bracket_names(instance$constrained_param_names(TRUE, TRUE))
  model$dims <- model$holder$fit@par_dims
  if (any(grepl(paste0(":|", complex_part), model$names))) model <- locate_complex(model)
  if (!is.null(data)) check_stan_data(x, model, alive)
  model
}

strip_stan_code <- function(code) {
  pattern <- "(?s)\"[^\"]*\"|/\\*.*?\\*/|//[^\n]*|#(?!include)[^\n]*"
  gsub(pattern, " ", paste(code, collapse = "\n"), perl = TRUE)
}

# `#include` is left in the code only if rstan did not keep what it stands for.
stan_caveats <- function(code) {
  if (grepl("~|_lup[dm]f\\b", code, perl = TRUE)) {
    c(constants = paste(
      "The Stan program uses `~` or `_lupdf`, which drop constants.",
      "Write `target += normal_lpdf(y | mu, sigma)` and so on."
    ))
  } else if (grepl("#include", code, fixed = TRUE)) {
    c(constants = paste(
      "The Stan program includes files that rstan did not keep, and which may drop constants.",
      "Put their code in the program, or expand it with `rstan::stanc_builder()`."
    ))
  }
}

# From Stan's `w.2.1`, `z.1.real` and `pair.2:1.3` to `w[2,1]`, `z[1,real]` and `pair[2]:1[3]`.
bracket_names <- function(names) chartr(".", ",", gsub("[.]([^:]+)", "[\\1]", as.character(names)))

complex_part <- "(real|imag)\\]$"

# rstan reads every complex number as if it were real. But Stan leaves their parts as they are on
# the free scale, so they are copied there. A round trip shows whether the model is read rightly.
locate_complex <- function(model) {
  free <- t(sin(seq_along(model$free)))
  x <- stan_constrain(model, free)
  model$complex <- match(x[, grep(complex_part, model$names)], free)
  if (anyNA(c(x, model$complex)) || !isTRUE(all.equal(stan_unconstrain(model, x), free))) {
    abort_argument(
      "x", "have complex and tuple parameters that rstan can read",
      "Declare their parts as real parameters, and join them in `transformed parameters`."
    )
  }
  model
}

# rstan labels columns as if every variable were a plain array, which complex numbers and arrays of
# tuples are not. So they are taken by position: the parameters first, in the program's order.
stan_draws <- function(x, model, most = 1000, also = NULL) {
  owners <- rep(names(model$dims), vapply(model$dims, prod, 0))[seq_along(model$names)]
  saved <- sub("\\[.*", "", x@sim$fnames_oi)
  columns <- order(match(saved, names(model$dims)))[seq_along(owners)]
  if (x@mode != 0 || !identical(saved[columns], owners) || !all(also %in% saved)) {
    return(NULL)
  }
  draws <- as.matrix(x)[, c(x@sim$fnames_oi[columns], also), drop = FALSE]
  colnames(draws) <- c(model$names, also)
  if (nrow(draws) > 0) draws[evenly_spaced(seq_len(nrow(draws)), most), , drop = FALSE]
}

is_live <- function(fit) !inherits(try(rstan::get_num_upars(fit), silent = TRUE), "try-error")

rebuild_stan <- function(model) {
  if (is.null(model$data)) {
    abort(
      "model", "The Stan model has lost its data, as it does when it is saved or sent to a worker.",
      "Give them too, with `as_ais_target(stanfit, data = )`."
    )
  }
  fit <- suppressMessages(rstan::sampling(
    model$holder$fit@stanmodel, model$data,
    chains = 0, seed = model$seed
  ))
  if (!is_live(fit)) abort_argument("data", "be what the Stan program declares")
  fit
}

# The `stanfit`, with working pointers.
live_stan <- function(model) {
  if (!isNamespaceLoaded("rstan")) check_installed("rstan")
  if (!is_live(model$holder$fit)) model$holder$fit <- rebuild_stan(model)
  model$holder$fit
}

# rstan has no other way to tell parameters from other quantities.
stan_instance <- function(model) live_stan(model)@.MISC$stan_fit_instance

# Other data would make the target change when it is rebuilt, or disagree with the fit's draws.
check_stan_data <- function(x, model, alive) {
  rebuilt <- model
  if (alive) rebuilt$holder <- list2env(list(fit = rebuild_stan(model)), parent = emptyenv())
  same <- identical(rebuilt$holder$fit@par_dims, x@par_dims)
  draws <- if (same) stan_draws(x, model, most = 1, also = "lp__")
  # Variational fits record a density of 0.
  if (!is.null(draws) && draws[, "lp__"] != 0) {
    free <- stan_unconstrain(rebuilt, draws[, model$names, drop = FALSE])
    now <- if (anyNA(free)) -Inf else stan_free_density(free, rebuilt)
    same <- abs(now - draws[, "lp__"]) <= 1e-6 * (1 + abs(draws[, "lp__"]))
  } else if (same && alive) {
    free <- sin(seq_along(model$free))
    same <- isTRUE(all.equal(stan_free_density(free, rebuilt), stan_free_density(free, model)))
  }
  if (!same) abort_argument("data", "be the data that the Stan model was fitted to")
}

# Stan's samplers take a domain error or NaN as zero density, and stop at any other error.
rejecting <- function(code, otherwise) {
  tryCatch(code, `std::domain_error` = function(error) otherwise)
}

# The `unused` parameters are positive, and the program gives them no density. They get `exp(1)`.
stan_free_density <- function(free, model, jacobian = TRUE) {
  value <- rejecting(rstan::log_prob(live_stan(model), as.double(free), jacobian), -Inf) -
    sum(exp(free[model$unused]))
  if (is.na(value)) -Inf else value
}

# Straight to the compiled model, since rstan's checks take longer than a small model does.
stan_joint <- function(model) {
  differentiate <- stan_instance(model)$grad_log_prob
  unused <- model$unused
  function(free) {
    gradient <- differentiate(free, TRUE)
    gradient[unused] <- gradient[unused] - exp(free[unused])
    `attr<-`(attr(gradient, "log_prob") - sum(exp(free[unused])), "gradient", gradient)
  }
}

stan_log_density <- function(point, model) {
  free <- stan_unconstrain(model, t(point))
  if (all(is.finite(free))) stan_free_density(free, model, jacobian = FALSE) else -Inf
}

stan_constrain <- function(model, free, columns = seq_along(model$names)) {
  stan_values(model, free, columns)$x
}

# These `columns` of the model's quantities, as `x`. NaN where the model rejects the point.
# rstan gives nothing if `generated quantities` fail, as they may far from the mass. Such a point
# keeps its negligible weight, and takes the values of a likely one. The `log_jacobian` leads to the
# density of that one, so that the weight stays negligible under another target.
stan_values <- function(model, free, columns = seq_along(model$names)) {
  write_array <- if (nrow(free) > 0) stan_instance(model)$constrain_pars
  x <- matrix(NaN, nrow(free), length(columns), dimnames = list(NULL, model$quantities[columns]))
  log_jacobian <- numeric(nrow(free))
  likely <- NULL
  for (i in which(is.finite(rowSums(free)))) {
    x[i, ] <- tryCatch(write_array(free[i, ])[columns], error = function(error) {
      density <- stan_free_density(free[i, ], model)
      if (density == -Inf) {
        return(NaN)
      }
      likely <<- likely %||% likely_values(model, free)
      log_jacobian[i] <<- density - likely$density
      if (log_jacobian[i] > -stats::qchisq(negligible_mass, ncol(free), lower.tail = FALSE) / 2) {
        abort_in_function(error, "The Stan program's `generated quantities`", NULL)
      }
      likely$values[columns]
    })
  }
  list(x = x, log_jacobian = log_jacobian)
}

# A point is far from the mass if a normal distribution has less than this at lower densities.
negligible_mass <- 1e-9

# The quantities at the densest of the origin and some rows of `free`, among those that have any.
likely_values <- function(model, free, most = 200) {
  rows <- which(is.finite(rowSums(free)))
  free <- rbind(near_origin(model), free[evenly_spaced(rows, most), , drop = FALSE])
  density <- apply(free, 1, stan_free_density, model)
  for (i in order(-density)) {
    values <- tryCatch(stan_instance(model)$constrain_pars(free[i, ]), error = function(error) NULL)
    if (!is.null(values)) {
      return(list(values = values, density = density[i]))
    }
  }
  list(density = -Inf)
}

# The origin itself is rejected by a program that divides a vector by its length, as rstanarm's does
# for three or more correlated effects.
near_origin <- function(model) t(sin(seq_along(model$free)) * small_step)

# A step for finite differences on the free scale.
small_step <- 1e-5

# NaN where a point breaks the model's constraints.
stan_unconstrain <- function(model, x) {
  transform <- if (nrow(x) > 0) stan_instance(model)$unconstrain_pars
  owner <- factor(chartr(":", ".", gsub("\\[[^]]*\\]", "", model$names)), names(model$dims))
  shape <- function(values, dim) if (length(dim) > 0) array(values, dim) else values
  wanted <- names(model$dims) %in% owner | vapply(model$dims, prod, 0) == 0
  free <- matrix(NaN, nrow(x), length(model$free))
  for (i in seq_len(nrow(x))) {
    values <- Map(shape, split(as.double(x[i, ]), owner)[wanted], model$dims[wanted])
    free[i, ] <- tryCatch(transform(values), error = function(error) NaN)
  }
  if (length(model$complex) > 0) free[, model$complex] <- x[, grep(complex_part, model$names)]
  free
}

# Transformed parameters and generated quantities, by their names or their vectors'.
stan_quantities <- function(model, x, wanted) {
  stem <- function(names) paste0(chartr(":", "[", names), "[")
  columns <- unlist(lapply(wanted, function(name) {
    found <- which(startsWith(stem(model$quantities), stem(name)))
    if (length(found) == 0) {
      known <- format_names(setdiff(sub("[.].*", "", names(model$dims)), "lp__"))
      abort_argument("f", sprintf("pick from the Stan program's %s, not `%s`", known, name))
    }
    found
  }))
  stan_constrain(model, stan_unconstrain(model, x[, model$names, drop = FALSE]), unique(columns))
}
