test_that("numbers are ranked as order() ranks them", {
  set.seed(1)
  for (n in c(0:9, 1000)) {
    x <- sample(c(-Inf, Inf, NaN, 1:3, rnorm(n)), n, replace = TRUE)
    expect_identical(highest_first(x), order(x, decreasing = TRUE))
  }
  expect_identical(in_turn(c(3, 0, 2)), c(1L, 4L, 2L, 5L, 3L))
})

test_that("bullets break where strwrap() breaks them", {
  set.seed(2)
  for (width in c(10, 40, 80, 133)) {
    withr::local_options(width = width)
    text <- paste(strrep(sample(c("a", "\u00e9"), 60, TRUE), sample(12, 60, TRUE)), collapse = " ")
    expect_identical(wrap_bullets(text), strwrap(text, initial = "* ", prefix = "  "))
  }
  expect_null(wrap_bullets(character()))
})

test_that("weights are summed by batch, and at the ends of each parameter's range", {
  set.seed(3)
  weighed <- weigh_draws(list(log_weight = rnorm(30)))
  batch <- rep_len(1:4, 30)
  means <- as.vector(tapply(weighed$weight, batch, mean))
  expect_equal(weight_profile(weighed, batch)$batch_means, means)
  x <- cbind(1:30, 30:1) + 0
  outside <- .Call(C_weight_outside, x, weighed$weight, cbind(c(2, 30), c(0, 28)))
  expect_equal(outside, c(sum(weighed$weight[c(1, 2, 30)]), sum(weighed$weight[1:3])))
})

test_that("a fit has its target and control as objects", {
  set.seed(4)
  target <- ais_target(function(x) -x^2)
  fit <- ais(target, 1, ess = 200)
  combined <- ais_combine(fit, ais(target, 1, ess = 200))
  for (fit in list(fit, ais_continue(fit, ess = 400), combined)) {
    expect_s3_class(fit$target, "ais_target")
    expect_s3_class(fit$control, "ais_control")
  }
})
