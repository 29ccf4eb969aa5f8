# The Gumbel family of largest values, which R lacks. See ?ais_prior for its arguments.

# The location and scale, which may be given by the mean and sd.
gumbel_parameters <- function(location = 0, scale = 1, mean = NULL, sd = NULL) {
  if (!is.null(mean) || !is.null(sd)) {
    if (is.null(mean) || is.null(sd) || !missing(location) || !missing(scale)) {
      stop("Give either `location` and `scale`, or both `mean` and `sd`.")
    }
    scale <- sd * sqrt(6) / pi
    location <- mean + digamma(1) * scale
  }
  list(location = location, scale = positive_or_nan(scale))
}

# Beyond this many scales, the upper tail is exp(-z) to the last digit.
gumbel_far <- 40

log_complement <- function(log_p) ifelse(log_p > -1, log(-expm1(log_p)), log1p(-exp(log_p)))

# nolint start: object_name_linter. R's families name these arguments so.
dgumbel <- function(x, ..., log = FALSE) {
  given <- gumbel_parameters(...)
  z <- (x - given$location) / given$scale
  value <- ifelse(z == -Inf, -Inf, -z - exp(-z) - log(given$scale))
  if (log) value else exp(value)
}

pgumbel <- function(q, ..., lower.tail = TRUE, log.p = FALSE) {
  given <- gumbel_parameters(...)
  z <- (q - given$location) / given$scale
  value <- if (lower.tail) -exp(-z) else ifelse(z > gumbel_far, -z, log_complement(-exp(-z)))
  if (log.p) value else exp(value)
}

qgumbel <- function(p, ..., lower.tail = TRUE, log.p = FALSE) {
  given <- gumbel_parameters(...)
  if (!log.p) p <- log(p)
  z <- if (lower.tail) -log(-p) else ifelse(p < -gumbel_far, -p, -log(-log_complement(p)))
  given$location + given$scale * z
}
# nolint end

# A function from normal scores to quantiles.
gumbel_from_normal <- function(margin) {
  given <- do.call(gumbel_parameters, margin$args)
  function(z) {
    x <- given$location - given$scale * log(-stats::pnorm(z, log.p = TRUE))
    # Far enough out, the log of the probability underflows.
    far <- which(x == Inf)
    if (length(far) > 0) x[far] <- margin_from_normal(margin, z[far])
    x
  }
}
