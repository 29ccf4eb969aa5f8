# Raw data for a model of every class: uncentred covariates, and unbalanced factors.
class_data <- function(n = 96) {
  data <- data.frame(
    year = 2000 + runif(n, 0, 10), size = rlnorm(n, 3, 0.4), id = gl(12, 1, n),
    f = factor(c(letters[1:3], sample(letters[1:3], n - 3, TRUE, 3:1))), g = runif(n) < 0.4
  )
  slope <- 0.1 + rnorm(12, 0, 0.1)[data$id]
  eta <- slope * (data$year - 2005) + c(0, 0.5, -0.4)[data$f] + rnorm(12, 0, 0.6)[data$id]
  data$y <- 50 + 3 * eta + rnorm(n)
  data$count <- rnbinom(n, 4, mu = exp(1.5 + eta))
  data$event <- runif(n) < plogis(eta)
  data$time <- rgamma(n, 4, 4 / exp(eta))
  data$seen <- runif(n) < 0.7
  data$grade <- cut(eta + rlogis(n), c(-Inf, -1, 0.5, Inf))
  data$growth <- 8 / (1 + exp(2005 - data$year)) + rnorm(n, 0, 0.5)
  data
}

# Functions of such data.
class_models <- list(
  lm = function(data) lm(y ~ year * f + I(year^2), data),
  weighted = function(data) lm(y ~ f * g + year:size + year + size, data, weights = 1 + seen),
  binomial = function(data) glm(event ~ year * f, binomial("probit"), data),
  poisson = function(data) glm(count ~ f / year + offset(log(time)), poisson, data),
  Gamma = function(data) glm(time ~ year + f, Gamma("log"), data),
  inverse.gaussian = function(data) glm(y ~ year + g, inverse.gaussian("log"), data),
  glm.nb = function(data) MASS::glm.nb(count ~ year + f, data),
  polr = function(data) {
    MASS::polr(grade ~ year + f, data, start = c(0, 0, 0, -1, 1))
  },
  survreg = function(data) {
    survival::survreg(survival::Surv(time, seen) ~ year * g + f, data, model = TRUE)
  },
  nls = function(data) {
    start <- c(top = 8, middle = mean(data$year), width = cov(data$year, data$growth) / 8)
    nls(growth ~ top / (1 + exp((middle - year) / width)), data, start)
  },
  lmer = function(data) lme4::lmer(y ~ year + f + (year | id), data),
  glmer = function(data) lme4::glmer(count ~ size + f + (1 | id), data, poisson, nAGQ = 0),
  glmmTMB = function(data) glmmTMB::glmmTMB(y ~ size + f + (g | id), data)
)

class_packages <- c(
  glm.nb = "MASS", polr = "MASS", survreg = "survival", lmer = "lme4", glmer = "lme4",
  glmmTMB = "glmmTMB"
)

class_model <- function(class, data) {
  if (class %in% names(class_packages)) skip_if_not_installed(class_packages[[class]])
  suppressMessages(suppressWarnings(class_models[[class]](data)))
}

# A target with the same prior and constraints, and no data.
with_no_data <- function(target) {
  target[c("log_density", "args")] <- list(function(x) numeric(nrow(x)), list())
  target[c("joint", "init")] <- NULL
  target
}
