# A family is one line of ais_prior(): its d, p and q functions, with their arguments.
# A margin is a family truncated to an interval.

family_functions <- function(name, env) {
  lapply(c(d = "d", p = "p", q = "q"), function(kind) get0(paste0(kind, name), env, "function"))
}

# The user's own functions come before the package's. NULL if there is no such family.
find_family <- function(name, env) {
  own <- family_functions(name, env)
  builtin <- builtin_family(name)
  if (any(lengths(own) == 0) || identical(own$d, function_behind(builtin$d))) builtin else own
}

# A conditional family has arguments for `size` draws.
call_family <- function(family, which, x, ...) {
  if (!is.null(family[["size"]])) x <- rep_len(x, family$size)
  do.call(family[[which]], c(list(x), family$args, list(...)), quote = TRUE)
}

takes <- function(f, names) all(names %in% names(formals(function_behind(f))))

# Adds the support, after checking that this is one continuous distribution.
probe_family <- function(family) {
  quietly <- function(which, x) suppressWarnings(call_family(family, which, x))
  if (length(quietly("q", 0.5)) != 1) {
    stop("Its arguments must describe a single parameter, or one for each in `b[1:6] ~ ...`.")
  }
  levels <- c(0.31, 0.53, 0.79)
  middle <- quietly("q", levels)
  family$support <- as.double(quietly("q", c(0, 1)))
  check_spread(family, middle)
  # Quantiles of very vague priors can underflow to a limit of the support.
  inner <- middle > family$support[1] & middle < family$support[2]
  exact <- abs(quietly("p", middle) - levels) < 1e-3
  # Large enough numbers are all whole.
  atoms <- all(middle == round(middle) & abs(middle) < 1e12) &&
    all(is.finite(quietly("d", middle))) &&
    all(quietly("p", middle + 0.4) == quietly("p", middle))
  if (atoms || !all(exact[inner]) || !any(exact | quietly("d", middle) > 0)) {
    stop("It must be a continuous distribution.")
  }
  family
}

check_spread <- function(family, middle) {
  form <- family_form(gsub("^[^~]*~ *|[(].*", "", family$label), family)
  if (anyNA(c(middle, family$support))) stop(sprintf("Its arguments are not valid for `%s`.", form))
  if (all(middle == middle[1]) && isTRUE(suppressWarnings(is_point_mass(family, middle[1])))) {
    stop(sprintf(
      "`%s` has no spread with these arguments. To hold the parameter fixed, write `%s ~ %s`.",
      form, family$parameter, format(middle[1])
    ))
  }
}

is_point_mass <- function(family, x) {
  is.finite(x) && all(call_family(family, "q", c(1e-9, 1 - 1e-9)) == x)
}

has_log_tails <- function(family) {
  takes(family$p, c("lower.tail", "log.p")) && takes(family$q, c("lower.tail", "log.p"))
}

log_tail <- function(margin, x) {
  if (!has_log_tails(margin)) {
    return(log(call_family(margin, "p", x)))
  }
  from <- function(below) call_family(margin, "p", x, lower.tail = below, log.p = TRUE)
  if (length(margin$from_below) == 1) {
    return(from(margin$from_below))
  }
  ifelse(margin$from_below, from(TRUE), from(FALSE))
}

truncate_family <- function(family, lower, upper) {
  margin <- measure_limits(c(family, list(lower = lower, upper = upper)))
  if (!is.finite(margin$log_mass) && !is_conditional(margin)) {
    abort("argument", sprintf("The prior `%s` has no mass within its limits.", family$label))
  }
  margin
}

# Probabilities are measured from the nearer end, so that an interval far in a tail keeps its mass.
measure_limits <- function(margin) {
  margin$from_below <- TRUE
  if (has_log_tails(margin)) {
    margin$from_below <- !(call_family(margin, "p", margin$lower) > 0.5) %in% TRUE
  }
  ends <- lapply(c(margin$lower, margin$upper), log_tail, margin = margin)
  margin$log_far <- pmax(ends[[1]], ends[[2]])
  margin$share <- -expm1(pmin(ends[[1]], ends[[2]]) - margin$log_far)
  margin$log_mass <- margin$log_far + log(margin$share)
  margin
}

margin_quantile <- function(margin, u) {
  log_p <- margin$log_far + log1p(-u * margin$share)
  x <- if (has_log_tails(margin)) {
    call_family(margin, "q", log_p, lower.tail = margin$from_below, log.p = TRUE)
  } else {
    call_family(margin, "q", exp(log_p))
  }
  pmin(pmax(x, margin$lower), margin$upper)
}

margin_log_density <- function(margin, x) {
  inside <- x >= margin$lower & x <= margin$upper & is.finite(x)
  margin <- margin_rows(margin, inside)
  value <- family_log_density(margin, x[inside])
  if (any(value == Inf, na.rm = TRUE)) value <- beside_poles(margin, x[inside], value)
  replace(rep(-Inf, length(x)), inside, value - margin$log_mass)
}

family_log_density <- function(family, x) {
  if (takes(family$d, "log")) {
    call_family(family, "d", x, log = TRUE)
  } else {
    log(call_family(family, "d", x))
  }
}

# A family's own arithmetic may round a point onto a pole at its limit. Such a point gets the
# density a little further in, unless the mass that it stands for would matter.
beside_poles <- function(margin, x, value) {
  ends <- c(margin$lower, margin$upper)
  gap <- 4 * .Machine$double.eps * max(abs(ends[is.finite(ends)]), 0)
  moved <- pmin(pmax(x, ends[1] + gap), ends[2] - gap)
  mass <- abs(call_family(margin, "p", moved) - call_family(margin, "p", x))
  rounded <- which(value == Inf & x > ends[1] & x < ends[2] & mass < most_rounded_mass)
  replace(value, rounded, family_log_density(margin, moved)[rounded])
}

most_rounded_mass <- 1e-5

# From this many plain normal margins, as a wide regression has, they are evaluated in one call.
least_stacked <- 10

# The `columns`, `mean` and `sd` of the prior's plain normal margins. NULL if there are too few.
stacked_normals <- function(prior) {
  if (prior$dim < least_stacked) {
    return(NULL)
  }
  normal <- stats::dnorm
  is_plain <- vapply(prior$margins, FUN.VALUE = NA, function(margin) {
    identical(margin[["d"]], normal) && length(margin$args) == 2 && is.null(names(margin$args)) &&
      is.null(margin[["parents"]])
  })
  columns <- which(is_plain & prior$lower == -Inf & prior$upper == Inf)
  if (length(columns) >= least_stacked) {
    args <- matrix(unlist(lapply(prior$margins[columns], `[[`, "args")), 2)
    list(columns = columns, mean = args[1, ], sd = args[2, ])
  }
}
