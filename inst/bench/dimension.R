# How ais() fares as the dimension grows, on one thread.
#   Rscript inst/bench/dimension.R [folder for the results]
library(adaptis)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "timing.R"))

# Independent logs of Gamma(5) variables, mixed by a dense orthogonal matrix so that no coordinate
# is special. The matrix is a product of random reflections in pairs, which is quick to apply.
skewed <- function(d, gradient) {
  pairs <- replicate(ceiling(log2(d)) + 2, sample(d) - 1)
  half <- seq_len(d %/% 2)
  mixed <- "double y[dim];
    memcpy(y, x, sizeof y);
    for (int l = 0; l < NCOL(a); l++) reflect(y, &a(0, l), &b(0, l), NROW(a));"
  target <- ais_compile(
    c(mixed, "double total = -dim * lgammafn(5);
      for (int j = 0; j < dim; j++) total += 5 * y[j] - exp(y[j]);
      return total;"),
    gradient = if (gradient) {
      c(mixed, "for (int j = 0; j < dim; j++) grad[j] = 5 - exp(y[j]);
        for (int l = NCOL(a) - 1; l >= 0; l--) reflect(grad, &a(0, l), &b(0, l), NROW(a));")
    },
    functions = "void reflect(double *y, const double *a, const double *b, int n) {
      for (int k = 0; k < n; k++) {
        const double u = y[(int) a[k]], v = y[(int) b[k]];
        y[(int) a[k]] = (u + v) * M_SQRT1_2;
        y[(int) b[k]] = (u - v) * M_SQRT1_2;
      }
    }",
    dim = d, data = list(a = pairs[half, ], b = pairs[d %/% 2 + half, ])
  )
  list(log_z = 0, target = target)
}

# Logistic regression on 2,000 simulated rows, with N(0, 1) priors. The evidence is not known, so
# the spread over seeds stands in for the error.
logistic <- function(d, gradient) {
  design <- matrix(rnorm(2000 * d), 2000)
  outcome <- rbinom(2000, 1, plogis(design %*% rnorm(d, 0, 2 / sqrt(d))))
  model <- glm(outcome ~ design - 1, binomial)
  list(log_z = NA, target = as_ais_target(model, prior = ais_prior(. ~ norm(0, 1))))
}

# The package's own time for an evaluation, in chains on a target that costs next to nothing.
# This comes first, since the heap that long runs leave behind makes short timings erratic.
move_microseconds <- function(d, rank) {
  inside <- asNamespace("adaptis")
  target <- ais_compile(
    "double total = 0; for (int j = 0; j < dim; j++) total -= x[j] * x[j] / 2; return total;", d,
    gradient = "for (int j = 0; j < dim; j++) grad[j] = -x[j];"
  )
  target <- inside$resolve_target(target, matrix(0, 0, d))
  run <- inside$new_run("ais", target, ais_control(threads = 1), list(), unconstrained = TRUE)
  inside$set_derivatives(run$evaluator, target)
  normal <- inside$diagonal_normal(numeric(d), rep(1, d))
  normal[c("directions", "stretch")] <- list(diag(d)[, seq_len(rank)], rep(1.1, rank))
  chains <- inside$new_chains(matrix(rnorm(32 * d), 32))
  pass <- inside$new_pass(run, chains, list(normal), leaps = rep(5, 10), step = 0.3)
  settings <- c(pass$settings, pass$by_step, first = 0)
  move <- function() inside$move_chains(run$evaluator, chains, settings)
  1e6 * best_seconds(list(move), rounds = 5) / (32 * 51)
}

costs <- expand.grid(d = c(100, 300, 1000), rank = c(0, 10, 100))
costs$microseconds <- mapply(move_microseconds, costs$d, costs$rank)
report(costs, "dimension_cost")

measure <- function(target, d, gradient, evals, seeds) {
  set.seed(d)
  problem <- list(skewed = skewed, logistic = logistic)[[target]](d, gradient)
  runs <- vapply(seq_len(seeds), FUN.VALUE = numeric(7), function(seed) {
    set.seed(seed)
    gc(reset = TRUE)
    seconds <- system.time(fit <- suppressWarnings(ais(
      problem$target, numeric(d),
      ess = Inf, max_evals = evals, control = ais_control(threads = 1)
    )))
    found <- ais_diagnostics(fit)
    c(
      unlist(ais_evidence(fit)), reliable = found$reliable, annealed = !is.null(found$annealing),
      rank = sum(found$annealing$rank), seconds = sum(seconds[1:2]), megabytes = sum(gc()[, 6])
    )
  })
  log_z <- runs["log_z", ]
  message(target, " ", d, ": ", toString(sprintf("%.4f (se %.4f)", log_z, runs["se", ])))
  data.frame(
    target, d, gradient, evals, runs = seeds,
    error = if (is.na(problem$log_z)) sd(log_z) else sqrt(mean((log_z - problem$log_z)^2)),
    se = sqrt(mean(runs["se", ]^2)), flagged = sum(!runs["reliable", ]),
    annealed = sum(runs["annealed", ]), rank = max(runs["rank", ]),
    seconds = median(runs["seconds", ]), megabytes = max(runs["megabytes", ])
  )
}

cases <- rbind(
  data.frame(target = "skewed", d = c(100, 300, 1000), gradient = TRUE, evals = 1e6, seeds = 4),
  data.frame(target = "skewed", d = c(25, 50), gradient = FALSE, evals = 3e5, seeds = 2),
  data.frame(target = "skewed", d = c(100, 300), gradient = FALSE, evals = 1e6, seeds = 2),
  data.frame(target = "logistic", d = 100, gradient = TRUE, evals = 1e5, seeds = 2)
)
report(do.call(rbind, do.call(Map, c(measure, cases))), "dimension")

# How long runs take that a time limit ends, by the clock.
limited_seconds <- function(target, d, limit) {
  set.seed(d)
  problem <- list(skewed = skewed, logistic = logistic)[[target]](d, TRUE)
  control <- ais_control(threads = 1, time_limit = limit)
  wall_seconds(function() {
    suppressWarnings(ais(problem$target, numeric(d), ess = Inf, max_evals = 1e9, control = control))
  })
}

limits <- data.frame(target = c("skewed", "skewed", "logistic"), d = c(100, 1000, 100), limit = 10)
limits$seconds <- do.call(mapply, c(limited_seconds, limits))
report(limits, "time_limit")
