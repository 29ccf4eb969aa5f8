# The named samplers' building blocks in plain R, taking R's uniforms in the order that C does.

quietly <- function(code) suppressWarnings(code, classes = "adaptis_warning_unreliable")

# skewed_target() is defined by a later helper.
delayedAssign("skewed", ais_target(skewed_target, vectorized = TRUE))

# A proposal as the replays hold it.
plain_proposal <- function(location, covs, df = Inf, weights = rep(1, nrow(location))) {
  list(location = location, covs = covs, df = df, weights = weights / sum(weights))
}

as_ais_mixture <- function(q) ais_mixture(q$location, cov = q$covs, df = q$df, weights = q$weights)

three_proposals <- function(df = Inf) {
  covs <- list(diag(2), matrix(c(2, 0.5, 0.5, 1), 2), diag(c(0.6, 1.5)))
  plain_proposal(rbind(c(0, 1), c(1, 2), c(-1, 2.5)), covs, df)
}

one_proposal <- function(df = Inf) plain_proposal(rbind(c(0, 1)), list(diag(c(3, 2))), df)

plain_draw <- function(q, component) {
  t(vapply(component, function(k) {
    z <- qnorm(runif(ncol(q$location)))
    if (is.finite(q$df)) z <- z * sqrt(q$df / qchisq(runif(1), q$df))
    q$location[k, ] + c(z %*% chol(q$covs[[k]]))
  }, q$location[1, ]))
}

# A column for each component, without its weight.
plain_densities <- function(q, x) {
  matrix(nrow = nrow(x), vapply(seq_along(q$covs), function(k) {
    exp(plain_log_density(x, q$location[k, , drop = FALSE], q$covs[k], q$df))
  }, x[, 1]))
}

plain_pick <- function(weight, u) findInterval(u * sum(weight), cumsum(weight)) + 1

plain_moments <- function(x, weight) stats::cov.wt(x, weight / sum(weight), method = "ML")

plain_iteration <- function(q, component) {
  x <- plain_draw(q, component)
  density <- plain_densities(q, x)
  target <- exp(skewed_target(x))
  list(
    q = q, x = x, component = component, density = density, target = target,
    standard = target / density[cbind(seq_along(component), component)],
    mixture = target / c(density %*% q$weights)
  )
}

# Runs `adapt(q, newest, all)` after each iteration, or `move(q, t)` before it.
replay <- function(q, iterations, draws, adapt = NULL, move = NULL, deal = NULL) {
  deal <- if (is.null(deal)) function(q) rep(seq_along(q$covs), each = draws) else deal
  all <- list()
  for (t in seq_len(iterations)) {
    if (!is.null(move)) q <- move(q, t)
    all[[t]] <- plain_iteration(q, deal(q))
    if (!is.null(adapt)) q <- adapt(q, all[[t]], all)
  }
  all
}

gather <- function(all, name) drop(do.call(rbind, lapply(all, function(it) cbind(it[[name]]))))

# Weights against all the iterations' proposals, or each draw's own in all of them.
pooled_weights <- function(all, own = FALSE) {
  x <- gather(all, "x")
  sizes <- vapply(all, function(it) nrow(it$x), 0)
  terms <- vapply(all, function(it) {
    density <- plain_densities(it$q, x)
    if (own) density[cbind(seq_len(nrow(x)), gather(all, "component"))] else rowMeans(density)
  }, x[, 1])
  gather(all, "target") / c(terms %*% sizes / sum(sizes))
}

# Both are run from the same seed. `weight` names or computes the replay's weights.
expect_replayed <- function(fit, all, weight = "mixture", tolerance = 1e-7) {
  fit <- withr::with_seed(11, quietly(fit))
  all <- withr::with_seed(11, all)
  draws <- as.data.frame(fit)
  expect_equal(unname(as.matrix(draws[1:2])), unname(gather(all, "x")), tolerance = tolerance)
  expect_equal(draws$.proposal, gather(all, "component"))
  weight <- if (is.function(weight)) weight(all) else gather(all, weight)
  expect_equal(exp(draws$.log_weight), weight, tolerance = tolerance)
}

# Each named sampler as a function of the target, the starting means and the iterations.
named_samplers <- function(draws = 8, df = 4) {
  many <- function(means) ais_mixture(means, df = df)
  one <- function(means) ais_mixture(means[1, , drop = FALSE], sd = 1.5, df = df)
  drift <- function(q, sample) ais_mixture((q$location + 1) / 2, df = df)
  list(
    pmc = function(f, m, n) ais_pmc(f, many(m), n, draws),
    standard_pmc = function(f, m, n) ais_pmc(f, many(m), n, draws, "standard", "local"),
    mpmc = function(f, m, n) ais_mpmc(f, many(m), n, 20 * draws),
    npmc = function(f, m, n) ais_npmc(f, one(m), n, 20 * draws),
    amis = function(f, m, n) ais_amis(f, one(m), n, c(2, 3) * draws),
    modified = function(f, m, n) ais_amis(f, one(m), n, 3 * draws, modified = TRUE),
    apis = function(f, m, n) ais_apis(f, many(m), n, draws),
    mapis = function(f, m, n) ais_apis(f, many(m), n, draws, candidates = one(m)),
    lais = function(f, m, n) ais_lais(f, many(m), n, draws, mcmc_steps = 2),
    temporal = function(f, m, n) ais_lais(f, many(m), n, draws, "temporal"),
    full = function(f, m, n) ais_lais(f, many(m), n, draws, "full"),
    cais = function(f, m, n) ais_cais(f, many(m), n, 10 * draws, weighting = "mixture"),
    dkernel = function(f, m, n) {
      walks <- ais_mixture(matrix(0, 2, ncol(m)), sd = cbind(1:2), df = df)
      ais_pmc(f, many(m), n, 3 * draws, kernels = walks)
    },
    slpmc = function(f, m, n) ais_pmc(f, many(m), n, draws, "mixture", "local", move = "langevin"),
    gis = function(f, m, n) ais_pmc(f, many(m), n, draws, move = "gradient", warmup = 2),
    gapis = function(f, m, n) ais_gapis(f, many(m), n, draws, repulsion = 0.1),
    custom = function(f, m, n) ais_custom(f, many(m), n, draws, drift, "full")
  )
}
