# No reader of a fitted model is trusted: what it rebuilt must agree with the model's own account.
# That also guards against later versions of the model's package.

# Relative to the size of the log likelihood, or to 1 if that is more.
likelihood_rounding <- 1e-6

# `rebuilt` and `own` are values of the log likelihood at the same point, from the reader and from
# the model's function `maker`.
check_read_likelihood <- function(rebuilt, own, maker, tolerance = likelihood_rounding) {
  if (!isTRUE(all(abs(rebuilt - own) <= tolerance * pmax(abs(own), 1)))) {
    abort_misread(maker, sprintf(
      "Its log likelihood is %s, and adaptis gets %s.",
      format(c(own)[1], digits = 10), format(rebuilt[1], digits = 10)
    ))
  }
}

check_read_count <- function(names, own, maker) {
  if (!isTRUE(length(names) == own)) {
    abort_misread(maker, sprintf(
      "It has %s, and adaptis finds %d: %s.",
      count_of(own, "parameter"), length(names), format_names(names)
    ))
  }
}

abort_misread <- function(maker, finding) {
  abort_argument(
    "x", sprintf("be a fit from `%s()` that adaptis can rebuild", maker), finding,
    "Have its data changed since, or does it use a feature that `?as_ais_target` does not list?"
  )
}
