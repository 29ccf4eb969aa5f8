# The joint default priors of whichever parameters have none of their own. They are those of the
# smaller model that has only these parameters.

# Scales of the priors. The first two are from Rouder and others, and a group-level sd's is wider as
# it is a nuisance. The mean's is in sds of the response, so that prior is flat near the data.
default_widths <- c(covariates = sqrt(2) / 4, effects = 1 / 2, groups = 1, mean = 10)

default_blocks <- function(defaults, members, held) {
  if (any(defaults$scale %in% names(held))) {
    defaults$unit <- defaults$unit * held[[defaults$scale]]
    defaults$scale <- NULL
  }
  coefficients <- intersect(c(colnames(defaults$geometry$design), defaults$cutpoints), members)
  c(
    if (length(coefficients) > 0) list(linear_block(defaults, coefficients, held)),
    do.call(c, lapply(defaults$terms, covariance_blocks, defaults, members))
  )
}

# Cutpoints stand in for an intercept, and each is measured from the mean linear predictor.
cutpoint_coordinates <- function(defaults, members) {
  geometry <- defaults$geometry
  geometry$design <- cbind(`(Intercept)` = c(geometry$one), geometry$design)
  geometry$at_means <- cbind(`(Intercept)` = 0, geometry$at_means)
  found <- design_coordinates(geometry, c("(Intercept)", setdiff(members, defaults$cutpoints)))
  own <- intersect(defaults$cutpoints, members)
  rows <- c(rep(1, length(own)), seq_along(found$part)[-1])
  picks <- array(0, c(length(rows), length(own)), list(NULL, own))
  diag(picks) <- -1
  found$map <- cbind(found$map[rows, -1, drop = FALSE], picks)
  found$part <- c(sprintf("mean %s", own), found$part[-1])
  found
}

linear_block <- function(defaults, members, held) {
  found <- if (is.null(defaults$cutpoints)) {
    design_coordinates(defaults$geometry, members)
  } else {
    cutpoint_coordinates(defaults, members)
  }
  parts <- unique(found$part)
  part <- match(found$part, parts)
  kind <- sub(" .*", "", parts)
  scaled <- kind != "mean"
  map <- found$map
  origin <- stats::setNames(defaults$origin %||% numeric(ncol(map)), colnames(map))
  held <- held[names(held) %in% colnames(map)]
  # With no intercept, the slopes must also carry the response's level.
  if (all(scaled) && is.null(c(defaults$scale, defaults$cutpoints))) {
    means <- crossprod(defaults$geometry$one, defaults$geometry$design)
    level <- defaults$centre - sum(means * replace(origin, names(held), held))
    defaults$unit <- sqrt(defaults$unit^2 + level^2)
  }
  width <- unname(default_widths[kind]) * ifelse(scaled, defaults$unit, defaults$spread)
  centre <- ifelse(scaled[part], map %*% origin, defaults$centre)
  centre <- c(centre - map[, names(held), drop = FALSE] %*% held) / width[part]
  inputs <- c(members, setdiff(colnames(map), c(members, names(held))))
  map <- unname(map[, inputs, drop = FALSE] / width[part])
  square <- map[, seq_along(members), drop = FALSE]
  block <- list(
    kind = "linear", names = members, parents = c(setdiff(inputs, members), defaults$scale),
    scale = defaults$scale, inputs = inputs, map = map, centre = centre, part = part,
    scaled = scaled, df = ifelse(scaled, defaults$df, finite_variance_df),
    log_det = c(determinant(square)$modulus), inverse = solve(square, tol = 0)
  )
  c(block, list(labels = describe_linear_parts(block, parts, width, found$covariates, defaults)))
}

describe_linear_parts <- function(block, parts, width, covariates, defaults) {
  has_cutpoints <- !is.null(defaults$cutpoints)
  subject <- ifelse(
    startsWith(parts, "effects"), sub("effects", "orthonormal contrasts of", parts),
    paste0("whitened ", if (is.null(defaults$origin)) "slopes of ", format_list(covariates, 4))
  )
  subject[!block$scaled] <- paste0(
    if (has_cutpoints) "ordered cutpoints, less the ", "mean ",
    if (is.null(defaults$origin)) "linear predictor" else "of the curve"
  )
  centre <- ifelse(block$scaled, 0, defaults$centre * if (has_cutpoints) -1 else 1)
  scales <- lapply(block$scaled, function(scaled) if (scaled) defaults$scale)
  laws <- Map(describe_spherical, tabulate(block$part), block$df, centre, width, scales)
  unique(paste(subject, "~", unlist(laws)))
}

describe_spherical <- function(size, df, centre, width, scale) {
  factors <- c(setdiff(format(width, digits = 3), if (!is.null(scale)) "1"), scale)
  sprintf(
    "%s%s%s, %s)", if (size > 1) "multivariate " else "",
    if (df == 1) "cauchy(" else sprintf("student_t(%d, ", df), format(centre, digits = 3),
    paste(factors, collapse = " * ")
  )
}

# A term's covariance has one joint prior, unless some of it is given or its columns are collinear.
is_whole_term <- function(term, members) {
  root <- term$root
  all(c(term$sd, term$cor) %in% members) && nrow(root) == ncol(root) &&
    all(abs(diag(root)) > design_tolerance * sqrt(colSums(root^2)))
}

# The correlations of the terms that are not whole, which get no default prior from a block.
broken_correlations <- function(defaults, members) {
  unlist(lapply(Filter(function(term) !is_whole_term(term, members), defaults$terms), `[[`, "cor"))
}

covariance_blocks <- function(term, defaults, members) {
  block <- function(names, root) {
    size <- nrow(root)
    width <- default_widths[["groups"]] * defaults$unit / size
    label <- if (size == 1) {
      law <- describe_spherical(1, defaults$df, 0, width / abs(c(root)), defaults$scale)
      paste0(names, " ~ half-", law)
    } else {
      law <- describe_spherical(size^2, defaults$df, 0, width, defaults$scale)
      paste("whitened root of the covariance of", format_list(term$sd, 2), "~", law)
    }
    list(
      kind = "covariance", names = names, parents = defaults$scale, root = root / width,
      scale = defaults$scale, df = defaults$df, labels = label
    )
  }
  if (is_whole_term(term, members)) {
    return(list(block(c(term$sd, term$cor), term$root)))
  }
  sizes <- sqrt(colSums(term$root^2))
  lapply(which(term$sd %in% members), function(j) {
    block(term$sd[j], matrix(if (sizes[j] > 0) sizes[j] else 1))
  })
}

cat_default_prior <- function(target, most = Inf) {
  prior <- if (inherits(target$prior, "ais_prior")) target$prior
  lines <- describe_prior(Filter(\(margin) isTRUE(margin[["default"]]), prior$margins), prior)
  hidden <- length(lines) - most
  if (hidden > 1) {
    lines <- c(lines[seq_len(most)], sprintf("... and %d more: see `as_ais_target()`.", hidden))
  }
  if (length(lines) > 0) writeLines(c("Default priors:", paste0("  ", lines)))
}
