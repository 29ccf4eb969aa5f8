# The mixture density beside mvnfast::dmixn() and the processor's peak rate of fused multiply-adds:
# 100 full covariances, one thread.
#   Rscript inst/bench/kernel.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))

# Each evaluation does nothing but `count` multiply-adds, in twelve independent chains of the widest
# vectors that the processor has.
peak_loop <- function(count) {
  build <- utils::tail(.Call(adaptis:::C_simd_builds), 1)
  width <- c(avx512 = 8, avx2 = 4, baseline = 2)[[build]]
  features <- c(avx512 = "avx512f", avx2 = "avx2,fma", baseline = NA)[[build]]
  chains <- paste0("a", 1:12)
  data <- list(steps = count / 12 / width)
  ais_compile("return spin(x[0], steps);", 1, data = data, functions = c(
    sprintf("typedef double vec __attribute__((vector_size(%d)));", 8 * width),
    if (!is.na(features)) sprintf("__attribute__((target(\"%s\")))", features),
    "static double spin(double factor, long steps) {",
    "  const vec m = factor - (vec){0};",
    sprintf("  vec %s = m + %d;", chains, 1:12),
    "  for (long i = 0; i < steps; i++) {", sprintf("    %1$s = %1$s * m + m;", chains), "  }",
    sprintf("  const vec sum = %s;", paste(chains, collapse = " + ")),
    sprintf("  return %s;", paste0("sum[", seq_len(width) - 1, "]", collapse = " + ")),
    "}"
  ))
}

# In vec_exp() of src/simd/elementary.h.
exp_multiplications <- c(baseline = 13, avx2 = 13, avx512 = 8)

compare <- function(d, size = 100, n = 20000) {
  location <- matrix(rnorm(size * d), size)
  covs <- replicate(size, crossprod(matrix(rnorm(2 * d * d), 2 * d)) / (2 * d), simplify = FALSE)
  mixture <- ais_mixture(location, cov = covs)
  x <- ais_draw(mixture, n)
  builds <- .Call(adaptis:::C_simd_builds)
  contenders <- lapply(stats::setNames(nm = builds), function(build) {
    function() .Call(adaptis:::C_mixture_log_density, mixture, x, 1L, build)
  })
  contenders$mvnfast <- function() {
    mvnfast::dmixn(x, location, covs, mixture$weights, log = TRUE, ncores = 1)
  }
  for (build in builds) stopifnot(all.equal(contenders[[build]](), drop(contenders$mvnfast())))
  # A pair needs a triangular product, a squared length and a scaled exponential.
  builds_exp <- c(exp_multiplications[builds], mvnfast = NA)
  needed <- n * size * (d * (d + 1) / 2 + d + 1 + builds_exp)
  peak <- peak_loop(1e9)
  contenders$peak <- function() ais_log_density(peak, 0.5)
  seconds <- best_seconds(contenders)
  peak_rate <- 1e9 / seconds[["peak"]]
  seconds <- seconds[names(seconds) != "peak"]
  data.frame(
    d = d, build = names(seconds), ns_per_pair = 1e9 * seconds / (n * size),
    times_mvnfast = seconds[["mvnfast"]] / seconds, peak_per_ns = peak_rate / 1e9,
    share_of_peak = needed / seconds / peak_rate
  )
}

set.seed(1)
report(do.call(rbind, lapply(c(2, 10, 30), compare)), "kernel")
