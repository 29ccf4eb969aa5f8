sobol_draws <- function(mixture, n, batches, position = 0, seed = c(0.3, 0.6), paired = FALSE) {
  target <- resolve_target(as_target(normal_target, vectorized = TRUE), mixture$location)
  run <- new_run("test", target, ais_control(), list())
  run$engine <- new_engine_state(mixture)
  draw <- c(sobol_step(seed, batches, position, n, target$dim), paired = paired)
  run_engine(run, list(draw = draw, weigh = list(name = "mixture")), n)
  run$engine
}

test_that("scrambling keeps the strata of the Sobol' points", {
  u <- pnorm(sobol_draws(ais_mixture(numeric(6)), 256, 1)$x)
  for (j in 1:6) expect_setequal(floor(256 * u[, j]), 0:255)
  expect_setequal(16 * floor(16 * u[, 1]) + floor(16 * u[, 2]), 0:255)
})

test_that("each draw is uniform, and independent of other batches and coordinates", {
  u <- pnorm(sobol_draws(ais_mixture(numeric(2)), 2 * 5000, 5000)$x)
  first <- u[1:5000, ]
  second <- u[5001:10000, ]
  for (column in list(first[, 1], first[, 2], second[, 1], (4096 * second[, 2]) %% 1)) {
    expect_distributed(column, "punif")
  }
  expect_lt(abs(cor(first[, 1], first[, 2])), 0.05)
  expect_lt(abs(cor(first[-1, 1], first[-5000, 1])), 0.05)
  # A mere digital shift would move both halves of the interval together.
  expect_lt(abs(cor((2 * first[, 1]) %% 1, (2 * second[, 1]) %% 1)), 0.05)
})

test_that("components get their shares in every batch, and a stream resumes anywhere", {
  mixture <- ais_mixture(rbind(-5, 0, 5), df = 4, weights = c(5, 2, 1))
  whole <- sobol_draws(mixture, 3 * 64, 3)
  counts <- table(whole$component, rep(1:3, 64))
  expect_true(all(counts == c(40, 16, 8)))
  expect_identical(sobol_draws(mixture, 50, 3, position = 71)$x, whole$x[72:121, , drop = FALSE])
})

test_that("a proposal equal to the target gives constant weights and no alarm", {
  engine <- sobol_draws(ais_mixture(numeric(3)), 1024, 16)
  weighed <- weigh_draws(list(log_weight = engine_log_weights(engine), batch = rep(1:16, 64)))
  expect_equal(weighed[c("log_z", "se", "ess")], list(log_z = 0, se = 0, ess = 1024))
  k <- .Call(C_pareto_k, weighed$weight)
  expect_identical(k, -Inf)
  expect_null(weight_problem(weight_profile(weighed, rep(1:16, 64))))
})

test_that("paired draws mirror each other through their component's centre", {
  whole <- sobol_draws(ais_mixture(rbind(c(-5, 1), c(5, 2)), df = 4), 64, 1, paired = TRUE)
  x <- whole$x[whole$component == 1, ]
  expect_equal(x[c(TRUE, FALSE), ] + x[c(FALSE, TRUE), ], matrix(c(10, 4), 16, 2, byrow = TRUE))
})

test_that("a stream resumes exactly, whatever the weights and the place", {
  set.seed(1)
  for (case in 1:20) {
    weights <- sample(c(rexp(3), 1e-3, 0, 0))
    mixture <- ais_mixture(matrix(1:12, 6), weights = weights)
    batches <- sample(7, 1)
    position <- sample(2000, 1)
    draw <- function(n, from) sobol_draws(mixture, n, batches, from, seed, case %% 2 == 0)$x
    seed <- runif(2)
    expect_identical(draw(40, position), draw(position + 40, 0)[position + 1:40, ])
  }
})

test_that("the points are a scramble of qrng's, however far along", {
  # A nested scramble keeps the number of leading digits that any two points share.
  shared_digits <- function(u) {
    Reduce(`+`, lapply(2^(1:20), function(scale) outer(floor(scale * u), floor(scale * u), `==`)))
  }
  for (position in c(0, 1000, 2^29 + 12345)) {
    u <- pnorm(sobol_draws(ais_mixture(numeric(5)), 100, 1, position)$x)
    plain <- qrng::sobol(100, 5, skip = position)
    for (j in 1:5) expect_identical(shared_digits(u[, j]), shared_digits(plain[, j]))
  }
})

test_that("a stream goes on beyond qrng's last point, with new points in even strata", {
  standard <- ais_mixture(numeric(2))
  far <- sobol_draws(standard, 256, 1, position = 2^45)$x
  expect_setequal(floor(256 * pnorm(far[, 2])), 0:255)
  expect_length(intersect(far, sobol_draws(standard, 256, 1)$x), 0)
})
