# One mapped component in three coordinates, taken in the order 3, 1, 2, with every kind of term.
# Kinds: 0 shift, 1 log scale, 2 offset, 3 and 4 the tails. Position p has columns 3p + 1:3.
# A negative second column is the number of a bump.
mapped_mixture <- function(turn = NULL) {
  terms <- rbind(
    c(0, 0, 0, 0, 0.2), c(0, 3, 0, 0, -0.5), c(0, 4, 0, 0, 0.4),
    c(1, 0, 2, 2, 0.6), c(1, 1, 2, 0, 0.3), c(1, 2, 0, 0, -0.4), c(1, 4, 0, 0, -0.2),
    c(1, 0, 2, -7, 0.8), c(2, 0, 5, -4, -0.5),
    c(2, 0, 4, 2, 0.3), c(2, 1, 6, 0, -0.2), c(2, 2, 3, 0, 0.5), c(2, 3, 0, 0, 0.7)
  )
  map <- list(
    order = c(2L, 0L, 1L), centre = c(1, -2, 5), scale = c(2, 0.5, -1, 0, 1, 0.3, 0, 0, 0.7),
    spread = 1.2, terms = as.integer(t(terms[, 1:4])), coefficients = terms[, 5]
  )
  map$turn <- as.vector(turn)
  mixture <- ais_mixture(numeric(3), cov = diag(3), df = 30)
  mixture$bends <- list(map)
  mixture
}

# Neither a rotation nor symmetric, so that a transpose or a lost determinant shows.
skewed_rotation <- matrix(c(0.9, -0.6, 0.2, 0.5, 1.1, -0.3, 0.4, 0.1, -1.3), 3)

# The same map, written out.
plain_map <- function(y, turn = NULL) {
  root <- matrix(c(2, 0.5, -1, 0, 1, 0.3, 0, 0, 0.7), 3)
  centred <- y[c(3, 1, 2)] - c(1, -2, 5)
  e <- forwardsolve(root, centred)
  x <- centred / sqrt(rowSums(root^2))
  if (!is.null(turn)) x <- e <- drop(e %*% turn)
  x <- pmin(pmax(x, -12), 12)
  curved <- sqrt(1 + x^2)
  power <- function(c) (2 * sqrt(1 + c^2) + c) / (2 * sqrt(1 + c^2) - c)
  sinh_arcsinh <- function(r, left, right) {
    h <- asinh(0.7 * r)
    t <- (power(right) + power(left)) * h + (power(right) - power(left)) * (sqrt(1 + h^2) - 1)
    sinh(t / 2) / 0.7
  }
  bump <- function(x, centre) max(1 - ((x - centre) / 1.2)^2, 0)^3
  e[2:3] <- e[2:3] - c(0.8 * bump(x[1], 0.6), 0.3 * e[2] * x[1] - 0.5 * bump(x[2], -1.2))
  c(
    sinh_arcsinh(e[1] - 0.2, -0.5, 0.4),
    sinh_arcsinh((e[2] - 0.6 * x[1]^2) * exp(-0.3 * x[1]) + 0.4, 0, -0.2),
    sinh_arcsinh(e[3] * exp(0.2 * curved[2]) - 0.5 * curved[1], 0.7, 0)
  ) / 1.2
}

test_that("a bent density is its base's, times the Jacobian of the map, in every build", {
  set.seed(1)
  for (turn in list(NULL, skewed_rotation)) {
    mixture <- mapped_mixture(turn)
    y <- ais_draw(mixture, 37)
    truth <- apply(y, 1, function(point) {
      jacobian <- vapply(1:3, function(j) {
        step <- replace(numeric(3), j, 1e-6)
        (plain_map(point + step, turn) - plain_map(point - step, turn)) / 2e-6
      }, numeric(3))
      base <- plain_log_density(t(plain_map(point, turn)), t(numeric(3)), list(diag(3)), 30)
      base + log(abs(det(jacobian)))
    })
    for (build in .Call(C_simd_builds)) {
      expect_equal(.Call(C_mixture_log_density, mixture, y, 1L, build), truth, tolerance = 1e-7)
    }
    expect_false(anyNA(ais_log_density(mixture, rbind(c(1e300, -1e300, 1e300), c(Inf, 0, 0)))))
  }
})

test_that("bent draws map back to the base's", {
  draw <- function(mixture) {
    set.seed(2)
    ais_draw(mixture, 1000)
  }
  base <- draw(ais_mixture(numeric(3), df = 30))
  for (turn in list(NULL, skewed_rotation)) {
    expect_equal(t(apply(draw(mapped_mixture(turn)), 1, plain_map, turn)), base, tolerance = 1e-9)
  }
})

test_that("a damaged map is an error, not a crash", {
  mixture <- mapped_mixture()
  mixture$bends[[1]]$terms[3] <- 99L
  expect_refused(ais_draw(mixture, 1), "transport map", "damaged")
  # The eighth term is a bump. Each of these damages its kind, its column or its number.
  for (damage in list(c(2L, 1L), c(3L, 0L), c(3L, 4L), c(4L, -12L), c(4L, NA))) {
    mixture <- mapped_mixture()
    mixture$bends[[1]]$terms[4 * 7 + damage[1]] <- damage[2]
    expect_refused(ais_draw(mixture, 1), "transport map", "damaged")
  }
  expect_refused(ais_draw(mapped_mixture(matrix(1, 3, 3)), 1), "transport map", "damaged")
  expect_refused(ais_draw(mapped_mixture(diag(2)), 1), "wrong form", "damaged")
})

refitted <- function(target, dim, rounds = 3) {
  source <- ais_mixture(numeric(dim), cov = diag(4, dim), df = 5)
  x <- ais_draw(source, 6000)
  log_source <- ais_log_density(source, x)
  pool <- list(x = x, log_weight = target(x) - log_source, log_source = log_source)
  fitted <- source
  settings <- list(
    good_enough = 0.01, fineness = 5, may_rotate = TRUE, tilt = 0.8, regress_above = 0.25
  )
  for (i in seq_len(rounds)) {
    fitted <- .Call(C_refine, list(fitted = fitted), pool, settings, 1L)$fitted
  }
  fitted
}

test_that("a map is learnt where it helps, with the leading coordinate first", {
  set.seed(3)
  banana <- function(x) dnorm(x[, 2], log = TRUE) + dnorm(x[, 1], x[, 2]^2 - 1, 0.4, log = TRUE)
  fitted <- refitted(banana, 2)
  expect_identical(fitted$bends[[1]]$order, 1:0)
  expect_null(fitted$bends[[1]]$turn)
  b <- rnorm(2000)
  x <- cbind(rnorm(2000, b^2 - 1, 0.4), b)
  expect_lt(mean(banana(x) - .Call(C_mixture_log_density, fitted, x, 1L, NULL)), 0.1)
})

test_that("the ends of an oblique cubic ridge are covered, though bumps could fit its bulk", {
  skip_on_cran()
  set.seed(7)
  missed_ses <- replicate(25, {
    rotation <- qr.Q(qr(matrix(rnorm(9), 3)))
    ridge <- function(x) {
      z <- x %*% rotation
      rowSums(dnorm(z[, -2, drop = FALSE], log = TRUE)) + dnorm(z[, 2], 0.3 * z[, 1]^3, 0.4, TRUE)
    }
    fit <- suppressWarnings(ais(ridge, rep(0.1, 3), vectorized = TRUE))
    z <- matrix(rnorm(6e4), ncol = 3)
    z[, 2] <- 0.3 * z[, 1]^3 + 0.4 * z[, 2]
    exact <- z %*% t(rotation)
    log_proposal <- .Call(C_mixture_log_density, next_proposal(fit$engine), exact, 1L, NULL)
    mean(ridge(exact) - log_proposal > log(100)) / ais_evidence(fit)$se
  })
  expect_lt(median(missed_ses), 0.3)
})

test_that("a widened map with bumps flares out towards the ends of its parent", {
  set.seed(7)
  fitted <- mapped_mixture()
  spread_at_ends <- function(mixture) {
    proposal <- with_defensive(list(fitted = mixture), 0.25)
    terms <- matrix(proposal$bends[[3]]$terms, 4)
    sum(proposal$bends[[3]]$coefficients[terms[1, ] == 1 & terms[2, ] == 1 & terms[3, ] == 3])
  }
  level <- fitted
  level$bends[[1]]$coefficients[matrix(level$bends[[1]]$terms, 4)[4, ] < 0] <- 0
  expect_gt(spread_at_ends(fitted), spread_at_ends(level) + 1)
})

test_that("a map follows a wave or a step, whichever coordinate leads", {
  set.seed(7)
  for (curve in list(function(t) 1.5 * sin(2 * t), function(t) 1.5 * tanh(3 * t))) {
    fits <- vapply(rep(1:2, 8), FUN.VALUE = c(divergence = 0, bumps = 0), function(lead) {
      ridge <- function(x) {
        dnorm(x[, lead], log = TRUE) + dnorm(x[, -lead], curve(x[, lead]), 0.4, log = TRUE)
      }
      fitted <- refitted(ridge, 2)
      x <- matrix(rnorm(4000), 2000)
      x[, -lead] <- curve(x[, lead]) + 0.4 * x[, -lead]
      log_q <- .Call(C_mixture_log_density, fitted, x, 1L, NULL)
      c(mean(ridge(x) - log_q), sum(fitted$bends[[1]]$terms < 0))
    })
    # The best normal's divergences are 1 and 0.6. One fixed set of draws can leave a fit stuck.
    expect_lt(median(fits["divergence", ]), 0.1)
    expect_gt(median(fits["bumps", ]), 0)
  }
})

# The second coordinate follows the square of the first, and then all are rotated.
oblique_ridge <- function(dim, width) {
  rotation <- qr.Q(qr(matrix(rnorm(dim^2), dim)))
  list(
    log_density = function(x) {
      z <- x %*% rotation
      rowSums(dnorm(z[, -2, drop = FALSE], log = TRUE)) +
        dnorm(z[, 2], z[, 1]^2 - 1, width, log = TRUE)
    },
    draw = function(n) {
      z <- matrix(rnorm(n * dim), n)
      z[, 2] <- z[, 1]^2 - 1 + width * z[, 2]
      z %*% t(rotation)
    },
    sd = sqrt(1 + rotation[, 2]^2 * (1 + width^2))
  )
}

test_that("a map rotates to follow an oblique ridge", {
  set.seed(5)
  ridge <- oblique_ridge(3, 0.4)
  fitted <- refitted(ridge$log_density, 3)
  expect_length(fitted$bends[[1]]$turn, 9)
  x <- ridge$draw(2000)
  expect_lt(mean(ridge$log_density(x) - .Call(C_mixture_log_density, fitted, x, 1L, NULL)), 0.1)
})

test_that("ais() reaches the ends of an oblique ridge", {
  set.seed(6)
  for (dim in c(2, 5, 10)) {
    ridge <- oblique_ridge(dim, 0.3)
    fit <- ais(ridge$log_density, numeric(dim), vectorized = TRUE)
    evidence <- ais_evidence(fit)
    expect_within_se(evidence$log_z, evidence$se, least_batches)
    # The default `ess` promises a standard error of 1 / sqrt(ess). The second moments, which
    # depend most on the ends, are held to their own standard errors.
    expect_lt(evidence$se, 1 / sqrt(1e4))
    squares <- without_warnings(ais_expect(fit, function(x) x^2))
    expect_within_se(squares$estimate - ridge$sd^2, squares$se, least_batches)
  }
})

test_that("a small `ess` does not end the fitting before a ridge has shown", {
  source(test_path("fixtures", "problem.R"), local = TRUE)
  for (seed in 1:20) {
    set.seed(seed)
    evidence <- ais_evidence(suppressWarnings(ais(fixture_ridge(), c(0, 0), ess = 400)))
    expect_within_se(evidence$log_z, evidence$se, least_batches)
  }
})

test_that("a target that needs no map gets none", {
  set.seed(4)
  student <- ais_mixture(c(1, 0, -1), cov = diag(3) + 0.5, df = 5)
  fitted <- refitted(function(x) ais_log_density(student, x), 3)
  expect_null(fitted$bends)
  expect_identical(fitted$df, 5)
  expect_equal(fitted$location, student$location, tolerance = 0.01, ignore_attr = TRUE)
})

test_that("the single-precision density that guides a fit is close to the exact one", {
  set.seed(1)
  plain <- ais_mixture(rbind(c(1e6, 0, 1), c(1e6 + 2, 1, 0)), sd = c(1, 1e-3, 50), df = 4)
  for (mixture in list(mapped_mixture(), mapped_mixture(skewed_rotation), plain)) {
    y <- ais_draw(mixture, 203)
    rough <- .Call(C_rough_log_density, mixture, y, 1L)
    expect_lt(max(abs(rough - ais_log_density(mixture, y))), 0.005)
    expect_identical(.Call(C_rough_log_density, mixture, y, 2L), rough)
    far <- .Call(C_rough_log_density, mixture, rbind(c(1e300, -1e300, 1e300), c(1e30, 0, 0)), 1L)
    expect_true(all(far < min(rough)))
  }
})
