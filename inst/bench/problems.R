# Three targets with known evidence, each on the real line and in three forms: `scalar` and
# `vectorized` R functions, and `code` for ais_compile(). `prior` maps the unit cube to the prior,
# for nested sampling. Every method starts at zero, or with `spread` from N(0, spread^2) draws.

# Model 1 of Friel and Wyse (2012). The truth is Gauss-Hermite quadrature around the mode.
pima_problem <- function() {
  pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
  design <- unname(cbind(1, scale(pima[c("npreg", "glu", "bmi", "ped")])))
  signed <- design * ifelse(pima$type == "Yes", -1, 1)
  constant <- -5 * log(10 * sqrt(2 * pi))
  scalar <- function(x) constant - sum(log(1 + exp(signed %*% x))) - sum(x^2) / 200
  vectorized <- function(x) {
    constant - colSums(log(1 + exp(tcrossprod(signed, x)))) - rowSums(x^2) / 200
  }
  top <- stats::optim(numeric(5), function(x) -scalar(x), method = "BFGS", hessian = TRUE)
  root <- chol(solve(top$hessian))
  rule <- eigen(outer(1:6, 1:6, function(i, j) (abs(i - j) == 1) * sqrt(pmin(i, j))))
  index <- as.matrix(expand.grid(rep(list(1:6), 5)))
  z <- matrix(rule$values[index], ncol = 5)
  log_weight <- rowSums(matrix(log(rule$vectors[1, index]^2) - dnorm(z, log = TRUE), ncol = 5))
  terms <- vectorized(sweep(z %*% root, 2, top$par, "+")) + log_weight + top$value
  list(
    dim = 5, log_z = log(sum(exp(terms))) - top$value + sum(log(diag(root))),
    scalar = scalar, vectorized = vectorized,
    prior = function(u) qnorm(u, 0, 10),
    log_prior = function(x) constant - rowSums(x^2) / 200,
    data = list(m = signed, constant = constant),
    code = "
      double total = constant;
      for (int j = 0; j < dim; j++) total -= x[j] * x[j] / 200;
      for (int i = 0; i < NROW(m); i++) {
        double eta = 0;
        for (int j = 0; j < dim; j++) eta += m(i, j) * x[j];
        total -= log(1 + exp(eta));
      }
      return total;"
  )
}

# Rubin (1981), non-centred, in z[1:8], mu and log(tau). The truth integrates z and mu out exactly,
# and tau by quadrature.
schools_problem <- function() {
  y <- c(28, 8, -3, 7, -1, 1, 18, 12)
  sigma <- c(15, 10, 16, 11, 9, 11, 10, 18)
  half_precision <- 0.5 / sigma^2
  prior_constant <- -4.5 * log(2 * pi) - log(5) + log(2 / (5 * pi))
  constant <- prior_constant - 4 * log(2 * pi) - sum(log(sigma))
  given_tau <- Vectorize(function(tau) {
    cov <- diag(sigma^2 + tau^2) + 25
    2 * dcauchy(tau, 0, 5) * exp(30 - sum(y * solve(cov, y)) / 2) / sqrt(det(2 * pi * cov))
  })
  list(
    dim = 10, log_z = log(stats::integrate(given_tau, 0, Inf, rel.tol = 1e-9)$value) - 30,
    scalar = function(x) {
      z <- x[1:8]
      tau <- exp(x[[10]])
      constant - sum(z^2) / 2 - x[[9]]^2 / 50 + x[[10]] - log1p(tau^2 / 25) -
        sum(half_precision * (x[[9]] + tau * z - y)^2)
    },
    vectorized = function(x) {
      z <- x[, 1:8, drop = FALSE]
      tau <- exp(x[, 10])
      constant - rowSums(z^2) / 2 - x[, 9]^2 / 50 + x[, 10] - log1p(tau^2 / 25) -
        drop((x[, 9] + tau * z - rep(y, each = nrow(x)))^2 %*% half_precision)
    },
    prior = function(u) {
      cbind(qnorm(u[, 1:8, drop = FALSE]), qnorm(u[, 9], 0, 5), log(5 * tan(pi * u[, 10] / 2)))
    },
    log_prior = function(x) {
      prior_constant - rowSums(x[, 1:8, drop = FALSE]^2) / 2 - x[, 9]^2 / 50 + x[, 10] -
        log1p(exp(2 * x[, 10]) / 25)
    },
    data = list(y = y, half_precision = half_precision, constant = constant),
    code = "
      const double tau = exp(x[9]);
      double total = constant - x[8] * x[8] / 50 + x[9] - log1p(tau * tau / 25);
      for (int j = 0; j < 8; j++) {
        const double gap = x[8] + tau * x[j] - y[j];
        total -= x[j] * x[j] / 2 + half_precision[j] * gap * gap;
      }
      return total;"
  )
}

# Martino et al. (2015), Section VI: a mixture of five normals, whose evidence is 1.
modes_problem <- function() {
  east <- c(-10, 0, 13, -9, 14)
  north <- c(-10, 16, 8, 7, -14)
  cov <- list(ee = c(2, 2, 2, 3, 2), en = c(0.6, -0.4, 0.8, 0, -0.1), nn = c(1, 2, 2, 0.5, 2))
  det <- cov$ee * cov$nn - cov$en^2
  aa <- -cov$nn / (2 * det)
  ab <- cov$en / det
  bb <- -cov$ee / (2 * det)
  height <- -log(10 * pi * sqrt(det))
  list(
    dim = 2, log_z = 0, spread = 15,
    scalar = function(x) {
      a <- x[[1]] - east
      b <- x[[2]] - north
      terms <- height + (aa * a + ab * b) * a + bb * b^2
      top <- max(terms)
      top + log(sum(exp(terms - top)))
    },
    vectorized = function(x) {
      a <- rep(x[, 1], each = 5) - east
      b <- rep(x[, 2], each = 5) - north
      terms <- matrix(height + (aa * a + ab * b) * a + bb * b^2, 5)
      top <- pmax.int(terms[1, ], terms[2, ], terms[3, ], terms[4, ], terms[5, ])
      top + log(.colSums(exp(terms - rep(top, each = 5)), 5, nrow(x)))
    },
    prior = function(u) qnorm(u, 0, 15),
    log_prior = function(x) rowSums(dnorm(x, 0, 15, log = TRUE)),
    data = list(east = east, north = north, aa = aa, ab = ab, bb = bb, height = height),
    code = "
      double terms[5], top = -INFINITY, sum = 0;
      for (int k = 0; k < 5; k++) {
        const double a = x[0] - east[k], b = x[1] - north[k];
        terms[k] = height[k] + (aa[k] * a + ab[k] * b) * a + bb[k] * b * b;
        top = terms[k] > top ? terms[k] : top;
      }
      for (int k = 0; k < 5; k++) sum += exp(terms[k] - top);
      return top + log(sum);"
  )
}

with_compiled <- function(problem) {
  problem$compiled <- adaptis::ais_compile(problem$code, problem$dim, data = problem$data)
  x <- matrix(seq(-1, 1, length.out = 3 * problem$dim), 3)
  stopifnot(
    all.equal(problem$vectorized(x), apply(x, 1, problem$scalar)),
    all.equal(problem$vectorized(x), adaptis::ais_log_density(problem$compiled, x))
  )
  problem
}

bench_problems <- function() {
  problems <- list(pima = pima_problem(), schools = schools_problem(), modes = modes_problem())
  lapply(problems, with_compiled)
}
