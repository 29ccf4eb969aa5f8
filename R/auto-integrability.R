# Looks for directions in which the target does not fall off before the numbers give out.

improper_problem <- function(parameters = NULL) {
  c(improper = paste0(
    "The target looks improper: it does not fall off in some direction",
    if (length(parameters) > 0) paste0(", mainly along ", format_names(parameters)),
    ". Give every parameter a proper prior, and check that the data can identify them."
  ))
}

# Follows the target from `mode` along `directions`, and through the rows of `through`.
integrability_problem <- function(evaluator, mode, directions, through, last_eval, names) {
  if (!is.null(through)) {
    offsets <- through - rep(mode$centre, each = nrow(through))
    length <- sqrt(distances_from(mode, through))
    directions <- rbind(directions, (offsets / length)[which(length > 0), , drop = FALSE])
  }
  row <- .Call(C_find_endless_ray, evaluator, mode, directions, last_eval)
  if (!is.na(row)) {
    size <- abs(directions[row, ])
    improper_problem(names[size >= max(size) / 3])
  }
}

check_integrability <- function(run, mode, directions = NULL, through = NULL) {
  found <- integrability_problem(
    run$evaluator, mode, directions, through, after_share(run, "major"), free_names(run$target)
  )
  if (!is.null(found)) run$problems["improper"] <- found
  run
}

is_improper <- function(run) any(names(run$problems) == "improper")

beyond_precision <- function(parameters) {
  if (length(parameters) > 0) {
    c(precision = paste(
      "Some of the mass of", format_names(parameters), "lies nearer to a bound, or to",
      "infinity, than double precision can tell. The target may be improper. If it is not, write",
      "it in terms of the parameter's log or logit."
    ))
  }
}

# The last numbers before either end of each parameter's range, in a row for each end.
last_numbers <- function(box) {
  ends <- rbind(box$lower, box$upper)
  margin <- c(1, -1) * pmax.int(4e-16 * abs(ends), 1e-300)
  # A member of a simplex may round to 1, since the others hold the digits.
  for (group in box$groups) margin[2 * group$members[group$simplex]] <- 1
  replace(ends + margin, is.infinite(ends), (sign(ends) * 1e300)[is.infinite(ends)])
}

# The share of the mass at the last numbers is a sign of how much lies beyond them.
precision_problem <- function(x, weighed, box) {
  share <- .Call(C_weight_outside, x, weighed$weight, last_numbers(box))
  least <- portion[["minor"]] * max(weighed$se, least_share, na.rm = TRUE)
  beyond_precision(colnames(x)[share > least])
}

# A density such as 1 / x is level on the free scale right up to its bound, where rays are cut off.
edge_problem <- function(evaluator, mode, target) {
  box <- target$box
  centre <- constrain(rbind(mode$centre), box)$x
  inner <- last_numbers(box)
  level <- vapply(seq_len(target$dim), function(j) {
    edges <- inner[is.finite(c(box$lower[j], box$upper[j])), j]
    x <- centre[rep(1, length(edges)), , drop = FALSE]
    x[, j] <- edges
    length(edges) > 0 && any(evaluate(evaluator, unconstrain(x, box)) > mode$height - clear_fall)
  }, NA)
  beyond_precision(target$names[level])
}

search_and_check <- function(evaluator, start, middle, target) {
  budget <- for_dim(least_evals, length(middle)) * max(length(middle), least_search_evals)
  top <- .Call(C_search_mode, evaluator, start, budget)
  # Along an oblique flat ridge, the axes grow until rounding error stops them.
  growth <- sqrt(rowSums(top$axes^2) / rowSums(top$start_axes^2))
  if (top$flat || isTRUE(max(growth) > flat_growth)) {
    return(improper_problem())
  }
  onwards <- rbind(2 * top$centre - start$centre, 2 * start$centre - middle)
  axes <- rbind(t(top$axes), -t(top$axes))
  integrability_problem(evaluator, top, axes, onwards, Inf, free_names(target)) %||%
    edge_problem(evaluator, top, target)
}

# Tempering ends with tidy weights even if the mass is infinite. So search from the highest
# particle, and look around as ais() does. No result rests on these points, so the target may fail.
probe_particles <- function(run, particles) {
  living <- particles$log_weight > -Inf
  free <- unconstrain(particles$x[living, , drop = FALSE], run$target$box)
  spread <- apply(free, 2, stats::mad)
  start <- list(
    centre = free[which.max(particles$log_target[living]), ],
    axes = diag(replace(spread, !is.finite(spread) | spread == 0, 1), ncol(free))
  )
  evaluator <- side_evaluator(run, unconstrained = TRUE)
  evaluator$on_nan <- "reject"
  on.exit(evaluator$nan_count <- 0)
  tryCatch(
    suppressWarnings(with_point_in_errors(
      evaluator, search_and_check(evaluator, start, colMeans(free), run$target)
    )),
    adaptis_error_function = function(error) NULL, adaptis_error_value = function(error) NULL
  )
}
