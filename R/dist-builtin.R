# Families that R lacks, and Stan's names for some that it has. See ?ais_prior for their arguments.

# A family's d, p and q functions, and other `spellings` of its arguments. NULL if it is unknown.
builtin_family <- function(name) {
  switch(name,
    gumbel = ,
    laplace = ,
    lkj = ,
    log_uniform = own_family(name),
    inv_gamma = own_family(name, c(alpha = "shape", beta = "scale")),
    student_t = own_family(name, c(nu = "df", mu = "location", sigma = "scale")),
    exponential = stats_family("exp", c(beta = "rate")),
    lognormal = stats_family("lnorm", c(mu = "meanlog", sigma = "sdlog")),
    normal = stats_family("norm", c(mu = "mean", sigma = "sd", location = "mean", scale = "sd")),
    uniform = stats_family("unif", c(alpha = "min", beta = "max"))
  )
}

own_family <- function(name, spellings = NULL) {
  functions <- lapply(c(d = "d", p = "p", q = "q"), \(kind) saved_function(paste0(kind, name)))
  c(functions, spellings = if (!is.null(spellings)) list(spellings))
}

stats_family <- function(name, spellings) {
  c(family_functions(name, asNamespace("stats")), list(spellings = spellings))
}

positive_or_nan <- function(x) ifelse(x > 0, x, NaN)

# nolint start: object_name_linter. R's families name these arguments so.
dstudent_t <- function(x, df, location = 0, scale = 1, log = FALSE) {
  value <- stats::dt((x - location) / scale, df, log = TRUE) - log(positive_or_nan(scale))
  if (log) value else exp(value)
}

pstudent_t <- function(q, df, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
  stats::pt((q - location) / positive_or_nan(scale), df, lower.tail = lower.tail, log.p = log.p)
}

qstudent_t <- function(p, df, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
  location + positive_or_nan(scale) * stats::qt(p, df, lower.tail = lower.tail, log.p = log.p)
}

dinv_gamma <- function(x, shape, scale = 1, log = FALSE) {
  value <- stats::dgamma(1 / x, shape, positive_or_nan(scale), log = TRUE) -
    2 * log(pmax(x, .Machine$double.xmin))
  if (log) value else exp(value)
}

pinv_gamma <- function(q, shape, scale = 1, lower.tail = TRUE, log.p = FALSE) {
  stats::pgamma(positive_or_nan(scale) / pmax(q, 0), shape, lower.tail = !lower.tail, log.p = log.p)
}

qinv_gamma <- function(p, shape, scale = 1, lower.tail = TRUE, log.p = FALSE) {
  shape <- positive_or_nan(shape)
  positive_or_nan(scale) / stats::qgamma(p, shape, lower.tail = !lower.tail, log.p = log.p)
}

dlog_uniform <- function(x, min, max, log = FALSE) {
  log_x <- log(pmax(x, .Machine$double.xmin))
  value <- stats::dunif(log_x, log(positive_or_nan(min)), log(max), log = TRUE) - log_x
  if (log) value else exp(value)
}

plog_uniform <- function(q, min, max, lower.tail = TRUE, log.p = FALSE) {
  stats::punif(log(pmax(q, 0)), log(positive_or_nan(min)), log(max), lower.tail, log.p)
}

qlog_uniform <- function(p, min, max, lower.tail = TRUE, log.p = FALSE) {
  log_x <- stats::qunif(p, log(positive_or_nan(min)), log(max), lower.tail, log.p)
  # The support must be exactly the limits given, which exp(log()) would round.
  ifelse(log_x <= log(min), min, ifelse(log_x >= log(max), max, exp(log_x)))
}

dlaplace <- function(x, location = 0, scale = 1, log = FALSE) {
  value <- -abs(x - location) / scale - log(2 * positive_or_nan(scale))
  if (log) value else exp(value)
}

plaplace <- function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
  z <- (if (lower.tail) q - location else location - q) / positive_or_nan(scale)
  value <- ifelse(z < 0, z - log(2), log1p(-exp(-abs(z)) / 2))
  if (log.p) value else exp(value)
}

qlaplace <- function(p, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
  if (!log.p) p <- log(p)
  z <- ifelse(p < -log(2), p + log(2), -log(-2 * expm1(p)))
  location + positive_or_nan(scale) * if (lower.tail) z else -z
}
# nolint end
