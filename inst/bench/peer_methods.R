# The contenders of peers.R. Each is function(problem, n, ...) and returns its estimate of log Z,
# for an effort `n` and the settings in `...`.

log_mean_exp <- function(x) max(x) + log(mean(exp(x - max(x))))

starts_for <- function(p, count) matrix(rnorm(count * p$dim, 0, p$spread), count)

# A mixture at the distinct modes that quasi-Newton searches reach.
laplace_mixture <- function(p, starts = 1) {
  from <- if (is.null(p$spread)) matrix(0, 1, p$dim) else starts_for(p, starts)
  cost <- function(x) -p$scalar(x)
  ends <- matrix(apply(from, 1, function(x) nlminb(x, cost)$par), ncol = p$dim, byrow = TRUE)
  mean <- ends[!duplicated(round(ends, 1)), , drop = FALSE]
  cov <- lapply(seq_len(nrow(mean)), function(k) solve(optimHess(mean[k, ], cost)))
  mass <- vapply(seq_along(cov), function(k) log(det(cov[[k]])) / 2 - cost(mean[k, ]), 0)
  list(mean = mean, cov = cov, weight = prop.table(exp(mass - max(mass))))
}

sample_mixture <- function(p, q, n, df) {
  if (length(q$weight) == 1) {
    x <- mvnfast::rmvt(n, q$mean, q$cov[[1]], df)
    log_q <- mvnfast::dmvt(x, q$mean, q$cov[[1]], df, log = TRUE)
  } else {
    x <- mvnfast::rmixt(n, q$mean, q$cov, df, q$weight)
    log_q <- mvnfast::dmixt(x, q$mean, q$cov, df, q$weight, log = TRUE)
  }
  log_weight <- p$vectorized(x) - c(log_q)
  list(x = x, log_weight = replace(log_weight, is.na(log_weight), -Inf))
}

# mvnfast has no sampler, so this is what an expert would write with it: a Student-t at each mode,
# or one that starts as a standard t and is matched to its weighted draws for some `rounds`.
with_mvnfast <- function(p, n, df, starts = 1, rounds = 0) {
  q <- list(mean = numeric(p$dim), cov = list(diag(p$dim)), weight = 1)
  if (rounds == 0) q <- laplace_mixture(p, starts)
  for (round in seq_len(rounds)) {
    pilot <- sample_mixture(p, q, 1000, df)
    moments <- cov.wt(pilot$x, exp(pilot$log_weight - max(pilot$log_weight)))
    q[c("mean", "cov")] <- list(moments$center, list(moments$cov))
  }
  log_mean_exp(sample_mixture(p, q, n, df)$log_weight)
}

# AdMit reports no evidence, so it is taken from its mixture's draws and density.
with_admit <- function(p, n, ...) {
  kernel <- function(x, log = TRUE) {
    value <- if (is.matrix(x) && nrow(x) > 1) p$vectorized(x) else p$scalar(c(x))
    value[!is.finite(value)] <- -1e100
    if (log) value else exp(value)
  }
  control <- list(...)
  scale <- if (isTRUE(control$IS)) diag(max(p$spread, 1)^2, p$dim)
  fit <- AdMit::AdMit(kernel, numeric(p$dim), scale, control)
  x <- AdMit::rMit(n, fit$mit)
  log_mean_exp(kernel(x) - AdMit::dMit(x, fit$mit))
}

# With `components = 0`, only the Laplace approximations at the modes.
with_iterlap <- function(p, n, df, components, starts = 1) {
  from <- if (is.null(p$spread)) matrix(0, 1, p$dim) else starts_for(p, starts)
  fit <- iterLap::GRApprox(p$scalar, from)
  if (components > 0) {
    either <- function(x) if (is.matrix(x)) p$vectorized(x) else p$scalar(x)
    control <- list(maxDim = components)
    fit <- iterLap::iterLap(either, GRobj = fit, vectorized = TRUE, control = control)
  }
  finite <- function(x) pmax(p$vectorized(x), -1e100, na.rm = TRUE)
  log(iterLap::IS(fit, n, df, finite, vectorized = TRUE)$normconst)
}

# PMC()'s own estimate of the evidence is far off, so its mixture is sampled afresh with mvnfast.
with_pmc <- function(p, n, draws, iterations, components = 1, laplace = FALSE) {
  model <- function(parm, data) {
    value <- p$scalar(parm)
    list(LP = value, Dev = -2 * value, Monitor = value, yhat = 0, parm = parm)
  }
  start <- list(mean = matrix(0, 1, p$dim), cov = list(diag(p$dim)))
  if (!is.null(p$spread)) start <- list(mean = starts_for(p, components), cov = list(diag(25, 2)))
  if (laplace) start <- laplace_mixture(p, components)
  size <- nrow(start$mean)
  data <- list(N = 1, mon.names = "LP", parm.names = paste0("x", seq_len(p$dim)))
  covar <- unlist(lapply(start$cov, rep, iterations))
  utils::capture.output(fit <- LaplacesDemon::PMC(
    model, data, start$mean, covar, iterations,
    Thinning = draws * size / 50, M = size, N = draws
  ))
  q <- list(
    mean = t(matrix(fit$Mu[iterations, , ], p$dim)), weight = fit$alpha[, iterations],
    cov = lapply(seq_len(size), function(k) fit$Covar[, , iterations, k])
  )
  log_mean_exp(sample_mixture(p, q, n, fit$nu)$log_weight)
}

# The steps are scaled by the Laplace approximation, by a pilot run, or by the starting spread.
with_bridge <- function(p, n, method, scale, thin = 1) {
  if (scale == "laplace") {
    q <- laplace_mixture(p)
    chain <- mcmc::metrop(p$scalar, q$mean[1, ], n, scale = t(chol(5.7 / p$dim * q$cov[[1]])))
  } else if (scale == "pilot") {
    chain <- mcmc::metrop(p$scalar, numeric(p$dim), 2000, scale = 2 / sqrt(p$dim))
    root <- t(chol(4 / p$dim * cov(chain$batch)))
    chain <- mcmc::metrop(chain, nbatch = n, nspac = thin, scale = root)
  } else {
    chain <- mcmc::metrop(p$scalar, numeric(p$dim), 500, scale = p$spread)
    chain <- mcmc::metrop(chain, nbatch = n, nspac = thin)
  }
  draws <- chain$batch
  colnames(draws) <- paste0("x", seq_len(p$dim))
  limit <- stats::setNames(rep(Inf, p$dim), colnames(draws))
  bridgesampling::bridge_sampler(
    draws, function(x, data) p$scalar(x),
    data = NULL, lb = -limit, ub = limit, method = method, silent = TRUE
  )$logml
}

# `n` is the number of live points.
with_ernest <- function(p, n, sampler) {
  likelihood <- ernest::create_likelihood(
    vectorized_fn = function(x) p$vectorized(x) - p$log_prior(x), on_nonfinite = "quiet"
  )
  prior <- ernest::create_prior(vectorized_fn = p$prior, names = paste0("x", seq_len(p$dim)))
  run <- ernest::ernest_sampler(
    likelihood, prior, getExportedValue("ernest", sampler)(),
    nlive = n, seed = sample.int(1e9, 1)
  )
  suppressMessages(ernest::generate(run, show_progress = FALSE))$log_evidence
}

# The call that the documentation recommends, which sets its own effort. A flagged run gives NA.
with_adaptis <- function(p, n, form, tolerance = NULL) {
  target <- p[[form]]
  if (is.function(target)) target <- adaptis::ais_target(target, vectorized = form == "vectorized")
  init <- numeric(p$dim)
  if (!is.null(p$spread)) init <- adaptis::ais_mixture(init, sd = p$spread)
  fit <- adaptis::ais(target, init, control = adaptis::ais_control(tolerance = tolerance))
  if (adaptis::ais_diagnostics(fit)$reliable) adaptis::ais_evidence(fit)$log_z else NA
}
