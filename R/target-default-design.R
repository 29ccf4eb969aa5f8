# The coordinates in which a linear predictor has its default prior. They depend on what the design
# spans and not on its coding: the mean, each factor's or interaction's effects on orthonormal
# contrasts with the covariates at their means, and the rest, centred and whitened.

# A direction this much shorter than the column it came from is rounding, as for lm().
design_tolerance <- 1e-7

# What the coordinates need of a model's rows, which have the `weight`s given. Only inner products
# matter, so the rows are replaced by the few of their triangular factor. `at_means` is the design
# with the covariates at their means, apart from columns that are then constant.
design_geometry <- function(model, weight) {
  design <- kept_design(model)
  parts <- if (!is.null(model$frame)) factor_parts(model, weight)
  columns <- c(list(rep(1, nrow(design)), design, parts$at_means), parts$contrasts)
  whole <- qr(sqrt(weight / sum(weight)) * do.call(cbind, columns), LAPACK = TRUE)
  root <- qr.R(whole)[, order(whole$pivot), drop = FALSE]
  owner <- rep(seq_along(columns), lengths(columns) / nrow(design))
  columns <- lapply(seq_along(columns), function(k) root[, owner == k, drop = FALSE])
  design <- `colnames<-`(columns[[2]], model$coefficients)
  at_means <- design * rep(model$coefficients %in% parts$pure, each = nrow(design))
  at_means[, colnames(parts$at_means)] <- columns[[3]]
  list(
    one = unname(columns[[1]]), design = design, at_means = at_means,
    contrasts = stats::setNames(columns[-(1:3)], names(parts$contrasts))
  )
}

# The coefficients of terms that are `pure` factors, the columns of terms that mix factors and
# covariates `at_means` of those, and the `contrasts` of every margin of the pure terms.
factor_parts <- function(model, weight) {
  terms <- model$recipe$design_terms
  if (length(labels(terms)) == 0) {
    return(NULL)
  }
  frame <- model$frame
  uses <- attr(terms, "factors") > 0
  variables <- variable_names(terms)[rowSums(uses) > 0]
  uses <- uses[rowSums(uses) > 0, , drop = FALSE]
  is_factor <- vapply(frame[variables], \(x) is.factor(x) || is.logical(x) || is.character(x), NA)
  has_factor <- colSums(uses & is_factor) > 0
  pure <- colSums(uses & !is_factor) == 0
  coefficients_of <- function(which) unlist(model$by_term[labels(terms)[which]], use.names = FALSE)
  mixed <- coefficients_of(has_factor & !pure)
  at_means <- if (length(mixed) > 0) {
    covariates <- variables[!is_factor]
    frame[covariates] <- lapply(frame[covariates], at_mean, model$kept, weight)
    stats::model.matrix(terms, frame, model$recipe$contrasts)[model$kept, mixed, drop = FALSE]
  }
  margins <- unique(do.call(c, lapply(which(pure), function(k) subsets_of(variables[uses[, k]]))))
  margins <- margins[order(lengths(margins))]
  contrasts <- lapply(margins, function(margin) {
    Reduce(row_products, lapply(frame[margin], function(x) orthonormal_contrasts(x[model$kept])))
  })
  names(contrasts) <- vapply(margins, paste, "", collapse = ":")
  list(pure = coefficients_of(pure), at_means = at_means, contrasts = Filter(length, contrasts))
}

at_mean <- function(x, kept, weight) {
  x <- unclass(x)
  means <- colSums(as.matrix(x)[kept, , drop = FALSE] * weight) / sum(weight)
  replace(x, TRUE, rep(means, each = NROW(x)))
}

# Every subset but the empty one.
subsets_of <- function(x) Reduce(\(sets, one) c(sets, lapply(sets, c, one)), x, list(NULL))[-1]

orthonormal_contrasts <- function(x) {
  x <- factor(x, exclude = NULL)
  basis <- qr.Q(qr(rep(1, nlevels(x))), complete = TRUE)
  basis[as.integer(x), -1, drop = FALSE]
}

row_products <- function(a, b) {
  pairs <- matrix(0, ncol(a), ncol(b))
  a[, row(pairs), drop = FALSE] * b[, col(pairs), drop = FALSE]
}

# The least squares coefficients of `y`, for an `x` that is known to have full rank.
coordinates_in <- function(x, y) {
  if (ncol(x) == 0) y[0, , drop = FALSE] else qr.coef(qr(x, LAPACK = TRUE), y)
}

apart_from <- function(y, x) {
  basis <- qr.Q(qr(x, LAPACK = TRUE))
  y - basis %*% crossprod(basis, y)
}

# The orthonormal combinations of the columns of `x` that lie `within` the span of `span`, or else
# those that reach furthest out of it.
combinations_of <- function(x, span, within) {
  if (ncol(x) == 0) {
    return(x)
  }
  outside <- svd(if (ncol(span) > 0) apart_from(x, span) else x, 0, ncol(x))
  is_within <- c(outside$d, numeric(ncol(x)))[seq_len(ncol(x))] < design_tolerance
  x %*% outside$v[, is_within == within, drop = FALSE]
}

# A `map` from all the coefficients to as many coordinates as there are `free` ones, the `part` that
# each belongs to, and the `covariates`, which are the coefficients that pick out the last part.
design_coordinates <- function(geometry, free) {
  design <- geometry$design[, free, drop = FALSE]
  known <- design[, 0, drop = FALSE]
  part <- character()
  candidates <- c(list(mean = geometry$one), geometry$contrasts)
  # Empty cells and fixed coefficients leave a factor only some of its contrasts.
  for (k in seq_along(candidates)) {
    own <- combinations_of(combinations_of(candidates[[k]], design, TRUE), known, FALSE)
    known <- cbind(known, own)
    part <- c(part, rep(if (k == 1) "mean" else paste("effects", names(candidates)[k]), ncol(own)))
  }
  map <- coordinates_in(known, geometry$at_means)
  rest <- design - known %*% map[, free, drop = FALSE]
  if ("mean" %in% part) rest <- apart_from(rest, geometry$one)
  rest <- rest / rep(sqrt(colSums(design^2)), each = nrow(rest))
  ranked <- qr(if (ncol(known) > 0) apart_from(rest, known) else rest, LAPACK = TRUE)$pivot
  picked <- sort(ranked[seq_len(length(free) - ncol(known))])
  whitened <- if (length(picked) > 0) qr.Q(qr(rest[, picked, drop = FALSE], LAPACK = TRUE))
  map <- rbind(map, matrix(0, length(picked), ncol(map)))
  map[, free] <- coordinates_in(cbind(known, whitened), design)
  part <- c(part, rep("covariates", length(picked)))
  map[part == "mean", ] <- crossprod(geometry$one, geometry$design)
  list(map = map, part = part, covariates = free[picked])
}
