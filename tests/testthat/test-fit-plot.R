test_that("tick labels keep apart, and within their own panel's margins", {
  withr::local_pdf(NULL)
  set.seed(1)
  par(mfrow = c(6, 6), mar = rep(0.3, 4))
  plot.new()
  for (i in 1:200) {
    ends <- rnorm(1) * 10^runif(1, -4, 4) + c(0, 10^runif(1, -3, 4))
    room <- runif(1, 0.5, 3)
    ticks <- fitting_ticks(ends, room, 1)
    half <- strwidth(as.character(names(ticks)), "inches") / 2
    edges <- rep((ticks - ends[1]) / diff(ends) * room, each = 2) + c(rbind(-half, half))
    margin <- par("mai")[1]
    expect_false(is.unsorted(c(-margin, edges, room + margin), strictly = TRUE))
    if (room > 2) expect_equal(as.double(names(ticks)), unname(ticks))
    if (room > 2) expect_gt(length(ticks), 1)
  }
})

test_that("the convergence plot's band is two standard errors of a run that stopped there", {
  set.seed(1)
  target <- ais_target(\(x) dnorm(x, log = TRUE), dim = 1, vectorized = TRUE)
  fit <- ais_custom(target, ais_mixture(0, sd = 2), 40, 200, adapt = \(proposal, ...) proposal)
  panels <- running_panels(fit, 1)
  expect_equal(rowMeans(panels[[1]]$band), ais_running(fit)$x1)
  # The weights' variance is 4 / sqrt(7) - 1.
  se <- sqrt((4 / sqrt(7) - 1) / (200 * 1:40))
  widths <- c(panels[["Log evidence"]]$band %*% c(-1, 1))
  expect_equal(widths / se, rep(4, 40), tolerance = 0.1)
  withr::local_pdf(NULL)
  expect_silent(plot(fit, type = "convergence"))
})
