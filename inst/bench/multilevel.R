# The log evidence of three multilevel models: ais() beside rstanarm with bridgesampling, and beside
# Laplace's approximation. Every method has its defaults and one thread, and starts from the data.
# Needs lme4, rstanarm and bridgesampling.
#   Rscript inst/bench/multilevel.R [folder for results]
library(adaptis)
source(system.file("bench", "timing.R", package = "adaptis"))
invisible(lapply(c("lme4", "rstanarm", "bridgesampling"), loadNamespace))
runs <- 2
stan_file <- tempfile(fileext = ".csv") # bridge_sampler() evaluates this argument again

# Each is a binomial regression on `x`, with an intercept for each group `g`. `x` is centred,
# because rstanarm's prior is for the intercept that it then has.
new_problem <- function(hits, size, x, g, link) {
  data <- data.frame(hits, misses = size - hits, x = x - mean(x), g = factor(g))
  # rstanarm is quicker with a binary response as such.
  formula <- if (all(size == 1)) hits ~ x + (1 | g) else cbind(hits, misses) ~ x + (1 | g)
  list(formula = formula, data = data, family = binomial(link))
}
set.seed(1)
x <- rnorm(900)
g <- rep(1:300, each = 3)
problems <- list(
  cbpp = with(lme4::cbpp, new_problem(incidence, size, as.numeric(period), herd, "logit")),
  turtles = with(bridgesampling::turtles, new_problem(y, 1, x, clutch, "probit")),
  triples = new_problem(rbinom(900, 1, plogis(x + rnorm(300, 0, 2.5)[g])), 1, x, g, "logit")
)

# The parameters `p` are the two coefficients and the log sd.
log_prior <- function(p) sum(dnorm(p[1:2], 0, 2.5, log = TRUE), dexp(exp(p[3]), log = TRUE), p[3])

find_peak <- function(log_density, start) {
  optim(start, log_density, method = "BFGS", control = list(fnscale = -100), hessian = TRUE)
}

# The trapezoid rule, over each group's effect and then over the parameters. The sd's own scale is
# used, on which the integrand stays smooth at 0.
exact <- function(problem) {
  data <- problem$data
  u <- seq(-7, 7, 0.25)
  log_density <- function(p) {
    chance <- problem$family$linkinv(outer(p[1] + p[2] * data$x, exp(p[3]) * u, `+`))
    rows <- dbinom(data$hits, data$hits + data$misses, chance, log = TRUE)
    sum(log(exp(rowsum(rows, data$g)) %*% dnorm(u) / 4)) + log_prior(p)
  }
  peak <- find_peak(log_density, c(0, 0, 0))
  spread <- sqrt(diag(solve(-peak$hessian)))
  step <- exp(peak$par[3]) * min(spread[3], 0.12)
  sds <- seq(step / 2, exp(peak$par[3] + 5 * spread[3]), step)
  given_sd <- function(sd) {
    own <- function(b) log_density(c(b, log(sd))) - log(sd)
    top <- find_peak(own, peak$par[1:2])
    if (top$value < peak$value - 20) {
      return(0)
    }
    factor <- t(chol(solve(-top$hessian)))
    nodes <- top$par + factor %*% t(expand.grid(-5:5, -5:5))
    sum(exp(apply(nodes, 2, own) - peak$value)) * det(factor)
  }
  peak$value + log(step * sum(vapply(sds, given_sd, 0)))
}

methods <- list(
  adaptis = function(problem) {
    model <- lme4::glmer(problem$formula, problem$data, problem$family)
    fit <- ais(model, ais_prior(. ~ norm(0, 2.5), sd ~ exp(1)), control = ais_control(threads = 1))
    ais_evidence(fit)$log_z
  },
  # For one column, decov()'s defaults give the sd an exponential prior of rate 1.
  # rstanarm widens the other priors if the link is probit, which is undone here.
  rstanarm = function(problem) {
    widening <- if (problem$family$link == "probit") dnorm(0) / dlogis(0) else 1
    normal <- rstanarm::normal(0, 2.5 / widening)
    fit <- rstanarm::stan_glmer(
      problem$formula, problem$data, problem$family,
      prior = normal, prior_intercept = normal, refresh = 0, cores = 1, diagnostic_file = stan_file
    )
    bridgesampling::bridge_sampler(fit, silent = TRUE)$logml
  },
  # Over the effects as lme4 does it, and then over the parameters.
  laplace = function(problem) {
    model <- lme4::glmer(problem$formula, problem$data, problem$family)
    start <- c(lme4::fixef(model), log(lme4::getME(model, "theta")))
    deviance <- lme4::glmer(problem$formula, problem$data, problem$family, devFunOnly = TRUE)
    peak <- find_peak(function(p) log_prior(p) - deviance(c(exp(p[3]), p[1:2])) / 2, start)
    peak$value + (3 * log(2 * pi) - log(det(-peak$hessian))) / 2
  }
)

measure <- function(name) {
  problem <- problems[[name]]
  truth <- exact(problem)
  do.call(rbind, lapply(names(methods), function(method) {
    results <- vapply(seq_len(runs), FUN.VALUE = numeric(2), function(seed) {
      set.seed(seed)
      log_z <- NULL
      seconds <- cpu_seconds(function() log_z <<- suppressWarnings(methods[[method]](problem)))
      c(seconds, log_z - truth)
    })
    data.frame(
      problem = name, groups = nlevels(problem$data$g), method = method, runs = runs,
      seconds = median(results[1, ]), error = sqrt(mean(results[2, ]^2))
    )
  }))
}

report(do.call(rbind, lapply(names(problems), measure)), "multilevel")
