# Every kind of run that returns a fit, as a function of a two-parameter target and `control`.
kinds_of_run <- function(iterations = 12, draws = 20) {
  means <- cbind(c(0, 1, 0.5), c(1, 2, 2.5))
  many <- ais_mixture(means, df = 5)
  one <- ais_mixture(means[3, ], sd = 1.5, df = 5)
  named <- function(sampler, proposal, ...) {
    function(target, control) sampler(target, proposal, iterations, draws, ..., control = control)
  }
  walk <- function(x, temperature, log_density) {
    to <- x + rnorm(length(x), 0, 0.5)
    accept <- log(runif(nrow(x))) < log_density(to) - log_density(x)
    x[accept, ] <- to[accept, ]
    x
  }
  list(
    ais = function(target, control) ais(target, c(0, 0), ess = 100 * draws, control = control),
    is = function(target, control) ais_is(target, many, 10 * draws, control = control),
    pmc = named(ais_pmc, many), mpmc = named(ais_mpmc, many), apis = named(ais_apis, many),
    lais = named(ais_lais, many), gapis = named(ais_gapis, many), amis = named(ais_amis, one),
    cais = named(ais_cais, many), npmc = named(ais_npmc, one),
    camc = named(ais_camc, ais_mixture(means[3, ], sd = 1.5)),
    vapis = named(ais_vapis, ais_mixture(means)),
    imis = named(ais_imis, one), efficient = named(ais_amis, one, freeze = 1),
    custom = named(ais_custom, many, function(q, sample) ais_mixture(q$location * 0.9, df = 5)),
    daisee = function(target, control) {
      ais_daisee(target, c(-4, -3), c(3, 5), iterations, draws, slices = 3, control = control)
    },
    smc = function(target, control) ais_smc(target, one, 10 * draws, control = control),
    anneal = function(target, control) {
      ais_anneal(target, one, 10 * draws, temperatures = 5, kernel = walk, control = control)
    }
  )
}

run_seeded <- function(run, target, ..., seed = 1) {
  withr::with_seed(seed, suppressMessages(without_warnings(run(target, ais_control(...)))))
}

# What a user can see of a fit.
answers <- function(fit) {
  list(ais_evidence(fit), without_warnings(summary(fit)), ais_diagnostics(fit), fit$draws)
}

# A target that counts its points in `tally$calls`, and fails once they pass `tally$most`.
counted_target <- function(tally, log_density = skewed_target) {
  tally$calls <- 0
  tally$most <- tally$most %||% Inf
  ais_target(function(x) {
    if (tally$calls >= tally$most) stop("the power failed")
    tally$calls <- tally$calls + 1
    log_density(rbind(x))
  })
}

# The record of a run of ais() that has chosen its starts, and made no search.
record_at_start <- function(target, init) {
  start <- read_init(init, target, 1e6)
  state <- list(stage = "start", candidates = start$candidates, ess = 1000, max_evals = 1e6)
  run <- record_of(new_run("ais", start$target, ais_control(), state, unconstrained = TRUE))
  set_derivatives(run$evaluator, run$target)
  choose_starts(run)
}

# A finished fit, as if it had stopped before its final draws with this mixture, thought to be good.
rewound <- function(fit, fitted = fit$state$mixture$fitted, stage = "estimate") {
  fit$state$mixture[c("fitted", "variances", "ends")] <- list(unclass(fitted), 0.01, 0)
  fit$state[c("stage", "final", "audit")] <- list(stage, NULL, NULL)
  fit$state$mixture[c("learnt", "best", "outer")] <- list(0, NULL, NULL)
  fit$engine <- new_engine_state(with_defensive(fit$state$mixture))
  fit$draws <- no_draws(fit$target$names)
  fit$finished <- FALSE
  fit
}
