# The LKJ distribution of a correlation matrix (Lewandowski, Kurowicka and Joe 2009). Its
# correlations are listed as the lower triangle, column by column. Given the earlier ones, each has
# a symmetric beta distribution over the values that keep the matrix positive definite.

# nolint start: object_name_linter. R's families name these arguments so.
dcentred_beta <- function(x, shape, centre, reach, log = FALSE) {
  shape <- positive_or_nan(shape)
  # Measured from the nearer edge, so that no point inside is rounded onto it.
  gap <- reach - abs(x - centre)
  value <- stats::dbeta(gap / (2 * reach), shape, shape, log = TRUE) - log(2 * reach)
  # On the edge itself, a shape below 1 has a pole.
  value[which(gap <= 0 & shape < 1)] <- -Inf
  if (log) value else exp(value)
}

pcentred_beta <- function(q, shape, centre, reach, lower.tail = TRUE, log.p = FALSE) {
  shape <- positive_or_nan(shape)
  stats::pbeta((1 + (q - centre) / reach) / 2, shape, shape, lower.tail = lower.tail, log.p = log.p)
}

qcentred_beta <- function(p, shape, centre, reach, lower.tail = TRUE, log.p = FALSE) {
  shape <- positive_or_nan(shape)
  centre + reach * (2 * stats::qbeta(p, shape, shape, lower.tail = lower.tail, log.p = log.p) - 1)
}

# The one correlation of a 2 by 2 matrix.
dlkj <- function(x, eta = 1, log = FALSE) dcentred_beta(x, eta, 0, 1, log)

plkj <- function(q, eta = 1, lower.tail = TRUE, log.p = FALSE) {
  pcentred_beta(q, eta, 0, 1, lower.tail, log.p)
}

qlkj <- function(p, eta = 1, lower.tail = TRUE, log.p = FALSE) {
  qcentred_beta(p, eta, 0, 1, lower.tail, log.p)
}
# nolint end

matrix_size <- function(correlations) round((1 + sqrt(1 + 8 * correlations)) / 2)

# The `centre` or `reach` of a matrix's last correlation, given vectors of all the others.
last_correlation <- function(part, ...) {
  size <- matrix_size(...length() + 1)
  factor <- matrix(list(1), size, size)
  factor[lower.tri(factor)] <- list(..., 0)
  overlap <- function(i, j, upto) Reduce(`+`, Map(`*`, factor[i, upto], factor[j, upto]), 0)
  for (j in seq_len(size - 1)) {
    before <- seq_len(j - 1)
    factor[[j, j]] <- sqrt(pmax(1 - overlap(j, j, before), 0))
    for (i in (j + 1):size) {
      factor[[i, j]] <- (factor[[i, j]] - overlap(i, j, before)) / factor[[j, j]]
    }
  }
  value <- switch(part,
    centre = overlap(size, j, before),
    reach = factor[[j, j]] * sqrt(pmax(1 - overlap(size, size, before), 0))
  )
  replace(value, !is.finite(value), 0)
}

# Which rows of `x`, the correlations of one matrix, make it positive definite.
is_definite <- function(x) {
  others <- asplit(unname(x[, -ncol(x), drop = FALSE]), 2)
  limit <- function(part) do.call(last_correlation, c(part, others))
  c(abs(x[, ncol(x)] - limit("centre")) < limit("reach")) %in% TRUE
}

# A prior's `lines`, made a joint distribution for each matrix whose correlations are in `matrices`.
with_correlation_matrices <- function(lines, matrices) {
  for (names in Filter(function(names) all(names %in% names(lines)), matrices)) {
    lines[names] <- if (length(names) == 1) {
      lapply(lines[names], correlation_margin)
    } else {
      lkj_margins(lines[names])
    }
  }
  lines
}

correlation_margin <- function(line) {
  if (is_fixed(line)) {
    check_fixed_within(stats::setNames(line$value, line$parameter), -1 + 1e-12, 1 - 1e-12)
    return(line)
  }
  limit_margin(line, -1, 1)
}

# NA unless the line is a whole LKJ distribution with a known shape.
lkj_shape <- function(line) {
  if (is_fixed(line) || line$lower > -1 || line$upper < 1) {
    return(NA_real_)
  }
  plain <- identical(function_behind(line$d), dlkj) && !is_conditional(line)
  line[["eta"]] %||% if (plain) as.double(c(line$args, 1)[[1]]) else NA_real_
}

lkj_margins <- function(lines) {
  eta <- unique(vapply(lines, lkj_shape, 0))
  if (length(eta) > 1 || is.na(eta)) {
    abort_argument(
      "prior", sprintf("give %s one `lkj()` prior, without limits", format_names(names(lines))),
      "They are the correlations of one matrix, which must be positive definite."
    )
  }
  size <- matrix_size(length(lines))
  cells <- matrix("", size, size)
  cells[lower.tri(cells)] <- names(lines)
  Map(function(line, i, j) {
    family <- c(
      line[c("parameter", "label")], own_family("centred_beta"),
      list(args = list(eta + (size - 1 - j) / 2, 0, 1), support = c(-1, 1), eta = eta)
    )
    if (j > 1) {
      part <- cells[c(seq_len(j), i), c(seq_len(j), i)]
      given <- lapply(utils::head(part[lower.tri(part)], -1), as.name)
      limit <- saved_function("last_correlation")
      calls <- lapply(c("centre", "reach"), \(part) as.call(c(limit, part, given)))
      family <- depend_on(family, 2:3, calls)
    }
    truncate_family(family, -1, 1)
  }, lines, row(cells)[lower.tri(cells)], col(cells)[lower.tri(cells)])
}
