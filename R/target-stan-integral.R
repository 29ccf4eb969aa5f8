# The integral of a Stan program that has no data. Most parameters of a prior are independent, so
# it is a product of small integrals, and those of standard normals are known.

# The `log` of the integral over all free coordinates but those `held` at `start`, and its `se`.
# NULL if it cannot be trusted.
stan_integral <- function(model, start, held = integer()) {
  joint <- stan_joint(model)
  gradient <- function(free) rejecting(c(attr(joint(free), "gradient")), NaN * free)
  is_normal <- function(free) abs(gradient(free) + free) < gradient_rounding
  normal <- which(is_normal(start) & is_normal(start + small_step * cos(seq_along(start))))
  rest <- setdiff(seq_along(start), c(normal, held))
  blocks <- independent_blocks(gradient, start, rest)
  product_integral(model, start, normal, blocks) %||%
    if (length(blocks) > 1) product_integral(model, start, normal, list(rest))
}

# Gradients this close count as equal. A move of `small_step` changes one by far more.
gradient_rounding <- 1e-12

# Two coordinates are in one block if a move of one changes the other's gradient.
independent_blocks <- function(gradient, start, coordinates) {
  before <- gradient(start)[coordinates]
  block <- seq_along(coordinates)
  for (j in seq_along(coordinates)) {
    after <- gradient(start + small_step * (seq_along(start) == coordinates[j]))[coordinates]
    linked <- which(abs(after - before) > gradient_rounding * (1 + abs(before)))
    block[block %in% block[linked]] <- block[j]
  }
  unname(split(coordinates, block))
}

# The ESS of each block's integral, whose error is then well below that of a posterior's evidence.
block_ess <- 10000

# A gradient cannot show that one parameter's support depends on another. So the density must also
# be the product of the blocks' at this many draws from them.
product_draws <- 200

product_integral <- function(model, start, normal, blocks) {
  log_prob <- stan_instance(model)$log_prob
  density <- function(free) max(rejecting(log_prob(free, TRUE, FALSE), -Inf), -Inf, na.rm = TRUE)
  base <- density(start)
  draws <- matrix(start, product_draws, length(start), byrow = TRUE)
  draws[, normal] <- stats::rnorm(product_draws * length(normal))
  product <- base + (sum(start[normal]^2) - rowSums(draws[, normal, drop = FALSE]^2)) / 2
  mass <- list(log = base + sum(start[normal]^2 + log(2 * pi)) / 2, se = 0)
  for (block in blocks) {
    part <- function(x) density(replace(start, block, x)) - base
    fit <- tryCatch(
      suppressWarnings(ais(part, start[block], ess = block_ess)),
      adaptis_error = function(error) NULL
    )
    if (!isTRUE(fit$diagnostics$reliable)) {
      return(NULL)
    }
    evidence <- ais_evidence(fit)
    mass <- join_masses(mass, list(log = evidence$log_z, se = evidence$se))
    draws[, block] <- ais_resample(fit, product_draws)[sample.int(product_draws), ]
    product <- product + apply(draws[, block, drop = FALSE], 1, part)
  }
  if (is_near(apply(draws, 1, density), product)) mass
}
