twisted <- ais_example("twisted_gaussian")

test_that("the scores match finite differences", {
  set.seed(1)
  # Sizes that fill the blocks of the matrix products, and leave remainders.
  for (size in c(4, 7)) {
    ones <- rep(1, size - 1)
    settings <- list(size = size, centre = ones, scale = ones, noise = 0.05)
    parameters <- rnorm(1 + 2 * size + 3 * size^2, 0, 0.2)
    before <- matrix(rnorm(19 * size), 19)
    advantage <- rnorm(19)
    found <- .Call(C_policy_scores, settings, parameters, before, advantage)
    log_density <- function(parameters) {
      p <- policy_matrices(parameters, size)
      features <- cbind(1, before)
      action <- dnorm(found$action, features %*% t(p$A), exp(drop(features %*% p$b) / 2), TRUE)
      after <- dnorm(found$after, before %*% t(p$C) + found$action %*% t(p$D), sqrt(0.05), TRUE)
      sum(advantage * (action + after))
    }
    differences <- vapply(seq_along(parameters), function(i) {
      h <- 1e-5 * (seq_along(parameters) == i)
      (log_density(parameters + h) - log_density(parameters - h)) / 2e-5
    }, 0)
    expect_equal(found$gradient, differences, tolerance = 1e-7)
  }
})

test_that("training reaches the exact optimum of the penalised ELBO", {
  objective <- function(m, s, lambda) {
    ridge <- (m[1] + m[2]^2 + s[2] + 1)^2 + s[1] + 4 * m[2]^2 * s[2] + 2 * s[2]^2
    (sum(1 + log(s)) - ridge - sum(m[-1]^2 + s[-1])) / 2 - lambda * mean(1 / s^2)
  }
  set.seed(2)
  cases <- list(
    list(0, "isotropic", c(0.5, 0.5)), list(0, "diagonal", c(1, 0.3904)),
    list(10, "isotropic", rep(1.586, 10)), list(100, "isotropic", rep(3.081, 2))
  )
  for (case in cases) {
    best <- case[[3]]
    found <- summary(ais_train_policy(
      ais_example("twisted_gaussian", dim = length(best)),
      reward = "elbo", penalty = "precision", lambda = case[[1]], covariance = case[[2]],
      standardize = FALSE
    ))
    top <- objective(c(-1 - best[2], 0 * best[-1]), best, case[[1]])
    expect_lt(abs(top - objective(found$mean, found$sd^2, case[[1]])), 0.1)
  }
})

test_that("every reward finds a normal target of any location, scale and constant", {
  set.seed(3)
  mean <- c(a = 3e4, b = -0.002)
  sd <- c(500, 1e-4)
  target <- ais_target(\(x) colSums(dnorm(t(x), mean, sd, log = TRUE)) - 900, vectorized = TRUE)
  rewards <- list(
    list(), list(reward = "elbo"), list(reward = "variance", episodes = 32),
    list(reward = "elbo", penalty = "pareto_k", lambda = 1, episodes = 32),
    list(discount = 1, steps = 200)
  )
  for (reward in rewards) {
    settings <- utils::modifyList(list(steps = 100), reward)
    found <- summary(do.call(ais_train_policy, c(list(target, c(a = 0, b = 0)), settings)))
    expect_lt(max(abs(found$mean - mean) / sd), 0.15)
    expect_lt(max(abs(log(found$sd / sd))), 0.3)
  }
})

test_that("a saved policy trains further, and every evaluation is counted", {
  calls <- 0
  counted <- ais_target(dim = 2, vectorized = TRUE, function(x) {
    calls <<- calls + nrow(x)
    skewed_target(x)
  })
  set.seed(4)
  policy <- ais_train_policy(counted, steps = 10)
  expect_identical(policy$evals, calls)
  policy <- ais_train_policy(twisted, steps = 10)
  file <- withr::local_tempfile()
  saveRDS(policy, file)
  more <- ais_train_policy(readRDS(file), steps = 5)
  expect_identical(as.data.frame(more)[1:10, ], as.data.frame(policy))
  expect_identical(more$evals - policy$evals, 5 * 10240 + 5000)
  expect_output(print(more), "15 steps")
  withr::local_pdf(NULL)
  expect_identical(plot(more, col = 1), more)
  expect_refused(ais_train_policy(policy, reward = "elbo"), "keeps its settings")
})

test_that("a stopped run keeps its whole steps, and can be finished", {
  calls <- 0
  flaky <- ais_target(dim = 2, vectorized = TRUE, function(x) {
    calls <<- calls + 1
    if (calls == 11) stop("lost")
    normal_target(x)
  })
  set.seed(5)
  error <- expect_refused(
    ais_train_policy(flaky, steps = 8, standardize = FALSE), "lost", "function"
  )
  expect_identical(nrow(as.data.frame(error$fit)), 3L)
  expect_output(print(error$fit), "stopped")
  expect_identical(nrow(as.data.frame(ais_train_policy(ais_recover()))), 8L)
})

test_that("the paper's recipe runs, and stops when the return settles", {
  set.seed(6)
  policy <- ais_train_policy(
    twisted,
    recipe = "paper", reward = "elbo", episodes = 8, draws = 10, tolerance = 1e6
  ) |> suppressWarnings()
  expect_identical(policy$evals, 2 * 8 * 40 * 10 + 5000)
  expect_identical(policy$training$averaged, policy$training$latest)
  expect_null(policy$training$best)
})

test_that("training that diverges or collapses says so, and so do its fits", {
  set.seed(7)
  expect_warning(
    ais_train_policy(
      twisted,
      reward = "elbo", rate = 3, slope_share = 1, max_gain = Inf, backtrack = FALSE
    ),
    "diverged",
    class = "adaptis_warning_unreliable"
  )
  far <- ais_target(function(x) normal_target(x - 10), dim = 2, vectorized = TRUE)
  expect_warning(
    policy <- ais_train_policy(far, reward = "variance", standardize = FALSE, steps = 10),
    "collapsed"
  )
  expect_warning(ais_pcis(far, policy, 10, 10), "collapsed")
  nowhere <- ais_target(function(x) rep(-Inf, nrow(x)), dim = 1, vectorized = TRUE)
  expect_refused(ais_train_policy(nowhere, standardize = FALSE), "every draw", "support")
  bounded <- ais_target(function(x) -x[, 1], dim = 1, lower = 0, vectorized = TRUE)
  expect_refused(ais_train_policy(bounded, reward = "elbo"), "ELBO", "support")
})

test_that("training that diverges goes back, and ends at the optimum", {
  set.seed(8)
  target <- ais_target(\(x) -rowSums((x - 3)^2) / (2 * 0.05^2), dim = 4, vectorized = TRUE)
  for (reward in c("pooled_variance", "elbo")) {
    policy <- ais_train_policy(target, reward = reward, rate = 3, slope_share = 0.2, episodes = 64)
    expect_output(print(policy), "went back.*No problems found")
    found <- summary(policy)
    expect_lt(max(abs(found$mean - 3) / 0.05), 0.5)
    expect_lt(max(abs(log(found$sd / 0.05))), 0.5)
  }
})

test_that("finding more mass is no setback, though the pooled return falls", {
  set.seed(9)
  far <- ais_target(function(x) normal_target(x - 12), dim = 2, vectorized = TRUE)
  policy <- without_warnings(ais_train_policy(far, standardize = FALSE, steps = 80))
  returns <- as.data.frame(policy)$return
  expect_lt(max(returns[71:80]), returns[1] - 5 * least_fall)
  expect_null(policy$training$setbacks)
})

test_that("a checkpoint changes no setback, and keeps them", {
  train <- function(...) {
    without_warnings(ais_train_policy(
      twisted, ...,
      reward = "elbo", rate = 3, slope_share = 1, episodes = 16, standardize = FALSE, steps = 40
    ))
  }
  set.seed(10)
  whole <- train()
  expect_gt(length(whole$training$setbacks), 0)
  set.seed(10)
  saving <- ais_control(checkpoint = withr::local_tempfile())
  expect_identical(train(control = saving)$training, whole$training)
  expect_identical(suppressMessages(train(control = saving))$training, whole$training)
  expect_refused(train(control = saving, backtrack = FALSE), "settings", "checkpoint")
})

test_that("an overflow is a setback, and setbacks come to an end", {
  training <- open_stretch(new_training(2))
  training[c("latest", "merits", "done")] <- list(training$latest + 1e200, -(1:3), 3)
  for (end in c(rep("trained", most_setbacks), "overflowed")) {
    stretch <- review_stretch(list(training = training, end = "overflowed"), list(reward = "elbo"))
    expect_identical(stretch$end, end)
    training <- stretch$training
  }
  expect_identical(training$latest, new_training(2)$latest)
})

test_that("one stray weight is not taken for a collapse", {
  expect_gt(summarise_trial(list(log_weight = c(log(2500), numeric(4999))))$ess, 1000)
  expect_lt(summarise_trial(list(log_weight = -as.double(1:5000)))$ess, 20)
})

test_that("bad input is refused", {
  expect_refused(ais_train_policy(function(x) 0), "init")
  expect_refused(ais_train_policy(twisted, episode = 3), "Unknown setting `episode`")
  expect_refused(ais_train_policy(twisted, discount = 2), "discount")
  expect_refused(ais_train_policy(twisted, lambda = 2), "penalty")
  expect_refused(ais_train_policy(twisted, penalty = "pareto_k", draws = 16), "at least 25")
  expect_refused(ais_train_policy(twisted, episodes = 1e9), "too many", "limit")
})
