# The one set of equally weighted draws that a fit's methods share. They are not stored, but made
# again from random streams that depend on the fit alone.

# Stan's default. It is the same for all fits, as other packages compare equal numbers of draws.
default_draws <- 4000

read_draw_count <- function(n, least = 1) {
  check_count(n %||% default_draws, "n", least = least)
  n %||% default_draws
}

# The first element of `.Random.seed` under R's default kinds.
default_random_kinds <- 10403

# Evaluates `code` with random numbers that depend only on the numbers in `key`. Unlike set.seed(),
# this spares the value that a Box-Muller generator holds back.
with_stream <- function(key, code) {
  users <- started_seed()
  on.exit({
    restore_seed(users)
    # Until R reads the seed again, it would start a new stream of the private kind.
    RNGkind()
  })
  restore_seed(.Call(C_stream_seeds, c(default_random_kinds, key), 0)[[1]])
  code
}

# The key of the stream for one `use`. It reads nothing that ais_derive() changes.
stream_key <- function(fit, use) {
  draws <- fit$draws
  c(.Call(C_hash, c(draws$log_weight, draws$log_target, draws$x[, 1])), hash_vector(use))
}

shared_rows <- function(fit, n, resampler = "systematic") {
  with_stream(stream_key(fit, "rows"), resampled_rows(fit, n, resampler))
}

shared_draws <- function(fit, n, ...) fit$draws$x[shared_rows(fit, n, ...), , drop = FALSE]

# How many independent draws each of the `n` is worth, given their repeats and the fit's own size.
shared_efficiency <- function(fit, n) {
  min(n / sum(tabulate(shared_rows(fit, n))^2), fit$diagnostics$ess / n, na.rm = TRUE)
}

# Makes the functions of `rows` draw any group-level effects from the stream of `key`.
with_shared_effects <- function(rows, key, types) {
  rows[types] <- lapply(rows[types], function(f) function(x) with_stream(key, f(x)))
  rows
}
