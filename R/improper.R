# Looks for directions in which the target does not fall off.

improper_problem <- function(parameters = NULL) {
  c(improper = paste0(
    "The target looks improper: it does not fall off in some direction",
    if (length(parameters) > 0) paste0(", mainly along ", format_names(parameters)),
    ". Give every parameter a proper prior, and check that the data can identify them."
  ))
}

# Follows the target from its main mode along `directions`, and through the rows of `through`.
check_rays <- function(run, directions = NULL, through = NULL) {
  mode <- run$state$origin
  if (!is.null(through)) {
    offsets <- t(through) - mode$centre
    length <- sqrt(colSums(forwardsolve(mode$axes, offsets)^2))
    directions <- rbind(directions, (t(offsets) / length)[which(length > 0), , drop = FALSE])
  }
  row <- .Call(C_find_endless_ray, run$evaluator, mode, directions, after_share(run, 0.25))
  if (!is.na(row)) {
    size <- abs(directions[row, ])
    along <- free_names(run$target)[size >= max(size) / 3]
    run$state$problems["improper"] <- improper_problem(along)
  }
}

looks_improper <- function(run) "improper" %in% names(run$state$problems)
