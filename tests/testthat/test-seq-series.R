flows <- data.frame(year = 1871:1876, flow = Nile[1:6])

test_that("a named time column labels the results, and is no observation", {
  set.seed(1)
  plain <- filter_nile(ts(flows$flow, 1871))
  for (y in list(flows, as.matrix(flows))) {
    set.seed(1)
    fit <- filter_nile(y, time = "year")
    expect_equal(as.data.frame(fit), as.data.frame(plain))
    expect_equal(predict(fit, 2)$time, 1877:1878)
  }
  later <- ais_continue(fit, y = c(year = 1880, flow = 1100))
  expect_equal(later$time, c(1871:1876, 1880))
  expect_identical(predict(later)$time, NA_real_)
  expect_refused(ais_continue(fit, y = flows), "later than, 1876")
  expect_refused(ais_continue(fit, y = data.frame(flow = 1)), "`year`")
  expect_refused(ais_continue(fit, y = data.frame(year = 1877, level = 1)), "`flow`")
})

test_that("times may be dates", {
  set.seed(2)
  days <- as.Date("2020-02-20") + 7 * 0:7
  fit <- filter_nile(data.frame(day = days[1:6], flow = flows$flow), time = "day")
  fit <- ais_continue(fit, y = data.frame(day = days[7], flow = 1100))
  expect_identical(c(as.data.frame(fit)$time, predict(fit)$time), days)
  expect_refused(ais_continue(fit, y = data.frame(day = 1e6, flow = 1)), "same kind")
  withr::local_pdf(NULL)
  expect_identical(plot(fit), fit)
})

test_that("a column that looks like a time must be declared, and a trend need not", {
  set.seed(3)
  run <- function(y, ...) filter_nile(y, log_observation = \(y_t, x, t) 0 * x, ...)
  expect_refused(run(flows[1:2, ]), "time = \"year\"")
  expect_refused(run(cbind(flow = flows$flow, when = 1:6 / 10)), "`when`")
  expect_silent(run(flows, time = FALSE))
  expect_silent(run(data.frame(east = c(1, 2.1, 2.9, 4, 5.2, 6), north = 0)))
  expect_silent(run(flows["year"]))
})

test_that("a bad time column is refused", {
  expect_refused(filter_nile(flows, time = 1), "`time`")
  expect_refused(filter_nile(flows, time = "day"), "`day`")
  expect_refused(filter_nile(flows["year"], time = "year"), "beside")
  expect_refused(filter_nile(flows[6:1, ], time = "year"), "increasing")
  expect_refused(filter_nile(iris, time = "Species"), "increasing")
})
