# Figures 1-3 of El-Laham and Bugallo (2021), with the installed adaptis.
#   Rscript inst/replication/ellaham2021.R [folder]
# Each cell is added to a table in the folder (results, beside this script) as it finishes, and is
# then skipped. Delete a table to run it again. `evals` includes any training.
library(adaptis)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- c(commandArgs(trailingOnly = TRUE), file.path(dirname(script), "results"))[1]
dir.create(folder, showWarnings = FALSE)
options(adaptis.threads = 1)

# `cell` is a list of labels. `rows` is evaluated only if the table lacks that cell.
record <- function(table, cell, rows) {
  file <- file.path(folder, sprintf("ellaham2021_%s.csv", table))
  old <- if (file.exists(file)) read.csv(file)
  if (!is.null(old) && nrow(merge(old, as.data.frame(cell))) > 0) {
    return(invisible())
  }
  set.seed(1)
  rows <- suppressWarnings(rows)
  write.csv(rbind(old, data.frame(cell, signif(rows, 3))), file, row.names = FALSE)
}

errors <- function(log_z, means, target) {
  gap <- t(means) - target$truth$mean
  cbind(z_error = abs(expm1(log_z - target$truth$log_z)), mse = colMeans(gap^2))
}

total_evals <- function(fit) sum(unlist(ais_diagnostics(fit)[c("evals", "training_evals")]))

final_errors <- function(fit, target) {
  cbind(errors(ais_evidence(fit)$log_z, t(coef(fit)), target), evals = total_evals(fit))
}

# With the paper's loss, measured from its value at the true mean.
running_errors <- function(fit, target, at) {
  running <- ais_running(fit)[at, ]
  means <- as.matrix(running[target$names])
  loss <- ais_log_density(target, target$truth$mean) - ais_log_density(target, means)
  evals <- total_evals(fit) - ais_diagnostics(fit)$evals + running$.draws
  cbind(iteration = at, errors(running$.log_z, means, target), loss = abs(loss), evals)
}

median_of <- function(tables) {
  stack <- array(unlist(tables), c(dim(tables[[1]]), length(tables)))
  medians <- apply(stack, 1:2, stats::median)
  colnames(medians) <- colnames(tables[[1]])
  data.frame(medians, runs = length(tables))
}

repeated <- function(n, run) lapply(seq_len(n), function(i) run())

# Three policies, each used for several runs.
by_policy <- function(target, settings, runs, run) {
  policies <- repeated(3, function() do.call(ais_train_policy, c(list(target), settings)))
  lapply(rep(policies, runs), run)
}

# `draws` in each iteration, from means that start uniform on [-5, 5].
comparator <- function(method, target, variance, iterations, draws) {
  start <- function(n) ais_mixture(matrix(runif(n * target$dim, -5, 5), n), sd = sqrt(variance))
  switch(method,
    PMC = ais_pmc(target, start(draws), iterations),
    "SG-PMC" = ais_pmc(target, start(draws), iterations, move = "mmse"),
    CAMC = ais_camc(target, start(1), iterations, draws),
    VAPIS = ais_vapis(target, start(10), iterations, draws / 10)
  )
}
comparators <- c("PMC", "SG-PMC", "CAMC", "VAPIS")

# Figure 1: rewards at d = 2, on the target's own scale as in the paper.
target <- ais_example("twisted_gaussian")
cells <- rbind(
  expand.grid(
    reward = c("pooled_variance", "variance", "elbo"), covariance = c("diagonal", "isotropic"),
    lambda = 0, stringsAsFactors = FALSE
  ),
  data.frame(reward = "elbo", covariance = "isotropic", lambda = 10^(0:3))
)
for (i in seq_len(nrow(cells))) {
  cell <- as.list(cells[i, ])
  settings <- c(cell, penalty = "precision", standardize = FALSE)
  record("figure1", cell, median_of(by_policy(target, settings, 15, function(policy) {
    running_errors(ais_pcis(target, policy, 400, 250), target, c(4, 10, 25, 60, 160, 400))
  })))
}

# Figure 2: dimensions. A `variance` of 0 marks the methods that take no starting variance.
policies <- list(
  default = list(),
  "lambda = 100" = list(
    reward = "elbo", penalty = "precision", lambda = 100, covariance = "isotropic",
    standardize = FALSE
  )
)
for (dim in c(2, 5, 10, 20, 50)) {
  target <- ais_example("twisted_gaussian", dim = dim)
  runs <- if (dim < 50) 9 else 5
  cell <- function(method, variance = 0) list(dim = dim, method = method, variance = variance)
  for (name in names(policies)) {
    record("figure2", cell(name), {
      tables <- by_policy(target, policies[[name]], 5, function(policy) {
        fits <- list(ais_pcis(target, policy, 400, 250), ais_pcis(target, policy, 400, 25, 10))
        cbind(proposals = c(1, 10), do.call(rbind, lapply(fits, final_errors, target)))
      })
      median_of(tables)
    })
  }
  record("figure2", cell("ais"), median_of(repeated(runs, function() {
    fit <- ais(target, numeric(dim), ess = Inf, max_evals = 1e5)
    cbind(proposals = NA, final_errors(fit, target))
  })))
  rivals <- expand.grid(variance = c(1, 5, 25), method = comparators, stringsAsFactors = FALSE)
  Map(rivals$method, rivals$variance, f = function(method, variance) {
    record("figure2", cell(method, variance), median_of(repeated(runs, function() {
      cbind(proposals = NA, final_errors(comparator(method, target, variance, 400, 250), target))
    })))
  })
}

# Figure 3: three series at 100 times. The comparators get ten times the iterations.
set.seed(1)
target <- ais_example("sparse_var")
policies <- list(default = list(), "Pareto k" = list(reward = "elbo", penalty = "pareto_k"))
at <- c(3, 10, 30, 100, 300, 1000)
for (name in names(policies)) {
  record("figure3", list(method = name, variance = 0), {
    median_of(by_policy(target, policies[[name]], 3, function(policy) {
      running_errors(ais_pcis(target, policy, 100, 50, 10), target, at[1:4])
    }))
  })
}
for (budget in c(5000, 50000)) {
  record("figure3", list(method = paste("ais", budget), variance = 0), {
    median_of(repeated(9, function() {
      fit <- ais(target, numeric(9), ess = Inf, max_evals = budget)
      loss <- diff(ais_log_density(target, rbind(coef(fit), target$truth$mean)))
      found <- final_errors(fit, target)
      cbind(iteration = NA, found[, 1:2, drop = FALSE], loss = abs(loss), evals = found[, 3])
    }))
  })
}
for (method in comparators) {
  for (variance in c(1, 0.01)) {
    record("figure3", list(method = method, variance = variance), median_of(repeated(5, function() {
      running_errors(comparator(method, target, variance, 1000, 500), target, at)
    })))
  }
}

# The comparators given the default policy's whole budget, each at its best variance of Figure 2.
figure2 <- read.csv(file.path(folder, "ellaham2021_figure2.csv"))
for (dim in c(2, 10, 20)) {
  target <- ais_example("twisted_gaussian", dim = dim)
  for (method in comparators) {
    tried <- figure2[figure2$dim == dim & figure2$method == method, ]
    variance <- tried$variance[which.min(tried$z_error)]
    record("budget", list(dim = dim, method = method, variance = variance), {
      median_of(repeated(3, function() {
        final_errors(comparator(method, target, variance, 8600, 250), target)
      }))
    })
  }
}
