test_that("every family and link has R's own density, row by row and in total", {
  withr::local_seed(1)
  w <- c(1, 3, 2, 3, 1)
  counts <- c(0, 3, 1, 3, 40)
  sizes <- c(0.3, 2, 1.1, 0.02, 7)
  extra <- c(0.3, 1, 2, 50, 1e4, runif(6, 0.5, 5))
  cases <- list(
    binomial = list(c(0, 1, 1, 2, 1) / w, \(y, w, mu, s) dbinom(y * w, w, mu, log = TRUE)),
    poisson = list(counts, \(y, w, mu, s) w * dpois(y, mu, log = TRUE)),
    negative.binomial = list(counts, \(y, w, mu, s) w * dnbinom(y, s, mu = mu, log = TRUE)),
    gaussian = list(sizes, \(y, w, mu, s) dnorm(y, mu, s / sqrt(w), log = TRUE)),
    Gamma = list(sizes, \(y, w, mu, s) dgamma(y, s * w, s * w / mu, log = TRUE)),
    inverse.gaussian = list(sizes, function(y, w, mu, s) {
      log(s * w / (2 * pi * y^3)) / 2 - s * w * (y - mu)^2 / (2 * mu^2 * y)
    })
  )
  mu <- matrix(runif(55, 0.001, 0.999), 11)
  for (family in names(cases)) {
    y <- cases[[family]][[1]]
    expected <- array(cases[[family]][[2]](y[col(mu)], w[col(mu)], mu, extra[row(mu)]), dim(mu))
    for (link in compiled_links) {
      likelihood <- new_likelihood(family, link, y, w)
      eta <- array(make.link(link)$linkfun(mu), dim(mu))
      expect_equal(log_likelihood_at(likelihood, eta, extra, TRUE), expected, tolerance = 1e-10)
      expect_equal(log_likelihood_at(likelihood, eta, extra), rowSums(expected), tolerance = 1e-10)
    }
  }
})

test_that("chances keep their digits far into both tails", {
  eta <- c(-1e5, -700, -40, seq(-9, 9, 0.37), 40, 600)
  cdfs <- list(logit = plogis, probit = pnorm, cauchit = pcauchy, cloglog = function(q, ...) {
    ifelse(q < -100 & list(...)$lower.tail, q, pexp(exp(q), ...))
  })
  for (link in names(cdfs)) {
    likelihood <- new_likelihood("binomial", link, 1:0, c(1, 1))
    value <- log_likelihood_at(likelihood, cbind(eta, eta), pointwise = TRUE)
    expected <- sapply(c(TRUE, FALSE), \(side) cdfs[[link]](eta, lower.tail = side, log.p = TRUE))
    expect_lt(max(abs(value - expected) / (abs(expected) + 1e-3)), 1e-12)
  }
})

test_that("a mean at its limit is certain, and one beyond it impossible", {
  at <- function(family, y, mu) {
    c(log_likelihood_at(new_likelihood(family, "identity", y, 1), cbind(mu), rep(1, length(mu))))
  }
  expect_equal(at("binomial", 1, c(-0.1, 0, 1, 1.1, NaN)), c(-Inf, -Inf, 0, -Inf, -Inf))
  expect_equal(at("binomial", 0, c(-0.1, 0, 1, 1.1, NaN)), c(-Inf, 0, -Inf, -Inf, -Inf))
  for (family in c("poisson", "negative.binomial")) {
    expect_equal(at(family, 0, c(-0.1, 0, Inf, NaN)), c(-Inf, 0, -Inf, -Inf))
    expect_equal(at(family, 2, c(-0.1, 0, Inf, NaN)), rep(-Inf, 4))
  }
})
