two_wells <- function(x) log(exp(-rowSums((x - 5)^2) / 2) + exp(-rowSums((x + 5)^2) / 2) / 2)

run_from <- function(log_density, init) {
  record_at_start(ais_target(log_density, vectorized = TRUE), init)
}

test_that("every listed start gets a search, and those that meet count as hits of one mode", {
  run <- run_from(two_wells, rbind(c(4, 4.5), c(-3, -4), c(7, 6.5), c(6, 2)))
  search <- search_until(run, "all starts", Inf)$search
  counts <- unlist(search[c("searches", "taken", "guesses", "failures")])
  expect_identical(counts, c(searches = 4, taken = 4, guesses = 0, failures = 0))
  modes <- main_modes(search)
  expect_equal(centres_of(modes), rbind(c(5, 5), c(-5, -5)), tolerance = 0.02)
  expect_identical(field_of(modes, "hits"), c(3, 1))
  expect_equal(mode_shares(modes), c(2, 1) / 3, tolerance = 0.05)
  expect_null(search$current)
  expect_identical(run$search$searches, 0)
})

test_that("searches go on from random starts until enough in a row find nothing new", {
  set.seed(1)
  run <- run_from(two_wells, rbind(c(4, 4.5), c(-3, -4)))
  search <- search_until(run, "fruitless", Inf)$search
  expect_identical(search$fruitless, agreeing_searches[["cloud"]] + 2)
  expect_identical(search$guesses, search$searches - 2)

  run <- run_from(two_wells, c(4, 4.5))
  run <- search_until(run, "fruitless", evals_used(run) + 2 * least_search_evals - 1)
  expect_identical(run$search$searches, 0)
})

test_that("a direction that never falls ends the searching", {
  search <- search_until(run_from(function(x) -x[, 1]^2, c(1, 1)), "fruitless", Inf)$search
  expect_true(search$flat)
  expect_identical(review_search(search), list(main = integer(), futile = TRUE))
})

test_that("a search that is stopped keeps those before it, and the place it had reached", {
  last_call <- Inf
  calls <- 0
  flaky <- function(x) if ((calls <<- calls + 1) > last_call) stop("power cut") else two_wells(x)
  starts <- rbind(c(4, 4.5), c(-1, -2.5))
  search_until(run_from(flaky, starts), "all starts", Inf)
  last_call <- calls - 1
  calls <- 0
  error <- expect_refused(ais(flaky, starts, vectorized = TRUE), "power cut", "function")
  search <- error$fit$state$search
  expect_length(search$modes, 1)
  expect_equal(search$current$centre, c(-5, -5), tolerance = 0.05)
  last_call <- Inf
  expect_right(ais_continue(error$fit), log(3 * pi))
})

test_that("a record of searches that has been edited is refused", {
  run <- search_until(run_from(two_wells, c(4, 4.5)), "one search", Inf)
  sound <- run$search
  edits <- list(
    modes = list(NULL), modes = list(list(centre = 1)), taken = -1, neck = 1:3,
    starts = matrix(0, 0, 2), best_start = NULL
  )
  for (k in seq_along(edits)) {
    run$search <- replace(sound, names(edits)[k], edits[k])
    expect_refused(search_until(run, "one search", Inf), "damaged", "damaged")
  }
})

test_that("starts are ranked by their distance to a higher one, in robust units", {
  set.seed(2)
  x <- cbind(rt(40, 2), 100 * rnorm(40), 3)
  scales <- c(apply(x[, 1:2], 2, mad, constant = 1 / qnorm(0.75)), default_scale)
  expect_equal(scales_of(x), scales)
  distances <- as.matrix(dist(tanh(t((t(x) - x[1, ]) / scales) / surprising_sds)))
  distances[upper.tri(distances, diag = TRUE)] <- Inf
  expect_identical(promising_rows(x, 10), order(-apply(distances, 1, min))[1:10])
})

test_that("distances from a mode are in its own sds", {
  set.seed(3)
  mode <- list(centre = rnorm(3), axes = t(chol(crossprod(matrix(rnorm(30), 10)))))
  x <- matrix(rnorm(15), 5)
  expect_equal(distances_from(mode, x), mahalanobis(x, mode$centre, tcrossprod(mode$axes)))
})

test_that("only names that differ in nothing but their first number are swapped by label", {
  names <- c("a1_x", "a10_x", "a1_y", "b[10,2]", "b[1,2]", "b[1,3]", "a")
  expect_identical(swapped_images(as.double(1:7), names, 1)[1, ], c(2, 1, 3, 5, 4, 6, 7))
})
