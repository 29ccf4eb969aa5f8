# How often ais() is wrong without a warning on random targets of 40 to 200 parameters, with
# gradients, from a point. About twenty minutes.
#   Rscript inst/bench/large.R [folder for the results]
library(adaptis)

# Each shape is a normalised density of the rows of `z`, and gives its `value` and `slope`.
shapes <- list(
  skewed = function(z, p) {
    s <- sqrt(p$shape)
    value <- rowSums(p$shape * (z / s + log(p$shape)) - p$shape * exp(z / s))
    list(value = value - ncol(z) * (lgamma(p$shape) + log(s)), slope = s - s * exp(z / s))
  },
  heavy = function(z, p) {
    list(value = rowSums(dt(z, p$df, log = TRUE)), slope = -(p$df + 1) * z / (p$df + z^2))
  },
  curved = function(z, p) {
    own <- seq_len(p$curves)
    r <- z
    r[, p$curves + own] <- z[, p$curves + own] - p$bend * z[, own]^2
    slope <- -r
    slope[, own] <- slope[, own] + r[, p$curves + own] * 2 * p$bend * z[, own]
    list(value = rowSums(dnorm(r, log = TRUE)), slope = slope)
  },
  funnel = function(z, p) {
    own <- 1 + seq_len(3 * p$curves)
    shrink <- exp(-p$bend * z[, 1])
    r <- z
    r[, own] <- z[, own] * shrink
    slope <- -r
    slope[, own] <- -r[, own] * shrink
    slope[, 1] <- -z[, 1] + p$bend * (rowSums(r[, own, drop = FALSE]^2) - length(own))
    list(value = rowSums(dnorm(r, log = TRUE)) - length(own) * p$bend * z[, 1], slope = slope)
  }
)

# A second mode lies along an axis, inside or around the first, at the origin, or mirrored in it.
second_modes <- c("none", "none", "axis", "spike", "origin", "slab", "mirror")

random_settings <- function(k) {
  set.seed(70000 + k)
  dim <- round(exp(runif(1, log(40), log(200))))
  p <- list(
    dim = dim, kind = names(shapes)[k %% 4 + 1], second = second_modes[k %% 7 + 1],
    shift = rnorm(dim, 0, 3), scale = exp(rnorm(dim)), axis = sample(dim, 1),
    gap = sample(c(-1, 1), 1) * runif(1, 8, 30), share = runif(1, 0.2, 0.8),
    width = runif(1, 0.1, 0.5), shape = runif(1, 2, 10), df = runif(1, 5, 15),
    curves = sample(2:8, 1), bend = runif(1, 0.15, 0.45), normal = rnorm(dim)
  )
  p$normal <- p$normal / sqrt(sum(p$normal^2)) * (p$second != "axis" && runif(1) < 0.5)
  p
}

with_second_mode <- function(first, z, p, density) {
  width <- switch(p$second, spike = p$width, slab = 1 / p$width, mirror = -1, 1)
  centre <- switch(p$second,
    axis = p$gap * (seq_len(p$dim) == p$axis),
    origin = -p$shift / p$scale,
    mirror = -2 * p$shift / p$scale,
    0
  )
  second <- density(t((t(z) - centre) / width))
  a <- first$value + log(p$share)
  b <- second$value - p$dim * log(abs(width)) + log(1 - p$share)
  share <- plogis(b - a)
  slopes <- list((1 - share) * first$slope, share * second$slope / width)
  slopes[[1]][which(share == 1), ] <- 0
  slopes[[2]][which(share == 0), ] <- 0
  top <- pmax(a, b)
  value <- ifelse(top == -Inf, -Inf, top + log1p(exp(-abs(a - b))))
  list(value = value, slope = slopes[[1]] + slopes[[2]])
}

log_density <- function(x, p) {
  reflect <- function(z) z - 2 * (z %*% p$normal) %*% t(p$normal)
  density <- function(z) {
    found <- shapes[[p$kind]](reflect(z), p)
    list(value = found$value, slope = reflect(found$slope))
  }
  z <- t((t(x) - p$shift) / p$scale)
  found <- density(z)
  if (p$second != "none") found <- with_second_mode(found, z, p, density)
  structure(found$value - sum(log(p$scale)), gradient = t(t(found$slope) / p$scale))
}

run_once <- function(k) {
  p <- random_settings(k)
  init <- p$shift + p$scale * rnorm(p$dim)
  target <- function(x) log_density(x, p)
  fit <- suppressWarnings(ais(target, init, vectorized = TRUE, ess = 1000, max_evals = 3e5))
  data.frame(ais_evidence(fit), ais_diagnostics(fit)[c("evals", "reliable")])
}

runs <- do.call(rbind, lapply(201:400, run_once))
trusted <- runs[runs$reliable, ]
distance <- abs(trusted$log_z / trusted$se)
table <- data.frame(
  runs = nrow(runs), evals = median(runs$evals), error = signif(median(abs(runs$log_z)), 2),
  flagged = sum(!runs$reliable), beyond_3_se = sum(distance > 3), beyond_5_se = sum(distance > 5),
  worst = signif(max(abs(trusted$log_z)), 2)
)
print(table, row.names = FALSE)
for (folder in commandArgs(trailingOnly = TRUE)) {
  write.csv(table, file.path(folder, "large.csv"), row.names = FALSE)
}
